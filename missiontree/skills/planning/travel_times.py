"""How long the way to one goal takes from anywhere on a map."""

from __future__ import annotations

import numpy as np

from missiontree.core.base import Base
from missiontree.core.geometry import Pose
from missiontree.core.grid import Grid
from missiontree.skills.planning.astar import costs_from
from missiontree.skills.zones import Zones

_NEAR = 0.5  # m within which a pose that is too near a wall takes the time of a free cell


class TravelTimes:
    """At top speed, or at a zone's limit, by the shortest way that the base fits along."""

    def __init__(self, grid: Grid, zones: Zones, base: Base, goal: Pose) -> None:
        self._grid, self._goal, self._speed = grid, goal, base.limits.speed
        free = zones.drawn_on(grid).distances >= base.footprint.inner_radius
        costs = np.where(free, 1.0, np.inf).astype(np.float32)
        if zones.slow:
            limits = zones.speed_limits(grid.centres_of(np.argwhere(free)[:, ::-1]))
            costs[free] = np.maximum(1.0, self._speed / limits)
        cell = grid.cells_at(np.array([(goal.x, goal.y)]))
        cells = costs_from(costs, tuple(cell[0].tolist())) if grid.contains(cell)[0] else costs + np.inf
        seconds = cells * grid.resolution / self._speed
        self._seconds = seconds.astype(np.float32)
        self._longest = float(seconds.max(where=np.isfinite(seconds), initial=0.0))

    def from_pose(self, pose: Pose) -> float:
        """Seconds. Where the map shows no way, the longest that it has, and the straight line on top."""
        column, row = self._grid.cells_at(np.array([(pose.x, pose.y)]))[0].tolist()
        for reach in (0, round(_NEAR / self._grid.resolution)):
            rows, columns = (slice(max(0, at - reach), max(0, at + reach + 1)) for at in (row, column))
            near = self._seconds[rows, columns]
            if len(known := near[np.isfinite(near)]):
                return float(known.max())
        return self._longest + pose.distance_to(self._goal) / self._speed
