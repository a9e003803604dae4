"""Optimal paths between the cells of a grid."""

from __future__ import annotations

import operator
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from missiontree.core.geometry import Floats
from missiontree.core.grid import MAX_CELLS
from missiontree.skills.planning.astar import Cells, bordered, spread, trace_back
from missiontree.skills.planning.jump_points import jump_search, measure_runs

_NO_EXITS = np.zeros(0, np.bool_)


class GridSearch:
    """Eight neighbours; a diagonal step is sqrt(2) long and needs both cells beside it free.

    `free[row, column]` is true, or 1, where a path may go. `costs[row, column]`, if given, is 1 or more and
    multiplies the length of a step into that cell. Both are copied: for a changed map, make a new search.
    Several threads may search at once.
    """

    def __init__(self, free: ArrayLike, costs: ArrayLike | None = None) -> None:
        from scipy import ndimage

        mask = _as_mask(free)
        self._rows, self._columns = mask.shape
        self._width = self._columns + 2
        walled = np.zeros((self._rows + 2, self._width), np.bool_)
        walled[1:-1, 1:-1] = mask
        self._free = walled.ravel()
        # Without corner cutting, diagonal steps join nothing that straight ones do not.
        self._regions = ndimage.label(walled)[0].ravel()
        self._costs = None if costs is None else _uneven_costs(costs, mask)
        if self._costs is None:
            self._runs = measure_runs(self._free, self._width)
        self._spare_buffers: list[tuple[Floats, NDArray[np.int32]]] = []

    def search(self, start: Iterable[int], goal: Iterable[int]) -> Cells:
        """Every (column, row) of an optimal path, both ends included, as an N x 2 array.

        N is 0 if there is no path, as when either end is blocked. An end outside the grid is a ValueError.
        """
        first, last = self._cell(start, "start"), self._cell(goal, "goal")
        if not 0 < self._regions[first] == self._regions[last]:
            return np.empty((0, 2), np.int64)
        try:
            spent, parent = self._spare_buffers.pop()
        except IndexError:
            spent, parent = np.zeros(len(self._free)), np.empty(len(self._free), np.int32)
        if self._costs is None:
            found = jump_search(self._free, self._runs, self._width, first, last, spent, parent)
        else:
            found = spread(self._costs, self._width, first, last, _NO_EXITS, spent, parent, True)
        cells = trace_back(parent, self._width, first, found)
        self._spare_buffers.append((spent, parent))
        return cells

    def _cell(self, given: Iterable[int], name: str) -> int:
        try:
            column, row = map(operator.index, given)
        except (TypeError, ValueError):
            raise ValueError(f"the {name} must be two integers, (column, row), not {given!r}") from None
        if not (0 <= column < self._columns and 0 <= row < self._rows):
            size = f"{self._columns} columns and {self._rows} rows"
            raise ValueError(f"the {name} ({column}, {row}) is outside the grid of {size}")
        return int((row + 1) * self._width + column + 1)


def _as_mask(free: ArrayLike) -> NDArray[np.bool_]:
    given = np.asarray(free)
    if given.ndim != 2 or not 0 < given.size <= MAX_CELLS:
        raise ValueError(
            f"free must be rows x columns, with 1 to {MAX_CELLS:,} cells, not of shape {given.shape}"
        )
    if given.dtype == np.bool_:
        return given
    # An occupancy grid has 0 for free: taking any other number as true would plan through its walls.
    if given.dtype.kind not in "iuf" or not ((given == 0) | (given == 1)).all():
        raise ValueError("free must hold only true and false, or 1 and 0; compare first, as in `cells == 0`")
    return given.astype(np.bool_)


def _uneven_costs(costs: ArrayLike, free: NDArray[np.bool_]) -> NDArray[np.float32] | None:
    """None if all free cells cost the same, so that jump points apply."""
    given = np.asarray(costs, np.float32)
    if given.shape != free.shape:
        raise ValueError(f"costs must have the shape of free, {free.shape}, not {given.shape}")
    least, most = given.min(where=free, initial=np.inf), given.max(where=free, initial=1.0)
    if not (least >= 1 and most < np.inf):
        raise ValueError("the cost of a free cell must be finite and at least 1")
    return None if least >= most else bordered(np.where(free, given, np.float32(np.inf)))
