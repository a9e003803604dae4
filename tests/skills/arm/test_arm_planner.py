import math

import numpy as np
import pytest

from missiontree import Pose, SkillFailure
from missiontree.skills.arm.clearance import Block, Surroundings
from missiontree.skills.arm.kinematics import HOME, Tip, forward, inverse
from missiontree.skills.arm.limits import ArmLimits
from missiontree.skills.arm.planner import ArmPlanner
from missiontree.skills.arm.standpoint import choose_standpoint

DOWN = math.pi / 2
LIMITS = ArmLimits()
DESK = ArmPlanner(LIMITS, Surroundings(-0.126))
WALLED = ArmPlanner(LIMITS, Surroundings(-0.126, (Block("the wall", Pose(0.3, 0), 0.05, 0.3, 0.02),)))
LEFT, RIGHT = (inverse(Tip(0.2, y, -0.08, DOWN)) for y in (0.15, -0.15))


def assert_sound(planner, trajectory, period=0.05):
    samples = np.array(
        [trajectory.at(t) for t in np.arange(-period, trajectory.duration + 2 * period, period)]
    )
    assert np.abs(np.diff(samples, axis=0)).max() <= LIMITS.speed * period
    assert np.abs(np.diff(samples, 2, axis=0)).max() <= LIMITS.acceleration * period**2
    assert planner.around.clearance(trajectory.joints).min() > -0.001


def failure_of(plan, *arguments):
    with pytest.raises(SkillFailure) as caught:
        plan(*arguments)
    return str(caught.value)


def test_a_free_move_is_direct_and_all_joints_keep_in_step():
    goal = (1.0, 0.3, 1.2, 0.4, -2.0)
    trajectory = DESK.to_joints(HOME, goal)
    shares = (trajectory.joints - HOME) / np.subtract(goal, HOME)
    assert np.ptp(shares, axis=1).max() < 1e-9
    assert trajectory.at(1e9) == pytest.approx(goal)
    assert_sound(DESK, trajectory)


def test_moves_between_random_clear_poses_are_clear_and_within_the_limits():
    low_and_ahead = (-1.2, 0.2, 0.5, -1.5, -3), (1.2, 1.5, 2.9, 1.5, 3)
    poses = np.random.default_rng(1).uniform(*low_and_ahead, (300, 5))
    poses = [tuple(pose) for pose in poses[WALLED.around.clearance(poses) > 0].tolist()]
    detours = 0
    for start, goal in zip(poses[:60:2], poses[1:60:2], strict=True):
        trajectory = WALLED.to_joints(start, goal)
        assert trajectory.end == pytest.approx(goal)
        assert_sound(WALLED, trajectory)
        detours += WALLED.around.clearance(np.linspace(start, goal, 100)).min() < 0
    assert detours >= 2


def test_a_load_is_lifted_over_a_wall_too():
    start, goal = (inverse(Tip(0.2, y, 0.07, 1.0)) for y in (0.15, -0.15))
    loaded = WALLED.carrying(0.04)
    assert loaded.around.clearance(WALLED.to_joints(start, goal).joints).min() < 0
    assert_sound(loaded, loaded.to_joints(start, goal))


def test_opposite_sides_are_joined_round_the_axis_and_never_through_it():
    start = inverse(Tip(0.25, 0, -0.05, DOWN))
    trajectory = DESK.to_tip(start, (-0.25, 0, -0.05), DOWN)
    assert np.hypot(*trajectory.tips[:, :2].T).min() > 0.24
    assert "no_path" in failure_of(DESK.line, start, (-0.25, 0, -0.05), DOWN)


def test_a_line_is_straight_and_keeps_to_the_tip_speed():
    trajectory = DESK.line(LEFT, (0.25, -0.15, -0.05), 1.2)
    tips = trajectory.tips
    direction = (tips[-1] - tips[0]) / math.dist(tips[-1], tips[0])
    assert np.linalg.norm(np.cross(tips - tips[0], direction), axis=1).max() < 1e-9
    assert forward(trajectory.end) == pytest.approx((0.25, -0.15, -0.05, 1.2))
    speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(trajectory.times)
    assert 0.9 * LIMITS.tip_speed < speeds.max() <= LIMITS.tip_speed
    assert_sound(DESK, trajectory)


def test_a_line_through_something_is_refused():
    assert "the wall is on the straight line" in failure_of(WALLED.line, LEFT, forward(RIGHT).point, DOWN)


def test_a_boxed_in_arm_has_no_path():
    walls = tuple(Block("a wall", Pose(side * 0.35, 0), 1.0, 0.62, 0.02) for side in (1, -1))
    planner = ArmPlanner(ArmLimits(shoulder=(0, 1.5)), Surroundings(-0.126, walls))
    start, goal = ((base, 0.3, 1.5, 0, 0) for base in (1.5, -1.5))
    assert "no way past a wall" in failure_of(planner.to_joints, start, goal)


def test_an_arm_that_starts_pressed_into_the_desk_may_leave_it():
    trajectory = DESK.to_joints(inverse(Tip(0.25, 0, -0.13, DOWN)), HOME)
    assert trajectory.tips[:, 2].min() >= -0.1305
    assert trajectory.end == pytest.approx(HOME)


@pytest.mark.parametrize(
    ("point", "why"),
    [((0.6, 0, 0), "beyond"), ((0.25, 0, -0.14), "the floor or desk"), ((0.03, 0, -0.05), "own base")],
)
def test_an_unreachable_point_says_why(point, why):
    assert why in failure_of(DESK.poses, point, DOWN, HOME)


def test_a_pose_folded_into_itself_is_refused():
    assert "the arm itself" in failure_of(DESK.insist_on, (0, 0, 2.95, 1.2, 0))


def test_the_approach_is_shortened_where_the_workspace_ends():
    assert forward(DESK.above(Tip(0.25, 0, -0.1, DOWN), 0.08, HOME)).z == pytest.approx(-0.02)
    assert forward(DESK.above(Tip(0.34, 0, -0.1, DOWN), 0.08, HOME)).z == pytest.approx(-0.06)
    assert DESK.headroom(Tip(0.375, 0, -0.106, DOWN), 0.08, HOME) == 0  # only bent over backwards


def test_a_standpoint_faces_the_target_and_keeps_off_the_table():
    table = Block("table", Pose(1.0, 0.2), 0.2, 0.3, 1.0)
    spot = choose_standpoint((1.0, 0.4), [0.4, 0.45], 0.0, 0.2, np.empty((0, 2)), [table])
    target = Pose(1.0, 0.4).relative_to(spot)
    assert (target.x, target.y) == pytest.approx((0.45, 0))
    assert table.side_gaps(np.array([(spot.x, spot.y)]))[0] > 0.23


def test_there_is_no_standpoint_behind_a_wall():
    wall = np.column_stack((np.full(200, 0.4), np.linspace(-3, 3, 200)))
    assert choose_standpoint((1.2, 0.0), [0.4], 0.0, 0.2, wall, []) is None
