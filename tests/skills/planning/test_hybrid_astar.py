import math

import numpy as np
import pytest

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Pose, wrap_angle, wrap_angles
from missiontree.skills.planning.curves import CURVES, along_arc, join
from missiontree.skills.planning.hybrid_astar import plan_hybrid
from missiontree.skills.planning.settings import PlanningSettings
from tests.floors import NOTHING, OBLONG, box, disc, field, gaps_to, grid_of, hall

FOOTPRINT = Footprint(**OBLONG)
CORRIDOR = hall(box(4, 1.25, 10, 1.5), box(4, -1.25, 10, 1.5))  # 1 m wide


def plan(world, goal, start=(0, 0, 0), radius=0.6, reverse=False, **settings):
    ends = Pose(*start), Pose(*goal, any_yaw=len(goal) == 2)
    return plan_hybrid(
        grid_of(world), NOTHING, FOOTPRINT, PlanningSettings(**settings), *ends, radius, reverse
    )


def least_gap(world, path):
    poses = [Pose(x, y, yaw) for (x, y), yaw in zip(path.points, path.headings, strict=True)]
    outline = FOOTPRINT.outline(0.02)
    return gaps_to(world, np.vstack([pose.to_parent(outline) for pose in poses])).min()


def travel(path):
    """Metres forwards and sideways, and radians turned, in each step."""
    turns = wrap_angles(np.diff(path.headings))
    steps = np.diff(path.points, axis=0) @ (1, 1j) * np.exp(-1j * (path.headings[:-1] + turns / 2))
    return steps.real, steps.imag, turns


@pytest.mark.parametrize("reverse", [False, True])
def test_every_curve_ends_at_its_pose(reverse):
    pieces = np.zeros((3, 2))
    for x, y, yaw in np.random.default_rng(0).uniform(-3, 3, (100, 3)):
        found = 0
        for word in range(CURVES):
            if join(word, x, y, yaw, 0.7, reverse, pieces):
                pose, found = (0.0, 0.0, 0.0), found + 1
                for piece in pieces:
                    pose = along_arc(*pose, *piece)
                assert math.hypot(pose[0] - x, pose[1] - y, wrap_angle(pose[2] - yaw)) < 1e-6
                assert reverse or (pieces[:, 1] > -1e-6).all()
        assert found >= 2


@pytest.mark.parametrize("seed", range(8))
def test_a_path_is_drivable_fits_the_footprint_and_ends_at_the_goals_heading(seed):
    rng, reverse = np.random.default_rng(seed), bool(seed % 2)
    world = field(*(disc(*place, 0.25, mapped=True) for place in rng.uniform((1.3, -2), (3.7, 2), (5, 2))))
    goal = (5.2, rng.uniform(-1, 1), rng.uniform(-3, 3))
    path = plan(world, goal, reverse=reverse)
    forwards, sideways, turns = travel(path)
    assert (*path.points[-1], path.headings[-1]) == pytest.approx(goal, abs=1e-6)
    assert np.abs(sideways).max() < 1e-9
    assert (np.abs(turns) <= np.abs(forwards) / 0.6 * 1.001 + 1e-9).all()
    assert reverse or forwards.min() > 0
    assert least_gap(world, path) > 0.03


def test_on_open_floor_a_u_turn_is_the_half_circle():
    assert plan(field(), (0, 2, math.pi), radius=1.0).length == pytest.approx(math.pi, abs=0.01)


def test_a_goal_without_a_heading_is_reached_with_any():
    path = plan(field(), (3, 1))
    assert (path.final_yaw, path.length) == (None, pytest.approx(math.hypot(3, 1), abs=0.05))


def test_a_long_robot_passes_a_door_narrower_than_its_turning_circle():
    world = hall(box(3, 1.28, 0.2, 2), box(3, -1.28, 0.2, 2))
    assert 2 * FOOTPRINT.outer_radius > 0.56
    assert least_gap(world, plan(world, (6, 1, 0), start=(0, -1, 0))) > 0.03


def test_a_goal_behind_in_a_corridor_needs_reversing():
    with pytest.raises(SkillFailure, match=r"turning radius of 0\.6 m"):
        plan(CORRIDOR, (1, 0, 0), start=(3, 0, 0))
    assert travel(plan(CORRIDOR, (1, 0, 0), start=(3, 0, 0), reverse=True))[0].max() < 0


def test_a_goal_is_occupied_only_at_a_heading_that_does_not_fit():
    assert plan(hall(), (3, 1.6, 0)).end.y == pytest.approx(1.6)
    with pytest.raises(SkillFailure) as failure:
        plan(hall(), (3, 1.6, math.pi / 2))
    assert failure.value.reason == "goal_occupied"


def test_a_start_inside_the_margin_leads_out_without_touching():
    assert least_gap(hall(), plan(hall(), (5, 0, 0), start=(0, 1.68, -0.1))) > 0


def test_a_search_that_runs_out_of_poses_names_the_setting():
    with pytest.raises(SkillFailure, match="max_poses"):
        plan(hall(box(3, 0.5, 0.2, 3), box(5, -0.5, 0.2, 3)), (8, 0, 0), hybrid={"max_poses": 100})
