"""A* on a grid of cell costs: eight neighbours, no corner cutting."""

from __future__ import annotations

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.kernels import kernel

_DIAGONAL = math.sqrt(2)


@kernel("i8[:, ::1](f4[:, ::1], i8, i8, i8, i8)")
def cheapest_cells(
    costs: NDArray[np.float32], start_column: int, start_row: int, goal_column: int, goal_row: int
) -> NDArray[np.int64]:
    """The (column, row) of each cell from start to goal; empty without a path. Costs are 1 or more."""
    height, width = costs.shape
    spent = np.full(height * width, np.inf)
    parent = np.full(height * width, -1, np.int32)
    closed = np.zeros(height * width, np.bool_)
    start, goal = start_row * width + start_column, goal_row * width + goal_column
    spent[start] = 0.0
    frontier = [(0.0, start)]
    while frontier and not closed[goal]:
        _, cell = heapq.heappop(frontier)
        if closed[cell]:
            continue
        closed[cell] = True
        row, column = divmod(cell, width)
        for y in range(max(row - 1, 0), min(row + 2, height)):
            for x in range(max(column - 1, 0), min(column + 2, width)):
                if closed[y * width + x] or math.isinf(costs[row, x] + costs[y, column] + costs[y, x]):
                    continue
                total = spent[cell] + costs[y, x] * (_DIAGONAL if x != column and y != row else 1.0)
                if total < spent[y * width + x]:
                    spent[y * width + x], parent[y * width + x] = total, cell
                    dx, dy = abs(x - goal_column), abs(y - goal_row)
                    heapq.heappush(frontier, (total + dx + dy + (_DIAGONAL - 2) * min(dx, dy), y * width + x))
    chain = []
    cell = goal if closed[goal] else -1
    while cell >= 0:
        chain.append(cell)
        cell = parent[cell]
    cells = np.empty((len(chain), 2), np.int64)
    for index, cell in enumerate(chain[::-1]):
        cells[index, 1], cells[index, 0] = divmod(cell, width)
    return cells
