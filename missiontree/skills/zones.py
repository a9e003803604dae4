"""Areas that the robot must keep out of, or cross slowly. All is in metres in the map frame."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import OCCUPIED, Grid, distances_to
from missiontree.core.path import Path
from missiontree.core.shapes import Polygon

_CHUNK = 200_000  # points times edges that are worked out at once
_SPACING = 0.03  # m between the points of an outline
_MOST_DRAWN = 300  # rectangles of a mask; one that needs more is drawn more coarsely


class Zones:
    """`slow` pairs polygons with speeds. The occupied cells of `mask` are kept out of too."""

    def __init__(
        self,
        keep_out: Sequence[Floats] = (),
        slow: Sequence[tuple[Floats, float]] = (),
        mask: Grid | None = None,
    ) -> None:
        self.keep_out, self.slow = keep_out, slow
        self.mask = mask if mask is not None and mask.occupied.any() else None
        self._drawn: tuple[Grid, Grid] | None = None  # the last map, and it with the zones drawn in
        if self.mask is not None:
            # The border makes the mask's edge a way out, and the cell's size keeps the answer on the safe side.
            inside, size = np.pad(self.mask.occupied, 1), self.mask.resolution
            self._mask_gaps = distances_to(inside, size) - distances_to(~inside, size) - size

    def __bool__(self) -> bool:
        return self.forbid_anything or bool(self.slow)

    @property
    def forbid_anything(self) -> bool:
        return bool(self.keep_out) or self.mask is not None

    def gaps(self, points: Floats) -> Floats:
        """From each point to the nearest keep-out area; negative inside one."""
        gaps = np.full(len(points), np.inf)
        for polygon in self.keep_out:
            gaps = np.minimum(gaps, polygon_gaps(polygon, points))
        if self.mask is not None:
            cells = self.mask.cells_at(points) + 1
            nearest = np.clip(cells, 0, (self.mask.width + 1, self.mask.height + 1))
            beyond = np.hypot(*(cells - nearest).T) * self.mask.resolution
            on_edge = self._mask_gaps[nearest[:, 1], nearest[:, 0]]
            gaps = np.minimum(gaps, np.where(beyond > 0, np.hypot(on_edge, beyond), on_edge))
        return gaps

    def footprint_gap(self, footprint: Footprint, pose: Pose) -> float:
        """From the robot's edge to the nearest keep-out area; negative where they overlap."""
        if not self.forbid_anything:
            return np.inf
        return float(self.gaps(pose.to_parent(tested_points(footprint))).min()) - footprint.rounding

    @cached_property
    def edges(self) -> Floats:
        """N x 2 points along the outlines of the keep-out areas."""
        edges = [Path(np.vstack((area, area[:1]))).resampled(_SPACING).points for area in self.keep_out]
        if self.mask is not None:
            beside = np.abs(self._mask_gaps) < self.mask.resolution / 2
            edges.append(self.mask.centres_of(np.argwhere(beside)[:, ::-1] - 1))
        return np.vstack([np.empty((0, 2)), *edges])

    def speed_limits(self, points: Floats) -> Floats:
        """At each point; infinite where there is none."""
        limits = np.full(len(points), np.inf)
        for polygon, limit in self.slow:
            limits = np.where(polygon_gaps(polygon, points) <= 0, np.minimum(limits, limit), limits)
        return limits

    def drawn_on(self, grid: Grid) -> Grid:
        """`grid` with every cell occupied that a keep-out area touches."""
        if not self.forbid_anything:
            return grid
        drawn = self._drawn
        if drawn is None or drawn[0] is not grid:
            cells = grid.cells.copy()
            for corners in self._extents():
                near = _cells_round(grid, corners)
                columns, rows = near[self.gaps(grid.centres_of(near)) <= 0.71 * grid.resolution].T
                cells[rows, columns] = OCCUPIED
            drawn = self._drawn = grid, Grid(cells, grid.resolution, grid.origin)
        return drawn[1]

    def _extents(self) -> list[Floats]:
        if self.mask is None:
            return [*self.keep_out]
        return [*self.keep_out, self.mask.centres_of(np.argwhere(self.mask.occupied)[:, ::-1])]


def tested_points(footprint: Footprint) -> Floats:
    """The centre, and then a polygon's outline. Their gaps, less the footprint's rounding, are the robot's."""
    centre = np.zeros((1, 2))
    return centre if footprint.radius else np.vstack((centre, footprint.outline(_SPACING)))


def zone_outlines(zones: Zones) -> dict[str, list[Polygon]]:
    """Named, translucent drawings for the page and plots."""
    forbidden = [*zones.keep_out, *(_rectangles(zones.mask) if zones.mask else ())]
    kinds = (
        ("keep out", forbidden, "#dc143c40"),
        ("speed limit", [area for area, _ in zones.slow], "#ff8c0030"),
    )
    return {name: [Polygon(a.tolist(), colour) for a in areas] for name, areas, colour in kinds if areas}


def _rectangles(mask: Grid) -> list[Floats]:
    """They cover the occupied cells: each run in a row, joined with the same run in the rows above."""
    occupied, size = mask.occupied, mask.resolution
    while True:
        boxes: list[tuple[int, int, int, int]] = []
        since: dict[tuple[int, int], int] = {}  # the row in which each open run began
        for row, line in enumerate(np.pad(occupied, ((0, 1), (1, 1)))):
            runs = {(left, right) for left, right in np.flatnonzero(np.diff(line)).reshape(-1, 2).tolist()}
            boxes += [(*run, since.pop(run), row) for run in sorted(since.keys() - runs)]
            since |= dict.fromkeys(runs - since.keys(), row)
        if len(boxes) <= _MOST_DRAWN:
            corners = (np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]) for x0, x1, y0, y1 in boxes)
            return [mask.origin.to_parent(size * each) for each in corners]
        even = np.pad(occupied, [(0, count % 2) for count in occupied.shape])
        occupied, size = even[::2, ::2] | even[1::2, ::2] | even[::2, 1::2] | even[1::2, 1::2], 2 * size


def polygon_gaps(corners: Floats, points: Floats) -> Floats:
    """From each point to the polygon's outline; negative inside."""
    if len(points) * len(corners) > _CHUNK and len(points) > 1:
        return np.concatenate([polygon_gaps(corners, half) for half in np.array_split(points, 2)])
    ex, ey = (np.concatenate((corners[1:], corners[:1])) - corners).T
    dx, dy = points[:, :1] - corners[:, 0], points[:, 1:] - corners[:, 1]
    along = np.clip((dx * ex + dy * ey) / np.maximum(ex * ex + ey * ey, 1e-18), 0.0, 1.0)
    gaps = np.hypot(dx - along * ex, dy - along * ey).min(axis=1)
    crossings = ((dy >= 0) != (dy >= ey)) & ((ex * dy - ey * dx) * ey > 0)  # of a ray along +x
    signed: Floats = np.where(crossings.sum(axis=1) % 2 == 1, -gaps, gaps)
    return signed


def _cells_round(grid: Grid, points: Floats) -> NDArray[np.int64]:
    """The grid's cells in the box round the points, with a border."""
    cells, size = grid.cells_at(points), (grid.width, grid.height)
    low, high = np.clip(cells.min(axis=0) - 4, 0, size), np.clip(cells.max(axis=0) + 5, 0, size)
    near: NDArray[np.int64] = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
    return near
