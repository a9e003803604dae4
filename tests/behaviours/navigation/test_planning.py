import math

import numpy as np
import pytest

from missiontree import Twist
from missiontree.testing import FAILURE, RUNNING, SUCCESS
from tests.floors import OBLONG, box, field, gaps_to, hall, robot, track_of

PLANNERS = ["plan_astar", "plan_hybrid_astar"]


@pytest.mark.parametrize("planner", [*PLANNERS, "plan_A*"])
def test_it_plans_round_the_map_and_what_the_lidar_sees(harness, planner):
    world = hall(box(1.5, 0, 0.1, 1, mapped=False), box(4, 0, 0.5, 2))
    plan = harness.tree(
        f"tree: {{sequence: [localize, wait: 0.3, {planner}: {{goal: [6, 0, 1], path: $path}}]}}", world=world
    )
    assert plan.run() is SUCCESS
    path = plan.outputs["path"]
    assert (path.end.x, path.end.y, path.final_yaw) == pytest.approx((6, 0, 1.0), abs=1e-5)
    assert gaps_to(world, path.points).min() > 0.2


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(
    ("goal", "reason"),
    [((3, 0), "goal_occupied"), ((6, 0), "no_path"), ((60, 0), "goal_outside_map")],
)
def test_each_failure_has_its_reason(harness, planner, goal, reason):
    plan = harness(planner, {"goal": goal}, world=hall(box(3, 0, 0.2, 4)))
    assert (plan.run(), plan.reason) == (FAILURE, reason)


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_robot_that_has_left_the_map_cannot_plan(harness, planner):
    text = (
        f"tree: {{sequence: [drive: {{vx: -0.5, seconds: 1.5}}, {planner}: {{goal: [0, 0], path: $path}}]}}"
    )
    plan = harness.tree(text, world=field(), start=(-2.7, 0, 0))
    assert (plan.run(), plan.reason) == (FAILURE, "start_outside_map")


def test_an_occupied_goal_moves_only_within_the_tolerance_and_the_shift_is_reported(harness):
    world = field(box(3, 0, 0.4, 0.4))
    refused = harness("plan_astar", {"goal": [3, 0], "tolerance": 0.3}, world=world)
    assert (refused.run(), refused.reason) == (FAILURE, "goal_occupied")
    moved = harness("plan_astar", {"goal": [3, 0], "tolerance": 0.6}, world=world)
    assert moved.run() is SUCCESS
    shift = math.dist(moved.outputs["path"].points[-1], (3, 0))
    assert 0.4 < shift <= 0.6
    assert moved.messages == [f"the goal is occupied; planned to a spot {shift:.2f} m from it"]


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_halted_plan_is_dropped(harness, planner):
    plan = harness(planner, {"goal": [3, 0]}, world=field())
    assert plan.tick() is RUNNING
    plan.halt()
    plan.tick(10)
    assert "path" not in plan.outputs
    assert plan.commands.base == Twist()
    plan.write(goal=[2, 1])
    plan.restart()
    assert plan.run() is SUCCESS
    assert plan.outputs["path"].points[-1] == pytest.approx((2, 1))


@pytest.mark.parametrize("controller", ["pid", "mpc"])
def test_a_long_robot_reverses_into_a_bay_along_a_hybrid_plan(harness, controller):
    text = f"""
    tree:
      sequence:
        - plan_hybrid_astar: {{goal: [2, -1.4, 90 deg], reverse: true, turning_radius: 0.7, path: $route}}
        - follow_path: {{path: $route, controller: {controller}}}
    """
    world = field(box(1.2, -1.5, 0.9, 1.2), box(2.8, -1.5, 0.9, 1.2), box(2, -2.2, 2.5, 0.2))
    park = harness.tree(text, robot=robot(footprint=OBLONG), world=world)
    track = track_of(park)
    assert (park.status, park.truth["collisions"]) == (SUCCESS, 0)
    assert track[-1] == pytest.approx((2, -1.4, math.pi / 2), abs=0.07)
    assert np.min([frame.commands.base.vx for frame in park.frames]) < -0.2
