"""What a planner needs to know of each cell: how much room it has, and what crossing it costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.grid import OCCUPIED_FROM, UNKNOWN, Grid, distances_to
from missiontree.core.kernels import kernel
from missiontree.skills.planning.settings import PlanningSettings

_MARGIN_COST = 10.0  # of crossing a cell inside the margin, against 1 on open floor
_OPENING = 0.4  # m of room gained for each metre on the way out of an overlap


@dataclass(frozen=True, eq=False)
class Costmap:
    """`room[row, column]` is metres from a cell's centre to the nearest obstacle's edge."""

    grid: Grid
    room: NDArray[np.float32]
    radius: float  # less room than this is a collision
    settings: PlanningSettings

    @classmethod
    def of(cls, grid: Grid, sensed: Floats, radius: float, settings: PlanningSettings) -> Costmap:
        """`sensed` is N x 2 obstacle points in the map frame, beyond those on the map."""
        distances = grid.distances
        if settings.occupied_threshold != OCCUPIED_FROM:
            distances = distances_to(grid.cells >= settings.occupied_threshold, grid.resolution)
        room = distances - np.float32(grid.resolution / 2)
        if not settings.allow_unknown:
            room[grid.cells == UNKNOWN] = 0.0
        reach = radius + settings.margin + settings.clearance
        _stamp(room, grid.origin.to_local(sensed) / grid.resolution, grid.resolution, reach)
        return cls(grid, room, radius, settings)

    @property
    def inflation(self) -> float:
        return self.radius + self.settings.margin

    def costs(self) -> NDArray[np.float32]:
        """The cost of crossing each cell: 1 on open floor, more near obstacles, infinite once inflated."""
        squeeze = np.clip(1 - (self.room - self.inflation) / self.settings.clearance, 0, 1)
        costs: NDArray[np.float32] = (1 + self.settings.clearance_cost * squeeze**2).astype(np.float32)
        costs[self.room < self.inflation] = np.inf
        return costs

    def open_margin(self, costs: NDArray[np.float32], cell: tuple[int, int]) -> None:
        """Let a path leave or enter a (column, row) in the margin, by cells with no less room than it has."""
        column, row = cell
        least = max(float(self.room[row, column]), 1e-6)
        if least >= self.inflation:
            return
        reach = math.ceil(3 * self.inflation / self.grid.resolution)
        window = np.s_[max(0, row - reach) : row + reach + 1, max(0, column - reach) : column + reach + 1]
        room = self.room[window]
        # Where the robot seems to overlap an obstacle, the room must soon grow, or a slit would pass for a door.
        rows, columns = np.indices(room.shape)
        away = np.hypot(rows + window[0].start - row, columns + window[1].start - column) - 1
        needed = np.clip(least + _OPENING * away * self.grid.resolution, least, max(least, self.radius))
        passable = (room >= needed - 1e-7) & (room > 0) & (room < self.inflation)
        costs[window][passable] = _MARGIN_COST * self.inflation / room[passable]
        costs[row, column] = _MARGIN_COST


@kernel("void(f4[:, ::1], f8[:, :], f8, f8)")
def _stamp(room: NDArray[np.float32], points: Floats, resolution: float, reach: float) -> None:
    height, width = room.shape
    cells = int(reach / resolution) + 1
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        for row in range(max(0, int(y) - cells), min(height, int(y) + cells + 1)):
            for column in range(max(0, int(x) - cells), min(width, int(x) + cells + 1)):
                distance = resolution * math.sqrt((column + 0.5 - x) ** 2 + (row + 0.5 - y) ** 2)
                room[row, column] = min(room[row, column], distance)
