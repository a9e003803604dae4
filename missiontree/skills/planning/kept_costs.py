"""The cost map that plans on one map hand on to each other. Each mends only the tiles that have changed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import UNKNOWN, Grid
from missiontree.skills.planning import tiles
from missiontree.skills.planning.astar import blocked_border
from missiontree.skills.planning.costmap import Costmap, distances_of, points_in_cells, unknown_under
from missiontree.skills.planning.kept import borrowed
from missiontree.skills.planning.settings import PlanningSettings


class _Layers:
    """What the last plan left: its room, its costs, and for each tile a checksum of the points that reached it."""

    def __init__(self, grid: Grid, allow_unknown: bool) -> None:
        shape = grid.cells.shape
        self.room, self.walled = np.empty(shape, np.float32), blocked_border(*shape)
        self.stale = tiles.all_tiles(shape)
        self.sums = np.zeros(self.stale.shape, np.uint64)
        self.shut = np.zeros(shape, np.bool_) if allow_unknown else np.equal(grid.cells, UNKNOWN, order="C")
        self.slowness: NDArray[np.float32] | None = None


@contextmanager
def kept_costmap(
    grid: Grid, sensed: Floats, radius: float, settings: PlanningSettings, start: Pose, footprint: Footprint,
    slowness: NDArray[np.float32] | None = None, reach: float | None = None,
) -> Iterator[Costmap]:  # fmt: skip
    """What `Costmap.of` and `on_known_floor` would make, but only lent: nothing of it may be used afterwards.

    If `reach` is given, the room is true as far from the sensed points as a robot of that radius needs.
    """
    reach = radius if reach is None else reach
    prices = (radius + settings.margin, settings.clearance, settings.clearance_cost)
    key = (*prices, reach + settings.margin, settings.occupied_threshold, settings.allow_unknown)
    with borrowed(grid, _Layers, *key, make=lambda: _Layers(grid, settings.allow_unknown)) as layers:
        stale, shut = layers.stale, layers.shut
        if slowness is not layers.slowness:
            layers.slowness, stale[:] = slowness, True
        points, boxes = points_in_cells(grid, sensed, reach, settings)
        sums = np.zeros(stale.shape, np.uint64)
        tiles.sum_up(points.view(np.uint64), boxes, sums)
        stale |= sums != layers.sums
        layers.sums = sums
        if under := unknown_under(grid, shut, start, footprint):
            opened = under[0] // tiles.TILE_ROWS, under[1] // tiles.TILE_COLUMNS
            shut[under], stale[opened] = False, True
        tiles.measure(layers.room, stale, distances_of(grid, settings), shut, points, boxes, grid.resolution)
        costmap = Costmap(grid, layers.room, radius, settings, slowness, (layers.walled, stale))
        costmap.price(stale, layers.walled)
        stale[:] = False
        if under:
            shut[under], stale[opened] = True, True
        yield costmap
