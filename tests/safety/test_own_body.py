import math

import numpy as np
import pytest

import missiontree
from missiontree.config.robot import Lidar, Safety
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import ORIGIN, Pose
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


def kept(*scans, mount=ORIGIN):
    """What cleaning leaves of the beam straight ahead, which has these ranges in turn."""
    cleaner = Cleaner(
        Safety(), footprint=Footprint(polygon=[[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]])
    )
    for time, ahead in enumerate(scans):
        scan = Scan(time, np.append(ahead, np.ones(359)), 0.0, math.radians(1), mount=mount)
        yield not np.isnan(cleaner.clean(Observation(time, scan=scan)).scan.ranges[0])


def test_a_cable_that_swings_into_view_deep_inside_the_footprint_is_dropped():
    assert list(kept(2, 2, 2, 0.2, 2)) == [True, True, True, False, True]
    assert list(kept(2, 2, 2, 0.2, mount=Pose(0.15))) == [True] * 4


def test_a_post_near_the_edge_is_dropped_with_its_noise_and_its_failed_returns():
    assert not any(kept(0.28, 0.27, 0.31, math.inf, 0.28))


@pytest.mark.parametrize("before", [[0.6, 0.5, 0.4], [math.inf] * 10])
def test_what_has_come_from_outside_stays_an_obstacle_however_long_it_is_touched(before):
    assert all(kept(*before, *[0.28] * 50))


def test_a_beam_on_the_body_is_dropped_also_after_many_scans_without_one():
    cleaner = Cleaner(Safety(), footprint=Footprint(radius=0.2))
    for tick in range(8):
        ranges = np.ones(360)
        ranges[7] = 0.1 if tick == 6 else 1.0
        scan = cleaner.clean(Observation(tick / 10, scan=Scan(tick / 10, ranges, 0.0, math.radians(1)))).scan
        assert np.flatnonzero(np.isnan(scan.ranges)).tolist() == ([7] if tick == 6 else [])
