"""Whatever was planned before, a mended cost map is the one that would be made afresh."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Pose
from missiontree.core.grid import OCCUPIED, UNKNOWN, Grid
from missiontree.skills.planning import PlanRequest, tiles
from missiontree.skills.planning.bundled import AstarPlanner, FootprintPlanner
from missiontree.skills.planning.kept_costs import kept_costmap
from missiontree.skills.planning.planner import plan_path
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.zones import Zones
from tests.floors import NOTHING

ROUND = Footprint(radius=0.2)
LONG = Footprint(polygon=((0.3, 0.15), (-0.3, 0.15), (-0.3, -0.15), (0.3, -0.15)))
SETTINGS = PlanningSettings()


def untidy_map(rng):
    cells = np.zeros(rng.integers((70, 140), (110, 230)), np.int8)
    for value in (OCCUPIED, UNKNOWN, 30) * 4:
        row, column = rng.integers(cells.shape)
        cells[row : row + rng.integers(2, 14), column : column + rng.integers(2, 14)] = value
    return Grid(cells, 0.05, Pose(*rng.uniform(-2, 2, 3)))


def spots(grid, rng, count, beyond=0.0):
    size = np.array((grid.width, grid.height)) * grid.resolution
    return grid.origin.to_parent(rng.uniform(-beyond, size + beyond, (count, 2)))


def requests(seed, footprint, count):
    """Points come, go, move a hair and double; the ends fall anywhere; now and then zones and settings change."""
    rng = np.random.default_rng(seed)
    grid, sensed, zones, settings = untidy_map(rng), NOTHING, Zones(), SETTINGS
    for _ in range(count):
        sensed = sensed[rng.random(len(sensed)) < 0.7]
        sensed = sensed + 1e-3 * (rng.random((len(sensed), 1)) < 0.2)
        sensed = rng.permutation(np.vstack((sensed, sensed[:1], spots(grid, rng, rng.integers(3), 1.0))))
        if rng.random() < 0.1:
            zones = Zones(slow=[(spots(grid, rng, 3), 0.3)])
        if rng.random() < 0.1:
            changes = (
                {"allow_unknown": True},
                {"margin": 0.1},
                {"occupied_threshold": 20},
                {"clearance_cost": 1},
            )
            settings = PlanningSettings(**[*changes, {}][rng.integers(5)])
        start, goal = (Pose(*spot, any_yaw=True) for spot in spots(grid, rng, 2).tolist())
        yield PlanRequest(start, goal, 0.3, grid, sensed, footprint, settings, zones=zones)


def outcome(plan, *arguments):
    try:
        return plan(*arguments).points.tolist()
    except SkillFailure as failure:
        return failure.message


@pytest.mark.parametrize("seed", range(6))
def test_a_mended_plan_and_its_costs_equal_fresh_ones(seed):
    found = 0
    for request in requests(seed, ROUND, 60):
        fresh = request.costmap
        known = (
            request.map,
            request.obstacles,
            0.2,
            request.settings,
            request.start,
            ROUND,
            request.slowness,
        )
        planned = outcome(AstarPlanner().plan, request)
        assert planned == outcome(plan_path, fresh, request.start, request.goal, request.tolerance)
        found += isinstance(planned, list)
        with kept_costmap(*known) as mended:
            assert np.array_equal(mended.room, fresh.room)
            assert np.array_equal(mended.bordered_costs(), fresh.bordered_costs())
    assert found > 30


def test_a_long_robots_plan_is_the_same_on_a_map_that_it_has_not_planned_on():
    plan = FootprintPlanner().plan
    for request in requests(0, LONG, 12):
        assert outcome(plan, request) == outcome(plan, replace(request, map=replace(request.map)))


def test_the_room_is_the_distance_to_the_nearest_point():
    rng = np.random.default_rng(0)
    grid = Grid(np.zeros((70, 150), np.int8), 0.05, Pose(1, 2, 0.5))
    centres = grid.centres_of(np.argwhere(grid.cells == 0)[:, ::-1])
    reach = 0.2 + SETTINGS.margin + SETTINGS.clearance
    for _ in range(3):
        sensed = spots(grid, rng, 12, 1.0)
        true = np.linalg.norm(centres[:, np.newaxis] - sensed, axis=2).min(axis=1)
        with kept_costmap(grid, sensed, 0.2, SETTINGS, Pose(), ROUND) as costmap:
            assert np.allclose(np.minimum(costmap.room.ravel(), reach), np.minimum(true, reach), atol=1e-5)


def test_only_the_tiles_round_a_change_are_priced_again(monkeypatch):
    grid, priced, price = Grid(np.zeros((320, 640), np.int8), 0.05), [], tiles.price
    monkeypatch.setattr(tiles, "price", lambda *given: (priced.append(given[1].sum()), price(*given)))
    old = spots(grid, np.random.default_rng(0), 50)
    for sensed in (old, old[::-1], np.vstack((old, (8.0, 8.4)))):
        with kept_costmap(grid, sensed, 0.2, SETTINGS, Pose(), ROUND):
            pass
    assert priced == [200, 0, 3]


def test_two_plans_at_once_share_nothing_and_all_goes_with_the_map():
    grid, rest = Grid(np.zeros((40, 40), np.int8), 0.05), (0.2, SETTINGS, Pose(), ROUND)
    with kept_costmap(grid, NOTHING, *rest) as first, kept_costmap(grid, np.ones((1, 2)), *rest) as second:
        assert first.room.min() > 1 > second.room.min()
    room = weakref.ref(first.room)
    del grid, first, second
    gc.collect()
    assert room() is None
