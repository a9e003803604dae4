"""A* over poses, by short lines and turns on the spot. One pose is kept for each small square and heading."""

from __future__ import annotations

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel
from missiontree.skills.planning.body_moves import (
    CUSP_COST,
    GOAL,
    HOLONOMIC,
    MARGIN,
    OUTER,
    SIZE,
    START,
    Cells,
    effort,
    link,
    move_cost,
    moved,
)
from missiontree.skills.planning.lattice import room_at

SQUARE = 0.05  # m
COARSE = 4  # times larger are the squares, steps and turns where the body can turn freely
_STEP = 1.45 * SQUARE  # longer than a square's diagonal, so that every step leaves it
_FREELY = 0.15  # m beyond the margin
_NEW_MOVE_COST = 0.03  # m; it keeps lines and turns in one piece
_GREED = 1.5  # the weight of the estimate: paths a little longer, found much sooner
_FINISH_WITHIN = 0.6  # m
_SECOND_THOUGHTS = 3000  # poses that are still tried once a way is known
_MOVES = (
    (1.0, 0.0, 0.0),
    (-1.0, 0.0, 0.0),
    (0.0, 0.0, 1.0),
    (0.0, 0.0, -1.0),
    (0.0, 1.0, 0.0),
    (0.0, -1.0, 0.0),
)
MOVE, COST, PARENT, TRAVEL = 3, 4, 5, 6  # columns of a node, behind its pose


@kernel(
    "i8(f4[:, ::1], f4[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], i4[:, :, ::1], i4[:, ::1], f8[:, ::1], f8[::1])"
)
def search_body(
    room: Cells, slowness: Cells, corners: Floats, setup: Floats, to_go: Floats,
    squares: NDArray[np.int32], slots: NDArray[np.int32], nodes: Floats, finish: Floats,
) -> int:  # fmt: skip
    """The node from which the link `finish` reaches the goal; 0 if there is none, -1 if the arrays ran out.

    Row 1 of `nodes` is the start, and row 0 gets the number of rows in use.
    `squares[row, column, coarse]` is a row of `slots`, which has the node that
    is kept for each heading, negated once it is expanded.
    """
    size, headings, flat = setup[SIZE], slots.shape[1], slots.reshape(-1)
    notch, free_from = math.tau / headings, setup[OUTER] + setup[MARGIN] + _FREELY
    nodes[1, 0], nodes[1, 1], nodes[1, 2] = setup[START], setup[START + 1], setup[START + 2]
    nodes[1, MOVE] = -1
    frontier = [(0.0, 1, 0)]
    count, used, last, lowest, patience = 2, 1, 0, math.inf, _SECOND_THOUGHTS
    while frontier and frontier[0][0] < lowest and patience:
        _, index, slot = heapq.heappop(frontier)
        if index > 1:
            if flat[slot] != index:
                continue
            flat[slot] = -index
        node = nodes[index]
        patience -= last > 0
        scale = COARSE if room_at(room, node[0] / size, node[1] / size) > free_from else 1
        dx, dy = setup[GOAL] - node[0], setup[GOAL + 1] - node[1]
        near = dx * dx + dy * dy < _FINISH_WITHIN**2
        if near:  # other headings get their chance after a turn
            across = abs(dy * math.cos(node[2]) - dx * math.sin(node[2]))
            near = across <= math.hypot(dx, dy) * notch * scale + SQUARE * setup[HOLONOMIC]
        if near or index == 1:
            enough = lowest - node[COST]
            cost = link(room, slowness, corners, setup, node, setup[GOAL:], node[TRAVEL], enough, finish)
            if cost < enough:
                last, lowest = index, node[COST] + cost
        for move in range(6 if setup[HOLONOMIC] else 4):
            ahead, left, turn = _MOVES[move]
            ahead, left, turn = ahead * scale * _STEP, left * scale * _STEP, turn * scale * notch
            x, y, yaw = moved(node[0], node[1], node[2], ahead, left, turn)
            here = room_at(room, x / size, y / size)
            if here <= 0 or math.isinf(to_go[int(y / size), int(x / size)]):
                continue
            coarse = int(here > free_from)
            grain = COARSE if coarse else 1
            row, column = int(y / SQUARE) // grain, int(x / SQUARE) // grain
            if not squares[row, column, coarse]:
                squares[row, column, coarse], used = used, used + 1
            if used > len(slots) or count == len(nodes):
                return last or -1
            heading = round((yaw - setup[START + 2]) / notch) % headings // grain
            slot = squares[row, column, coarse] * headings + heading
            cost = node[COST] + CUSP_COST * (ahead * node[TRAVEL] < 0) + _NEW_MOVE_COST * (move != node[MOVE])
            to_beat = nodes[flat[slot], COST] if flat[slot] > 0 else math.inf
            if flat[slot] < 0 or (flat[slot] and cost + effort(setup, ahead, left, turn) >= to_beat):
                continue
            cost += move_cost(room, slowness, corners, setup, node[0], node[1], node[2], ahead, left, turn)
            if cost >= to_beat:
                continue
            new, flat[slot] = nodes[count], count
            new[0], new[1], new[2], new[MOVE], new[COST], new[PARENT] = x, y, yaw, move, cost, index
            new[TRAVEL] = ahead or node[TRAVEL]
            heapq.heappush(frontier, (cost + _GREED * to_go[int(y / size), int(x / size)], count, slot))
            count += 1
    nodes[0, 0] = count
    return last
