"""A* on a grid of cell costs: eight neighbours, no corner cutting.

A step costs its length times the cost of the cell entered, which is 1 or more, or infinite if it is blocked.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.skills.planning.best_first import (
    BUCKETS,
    LEVELS,
    NO_CELL,
    QUEUE_FULL,
    queue_starts,
    spread,
    trace_back,
)

Cells = NDArray[np.int64]
_QUEUE = 1 << 15  # entries at first; a search that needs more starts again with more
_MOST_SPARE = 64 << 20  # bytes kept from one search for the next
_NO_EXITS = np.zeros(0, np.bool_)

_spare: deque[tuple[Floats, NDArray[np.uint8], NDArray[np.int64]]] = deque(maxlen=1)


class _Outcome(NamedTuple):
    found: int
    spent: Floats  # valid where there is a mark
    marks: NDArray[np.uint8]


class Known(NamedTuple):
    """What an earlier flood found, in the shape of the bordered costs."""

    spent: Floats
    holds: NDArray[np.bool_]  # where that is still true
    edge: NDArray[np.int64]  # those of these cells that lie beside others, numbered row by row


@contextmanager
def _search(
    walled: NDArray[np.float32], start: tuple[int, int], goal: int, backwards: bool, exits: NDArray[np.bool_],
    known: Known | None = None,
) -> Iterator[_Outcome]:  # fmt: skip
    """The outcome's arrays are lent: fresh memory costs more to touch than a short search does."""
    try:
        spent, marks, queue = _spare.pop()
    except IndexError:
        spent, marks, queue = np.empty(0), np.empty(0, np.uint8), np.empty((_QUEUE, 3), np.int64)
    width, size = walled.shape[1], walled.size
    if len(spent) < size:
        spent, marks = np.empty(size), np.empty(size, np.uint8)
    first = int((start[1] + 1) * width + start[0] + 1)
    if known and len(known.edge) + 1 >= len(queue):
        queue = np.empty((2 * len(known.edge), 3), np.int64)
    while True:
        marks[:size] = known.holds.ravel() if known else 0
        if known:
            spent[:size] = known.spent.ravel()
        starts = queue_starts(known.edge if known else first, spent, marks, queue)
        buckets, filled = np.zeros((BUCKETS, 2), np.int64), np.zeros(LEVELS, np.int64)
        found = spread(
            walled.ravel(), width, starts, goal, backwards, exits, spent, marks, queue, buckets, filled
        )
        if found != QUEUE_FULL:
            break
        queue = np.empty((8 * len(queue), 3), np.int64)
    yield _Outcome(found, spent[:size], marks[:size])
    if spent.nbytes + marks.nbytes + queue.nbytes <= _MOST_SPARE:
        _spare.append((spent, marks, queue))


def _way(
    walled: NDArray[np.float32], start: tuple[int, int], goal: int, backwards: bool, exits: NDArray[np.bool_]
) -> Cells:
    width = walled.shape[1]
    with _search(walled, start, goal, backwards, exits) as (found, spent, marks):
        if found == NO_CELL:
            return np.empty((0, 2), np.int64)
        way = spent.view(np.int32)  # no longer needed, and long enough for any way
        way = way[: trace_back(marks, width, found, way)][:: 1 if backwards else -1] - (width + 1)
    cells = np.empty((len(way), 2), np.int64)
    np.divmod(way, width, out=(cells[:, 1], cells[:, 0]))
    return cells


def blocked_border(rows: int, columns: int) -> NDArray[np.float32]:
    """For the costs of a grid of this size, which the caller puts inside the border."""
    walled = np.empty((rows + 2, columns + 2), np.float32)
    walled[0] = walled[-1] = walled[:, 0] = walled[:, -1] = np.inf
    return walled


def bordered(costs: NDArray[np.float32]) -> NDArray[np.float32]:
    walled = blocked_border(*costs.shape)
    walled[1:-1, 1:-1] = costs
    return walled


def way_between(walled: NDArray[np.float32], start: tuple[int, int], goal: tuple[int, int]) -> Cells:
    """Each (column, row) of the cheapest way over `bordered` costs; empty if there is none."""
    at_start, at_goal = (walled.item(row + 1, column + 1) for column, row in (start, goal))
    if math.inf in (at_start, at_goal):
        return np.empty((0, 2), np.int64)
    # The estimate knows nothing of a dear last stretch, so that is best put behind the search.
    backwards = at_goal > at_start
    first, (column, row) = (goal, start) if backwards else (start, goal)
    return _way(walled, first, (row + 1) * walled.shape[1] + column + 1, backwards, _NO_EXITS)


def way_to_nearest(costs: NDArray[np.float32], start: tuple[int, int], exits: NDArray[np.bool_]) -> Cells:
    """Each (column, row) from `start` to the marked cell that is cheapest to reach; empty if none can be."""
    return _way(bordered(costs), start, NO_CELL, False, np.pad(exits, 1).ravel())


def costs_from(costs: NDArray[np.float32], start: tuple[int, int]) -> Floats:
    """The cost of the cheapest way from a (column, row) to each cell; infinite where there is none."""
    return flood(bordered(costs), start)[1:-1, 1:-1].copy()


def flood(walled: NDArray[np.float32], start: tuple[int, int], known: Known | None = None) -> Floats:
    """`costs_from` with the border on. It goes on from what is `known`."""
    with _search(walled, start, NO_CELL, False, _NO_EXITS, known) as (_, spent, marks):
        return np.where(marks, spent, np.inf).reshape(walled.shape)
