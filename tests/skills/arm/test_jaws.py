import math

import numpy as np
import pytest

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Pose
from missiontree.skills.arm import gripper
from missiontree.skills.arm.clearance import Block, Surroundings
from missiontree.skills.arm.grasping import Task, choose_grip
from missiontree.skills.arm.kinematics import HOME, Tip, hand_axes, inverse
from missiontree.skills.arm.limits import ArmLimits
from missiontree.skills.arm.planner import ArmPlanner

DOWN = math.pi / 2


def grip_for(task, neighbours=(), **limits):
    planner = ArmPlanner(ArmLimits(**limits), Surroundings(-0.126, opening=1.3))
    grip = choose_grip(planner, task, neighbours, 0.05, HOME)
    return grip, hand_axes(inverse(grip.at, (*HOME[:4], grip.roll)))


def test_at_roll_0_the_fixed_jaw_is_on_the_left_and_shut_jaws_leave_4_mm():
    assert hand_axes(HOME) == pytest.approx(np.array([(0, 1, 0), (0, 0, 1), (1, 0, 0)]))
    assert gripper.fixed_jaw()[:, 0] == pytest.approx(0.010)
    assert gripper.width_at(0.0, 0.02) == pytest.approx(0.004)


@pytest.mark.parametrize("depth", [0.007, 0.015, 0.04])
@pytest.mark.parametrize("width", [0.008, 0.02, 0.045])
def test_at_its_opening_the_moving_jaw_just_touches_an_object(width, depth):
    opening = gripper.opening_for(width, depth)
    across, _, along = gripper.moving_jaw(opening, np.linspace((0, 0), (gripper.PLATE_END, 0), 2000)).T
    gaps = np.maximum(gripper.FIXED_FACE - width - across, -depth - along)
    assert gaps.min() == pytest.approx(0, abs=1e-4)
    assert gripper.width_at(opening, depth) == pytest.approx(width)


@pytest.mark.parametrize(("pitch", "x", "y"), [(DOWN, 0.2, 0.1), (DOWN, -0.1, -0.25), (0.8, 0.3, 0.3)])
def test_the_fixed_jaw_ends_on_the_objects_side_and_comes_down_clear_of_it(pitch, x, y):
    over = Tip(x, y, -0.1, pitch)
    grip, axes = grip_for(Task(over, 0.04, 0.045, 0.015))
    assert axes @ np.subtract(over.point, grip.at.point) == pytest.approx((-0.01, 0, 0), abs=1e-5)
    assert axes[0] @ np.subtract(over.point, grip.aside.point) + 0.0225 < gripper.FIXED_FACE - 0.004
    assert axes[0, 2] == pytest.approx(0, abs=1e-6)


def test_the_roll_meets_a_cubes_faces_unless_its_limits_forbid_that():
    task = Task(Tip(0.25, 0, -0.1, DOWN), 0.03, 0.03, 0.015, [0.6 + turn * DOWN for turn in range(4)])
    grip, axes = grip_for(task)
    assert math.atan2(axes[0, 1], axes[0, 0]) % DOWN == pytest.approx(0.6)
    assert abs(grip.roll) < DOWN / 2
    with pytest.raises(SkillFailure, match="roll's limits"):
        grip_for(task, roll=(-0.1, 0.1))


def test_tilted_jaws_turn_over_to_clear_a_neighbour_but_not_with_something_in_them():
    over, right = Tip(0.4, 0, -0.1, 0.8), [Block("n", Pose(0.4, -0.045), 0.0, 0.2, 0.02)]
    assert abs(grip_for(Task(over, 0.03, 0.03, 0.015), right)[0].roll) > 3
    assert grip_for(Task(over, 0.03, 0.03, 0.015, held_at=0.0), right)[0].roll == 0


def test_between_two_close_neighbours_the_jaws_close_across_the_row():
    row = [Block("n", Pose(0.25, y), -0.06, rounding=0.015) for y in (-0.04, 0.04)]
    grip, axes = grip_for(Task(Tip(0.25, 0, -0.1, DOWN), 0.03, 0.03, 0.015), row)
    assert abs(axes[0, 0]) > 0.95
    assert grip.room > 0.005
