"""From a staircase of cells to a line that a robot can drive. Coordinates here are in cells."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel


@kernel("f8(f4[:, ::1], f8, f8, f8, f8)")
def _line_cost(costs: NDArray[np.float32], ax: float, ay: float, bx: float, by: float) -> float:
    length = math.hypot(bx - ax, by - ay)
    samples = int(3 * length) + 1
    total = 0.0
    for sample in range(samples):
        share = (sample + 0.5) / samples
        total += costs[int(ay + share * (by - ay)), int(ax + share * (bx - ax))]
    return total * length / samples


@kernel("f8[:, :](f4[:, ::1], f8[:, :])")
def straighten(costs: NDArray[np.float32], points: Floats) -> Floats:
    """Drop the points that a straight line can skip at no higher cost."""
    spent = np.zeros(len(points))
    for index in range(1, len(points)):
        a, b = points[index - 1], points[index]
        spent[index] = spent[index - 1] + _line_cost(costs, a[0], a[1], b[0], b[1])
    keep = np.zeros(len(points), np.bool_)
    keep[0] = keep[-1] = True
    anchor = 0
    for index in range(2, len(points)):
        a, b = points[anchor], points[index]
        direct = _line_cost(costs, a[0], a[1], b[0], b[1])
        if not direct <= spent[index] - spent[anchor] + 0.05 or math.isinf(direct):
            anchor = index - 1
            keep[anchor] = True
    return points[keep]


@kernel("void(f4[:, ::1], f8[:, :], f8, i8)")
def round_corners(room: NDArray[np.float32], points: Floats, enough: float, passes: int) -> None:
    """Ease evenly spaced points towards their neighbours, never to less room than `enough` or they had."""
    for _ in range(passes):
        for index in range(1, len(points) - 1):
            x = (points[index - 1, 0] + 2 * points[index, 0] + points[index + 1, 0]) / 4
            y = (points[index - 1, 1] + 2 * points[index, 1] + points[index + 1, 1]) / 4
            if room[int(y), int(x)] >= min(enough, room[int(points[index, 1]), int(points[index, 0])]):
                points[index, 0], points[index, 1] = x, y
