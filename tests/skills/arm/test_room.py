import math
from dataclasses import replace

import numpy as np
import pytest

from missiontree.core.geometry import Pose
from missiontree.skills.arm.clearance import Block, Posts, Surroundings, spheres
from missiontree.skills.arm.kinematics import GRIPPER_WIDEST, HOME, JOINT_RANGES
from missiontree.skills.arm.room import _LEVERS, RoomAround

LOW, HIGH = np.array([*JOINT_RANGES, (0, GRIPPER_WIDEST)]).T


@pytest.mark.parametrize("axis", range(6))
def test_no_sphere_moves_further_than_the_lever_of_its_joint(axis):
    for angles in np.random.default_rng(axis).uniform(LOW, HIGH, (200, 6)):
        turned = angles + 0.01 * np.eye(6)[axis]
        before, after = (spheres(each[None, :5], each[5])[0][0] for each in (angles, turned))
        assert np.linalg.norm(after - before, axis=1).max() <= 0.01 * _LEVERS[axis]


def test_the_room_is_never_overstated_and_is_exact_inside_something():
    around = Surroundings(-0.12, (Block("table", Pose(0.3, 0.1), 0.05, 0.3, 0.3),))
    room, angles, rng = RoomAround(around), np.array([*HOME, 0.0]), np.random.default_rng(0)
    kinds = set()
    for goal in rng.uniform(LOW, HIGH, (10, 6)):
        for angles in np.linspace(angles, goal, 80):  # noqa: B020
            exact = replace(around, opening=angles[5]).clearance(angles[None, :5])[0]
            told = room.at_least(angles[:5], angles[5])
            told = exact if abs(told - exact) < 1e-12 else told  # the two sums round differently
            assert told == exact or 0 < told < exact
            kinds.add("bound" if told != exact else "clear" if exact > 0 else "inside")
    assert kinds == {"bound", "clear", "inside"}


@pytest.mark.parametrize("load", [0.0, 0.01, 0.06])
@pytest.mark.parametrize(
    ("floor", "things"),
    [
        (-9.0, {}),
        (-0.1, {}),
        (-9.0, {"blocks": (Block("table", Pose(0.3, 0.1, 0.5), 0.1, 0.3, 0.2, 0.02),)}),
        (-9.0, {"walls": (Block("column", Pose(-0.2, 0.2), math.inf, rounding=0.1),)}),
        (-9.0, {"walls": (Posts("wall", np.array([(0.2, -0.1), (0.2, 0.1)]), 0.03),)}),
    ],
)
def test_one_pose_is_measured_as_many_are(floor, things, load):
    around = Surroundings(floor, load=load, opening=0.7, **things)
    poses = np.random.default_rng(1).uniform(*np.transpose(JOINT_RANGES), (300, 5))
    room = RoomAround(around)
    assert [room.measure(pose, 0.7) for pose in poses.tolist()] == pytest.approx(
        around.clearance(poses), abs=1e-12
    )


def test_angles_that_are_no_numbers_leave_no_room():
    room = RoomAround(Surroundings(-9.0))
    assert room.at_least(HOME, 0.0) > 0
    assert not room.at_least((math.nan, *HOME[1:]), 0.0) > 0
    assert not room.at_least(HOME, math.inf) > 0
