"""An occupancy grid, laid out as in ROS."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.rasters import distance_transform

FREE = 0
OCCUPIED = 100
UNKNOWN = -1
OCCUPIED_FROM = 50
MAX_CELLS = 100_000_000
_FAR = 1e6  # m; the distance to an obstacle where there is none


@dataclass(frozen=True, eq=False)
class Grid:
    """`cells[row, column]` is 0 (free) to 100 (occupied), or -1 (unknown). Never modified once made.

    `origin` is the outer corner of cell (0, 0) in the map frame; columns run along its x axis.
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: Pose = ORIGIN

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    @property
    def height(self) -> int:
        return int(self.cells.shape[0])

    @cached_property
    def occupied(self) -> NDArray[np.bool_]:
        return self.cells >= OCCUPIED_FROM

    @cached_property
    def distances(self) -> NDArray[np.float32]:
        """Metres from each cell's centre to the centre of the nearest occupied cell."""
        return distances_to(self.occupied, self.resolution)

    def cells_at(self, points: Floats) -> NDArray[np.int64]:
        """The (column, row) under each map-frame point. It may lie outside the grid."""
        return np.floor(self.origin.to_local(points) / self.resolution).astype(np.int64)

    def centres_of(self, cells: NDArray[np.int64]) -> Floats:
        """The map-frame centre of each (column, row)."""
        return self.origin.to_parent((cells.astype(np.float64) + 0.5) * self.resolution)

    def contains(self, cells: NDArray[np.int64]) -> NDArray[np.bool_]:
        columns, rows = cells[:, 0], cells[:, 1]
        return (columns >= 0) & (columns < self.width) & (rows >= 0) & (rows < self.height)

    def distances_at(self, points: Floats) -> NDArray[np.float32]:
        """`distances` under map-frame points; a point outside takes the nearest cell on the edge."""
        cells = self.cells_at(points)
        return self.distances.take(
            np.ravel_multi_index((cells[:, 1], cells[:, 0]), self.cells.shape, mode="clip")
        )


def distances_to(marked: NDArray[np.bool_], resolution: float) -> NDArray[np.float32]:
    """Metres from each cell's centre to the centre of the nearest marked cell."""
    if not marked.any():
        return np.full(marked.shape, _FAR, np.float32)
    distances = distance_transform(marked)
    distances *= resolution
    return distances
