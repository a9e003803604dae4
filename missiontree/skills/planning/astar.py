"""A* on a grid of cell costs: eight neighbours, no corner cutting.

The searches here and in `jump_points` work on a grid with a blocked border, flattened row by row, so that a
cell is one number and no step needs a bounds test. Both take two buffers of the grid's size. `spent` is 0 for
a cell not yet reached, else 1 + the cost to it, negated once that is final. `parent` is the cell it came from.
"""

from __future__ import annotations

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

Cells = NDArray[np.int64]
DIAGONAL = math.sqrt(2)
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


@kernel("i8(f4[::1], i8, i8, i8, b1[::1], f8[::1], i4[::1], b1)")
def spread(
    costs: NDArray[np.float32], width: int, start: int, goal: int, exits: NDArray[np.bool_],
    spent: Floats, parent: NDArray[np.int32], tidy: bool,
) -> int:  # fmt: skip
    """Search for `goal` or, if that is negative, for the nearest of `exits`. Returns the cell found, or -1.

    A step costs its length times the cost of the cell entered, which is 1 or more. `tidy` zeroes `spent` again.
    """
    goal_y, goal_x = divmod(goal, width)
    spent[start] = 1.0
    reached, frontier, found = [start], [(0.0, start)], -1
    while frontier:
        _, cell = heapq.heappop(frontier)
        so_far = spent[cell]
        if so_far < 0:
            continue
        spent[cell] = -so_far
        if cell == goal or (goal < 0 and exits[cell]):
            found = cell
            break
        y, x = divmod(cell, width)
        for dy in range(-1, 2):
            for dx in range(-1, 2):
                to = cell + dy * width + dx
                if spent[to] < 0 or math.isinf(costs[to]):
                    continue
                if dx and dy and (math.isinf(costs[cell + dx]) or math.isinf(costs[to - dx])):
                    continue
                total = so_far + costs[to] * (DIAGONAL if dx and dy else 1.0)
                if spent[to] == 0:
                    reached.append(to)
                elif total >= spent[to]:
                    continue
                spent[to], parent[to] = total, cell
                to_go = estimate(x + dx - goal_x, y + dy - goal_y) if goal >= 0 else 0.0
                heapq.heappush(frontier, (total + to_go, to))
    if tidy:
        for cell in reached:
            spent[cell] = 0.0
    return found


def bordered(costs: NDArray[np.float32]) -> NDArray[np.float32]:
    """`costs[row, column]` in the form that `spread` takes; its width is two more."""
    return np.pad(costs, 1, constant_values=np.inf).ravel()


def way_to_nearest(costs: NDArray[np.float32], start: tuple[int, int], exits: NDArray[np.bool_]) -> Cells:
    """Each (column, row) from `start` to the marked cell that is cheapest to reach; empty if none can be."""
    first, found, _, parent = _flood(costs, start, exits)
    return trace_back(parent, costs.shape[1] + 2, first, found)


def costs_from(costs: NDArray[np.float32], start: tuple[int, int]) -> Floats:
    """The cost of the cheapest way from a (column, row) to each cell; infinite where there is none."""
    spent = _flood(costs, start, np.zeros(costs.shape, np.bool_))[2]
    spent = spent.reshape(-1, costs.shape[1] + 2)[1:-1, 1:-1]
    return np.where(spent < 0, -spent - 1, np.inf)


def _flood(
    costs: NDArray[np.float32], start: tuple[int, int], exits: NDArray[np.bool_]
) -> tuple[int, int, Floats, NDArray[np.int32]]:
    flat, width = bordered(costs), costs.shape[1] + 2
    first = (start[1] + 1) * width + start[0] + 1
    spent, parent = np.zeros(len(flat)), np.empty(len(flat), np.int32)
    return (
        first,
        spread(flat, width, first, -1, np.pad(exits, 1).ravel(), spent, parent, False),
        spent,
        parent,
    )
