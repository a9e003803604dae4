"""How long the way to one goal takes from anywhere on a map."""

from __future__ import annotations

import numpy as np

from missiontree.core.base import Base
from missiontree.core.geometry import Pose
from missiontree.core.grid import Grid
from missiontree.core.kernels import compile_kernels
from missiontree.skills.planning.astar import spread
from missiontree.skills.zones import Zones

_NEAR = 0.5  # m within which a pose that is too near a wall takes the time of a free cell


class TravelTimes:
    """At top speed, or at a zone's limit, by the shortest way that the base fits along."""

    def __init__(self, grid: Grid, zones: Zones, base: Base, goal: Pose) -> None:
        compile_kernels(spread)
        self._grid, self._goal, self._speed = grid, goal, base.limits.speed
        free = zones.drawn_on(grid).distances >= base.footprint.inner_radius
        costs = np.where(free, 1.0, np.inf).astype(np.float32)
        if zones.slow:
            limits = zones.speed_limits(grid.centres_of(np.argwhere(free)[:, ::-1]))
            costs[free] = np.maximum(1.0, self._speed / limits)
        costs = np.pad(costs, 1, constant_values=np.inf)
        spent, cell = np.zeros(costs.size), grid.cells_at(np.array([(goal.x, goal.y)]))
        if grid.contains(cell)[0]:
            width, nowhere = costs.shape[1], np.zeros(costs.size, np.bool_)
            start, parents = int((cell[0, 1] + 1) * width + cell[0, 0] + 1), np.zeros(costs.size, np.int32)
            spread(costs.ravel(), width, start, -1, nowhere, spent, parents, False)
        cells = np.abs(spent).reshape(costs.shape)[1:-1, 1:-1] - 1  # -1 where it never came
        self._seconds = np.where(cells < 0, np.inf, cells * grid.resolution / self._speed).astype(np.float32)
        self._longest = float(cells.max(initial=0.0)) * grid.resolution / self._speed

    def from_pose(self, pose: Pose) -> float:
        """Seconds. Where the map shows no way, the longest that it has, and the straight line on top."""
        column, row = self._grid.cells_at(np.array([(pose.x, pose.y)]))[0].tolist()
        for reach in (0, round(_NEAR / self._grid.resolution)):
            rows, columns = (slice(max(0, at - reach), max(0, at + reach + 1)) for at in (row, column))
            near = self._seconds[rows, columns]
            if len(known := near[np.isfinite(near)]):
                return float(known.max())
        return self._longest + pose.distance_to(self._goal) / self._speed
