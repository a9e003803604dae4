from dataclasses import replace

import numpy as np
import pytest

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Pose
from missiontree.core.grid import UNKNOWN
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.frontiers import FrontierSearch, is_frontier, way_to_frontier
from missiontree.skills.planning.planner import plan_path
from missiontree.skills.planning.settings import PlanningSettings
from tests.floors import NOTHING, box, disc, field, gaps_to, grid_of, hall

RADIUS = 0.2
INFLATION = RADIUS + PlanningSettings().margin


def costmap(grid, sensed=NOTHING, **settings):
    return Costmap.of(grid, sensed, RADIUS, PlanningSettings(**settings))


def plan(grid, start=(0, 0), goal=(6, 0), **options):
    return plan_path(costmap(grid, **options), Pose(*start), Pose(*goal))


def reason_for(*arguments, **options):
    with pytest.raises(SkillFailure) as failure:
        plan(*arguments, **options)
    return failure.value.reason


def painted(grid, left, right, value):
    cells = grid.cells.copy()
    (first, _), (last, _) = grid.cells_at(np.array([(left, 0.0), (right, 0.0)]))
    cells[:, first:last] = value
    return replace(grid, cells=cells)


@pytest.mark.parametrize("seed", range(8))
def test_a_path_joins_its_ends_exactly_and_keeps_out_of_the_margin(seed):
    places = np.random.default_rng(seed).uniform((1, -2.5), (5, 2.5), (8, 2)).tolist()
    world = field(*(disc(x, y, 0.3, mapped=True) for x, y in places))
    path = plan(grid_of(world), (0.013, 0.027), (6.011, -0.02))
    assert path.points[[0, -1]].ravel() == pytest.approx([0.013, 0.027, 6.011, -0.02])
    assert gaps_to(world, path.points).min() > INFLATION - 0.03
    assert np.diff(path.stations).max() < 0.051


def test_on_open_floor_the_path_is_the_straight_line():
    assert plan(grid_of(field()), goal=(4, 1.5)).length == pytest.approx(np.hypot(4, 1.5), abs=1e-3)


def test_clearance_is_bought_with_length():
    world = field(box(3, 0, 1, 1))
    wide, tight = plan(grid_of(world)), plan(grid_of(world), clearance_cost=0)
    assert wide.length > tight.length
    assert gaps_to(world, wide.points).min() > gaps_to(world, tight.points).min() + 0.15


def test_sensed_points_are_avoided_like_mapped_ones():
    path = plan(grid_of(field()), sensed=np.array([(3.0, 0.0), (99.0, -99.0)]))
    assert np.hypot(*(path.points - (3, 0)).T).min() > INFLATION


def test_a_turned_map_gives_the_same_path_turned():
    grid, turn = grid_of(field(box(3, 0.2, 1, 1))), Pose(5, -7, 1.0)
    ends = [(0.01, 0.01), (6.01, 0.01)]
    turned = plan(replace(grid, origin=turn.compose(grid.origin)), *turn.to_parent(np.array(ends)))
    assert turn.to_local(turned.points) == pytest.approx(plan(grid, *ends).points, abs=1e-3)


def test_unknown_cells_are_crossed_only_when_allowed():
    grid = painted(grid_of(field()), 2, 3, UNKNOWN)
    assert reason_for(grid) == "no_path"
    assert reason_for(grid, goal=(2.5, 0)) == "goal_occupied"
    assert plan(grid, allow_unknown=True).length == pytest.approx(6, abs=0.01)


def test_a_cell_is_blocked_at_or_above_the_threshold():
    grid = painted(grid_of(field()), 2, 3, 60)
    assert reason_for(grid, occupied_threshold=60) == "no_path"
    assert plan(grid, occupied_threshold=61).length == pytest.approx(6, abs=0.01)


def test_a_start_inside_the_margin_leads_out_and_never_closer():
    world = hall()
    gaps = gaps_to(world, plan(grid_of(world), start=(0, 1.69)).points)
    assert gaps.min() > gaps[0] - 0.01
    assert gaps[10:].min() > INFLATION


def test_the_way_out_of_the_margin_never_leads_through_the_obstacle():
    grid = grid_of(hall(box(3, 0, 0.05, 4)))
    assert [reason_for(grid, start=(x, 0)) for x in (2.7, 2.8, 2.9)] == ["no_path"] * 3


def test_a_start_inside_the_margin_opens_no_gap_that_is_too_narrow_for_the_robot():
    grid = grid_of(hall(box(3, 1.15, 0.1, 2), box(3, -1.15, 0.1, 2)))
    assert reason_for(grid, start=(2.83, 0.4)) == "no_path"


def test_the_nearest_frontier_is_chosen_until_it_has_been_tried():
    grid = painted(painted(grid_of(field()), -3, -1, UNKNOWN), 3, 7, UNKNOWN)
    way, places = way_to_frontier(costmap(grid), Pose(), NOTHING)
    assert way.end.x == pytest.approx(-1, abs=0.1)
    assert is_frontier(grid, way.end)
    assert not is_frontier(grid, Pose())
    assert set(np.round(places[:, 0])) == {-1, 3}
    way, _ = way_to_frontier(costmap(grid), Pose(), places[places[:, 0] < 0])
    assert way.end.x == pytest.approx(3, abs=0.1)


def test_a_frontier_behind_a_wall_or_a_speck_between_beams_is_no_place_to_go():
    grid = painted(grid_of(hall(box(3, 0, 0.2, 5))), 6, 9, UNKNOWN)
    grid.cells[50, 50] = UNKNOWN
    assert way_to_frontier(costmap(grid), Pose(), NOTHING)[0] is None


def test_a_tight_gap_is_tried_last_and_no_more_once_it_has_trapped_the_robot():
    world = hall(box(3, 1.38, 0.2, 2), box(3, -1.38, 0.2, 2))
    grid, search = painted(grid_of(world), 6, 9, UNKNOWN), FrontierSearch()

    def find(grid, planning_margin=0.06):
        settings = PlanningSettings(margin=planning_margin)
        return search.find(grid, NOTHING, Footprint(radius=RADIUS), settings, 0.15, Pose(2.2, 0))

    assert find(grid, planning_margin=0.15).way is None  # the planner might find no way back

    roomy = find(painted(grid, -1.5, -0.5, UNKNOWN))
    assert (roomy.tight, roomy.way.end.x < 0) == (False, True)
    assert (find(grid).tight, find(grid).way.end.x > 5) == (True, True)
    search.note_trap(Pose(2.5, 0), np.array((3.3, 0.0)), tight=True)
    assert find(grid).way is None


def test_three_traps_on_one_spot_are_no_progress():
    search = FrontierSearch()
    for x in (0, 0, 2, 2):
        search.note_trap(Pose(x, 0), np.zeros(2), tight=False)
    with pytest.raises(SkillFailure, match=r"trapped at \(2"):
        search.note_trap(Pose(2.1, 0), np.zeros(2), tight=False)
