"""From a staircase of cells to a line that a robot can drive. Coordinates here are in cells."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

_LEAP = 8  # points that a line is lengthened by at once, until that fails


@kernel("f8(f4[:, :], f8, f8, f8, f8)")
def _line_cost(costs: NDArray[np.float32], ax: float, ay: float, bx: float, by: float) -> float:
    length = math.sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
    samples = int(3 * length) + 1
    dx, dy, total = (bx - ax) / samples, (by - ay) / samples, 0.0
    x, y = ax + dx / 2, ay + dy / 2
    for _ in range(samples):
        total += costs[np.uint64(int(y)), np.uint64(int(x))]
        x, y = x + dx, y + dy
    return total * length / samples


@kernel("i8(f4[:, :], f8[:, ::1])")
def straighten(costs: NDArray[np.float32], points: Floats) -> int:
    """Drop the points that a straight line can skip at no higher cost. The rest move up; returns how many."""
    last, spent = 0, 0.0  # the last point kept, and the cost from there along the given points
    reached, spent_there = 0, 0.0  # the furthest point to which a line from it is known to do
    index, leap = 0, _LEAP
    while (index := index + 1) < len(points):
        x, y = points[index, 0], points[index, 1]
        before_x, before_y = points[index - 1, 0], points[index - 1, 1]
        from_x, from_y = points[last, 0], points[last, 1]
        step, is_next = _line_cost(costs, before_x, before_y, x, y), index == reached + 1
        spent += step
        onward = (before_x - from_x) * (y - before_y) == (before_y - from_y) * (x - before_x)
        if not (is_next & onward & (spent < math.inf)):  # or the line is the given points' own
            if (index < reached + leap) & (index < len(points) - 1):
                continue
            direct = _line_cost(costs, from_x, from_y, x, y)
            if (index > 1) & ((direct > spent + 0.05) | (direct == math.inf)):
                if not is_next:
                    index, spent, leap = reached, spent_there, 1
                    continue
                last, spent, leap = last + 1, step, _LEAP
                points[last, 0], points[last, 1] = before_x, before_y
        reached, spent_there = index, spent
    points[last + 1, 0], points[last + 1, 1] = points[-1, 0], points[-1, 1]
    return last + 2


@kernel("void(f4[:, ::1], f8[:, ::1], f8, i8)")
def round_corners(room: NDArray[np.float32], points: Floats, enough: float, passes: int) -> None:
    """Ease evenly spaced points towards their neighbours, never to less room than `enough` or they had."""
    for _ in range(passes):
        for index in range(1, len(points) - 1):
            x = (points[index - 1, 0] + 2 * points[index, 0] + points[index + 1, 0]) / 4
            y = (points[index - 1, 1] + 2 * points[index, 1] + points[index + 1, 1]) / 4
            if abs(x - points[index, 0]) + abs(y - points[index, 1]) < 1e-9:  # as all along a straight
                continue
            if room[int(y), int(x)] >= min(enough, room[int(points[index, 1]), int(points[index, 0])]):
                points[index, 0], points[index, 1] = x, y
