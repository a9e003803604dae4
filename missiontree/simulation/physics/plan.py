"""The floor plan as rows of numbers, and beams cast across it."""

from __future__ import annotations

import math

import numpy as np

from missiontree.config.obstacles import Box
from missiontree.core.geometry import Floats
from missiontree.core.grid import Grid
from missiontree.core.kernels import kernel

_FAN = 12  # neighbouring beams that pass a shape by together


def box_row(box: Box) -> list[float]:
    """x, y, the radius that encloses it, its half sizes, and the cosine and sine of its yaw."""
    return [box.x, box.y, box.reach, box.width / 2, box.height / 2, math.cos(box.yaw), math.sin(box.yaw)]


def merged_cells(grid: Grid) -> Floats:
    """The occupied cells as rows of boxes: runs along x, joined with the same run in the rows above."""
    edges = np.diff(grid.occupied.astype(np.int8), axis=1, prepend=np.int8(0), append=np.int8(0))
    (rows, begins), ends = np.nonzero(edges == 1), np.nonzero(edges == -1)[1]
    if not len(rows):
        return np.empty((0, 7))
    order = np.lexsort((rows, ends, begins))
    rows, begins, ends = rows[order], begins[order], ends[order]
    joined = (np.diff(rows) == 1) & (np.diff(begins) == 0) & (np.diff(ends) == 0)
    first, last = np.append(True, ~joined), np.append(~joined, True)
    low = np.column_stack((begins[first], rows[first])) * grid.resolution
    high = np.column_stack((ends[last], rows[last] + 1)) * grid.resolution
    half, heading = (high - low) / 2, (math.cos(grid.origin.yaw), math.sin(grid.origin.yaw))
    centres = grid.origin.to_parent(low + half)
    return np.column_stack((centres, np.hypot(*half.T), half, np.tile(heading, (len(half), 1))))


def in_box_frames(boxes: Floats, x: float | Floats, y: float | Floats) -> tuple[Floats, Floats]:
    dx, dy, cos, sin = x - boxes[:, 0], y - boxes[:, 1], boxes[:, 5], boxes[:, 6]
    return cos * dx + sin * dy, cos * dy - sin * dx


def box_gaps(boxes: Floats, x: float | Floats, y: float | Floats) -> Floats:
    """Metres from each box to a point, or to each of a column of points; zero inside."""
    along, across = in_box_frames(boxes, x, y)
    gaps: Floats = np.hypot(
        np.maximum(np.abs(along) - boxes[:, 3], 0.0), np.maximum(np.abs(across) - boxes[:, 4], 0.0)
    )
    return gaps


def circle_gaps(circles: Floats, x: float, y: float) -> Floats:
    gaps: Floats = np.hypot(circles[:, 0] - x, circles[:, 1] - y) - circles[:, 2]
    return gaps


@kernel("void(f8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1])")
def shorten_beams(ranges: Floats, xs: Floats, ys: Floats, angles: Floats, shapes: Floats) -> None:
    """Each beam has an origin and a direction of its own. `shapes` are rows of circles, or of boxes."""
    coss, sins = np.cos(angles), np.sin(angles)
    for first in range(0, len(ranges), _FAN):
        end = min(first + _FAN, len(ranges))
        middle = (first + end) // 2
        drift = spread = reach = 0.0
        for beam in range(first, end):
            drift = max(drift, abs(xs[beam] - xs[middle]) + abs(ys[beam] - ys[middle]))
            spread = max(spread, abs(angles[beam] - angles[middle]))
            reach = max(reach, ranges[beam])
        slope = math.tan(min(spread, 1.5))
        for row in range(len(shapes)):
            dx, dy, size = shapes[row, 0] - xs[middle], shapes[row, 1] - ys[middle], shapes[row, 2] + drift
            ahead = coss[middle] * dx + sins[middle] * dy
            aside = abs(coss[middle] * dy - sins[middle] * dx)
            if spread < 1.5 and (aside - size > (ahead + size) * slope or ahead - size > reach):
                continue
            for beam in range(first, end):
                dx, dy, cos, sin = (
                    xs[beam] - shapes[row, 0],
                    ys[beam] - shapes[row, 1],
                    coss[beam],
                    sins[beam],
                )
                if shapes.shape[1] == 3:
                    along = -(dx * cos + dy * sin)
                    inside = shapes[row, 2] ** 2 - (dx * sin - dy * cos) ** 2
                    if inside < 0:
                        continue
                    enters, leaves = along - math.sqrt(inside), along + math.sqrt(inside)
                else:
                    c, s = shapes[row, 5], shapes[row, 6]
                    per_x, per_y = 1 / (c * cos + s * sin + 1e-15), 1 / (c * sin - s * cos + 1e-15)
                    mid_x, mid_y = -(c * dx + s * dy) * per_x, -(c * dy - s * dx) * per_y
                    half_x, half_y = shapes[row, 3] * abs(per_x), shapes[row, 4] * abs(per_y)
                    enters, leaves = max(mid_x - half_x, mid_y - half_y), min(mid_x + half_x, mid_y + half_y)
                if enters <= leaves and leaves > 0:
                    ranges[beam] = min(ranges[beam], max(enters, 0.0))
