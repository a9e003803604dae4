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
from missiontree.skills.planning import tiles
from missiontree.skills.planning.astar import blocked_border
from missiontree.skills.planning.kept import kept
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.zones import Zones, polygon_gaps

_MARGIN_COST = 10.0  # of crossing a cell inside the margin, against 1 on open floor
_OPENING = 0.4  # m of room gained for each metre on the way out of an overlap


@dataclass(frozen=True, eq=False)
class Costmap:
    """`room[row, column]` is metres from a cell's centre to the nearest obstacle's edge."""

    grid: Grid
    room: NDArray[np.float32]
    radius: float  # less room than this is a collision
    settings: PlanningSettings
    slowness: NDArray[np.float32] | None = None  # see `slowness_of`
    lent: tuple[tiles.Layer, tiles.Mask] | None = (
        None  # from `kept_costmap`: bordered costs, and tiles to mend
    )

    @classmethod
    def of(cls, grid: Grid, sensed: Floats, radius: float, settings: PlanningSettings) -> Costmap:
        """`sensed` is N x 2 obstacle points in the map frame, beyond those on the map."""
        shape = grid.cells.shape
        room, shut = (
            np.empty(shape, np.float32),
            None if settings.allow_unknown else kept(unknown_cells, grid),
        )
        shut = np.zeros(shape, np.bool_) if shut is None else shut
        points, boxes = points_in_cells(grid, sensed, radius, settings)
        distances = distances_of(grid, settings)
        tiles.measure(room, tiles.all_tiles(shape), distances, shut, points, boxes, grid.resolution)
        return cls(grid, room, radius, settings)

    def on_known_floor(self, settings: PlanningSettings, start: Pose, footprint: Footprint) -> Costmap:
        """For a cost map that allows the unknown: one that obeys `settings`, except on the floor under the robot."""
        unknown = None if settings.allow_unknown else kept(unknown_cells, self.grid)
        if unknown is None:
            return replace(self, settings=settings)
        room = self.room.copy()
        np.copyto(room, 0, where=unknown)
        if under := unknown_under(self.grid, unknown, start, footprint):
            room[under] = self.room[under]
        return replace(self, room=room, settings=settings)

    @property
    def inflation(self) -> float:
        return self.radius + self.settings.margin

    def costs(self) -> NDArray[np.float32]:
        """The cost of crossing each cell: 1 on open floor, more near obstacles, infinite once inflated."""
        return self.bordered_costs()[1:-1, 1:-1]

    def bordered_costs(self) -> NDArray[np.float32]:
        """`costs` inside a blocked border. Only `open_margin` may change those that are lent."""
        if self.lent:
            return self.lent[0]
        walled = blocked_border(*self.room.shape)
        self.price(tiles.all_tiles(self.room.shape), walled)
        return walled

    def price(self, stale: tiles.Mask, walled: tiles.Layer) -> None:
        slowness = np.ones((1, self.grid.width), np.float32) if self.slowness is None else self.slowness
        clearance, most = self.settings.clearance, self.settings.clearance_cost
        tiles.price(self.room, stale, slowness, self.inflation, clearance, most, walled)

    def open_margin(self, costs: NDArray[np.float32], cell: tuple[int, int]) -> None:
        """Let a path leave or enter a (column, row) in the margin, by cells with no less room than it has."""
        column, row = cell
        least = max(float(self.room[row, column]), 1e-6)
        if least >= self.inflation:
            return
        reach = math.ceil(3 * self.inflation / self.grid.resolution)
        window = np.s_[max(0, row - reach) : row + reach + 1, max(0, column - reach) : column + reach + 1]
        room = self.room[window]
        if self.lent:
            self.lent[1][tiles.tiles_of(*window)] = True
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


def distances_of(grid: Grid, settings: PlanningSettings) -> NDArray[np.float32]:
    """`grid.distances` for the planner's own threshold."""
    if settings.occupied_threshold == OCCUPIED_FROM:
        return grid.distances
    return kept(_distances_from, grid, settings.occupied_threshold)


def points_in_cells(
    grid: Grid, sensed: Floats, radius: float, settings: PlanningSettings
) -> tuple[Floats, NDArray[np.int64]]:
    """The sensed points in the grid's cells, and the box within which each matters to a robot of this radius."""
    points = np.ascontiguousarray(grid.origin.to_local(sensed) / grid.resolution)
    cells = int((radius + settings.margin + settings.clearance) / grid.resolution) + 1
    return points, tiles.boxes_round(points, cells, grid.cells.shape)


def unknown_under(
    grid: Grid, unknown: tiles.Mask, start: Pose, footprint: Footprint
) -> tuple[NDArray[np.int64], NDArray[np.int64]] | None:
    """The rows and the columns of the `unknown` cells that the robot stands on, if there are any near it."""
    reach, (column, row) = math.ceil(footprint.outer_radius / grid.resolution) + 1, cell_under(grid, start)
    left, top = max(0, column - reach), max(0, row - reach)
    window = unknown[top : max(0, row + reach + 1), left : max(0, column + reach + 1)]
    if not np.count_nonzero(window):
        return None
    near = np.argwhere(window)[:, ::-1] + (left, top)
    points = start.to_local(grid.centres_of(near))
    columns, rows = near[gaps_to_points(footprint.corners, footprint.rounding, points) <= grid.resolution].T
    return rows, columns


def cell_under(grid: Grid, pose: Pose) -> tuple[int, int]:
    """`grid.cells_at` for one pose, without the cost of arrays."""
    origin = grid.origin
    at = complex(pose.x - origin.x, pose.y - origin.y) * complex(math.cos(origin.yaw), -math.sin(origin.yaw))
    column, row = at.real / grid.resolution, at.imag / grid.resolution
    return (math.floor(column), math.floor(row)) if math.isfinite(column + row) else (-1, -1)


def gaps_to_points(corners: Floats, rounding: float, points: Floats) -> Floats:
    """From the footprint to each point of the base frame; negative inside."""
    gaps = np.empty(len(points))
    _measure_gaps(corners, rounding, points, gaps)
    return gaps


def _distances_from(grid: Grid, threshold: int) -> NDArray[np.float32]:
    return distances_to(grid.cells >= threshold, grid.resolution)


def unknown_cells(grid: Grid) -> NDArray[np.bool_] | None:
    unknown: NDArray[np.bool_] = np.equal(grid.cells, UNKNOWN, order="C")
    return unknown if unknown.any() else None


@kernel("void(f8[:, ::1], f8, f8[:, :], f8[::1])", rare=True)
def _measure_gaps(corners: Floats, rounding: float, points: Floats, gaps: Floats) -> None:
    for index in range(len(points)):
        gaps[index] = gap_to_point(corners, rounding, points[index, 0], points[index, 1])
