import math

import numpy as np
import pytest

from missiontree.config.robot import Robot
from missiontree.core.geometry import STOP, Pose, wrap_angle
from missiontree.skills.tracking.holonomic import HolonomicDrive, place_of, towards
from tests.robocon.support import robot

BASE = Robot.model_validate(robot()).base
PERIOD = 0.05


@pytest.mark.parametrize("heading", np.linspace(-math.pi, math.pi, 5))
def test_turning_on_the_way_neither_bends_the_line_nor_overshoots(heading):
    drive, pose, twist = HolonomicDrive(BASE, PERIOD), Pose(), STOP
    for _ in range(120):
        wanted = drive.twist(pose, twist, towards(5 - place_of(pose), BASE), heading)
        before, twist = twist, BASE.ramped(twist, BASE.capped(wanted), PERIOD)
        pose = pose.advanced(before, PERIOD / 2).advanced(twist, PERIOD / 2)
        assert abs(pose.y) < 0.05
        assert pose.x < 5.02
    assert (pose.x, pose.y, wrap_angle(pose.yaw - heading)) == pytest.approx((5, 0, 0), abs=0.01)


def test_the_command_does_not_run_away_from_a_base_that_is_held_back():
    drive = HolonomicDrive(BASE, PERIOD)
    speeds = [drive.twist(Pose(), STOP, 2 + 0j, 0.0).speed for _ in range(100)]
    assert 0.5 < max(speeds) < 1.1
