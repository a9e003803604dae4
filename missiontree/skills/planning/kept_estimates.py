"""The heuristic of the searches over poses: a disc's cost to the goal from each cell, kept for the next plan.

A robot plans again because of what it has seen near itself. That leaves true all that is nearer the goal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.grid import Grid
from missiontree.skills.planning.astar import Known, flood
from missiontree.skills.planning.kept import borrowed

Cell = tuple[int, int]  # column, row


@dataclass
class _Last:
    """The arrays have a blocked border. `corner` and `goal` are cells of the map."""

    goal: Cell | None = None
    corner: Cell = (0, 0)
    walled: NDArray[np.float32] | None = None
    spent: Floats | None = None


def costs_to_goal(grid: Grid, walled: NDArray[np.float32], goal: Cell, corner: Cell = (0, 0)) -> Floats:
    """In metres, over the `bordered` costs of a window of the map, which it keeps. `goal` is a cell of the window."""
    on_map = (corner[0] + goal[0], corner[1] + goal[1])
    with borrowed(grid, _Last, make=_Last) as last:
        spent = flood(walled, goal, _still_true(last, walled, corner) if last.goal == on_map else None)
        last.goal, last.corner, last.walled, last.spent = on_map, corner, walled, spent
    # Single precision hides the order in which the steps were summed, so no plan depends on those before it.
    return np.multiply(spent[1:-1, 1:-1], grid.resolution, dtype=np.float32).astype(np.float64)


def _still_true(last: _Last, walled: NDArray[np.float32], corner: Cell) -> Known | None:
    """A way that is cheaper than any to a changed cell's neighbour passes no change."""
    assert last.walled is not None
    assert last.spent is not None
    shifts = (corner[1] - last.corner[1], corner[0] - last.corner[0])
    spans = list(zip(shifts, last.walled.shape, walled.shape, strict=True))
    old = tuple(slice(max(0, shift), min(before, now + shift)) for shift, before, now in spans)
    new = tuple(slice(max(0, -shift), min(now, before - shift)) for shift, before, now in spans)
    costs, spent = np.full_like(walled, np.inf), np.full(walled.shape, np.inf)
    costs[new], spent[new] = last.walled[old], last.spent[old]
    # Any way through what the window has lost crosses its new border, which counts as changed.
    holds = spent < spent[_with_neighbours(costs != walled)].min(initial=math.inf)
    if not holds.any():
        return None
    return Known(spent, holds, np.flatnonzero(holds & _with_neighbours(~holds & (walled < np.inf))))


def _with_neighbours(marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    for view in (marked, marked.T):
        before = view.copy(order="K")
        view[1:] |= before[:-1]
        view[:-1] |= before[1:]
    return marked
