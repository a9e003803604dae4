"""The controllers on an ideal base, with no safety gate to cover for them."""

import itertools

import numpy as np
import pytest

from missiontree.core.base import Base
from missiontree.core.footprint import gap_to_point
from missiontree.core.geometry import STOP, Pose
from missiontree.core.path import Path
from missiontree.skills.tracking.controller import Situation
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.mpc import MpcController
from missiontree.skills.tracking.pid import PidController
from missiontree.skills.tracking.settings import TrackingSettings
from tests.floors import NOTHING, OBLONG, robot

PERIOD = 0.05


def drive(controller, base, start=(0, 0, 0), obstacles=NOTHING, ticks=120):
    """Along the x axis; the pose before each tick and the command on it."""
    leg, settings = Leg(Path(np.array([(0.0, 0.0), (8, 0)])), 1.0, 0.5, 0.6), TrackingSettings()
    pose, velocity, poses, commands = Pose(*start), STOP, [], []
    for tick in range(ticks):
        leg.advance(pose)
        now = Situation(tick * PERIOD, PERIOD, pose, velocity, pose.to_local(obstacles), base, settings)
        poses.append(pose)
        commands.append(controller.steer(leg, now))
        velocity = base.ramped(velocity, base.capped(commands[-1]), PERIOD)
        pose = pose.advanced(velocity, PERIOD)
    return poses, commands


def base_of(*arguments, **options):
    return Base(**robot(*arguments, **options)["base"])


@pytest.mark.parametrize("make", [PidController, MpcController])
@pytest.mark.parametrize("start", [(0, 0.5, 0), (0, -0.3, 3.0)])
def test_it_converges_on_the_path_and_reaches_the_profiles_speed(make, start):
    poses, commands = drive(make(), base_of(), start)
    assert abs(poses[-1].y) < 0.02
    assert commands[-1].vx > 0.9


@pytest.mark.parametrize("kinematics", ["differential", "omnidirectional"])
def test_mpc_asks_only_for_what_the_base_can_do(kinematics):
    base = base_of(kinematics)
    _, commands = drive(MpcController(), base, (0, 0.6, -2.0))
    for before, after in itertools.pairwise([STOP, *commands]):
        assert (
            np.hypot(after.vx - before.vx, after.vy - before.vy) <= base.limits.acceleration * PERIOD + 1e-9
        )
        assert abs(after.wz - before.wz) <= base.limits.turn_acceleration * PERIOD + 1e-9
        assert after.speed <= base.limits.speed + 1e-9
        assert abs(after.wz) <= base.limits.turn_rate + 1e-9
    assert any(abs(command.vy) > 0.1 for command in commands) == base.holonomic


@pytest.mark.parametrize(("door", "passes"), [(0.5, True), (0.28, False)])
def test_mpc_judges_a_gap_by_the_real_footprint(door, passes):
    base, post = base_of(footprint=OBLONG), np.column_stack((np.full(60, 1.5), np.linspace(door / 2, 2, 60)))
    wall = np.vstack((post, post * (1, -1)))
    poses, _ = drive(MpcController(), base, obstacles=wall)
    assert (poses[-1].x > 2) == passes
    gaps = [
        gap_to_point(base.footprint.corners, 0.0, *at) for pose in poses for at in pose.to_local(wall[::5])
    ]
    assert min(gaps) > 0.02
