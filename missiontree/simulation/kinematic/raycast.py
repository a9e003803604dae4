"""Lidar beams against cells, circles and line segments. Each kernel shortens `ranges` to what is within `reach`."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

_NUDGE = 1e-6  # cells; carries a beam across a cell's border


@kernel("void(f8[::1], f8[:, ::1], f8, f8, f8, f8, f4[:, ::1], f8)", rare=True)
def cast_at_cells(
    ranges: Floats, directions: Floats, reach: float, x: float, y: float, yaw: float,
    distances: NDArray[np.float32], resolution: float,
) -> None:  # fmt: skip
    """The pose is in the grid's own frame. A beam leaps as far as the distance field allows."""
    height, width = distances.shape
    cos, sin = math.cos(yaw), math.sin(yaw)
    x, y = x / resolution, y / resolution
    for beam in range(len(ranges)):
        dx = cos * directions[beam, 0] - sin * directions[beam, 1] + 1e-12
        dy = sin * directions[beam, 0] + cos * directions[beam, 1] + 1e-12
        per_x, per_y = 1 / dx, 1 / dy
        enter = max(min(-x * per_x, (width - x) * per_x), min(-y * per_y, (height - y) * per_y))
        travelled, limit = max(0.0, enter + _NUDGE), min(ranges[beam], reach) / resolution
        while travelled < limit:
            at_x, at_y = x + travelled * dx, y + travelled * dy
            if not (0 <= at_x < width and 0 <= at_y < height):
                break
            column, row = int(at_x), int(at_y)
            free = distances[row, column] / resolution
            if free == 0:
                ranges[beam] = travelled * resolution
                break
            border = min((column + (dx > 0) - at_x) * per_x, (row + (dy > 0) - at_y) * per_y)
            travelled += max(border + _NUDGE, free - 1.42)


@kernel("void(f8[::1], f8[:, ::1], f8, f8, f8, f8, f8, f8, f8[:, ::1])")
def cast_at_circles(
    ranges: Floats, directions: Floats, reach: float, first: float, step: float,
    x: float, y: float, yaw: float, circles: Floats,
) -> None:  # fmt: skip
    """Rows of `circles` are x, y, radius. Only the beams within a circle's silhouette are tested."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    for index in range(len(circles)):
        dx, dy, radius = circles[index, 0] - x, circles[index, 1] - y, circles[index, 2]
        ahead, left = cos * dx + sin * dy, cos * dy - sin * dx
        squared = ahead * ahead + left * left
        if squared <= radius * radius:
            for beam in range(len(ranges)):
                ranges[beam] = 0.0
            return
        half = math.asin(radius / math.sqrt(squared))
        begin = (math.atan2(left, ahead) - half - first) % math.tau
        for start in (begin, begin - math.tau):
            last = min(len(ranges) - 1, math.floor((start + 2 * half) / step))
            for beam in range(max(0, math.ceil(start / step)), last + 1):
                along = ahead * directions[beam, 0] + left * directions[beam, 1]
                depth = math.sqrt(max(0.0, radius * radius - squared + along * along))
                if along - depth < reach and along - depth < ranges[beam]:
                    ranges[beam] = along - depth


@kernel("void(f8[::1], f8[:, ::1], f8, f8, f8, f8, f8, f8, f8[:, ::1])")
def cast_at_segments(
    ranges: Floats, directions: Floats, reach: float, first: float, step: float,
    x: float, y: float, yaw: float, segments: Floats,
) -> None:  # fmt: skip
    """Rows of `segments` are ax, ay, bx, by, anticlockwise round their shape; back faces are skipped."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    for index in range(len(segments)):
        px, py = segments[index, 0] - x, segments[index, 1] - y
        qx, qy = segments[index, 2] - x, segments[index, 3] - y
        ax, ay, bx, by = cos * px + sin * py, cos * py - sin * px, cos * qx + sin * qy, cos * qy - sin * qx
        area = bx * ay - by * ax
        if area <= 0:
            continue
        span = math.atan2(area, ax * bx + ay * by) + 2e-9
        begin = (math.atan2(by, bx) - first - 1e-9) % math.tau
        for start in (begin, begin - math.tau):
            last = min(len(ranges) - 1, math.floor((start + span) / step))
            for beam in range(max(0, math.ceil(start / step)), last + 1):
                facing = directions[beam, 0] * (ay - by) - directions[beam, 1] * (ax - bx)
                if facing > 0 and area / facing < reach and area / facing < ranges[beam]:
                    ranges[beam] = area / facing
