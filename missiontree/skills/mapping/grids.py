"""Grids that gather scans and grow as needed."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.grid import FREE, MAX_CELLS, OCCUPIED, UNKNOWN, Grid
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan, beam_directions
from missiontree.skills.mapping.failed_returns import reach_of
from missiontree.skills.mapping.settings import MappingSettings
from missiontree.skills.zones import polygon_gaps

_MARGIN = 1.0  # m of unknown kept round all that was seen, so that a planner can go round its edge
# Log odds in steps of 0.05. A miss counts for little, because beams that graze a wall cross its cells too.
_HIT, _MISS = 18, 7
_SUREST_FREE, _SUREST_OCCUPIED = -40, 100
_SPARED = 0.7  # cells before a beam's end that are not cleared; range noise would wear walls away
# A hit counts for more than a miss, so range noise alone would fill the cell in front of a wall.
_INTO_WALL = 0.3  # cells beyond a beam's end at which its hit is drawn
_NOISE = 0.015  # m that this comes to at most
_SHARES = np.linspace(0.0, 1.0, 40)  # of the way to a lidar, which may stick out of the footprint
_FLATTEST = 0.06  # sine of the angle to a wall


class GrowingGrid(ABC):
    """Cell (0, 0) has its corner at `frame`; `_low` is the (column, row) at which the array now begins."""

    _values: NDArray[Any]

    def __init__(self, settings: MappingSettings, frame: Pose, dtype: type) -> None:
        self.settings = settings
        self._size = settings.resolution
        self._frame = frame
        self._values = np.zeros((0, 0), dtype)
        self._low = np.zeros(2, np.int64)
        self._used: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None

    @abstractmethod
    def add(self, scan: Scan, pose: Pose) -> None:
        """Draw a scan that was taken with the base at `pose`."""

    @abstractmethod
    def load(self, grid: Grid) -> None:
        """Begin from a map of this grid's frame and resolution."""

    @abstractmethod
    def _occupancy(self, values: NDArray[Any]) -> NDArray[np.int8]: ...

    def cover(self, points: Floats) -> Floats:
        """Grow to hold these map-frame points, and return them in the array's cells."""
        cells = self._frame.to_local(points) / self._size
        low, high = self._box(cells, _MARGIN)
        if self._used is not None:
            low, high = np.minimum(low, self._used[0]), np.maximum(high, self._used[1])
        if math.prod((high - low).tolist()) > MAX_CELLS:
            width, height = (high - low) * self._size
            message = f"a map of {width:.0f} x {height:.0f} m needs more than {MAX_CELLS:,} cells"
            raise SkillFailure("map_too_large", message)
        if (low < self._low).any() or (high > self._low + self._values.shape[::-1]).any():
            self._reallocate(low, high)
        self._used = low, high
        return cells - self._low

    def snapshot(self, around: Floats | None = None) -> Grid:
        """The whole map, or the part that holds the map-frame points `around`."""
        assert self._used is not None
        low, high = self._used
        if around is not None:
            near, far = self._box(self._frame.to_local(around) / self._size, _MARGIN)
            low, high = np.clip(near, low, high - 1), np.clip(far, low + 1, high)
        origin = self._frame.compose(Pose(*(low * self._size).tolist()))
        return Grid(self._occupancy(self._values[self._window(low, high)]), self._size, origin)

    def _box(self, cells: Floats, margin: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        x, y = np.clip(cells, -MAX_CELLS, MAX_CELLS).T
        spare = math.ceil(margin / self._size) + 1
        low, high = np.floor(((x.min(), y.min()), (x.max(), y.max()))).astype(np.int64)
        return low - spare, high + spare

    def _window(self, low: NDArray[np.int64], high: NDArray[np.int64]) -> tuple[slice, slice]:
        (left, bottom), (right, top) = low - self._low, high - self._low
        return slice(bottom, top), slice(left, right)

    def _reallocate(self, low: NDArray[np.int64], high: NDArray[np.int64]) -> None:
        # Room to spare in proportion keeps the copying linear in the size of the final map.
        spare = (high - low) // 8
        kept = self._values[self._window(*self._used)] if self._used else None
        self._low = low - spare
        self._values = np.zeros((high - low + 2 * spare)[::-1], self._values.dtype)
        if self._used:
            self._values[self._window(*self._used)] = kept

    def _place_of(self, grid: Grid) -> NDArray[Any]:
        self.cover(grid.centres_of(np.array(((0, 0), (grid.width - 1, grid.height - 1)))))
        return self._values[self._window(np.zeros(2, np.int64), np.array((grid.width, grid.height)))]


class VotingGrid(GrowingGrid):
    """Each end point is a vote for its cell. It knows no free space: all else stays unknown."""

    def __init__(self, settings: MappingSettings, frame: Pose) -> None:
        super().__init__(settings, frame, np.uint16)

    def add(self, scan: Scan, pose: Pose) -> None:
        points = scan.points[np.hypot(*scan.points.T) <= self.settings.max_range]
        columns, rows = self.cover(pose.to_parent(np.vstack(((0.0, 0.0), points))))[1:].astype(np.int64).T
        cells, votes = np.unique(rows * self._values.shape[1] + columns, return_counts=True)
        flat = self._values.reshape(-1)
        flat[cells] = np.minimum(flat[cells] + votes, self.settings.votes)

    def load(self, grid: Grid) -> None:
        self._place_of(grid)[grid.occupied] = self.settings.votes

    def _occupancy(self, values: NDArray[Any]) -> NDArray[np.int8]:
        return np.where(values >= self.settings.votes, np.int8(OCCUPIED), np.int8(UNKNOWN))


class LogOddsGrid(GrowingGrid):
    """A beam raises the odds of the cell that it ends in and lowers those of the cells that it crosses."""

    def __init__(self, settings: MappingSettings, frame: Pose, body: Footprint | None = None) -> None:
        super().__init__(settings, frame, np.int8)
        self._floor = _points_under(body, self._size / 2) if body else None
        # A robot that drives on the map needs its doors wide. A log's map is for localising, so it stays exact.
        self._into_wall = min(_INTO_WALL * self._size, _NOISE) if body else 0.0

    def add(self, scan: Scan, pose: Pose) -> None:
        settings, ranges = self.settings, scan.ranges
        usable = ranges >= max(scan.range_min, 1e-3)
        hits = ((ranges < scan.range_max) & (ranges <= settings.max_range))[usable]
        clear = min(settings.clear_range, settings.max_range, scan.range_max)
        believed = reach_of(scan).believed[usable]
        lengths = np.where(hits, believed + self._into_wall, np.minimum(clear, believed))
        ends = beam_directions(scan.angle_min, scan.angle_step, len(ranges))[usable] * lengths[:, np.newaxis]
        cells = self.cover(pose.compose(scan.mount).to_parent(np.vstack(((0.0, 0.0), ends))))
        (left, bottom), (right, top) = self._box(cells, 0.0)
        _cast(self._values[bottom:top, left:right], cells - (left, bottom), hits)
        if self._floor is not None:
            self._stand_on(
                pose.to_parent(np.vstack((self._floor, np.outer(_SHARES, (scan.mount.x, scan.mount.y)))))
            )

    def _stand_on(self, points: Floats) -> None:
        """The floor under the robot is free, seen or not. What was seen there stays: the pose may be off."""
        columns, rows = self.cover(points).astype(np.int64).T
        unseen = self._values[rows, columns] == 0
        self._values[rows[unseen], columns[unseen]] = -_MISS

    def load(self, grid: Grid) -> None:
        known = np.where(grid.occupied, _SUREST_OCCUPIED, _SUREST_FREE)
        self._place_of(grid)[:] = np.where(grid.cells == UNKNOWN, 0, known)

    def _occupancy(self, values: NDArray[Any]) -> NDArray[np.int8]:
        cells: NDArray[np.int8] = (values > 0).view(np.int8) * np.int8(OCCUPIED - FREE)
        cells -= (values == 0).view(np.int8)
        return cells


def new_grid(
    settings: MappingSettings, prior: Grid | None = None, frame: Pose = ORIGIN, body: Footprint | None = None
) -> GrowingGrid:
    """With a `prior`, the grid begins as that map and keeps its cells, its frame and its resolution."""
    if prior is not None:
        settings, frame = settings.model_copy(update={"resolution": prior.resolution}), prior.origin
    grid = VotingGrid(settings, frame) if settings.method == "voting" else LogOddsGrid(settings, frame, body)
    if prior is not None:
        grid.load(prior)
    return grid


def _points_under(body: Footprint, spacing: float) -> Floats:
    along = np.arange(-body.outer_radius, body.outer_radius, spacing)
    points = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
    return np.vstack((points[polygon_gaps(body.corners, points) < body.rounding], body.outline(spacing)))


@kernel("void(i1[:, :], f8[:, :], b1[::1])")
def _cast(odds: NDArray[np.int8], cells: Floats, hits: NDArray[np.bool_]) -> None:
    """`cells` holds the lidar and then each beam's end. A scan counts once in a cell, and a hit goes first."""
    done = np.zeros(odds.shape, np.bool_)
    for beam in range(len(hits)):
        column, row = int(cells[beam + 1, 0]), int(cells[beam + 1, 1])
        if hits[beam] and not done[row, column]:
            done[row, column] = True
            odds[row, column] = min(odds[row, column] + _HIT, _SUREST_OCCUPIED) or 1  # 0 is for never seen
    x, y = cells[0, 0], cells[0, 1]
    for beam in range(len(hits)):
        dx, dy = cells[beam + 1, 0] - x, cells[beam + 1, 1] - y
        steps = max(abs(dx), abs(dy), 1.0)
        # The neighbouring ends show the wall's slant. A beam that comes in flat runs through its cells.
        steepness = _FLATTEST if hits[beam] else 1.0
        for other in (max(beam, 1), min(beam + 2, len(hits))):
            ex, ey = cells[other, 0] - cells[beam + 1, 0], cells[other, 1] - cells[beam + 1, 1]
            lengths = math.sqrt((ex * ex + ey * ey) * (dx * dx + dy * dy))
            steepness = max(steepness, abs(dx * ey - dy * ex) / (lengths + 1e-9))
        dx, dy = dx / steps, dy / steps
        for step in range(math.ceil(steps - _SPARED / steepness)):
            column, row = int(x + dx * step), int(y + dy * step)
            if not hits[beam] and odds[row, column] > 0:
                break  # more likely a dark or shiny wall than a way through it
            if not done[row, column]:
                done[row, column] = True
                odds[row, column] = max(odds[row, column] - _MISS, _SUREST_FREE) or -1
