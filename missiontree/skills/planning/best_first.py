"""The compiled loop of `astar`, and its tables.

It works on a grid with a blocked border, flattened row by row, so that a cell is one number and no step needs
a bounds test. Three things make it fast, and none changes the cost of the path:

- Where a cell and its neighbours cost the same, it tries only the steps of paths that go diagonally first:
  one after a straight step, three after a diagonal one.
- A straight run over such cells is followed at once, and only its end is queued.
- The queue is a radix heap. An entry is filed by the first base-64 digit in which its key differs from the least
  key, so only the nearest bucket is ever sorted further. The order is exact: with buckets of a fixed width,
  ways that nearly tie would be searched again and again.

Indices are unsigned where time is spent, which saves numba's test for negative ones.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

DIAGONAL = math.sqrt(2)
NO_CELL, QUEUE_FULL = -1, -2
LEVELS = 11  # digits in a key
BUCKETS = 64 * LEVELS

_ROUNDING = 1 + 1e-13  # a way must be cheaper by this factor to replace another
_COUNTABLE = 1e11  # beyond this cost, rounding hides which of two short ways is shorter
_KEY_OFFSET = 2.0**24  # added to a cost, so that its bits count in steps of 4e-9 and equal ways tie
_LONGEST_RUN = 20  # cells; it may lead away from the goal

# A cell's mark is 0 until it is reached. Then it is the number of the step into it, plus _OPEN until it is expanded.
# Diagonal 5 + n lies between the straight steps 1 + n and 2 + n. Of steps that tie, the last is followed first.
_STEPS = ((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1), (0, 0))
_FIRST_DIAGONAL, _START, _OPEN = 5, 9, 16
_DX, _DY = np.array(_STEPS).T.copy()
_LENGTH = np.hypot(_DX, _DY)
_LOWEST_BIT = np.array([(bits & -bits).bit_length() - 1 for bits in range(1 << _START)], np.int8)


def _onward_steps(mark: int, even: bool) -> int:
    """A bit for each step that is worth trying from a cell."""
    (dx, dy), bits = _STEPS[mark], 0
    for step, (x, y) in enumerate(_STEPS[1:_START], 1):
        beside_parent, onward = abs(dx + x) + abs(dy + y) <= 1, x in (0, dx) and y in (0, dy)
        bits |= (mark == _START or (onward if even else not beside_parent)) << step
    return bits


_ONWARD = np.array([_onward_steps(mark, even) for mark in range(len(_STEPS)) for even in (False, True)])


def queue_starts(
    cells: int | NDArray[np.int64], spent: Floats, marks: NDArray[np.uint8], queue: NDArray[np.int64]
) -> int:
    """One cell from which the costs count, or several that have theirs in `spent`. Returns how many."""
    marks[cells] = _START + _OPEN
    if isinstance(cells, int):
        spent[cells], queue[1] = 0.0, (0, cells, 0)
        return 1
    rows = queue[1 : len(cells) + 1].T
    rows[0], rows[1], rows[2] = (spent[cells] + _KEY_OFFSET).view(np.int64), cells, np.arange(len(cells))
    return len(cells)


@kernel("i8(i8)")
def _top_bit(number: int) -> int:
    """The place of the highest bit of a positive number: its exponent as a float, once that cannot round up."""
    return (int(np.float64(number & ~(number >> 1)).view(np.int64)) >> 52) - 1023


@kernel("i8(f4[::1], i8, i8, i8, b1, b1[::1], f8[::1], u1[::1], i8[:, ::1], i8[:, ::1], i8[::1])")
def spread(
    costs: NDArray[np.float32], width: int, starts: int, goal: int, backwards: bool, exits: NDArray[np.bool_],
    spent: Floats, marks: NDArray[np.uint8],
    queue: NDArray[np.int64], buckets: NDArray[np.int64], filled: NDArray[np.int64],
) -> int:  # fmt: skip
    """Search for `goal` or, if that is NO_CELL, for the nearest of `exits`, which may be empty.

    If `backwards`, a step costs what the cell left does, so the way is the cheapest from `goal` to `start`.
    Returns the cell found, NO_CELL or QUEUE_FULL. `spent` gets the cost to each cell that gets a mark.
    A row of `queue` is a key, a cell and the next row in its list; row 0 stands for none. A row of `buckets` is
    the first row of a list and its least key, and `filled` has a word for each level with a bit for each bucket.
    These two come zeroed, and `queue_starts` has put `starts` cells in the queue.
    """
    goal_y, per_row, guided = goal // width, 1 / width, goal != NO_CELL
    goal_x, longest_run = goal - goal_y * width, _LONGEST_RUN * (len(exits) == 0)
    unfiled, due, spare = starts, 0, 0  # lists: to be put in buckets, with the least key, and free for use
    used, least = starts, 0
    while True:
        while unfiled:
            row = np.uint64(unfiled)
            key, following = queue[row, 0], queue[row, 2]
            if key <= least:
                queue[row, 2], due = due, unfiled
            else:
                level = _top_bit(key ^ least) * 43 >> 8  # divides by 6
                digit = key >> 6 * level & 63
                bucket = np.uint64(64 * level + digit)
                first, low = buckets[bucket, 0], buckets[bucket, 1]
                buckets[bucket, 1] = key if (first == 0) | (key < low) else low
                buckets[bucket, 0], queue[row, 2] = unfiled, first
                filled[np.uint64(level)] |= 1 << digit
            unfiled = following
        if not due:
            level = 0
            while not filled[level]:
                level += 1
                if level == LEVELS:
                    return NO_CELL
            bit = filled[level] & -filled[level]
            filled[level] ^= bit
            bucket = np.uint64(64 * level + (_top_bit(bit) if bit > 0 else 63))
            unfiled, least, buckets[bucket, 0] = buckets[bucket, 0], buckets[bucket, 1], 0
            continue

        row = np.uint64(due)
        cell, following = queue[row, 1], queue[row, 2]
        queue[row, 2], spare, due = spare, due, following
        here = np.uint64(cell)
        mark = marks[here] - _OPEN
        if mark < 0:  # it was queued again by a cheaper way
            continue
        marks[here] = mark
        if cell == goal or (len(exits) and exits[here]):
            return int(cell)

        # All eight neighbours are tested without a branch, which the processor would often guess wrong.
        so_far, cost = spent[here], costs[here]
        even, blocked, better = so_far < _COUNTABLE, 0, 0
        for step in range(1, _START):
            to = np.uint64(cell + _DY[step] * width + _DX[step])
            even &= costs[to] == cost
            blocked |= (costs[to] == math.inf) << step
            total = so_far + (cost if backwards else costs[to]) * _LENGTH[step]
            better |= ((marks[to] == 0) | (total * _ROUNDING < spent[to])) << step
        sides = blocked >> 1 & 15
        blocked |= (sides | sides >> 1 | sides << 3) << _FIRST_DIAGONAL
        steps, y = _ONWARD[2 * mark + even] & better & ~blocked, int((cell + 0.5) * per_row)
        while steps:
            step, steps = _LOWEST_BIT[steps], steps & steps - 1
            dx, dy = _DX[step], _DY[step]
            ahead, side = dy * width + dx, dx * width + dy
            at, run = cell + ahead, 1
            total = so_far + (cost if backwards else costs[np.uint64(at)]) * _LENGTH[step]
            limit = longest_run * (even & (step < _FIRST_DIAGONAL))
            while run < limit and at != goal:
                to = np.uint64(at + ahead)
                left, right = costs[np.uint64(at + ahead + side)], costs[np.uint64(at + ahead - side)]
                if (costs[to] != cost) | (left != cost) | (right != cost):
                    break
                spent[np.uint64(at)], marks[np.uint64(at)] = total, step
                at, run, total = at + ahead, run + 1, total + cost
                if marks[to] and total * _ROUNDING >= spent[to]:
                    run = 0
                    break
            if not run:
                continue
            spent[np.uint64(at)], marks[np.uint64(at)] = total, step + _OPEN
            across, along = abs(cell - y * width + run * dx - goal_x), abs(y + run * dy - goal_y)
            to_go = across + along + (DIAGONAL - 2) * (across if across < along else along)
            if not spare:
                spare = used = used + 1
                if used == len(queue):
                    return QUEUE_FULL
                queue[used, 2] = 0
            row = np.uint64(spare)
            queue[row, 0] = np.float64(total + guided * to_go + _KEY_OFFSET).view(np.int64)
            queue[row, 1], queue[row, 2], unfiled, spare = at, unfiled, spare, queue[row, 2]


@kernel("i8(u1[::1], i8, i8, i4[::1])")
def trace_back(marks: NDArray[np.uint8], width: int, cell: int, way: NDArray[np.int32]) -> int:
    """Fill `way` with the cells from `cell` back to the start, and return how many there are."""
    count = 0
    while True:
        way[count], step = cell, marks[cell] & _OPEN - 1
        count += 1
        if step == _START:
            return count
        cell -= _DY[step] * width + _DX[step]
