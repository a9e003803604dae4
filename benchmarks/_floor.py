"""The judge of the buildings campaign: where a body fits, and what it can reach. It uses no code of the planners."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

Shape = dict[str, Any]  # a box, a circle, a zone or a footprint, as in a file
Array = NDArray[Any]
SPARE = 0.1  # m from the body to the centre of any blocked cell, all along a way that counts as open
_HEADINGS = 48


def turned(points: Any, yaw: float) -> Array:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.asarray(points, float) @ np.array(((cos, sin), (-sin, cos)))


def corners_of(shape: Shape) -> Array:
    """Anticlockwise; a circle has many."""
    if "polygon" in shape:
        return np.array(shape["polygon"], float)
    centre = np.array((shape.get("x", 0.0), shape.get("y", 0.0)))
    if "radius" in shape:
        angles = np.linspace(0, math.tau, 24, endpoint=False)
        return centre + shape["radius"] * np.column_stack((np.cos(angles), np.sin(angles)))
    box = np.array(((1, 1), (-1, 1), (-1, -1), (1, -1))) * (shape["width"] / 2, shape["height"] / 2)
    return centre + turned(box, shape.get("yaw", 0.0))


def outside(corners: Array, points: Array) -> Array:
    """Metres from a convex shape to each point; negative inside."""
    edges = np.roll(corners, -1, axis=0) - corners
    offsets = points[..., np.newaxis, :] - corners
    along = np.clip((offsets * edges).sum(-1) / (edges * edges).sum(-1), 0, 1)
    gaps = np.linalg.norm(offsets - along[..., np.newaxis] * edges, axis=-1).min(-1)
    inside = (edges[:, 0] * offsets[..., 1] >= edges[:, 1] * offsets[..., 0]).all(-1)
    return np.where(inside, -gaps, gaps)


def edge_of(body: Array, pose: Any = (0, 0, 0)) -> Array:
    shares = np.linspace(0, 1, 24 if len(body) < 12 else 2, endpoint=False)[:, np.newaxis, np.newaxis]
    edge = (body + shares * (np.roll(body, -1, axis=0) - body)).reshape(-1, 2)
    return turned(edge, pose[2]) + pose[:2]


@dataclass
class Floor:
    """`blocked[row, column]`, with the outer corner of cell (0, 0) at the pose `origin`."""

    blocked: Array
    size: float
    origin: tuple[float, float, float]

    def cells(self, points: Any) -> Array:
        """(column, row), not rounded."""
        return turned(np.asarray(points, float) - self.origin[:2], -self.origin[2]) / self.size

    def places(self, cells: Array) -> Array:
        return turned((cells + 0.5) * self.size, self.origin[2]) + self.origin[:2]

    def with_shapes(self, shapes: list[Shape]) -> "Floor":
        blocked = self.blocked.copy()
        for corners in map(corners_of, shapes):
            cells, most = self.cells(corners).astype(int), blocked.shape[::-1]
            low, high = np.clip(cells.min(0) - 2, 0, most), np.clip(cells.max(0) + 3, 0, most)
            near = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
            columns, rows = near[outside(corners, self.places(near)) < self.size / 2].T
            blocked[rows, columns] = True
        return Floor(blocked, self.size, self.origin)

    @cached_property
    def room(self) -> Array:
        return ndimage.distance_transform_edt(np.pad(~self.blocked, 1))[1:-1, 1:-1] * self.size

    def gap(self, body: Array, pose: Any) -> float:
        columns, rows = self.cells(edge_of(body, pose)).astype(int).T
        return float(self.room.take(np.ravel_multi_index((rows, columns), self.room.shape, "clip")).min())

    def joins(self, body: Array, start: Any, goal: Any) -> bool:
        """Whether the body can get from one pose to the other with `SPARE` all round. A goal may lack a yaw.

        Sliding and turning are both allowed: with room to spare, a differential base can shunt along any such way.
        """
        reach = math.ceil((np.linalg.norm(body, axis=1).max() + SPARE) / self.size)
        offsets = np.stack(np.meshgrid(*[np.arange(-reach, reach + 1) * self.size] * 2), -1)
        walled = np.pad(self.blocked, reach, constant_values=True).astype(np.float32)
        shape = [fft.next_fast_len(extent) for extent in walled.shape]
        spectrum, (rows, columns) = fft.rfft2(walled, shape), self.blocked.shape
        count = 1 if np.ptp(np.linalg.norm(body, axis=1)) < 1e-6 and len(body) > 12 else _HEADINGS
        free = np.empty((count, rows, columns), bool)
        for heading in range(count):
            yaw = heading * math.tau / count
            stamp = (outside(turned(body, yaw), offsets) < SPARE).astype(np.float32)
            hits = fft.irfft2(spectrum * np.conj(fft.rfft2(stamp, shape)), shape)
            free[heading] = hits[:rows, :columns] < 0.5
        labels, found = ndimage.label(free)
        seam = free[0] & free[-1]
        links = coo_matrix((np.ones(seam.sum()), (labels[0][seam], labels[-1][seam])), (found + 1,) * 2)
        regions = connected_components(links, directed=False)[1]

        def regions_at(pose: Any) -> set[int]:
            column, row = self.cells(pose[:2]).astype(int)
            here = labels[:, max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
            if len(pose) > 2:
                here = here[round((pose[2] - self.origin[2]) / math.tau * count) % count]
            return set(regions[here[here > 0]].tolist())

        return bool(regions_at(start) & regions_at(goal))
