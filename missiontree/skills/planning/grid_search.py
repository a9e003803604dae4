"""Optimal paths between the cells of a grid."""

from __future__ import annotations

import operator
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from missiontree.core.geometry import Floats
from missiontree.core.grid import MAX_CELLS
from missiontree.core.kernels import kernel
from missiontree.core.rasters import label_regions
from missiontree.skills.planning.astar import Cells, blocked_border, way_between
from missiontree.skills.planning.jump_points import jump_search, measure_runs, trace_back

_LEAST, _BLOCKED = np.float32(1), np.float32(np.inf)


class GridSearch:
    """Eight neighbours; a diagonal step is sqrt(2) long and needs both cells beside it free.

    `free[row, column]` is true, or 1, where a path may go. `costs[row, column]`, if given, is 1 or more and
    multiplies the length of a step into that cell. Both are copied: for a changed map, make a new search.
    Several threads may search at once.
    """

    def __init__(self, free: ArrayLike, costs: ArrayLike | None = None) -> None:
        mask = _as_mask(free)
        self._rows, self._columns = mask.shape
        self._width = self._columns + 2
        self._regions: NDArray[np.int32] | None = None
        self._costs = None if costs is None else _uneven_costs(costs, mask)
        if self._costs is None:
            walled = np.zeros((self._rows + 2, self._width), np.bool_)
            walled[1:-1, 1:-1] = mask
            # Without corner cutting, diagonal steps join nothing that straight ones do not.
            self._free, self._regions = walled.ravel(), label_regions(walled).ravel()
            self._runs = measure_runs(self._free, self._width)
        self._spare_buffers: list[tuple[Floats, NDArray[np.int32]]] = []

    def search(self, start: Iterable[int], goal: Iterable[int]) -> Cells:
        """Every (column, row) of an optimal path, both ends included, as an N x 2 array.

        N is 0 if there is no path, as when either end is blocked. An end outside the grid is a ValueError.
        """
        ends = self._cell(start, "start"), self._cell(goal, "goal")
        first, last = ((row + 1) * self._width + column + 1 for column, row in ends)
        if self._regions is not None and not 0 < self._regions[first] == self._regions[last]:
            return np.empty((0, 2), np.int64)
        if self._costs is None:
            return self._jump(first, last)
        cells = way_between(self._costs, *ends)
        if not len(cells):  # labelling takes longer than most searches, so it waits until one has failed
            self._regions = label_regions(np.isfinite(self._costs)).ravel()
        return cells

    def _jump(self, first: int, last: int) -> Cells:
        try:
            spent, parent = self._spare_buffers.pop()
        except IndexError:
            spent, parent = np.zeros(len(self._free)), np.empty(len(self._free), np.int32)
        found = jump_search(self._free, self._runs, self._width, first, last, spent, parent)
        cells = trace_back(parent, self._width, first, found)
        self._spare_buffers.append((spent, parent))
        return cells

    def _cell(self, given: Iterable[int], name: str) -> tuple[int, int]:
        try:
            column, row = map(operator.index, given)
        except (TypeError, ValueError):
            raise ValueError(f"the {name} must be two integers, (column, row), not {given!r}") from None
        if not (0 <= column < self._columns and 0 <= row < self._rows):
            size = f"{self._columns} columns and {self._rows} rows"
            raise ValueError(f"the {name} ({column}, {row}) is outside the grid of {size}")
        return column, row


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
    given, free = np.require(given, None, ("C", "A", "W")), np.require(free, None, ("C", "W"))
    walled = blocked_border(*free.shape)
    wrong, others = _copy_costs(free.view(np.uint8), given, given.item(free.argmax()), walled)
    if wrong:
        raise ValueError("the cost of a free cell must be finite and at least 1")
    return walled if others else None


@kernel("UniTuple(b1, 2)(u1[:, ::1], f4[:, ::1], f4, f4[:, ::1])")
def _copy_costs(
    free: NDArray[np.uint8], costs: NDArray[np.float32], usual: float, walled: NDArray[np.float32]
) -> tuple[bool, bool]:
    """Fill the inside of `walled`. Returns whether any free cell's cost is out of range, and any not `usual`."""
    wrong = others = False
    for row in range(free.shape[0]):
        for column in range(free.shape[1]):
            cost, is_free = costs[row, column], free[row, column] != 0
            walled[row + 1, column + 1] = cost if is_free else _BLOCKED
            wrong |= is_free & (not (cost >= _LEAST) & (cost < _BLOCKED))
            others |= is_free & (cost != usual)
    return wrong, others
