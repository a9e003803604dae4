import math

import numpy as np
import pytest

import missiontree
from missiontree.config.robot import Lidar, Safety
from missiontree.core.observation import Observation
from missiontree.core.scan import Scan
from missiontree.safety.cleaning import Cleaner


def cleaned(*blocked):
    scan = Scan(0.0, np.ones(360), -math.pi, math.radians(1))
    return Cleaner(Safety(), lidar=Lidar(blocked=blocked)).clean(Observation(0.0, scan=scan))


def test_blocked_beams_become_no_reading_also_across_the_seam():
    ranges = cleaned(("9.5 deg", "12.5 deg"), ("178.5 deg", "-178.5 deg")).scan.ranges
    assert (np.flatnonzero(np.isnan(ranges)) - 180).tolist() == [-180, -179, 10, 11, 12, 179]


def test_a_lidar_that_is_blocked_all_round_counts_as_covered():
    assert "no usable beam" in cleaned(("-0.5 deg", "-0.6 deg")).flaws["scan"].text


@pytest.mark.parametrize(("blocked", "moves"), [("[]", False), ("[[-6 deg, 6 deg]]", True)])
def test_a_mast_ahead_holds_the_robot_until_its_beams_are_blocked(blocked, moves, write):
    lidar = f"{{obstructions: [{{x: 0.225, y: 0, radius: 0.015}}], blocked: {blocked}}}"
    robot = write("r.yaml", f"base: {{footprint: {{radius: 0.2}}}}\nlidar: {lidar}")
    result = missiontree.run(write("m.yaml", "tree: {drive: {vx: 0.3, seconds: 1.5}}"), robot, "depot")
    assert (result.truth["distance"] > 0.2) == moves
