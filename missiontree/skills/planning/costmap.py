"""What a planner needs to know of each cell: how much room it has, and what crossing it costs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from missiontree.core.footprint import Footprint, gap_to_point
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import OCCUPIED_FROM, UNKNOWN, Grid, distances_to
from missiontree.core.kernels import kernel
from missiontree.skills.planning.astar import blocked_border
from missiontree.skills.planning.kept import kept
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.zones import Zones, polygon_gaps

_MARGIN_COST = 10.0  # of crossing a cell inside the margin, against 1 on open floor
_OPENING = 0.4  # m of room gained for each metre on the way out of an overlap
_ONE, _BLOCKED = np.float32(1), np.float32(np.inf)


@dataclass(frozen=True, eq=False)
class Costmap:
    """`room[row, column]` is metres from a cell's centre to the nearest obstacle's edge."""

    grid: Grid
    room: NDArray[np.float32]
    radius: float  # less room than this is a collision
    settings: PlanningSettings
    slowness: NDArray[np.float32] | None = None  # see `slowness_of`

    @classmethod
    def of(cls, grid: Grid, sensed: Floats, radius: float, settings: PlanningSettings) -> Costmap:
        """`sensed` is N x 2 obstacle points in the map frame, beyond those on the map."""
        distances = grid.distances
        if settings.occupied_threshold != OCCUPIED_FROM:
            distances = kept(_distances_from, grid, settings.occupied_threshold)
        room = np.subtract(distances, np.float32(grid.resolution / 2), order="C")
        if not settings.allow_unknown and (unknown := kept(_unknown, grid)) is not None:
            np.copyto(room, 0, where=unknown)
        reach = radius + settings.margin + settings.clearance
        points = np.ascontiguousarray(grid.origin.to_local(sensed) / grid.resolution)
        _stamp(room, points, grid.resolution, reach)
        return cls(grid, room, radius, settings)

    def on_known_floor(self, settings: PlanningSettings, start: Pose, footprint: Footprint) -> Costmap:
        """For a cost map that allows the unknown: one that obeys `settings`, except on the floor under the robot."""
        unknown = None if settings.allow_unknown else kept(_unknown, self.grid)
        if unknown is None:
            return replace(self, settings=settings)
        room = self.room.copy()
        np.copyto(room, 0, where=unknown)
        reach = math.ceil(footprint.outer_radius / self.grid.resolution) + 1
        cell = self.grid.cells_at(np.array([(start.x, start.y)]))[0]
        (left, top), (right, bottom) = np.maximum((cell - reach, cell + reach + 1), 0).tolist()
        if unknown[top:bottom, left:right].any():
            near = np.argwhere(unknown[top:bottom, left:right])[:, ::-1] + (left, top)
            points = start.to_local(self.grid.centres_of(near))
            under = gaps_to_points(footprint.corners, footprint.rounding, points) <= self.grid.resolution
            columns, rows = near[under].T
            room[rows, columns] = self.room[rows, columns]
        return replace(self, room=room, settings=settings)

    @property
    def inflation(self) -> float:
        return self.radius + self.settings.margin

    def costs(self) -> NDArray[np.float32]:
        """The cost of crossing each cell: 1 on open floor, more near obstacles, infinite once inflated."""
        return self.bordered_costs()[1:-1, 1:-1]

    def bordered_costs(self) -> NDArray[np.float32]:
        """`costs` inside a blocked border. Pricing every cell takes hardly longer than copying kept prices would."""
        walled, settings = blocked_border(*self.room.shape), self.settings
        _price(self.room, self.inflation, settings.clearance, settings.clearance_cost, walled)
        if self.slowness is not None:
            walled[1:-1, 1:-1] *= self.slowness
        return walled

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


def slowness_of(grid: Grid, zones: Zones, speed: float, reach: float) -> NDArray[np.float32] | None:
    """How many times longer each cell takes than at `speed`, if any does. A limit holds `reach` metres out."""
    binding = [(polygon, limit) for polygon, limit in zones.slow if limit < speed]
    if not binding:
        return None
    slowness, border = np.ones(grid.cells.shape, np.float32), math.ceil(reach / grid.resolution) + 1
    for polygon, limit in binding:
        corners, size = grid.cells_at(polygon), (grid.width, grid.height)
        low, high = (
            np.clip(corners.min(axis=0) - border, 0, size),
            np.clip(corners.max(axis=0) + border, 0, size),
        )
        near = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
        columns, rows = near[polygon_gaps(polygon, grid.centres_of(near)) <= reach + grid.resolution].T
        slowness[rows, columns] = np.maximum(slowness[rows, columns], speed / limit)
    return slowness


def gaps_to_points(corners: Floats, rounding: float, points: Floats) -> Floats:
    """From the footprint to each point of the base frame; negative inside."""
    gaps = np.empty(len(points))
    _measure_gaps(corners, rounding, points, gaps)
    return gaps


def _distances_from(grid: Grid, threshold: int) -> NDArray[np.float32]:
    return distances_to(grid.cells >= threshold, grid.resolution)


def _unknown(grid: Grid) -> NDArray[np.bool_] | None:
    unknown: NDArray[np.bool_] = grid.cells == UNKNOWN
    return unknown if unknown.any() else None


@kernel("void(f8[:, ::1], f8, f8[:, :], f8[::1])", rare=True)
def _measure_gaps(corners: Floats, rounding: float, points: Floats, gaps: Floats) -> None:
    for index in range(len(points)):
        gaps[index] = gap_to_point(corners, rounding, points[index, 0], points[index, 1])


@kernel("void(f4[:, ::1], f4, f4, f4, f4[:, ::1])")
def _price(
    room: NDArray[np.float32], inflation: float, clearance: float, most: float, walled: NDArray[np.float32]
) -> None:
    for row in range(room.shape[0]):
        for column in range(room.shape[1]):
            squeeze = _ONE - (room[row, column] - inflation) / clearance
            cost = _ONE + most * (squeeze * squeeze) if squeeze > 0 else _ONE
            walled[row + 1, column + 1] = _BLOCKED if room[row, column] < inflation else cost


@kernel("void(f4[:, ::1], f8[:, ::1], f8, f8)")
def _stamp(room: NDArray[np.float32], points: Floats, resolution: float, reach: float) -> None:
    height, width = room.shape
    cells, size = int(reach / resolution) + 1, np.float32(resolution)
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        left, right = max(0, int(x) - cells), min(width, int(x) + cells + 1)
        first = np.float32(left + 0.5 - x)
        for row in range(max(0, int(y) - cells), min(height, int(y) + cells + 1)):
            down = np.float32(row + 0.5 - y)
            for count in range(right - left):  # in single precision and unsigned, so that it is vectorised
                across, column = first + np.float32(count), np.uint64(left + count)
                distance = size * math.sqrt(across * across + down * down)
                room[row, column] = distance if distance < room[row, column] else room[row, column]
