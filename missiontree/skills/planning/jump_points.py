"""Jump-point search: A* for a grid of equal cells, which queues only the cells just past an obstacle's corner.

Of all shortest paths it considers those that go diagonally as early as they can. The grid is as `best_first` describes
it, and two buffers have its size. `spent` is 0 for a cell not yet reached, else 1 + the cost to it, negated once
that is final. `parent` is the cell it came from.
"""

from __future__ import annotations

import heapq

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel
from missiontree.skills.planning.astar import Cells
from missiontree.skills.planning.best_first import DIAGONAL

_LONGEST = 32_000  # cells; a longer run gets an extra jump point, so that it fits in 16 bits
_TIE_BREAK = 1 + 1e-10  # of equally good cells, the one nearest the goal goes first


@kernel("f8(i8, i8)")
def estimate(dx: int, dy: int) -> float:
    """The length of the way to a cell so many columns and rows off, with nothing in between."""
    return (max(abs(dx), abs(dy)) + (DIAGONAL - 1) * min(abs(dx), abs(dy))) * _TIE_BREAK


@kernel("i8[:, ::1](i4[::1], i8, i8, i8)")
def trace_back(parent: NDArray[np.int32], width: int, start: int, end: int) -> Cells:
    """Each (column, row) from `start` to `end`, without the border; empty if `end` is negative.

    A parent may be several cells away: the way from it runs diagonally first, then straight.
    """
    count, cell = int(end >= 0), end
    while cell >= 0 and cell != start:
        before = parent[cell]
        count += max(abs(cell % width - before % width), abs(cell // width - before // width))
        cell = before
    cells = np.empty((count, 2), np.int64)
    cell, x, y = end, end % width, end // width
    for index in range(count - 1, -1, -1):
        cells[index, 0], cells[index, 1] = x - 1, y - 1
        if y * width + x == cell and index:
            cell = parent[cell]
            to_x, to_y = cell % width, cell // width
        if index:
            dx, dy = to_x - x, to_y - y
            x += np.sign(dx) * (abs(dx) >= abs(dy))
            y += np.sign(dy) * (abs(dy) >= abs(dx))
    return cells


@kernel("i2[:, ::1](b1[::1], i8)")
def measure_runs(free: NDArray[np.bool_], width: int) -> NDArray[np.int16]:
    """For +x, -x, +y and -y from each cell: the steps to the next jump point, or minus the steps to a wall."""
    runs = np.zeros((4, len(free)), np.int16)
    for way in range(4):
        step, side = (1, width) if way < 2 else (width, 1)
        cell, order = (width + 1, 1) if way % 2 else (len(free) - width - 2, -1)
        step *= -order
        for _ in range(len(free) - 2 * width - 2):
            to = cell + step
            if free[cell] and free[to]:
                run = runs[way, to]
                corner = (free[to + side] > free[cell + side]) | (free[to - side] > free[cell - side])
                runs[way, cell] = 1 if corner or abs(run) == _LONGEST else run + 1 if run > 0 else run - 1
            cell += order
    return runs


@kernel("i8(b1[::1], i2[:, ::1], i8, i8, i8, f8[::1], i4[::1])")
def jump_search(
    free: NDArray[np.bool_], runs: NDArray[np.int16], width: int, start: int, goal: int,
    spent: Floats, parent: NDArray[np.int32],
) -> int:  # fmt: skip
    """Returns `goal` once `parent` leads back from it, or -1. Leaves `spent` zeroed."""
    goal_y, goal_x = divmod(goal, width)
    spent[start] = 1.0
    reached, frontier, found = [start], [(0.0, start)], -1
    looks = np.empty((12, 2), np.int64)  # the directions to look in from the cell being expanded
    while frontier:
        _, cell = heapq.heappop(frontier)
        so_far = spent[cell]
        if so_far < 0:
            continue
        if cell == goal:
            found = goal
            break
        spent[cell] = -so_far
        row, column = divmod(cell, width)
        for look in range(_directions(free, width, cell, cell if cell == start else parent[cell], looks)):
            dx, dy = looks[look, 0], looks[look, 1]
            x, y, total = column, row, so_far
            while True:
                if dx and dy:
                    at = y * width + x
                    if not (free[at + dx] and free[at + dy * width] and free[at + dy * width + dx]):
                        break
                    x, y, total = x + dx, y + dy, total + DIAGONAL
                # A diagonal queues none of its own cells, only what the straight runs off it find.
                for upright in range(dx == 0, 1 + (dy != 0)):
                    sx, sy = (0, dy) if upright else (dx, 0)
                    run = runs[2 * upright + (sx + sy < 0), y * width + x]
                    to_goal = (goal_x - x) * sx + (goal_y - y) * sy
                    hits_goal = (x == goal_x if upright else y == goal_y) and 0 <= to_goal <= abs(run)
                    if not hits_goal and run <= 0:
                        continue
                    steps = to_goal if hits_goal else run
                    to_x, to_y = x + sx * steps, y + sy * steps
                    to = to_y * width + to_x
                    if spent[to] == 0:
                        reached.append(to)
                    elif total + steps >= spent[to] - 1e-9:
                        continue
                    spent[to], parent[to] = total + steps, cell
                    heapq.heappush(frontier, (total + steps + estimate(to_x - goal_x, to_y - goal_y), to))
                if not (dx and dy):
                    break
    for cell in reached:
        spent[cell] = 0.0
    return found


@kernel("i8(b1[::1], i8, i8, i8, i8[:, ::1])")
def _directions(free: NDArray[np.bool_], width: int, cell: int, before: int, looks: NDArray[np.int64]) -> int:
    """Fill `looks` and return how many: all eight at the start, else onwards and round the corners just passed."""
    count = 0
    if cell == before:
        for index in range(9):
            if index != 4:
                looks[count, 0], looks[count, 1] = index % 3 - 1, index // 3 - 1
                count += 1
        return count
    dx, dy = cell % width - before % width, cell // width - before // width
    dx, dy = (np.sign(dx), 0) if abs(dx) > abs(dy) else (0, np.sign(dy))
    looks[0, 0], looks[0, 1] = dx, dy
    for turn in (-1, 1):
        sx, sy = turn * dy, turn * dx
        beside = cell + sy * width + sx
        if free[beside] and not free[beside - dy * width - dx]:
            looks[count + 1, 0], looks[count + 1, 1] = sx, sy
            looks[count + 2, 0], looks[count + 2, 1] = sx + dx, sy + dy
            count += 2
    return count + 1
