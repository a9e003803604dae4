import gc
import weakref
from dataclasses import replace

import numpy as np

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Pose
from missiontree.core.grid import UNKNOWN, Grid
from missiontree.skills.planning import PlanRequest
from missiontree.skills.planning.bundled import AstarPlanner
from missiontree.skills.planning.kept import kept
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.zones import Zones


def hall():
    cells = np.zeros((80, 120), np.int8)
    cells[20:50, 40], cells[30:70, 70], cells[0:35, 90] = 100, 40, UNKNOWN
    return Grid(cells, 0.05)


def test_a_plan_does_not_depend_on_the_plans_before_it():
    grid, rng = hall(), np.random.default_rng(0)
    slow = Zones(slow=[(np.array([(2.5, 0.0), (3.0, 0.0), (3.0, 1.8), (2.5, 1.8)]), 0.2)])
    routes = set()
    for _ in range(30):
        settings = PlanningSettings(
            occupied_threshold=int(rng.choice([30, 50, 60])), allow_unknown=bool(rng.integers(2))
        )
        request = PlanRequest(
            Pose(0.5, 1), Pose(5.5, 1), 0.0, grid, rng.uniform((1, 0), (1.5, 2), (rng.integers(2), 2)),
            Footprint(radius=0.15), settings, zones=[slow, Zones()][rng.integers(2)], speed=rng.choice([0.3, 1.0]),
        )  # fmt: skip
        route = AstarPlanner().plan(request).points
        assert np.array_equal(route, AstarPlanner().plan(replace(request, map=hall())).points)
        routes.add(route.tobytes())
    assert len(routes) > 8


def test_a_value_is_made_once_for_a_map_and_goes_with_it():
    def make(grid, scale):
        return grid.cells * scale

    grid = hall()
    first = weakref.ref(kept(make, grid, 1))
    assert kept(make, grid, 1) is first()
    del grid
    gc.collect()
    assert first() is None
