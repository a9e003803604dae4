"""The search of hybrid A*: continuous poses, of which one is kept for each coarse cell and heading.

Poses are in metres in the grid's own frame.
"""

from __future__ import annotations

import heapq
import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel
from missiontree.skills.planning.curves import CURVES, along_arc, join

# Indices into `setup`, the array that carries a query's numbers into the kernels.
RESOLUTION, OUTER_RADIUS, MARGIN, END_MARGIN, CLEARANCE, CLEARANCE_COST, RADIUS, REVERSE, BIN = range(9)
START, GOAL = 9, 12  # x, y, yaw each; the goal's yaw is NaN if any will do

HEADINGS = 48
_STEERING = (0.0, 0.5, -0.5, 1.0, -1.0)  # shares of the tightest turn
_REVERSE_COST = 2.0  # of a metre backwards
_CUSP_COST = 1.0  # m, for each change of direction
_STEERING_COST = 0.1  # of a metre at full lock, beyond its length
_GREED = 1.3  # the weight of the estimate: paths a little longer, found much sooner
_SHOOT_WITHIN = 4.0  # turning radii from the goal within which every pose tries the direct curves
_SHOOT_EVERY = 25  # poses, further off


@kernel("f8(f4[:, ::1], f8, f8)")
def room_at(room: NDArray[np.float32], column: float, row: float) -> float:
    """Interpolated between cell centres; negative outside the grid."""
    height, width = room.shape
    if not (0 <= column < width and 0 <= row < height):
        return -1.0
    left, low = max(0, int(column - 0.5)), max(0, int(row - 0.5))
    right, high = min(left + 1, width - 1), min(low + 1, height - 1)
    u, v = max(0.0, column - 0.5 - left), max(0.0, row - 0.5 - low)
    below = (1 - u) * room[low, left] + u * room[low, right]
    return float((1 - v) * below + v * ((1 - u) * room[high, left] + u * room[high, right]))


@kernel("f8(f4[:, ::1], f8[:, ::1], f8[::1], f8, f8, f8)")
def gap_at(
    room: NDArray[np.float32], outline: Floats, setup: Floats, x: float, y: float, yaw: float
) -> float:
    """Metres between the footprint at this pose and the nearest obstacle, up to the clearance wanted."""
    size, gap = setup[RESOLUTION], setup[CLEARANCE]
    if room_at(room, x / size, y / size) < setup[OUTER_RADIUS] + gap:
        cos, sin = math.cos(yaw), math.sin(yaw)
        for index in range(len(outline)):
            ahead, left = outline[index, 0], outline[index, 1]
            at_x, at_y = x + cos * ahead - sin * left, y + sin * ahead + cos * left
            gap = min(gap, room_at(room, at_x / size, at_y / size))
    return float(gap)


@kernel("f8(f4[:, ::1], f4[:, ::1], f8[:, ::1], f8[::1], f8, f8, f8, f8, f8, f8)")
def _piece_cost(
    room: NDArray[np.float32], slowness: NDArray[np.float32], outline: Floats, setup: Floats,
    x: float, y: float, yaw: float, curvature: float, length: float, before: float,
) -> float:  # fmt: skip
    """Infinite if the footprint does not fit all along. `before` is the length of the piece before.

    `slowness` is the cost map's, or empty.
    """
    swept = abs(length) * (1 + abs(curvature) * setup[OUTER_RADIUS])
    cost, driven = 0.0, 0.0
    while driven < swept:
        at_x, at_y, at_yaw = along_arc(x, y, yaw, curvature, length * (1 - driven / swept))
        gap = gap_at(room, outline, setup, at_x, at_y, at_yaw)
        if gap < setup[MARGIN]:
            to_start = math.hypot(at_x - setup[START], at_y - setup[START + 1])
            to_goal = math.hypot(at_x - setup[GOAL], at_y - setup[GOAL + 1])
            if gap < setup[END_MARGIN] or min(to_start, to_goal) > 2 * setup[OUTER_RADIUS] + setup[RADIUS]:
                return math.inf
        # No part of the footprint can reach an obstacle within a stride shorter than the gap.
        stride = min(max(gap - setup[MARGIN], setup[RESOLUTION] / 2), swept - driven)
        cost += stride / swept * setup[CLEARANCE_COST] * (1 - gap / setup[CLEARANCE]) ** 2
        if len(slowness):
            cost += (
                stride / swept * (slowness[int(at_y / setup[RESOLUTION]), int(at_x / setup[RESOLUTION])] - 1)
            )
        driven += stride
    cost += (_REVERSE_COST if length < 0 else 1.0) + _STEERING_COST * abs(curvature) * setup[RADIUS]
    return float(abs(length) * cost + _CUSP_COST * (length * before < 0))


@kernel("f8(f4[:, ::1], f4[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8, f8[:, ::1])")
def shoot(
    room: NDArray[np.float32], slowness: NDArray[np.float32], outline: Floats, setup: Floats,
    node: Floats, target: Floats, enough: float, best: Floats,
) -> float:  # fmt: skip
    """The cost of the cheapest free curve from a node to a pose, which goes to `best`; `enough` if none is less."""
    dx, dy, cos, sin = target[0] - node[0], target[1] - node[1], math.cos(node[2]), math.sin(node[2])
    any_yaw = math.isnan(target[2])
    x, y = cos * dx + sin * dy, cos * dy - sin * dx
    pieces = np.empty((3, 2))
    for word in range(CURVES * (3 if any_yaw else 1)):
        # With a free heading: arrive along the line of sight, or the one arc through the goal, or between.
        yaw = math.atan2(y, x) * (1 + word // CURVES / 2) if any_yaw else target[2] - node[2]
        if not join(word % CURVES, x, y, yaw, setup[RADIUS], setup[REVERSE] > 0, pieces):
            continue
        cost, before, at = 0.0, node[4], (node[0], node[1], node[2])
        rest = abs(pieces[0, 1]) + abs(pieces[1, 1]) + abs(pieces[2, 1])
        for piece in range(3):
            curvature, length = pieces[piece, 0], pieces[piece, 1]
            if abs(length) > 1e-6 and cost + rest < enough:
                cost += _piece_cost(
                    room, slowness, outline, setup, at[0], at[1], at[2], curvature, length, before
                )
                at, before, rest = (
                    along_arc(at[0], at[1], at[2], curvature, length),
                    length,
                    rest - abs(length),
                )
        if cost + rest < enough:
            enough = cost + rest
            for piece in range(3):
                best[piece, 0], best[piece, 1] = pieces[piece, 0], pieces[piece, 1]
    return enough


@kernel("i8(f4[:, ::1], f4[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], i4[:, :, ::1], f8[:, ::1], f8[:, ::1])")
def search_poses(
    room: NDArray[np.float32], slowness: NDArray[np.float32], to_go: Floats, outline: Floats, setup: Floats,
    slots: NDArray[np.int32], nodes: Floats, finish: Floats,
) -> int:  # fmt: skip
    """The node from which the curve `finish` reaches the goal; 0 if there is none, -1 if `nodes` ran out.

    A row of `nodes` is x, y, yaw, the curvature and length that led there, the cost so far, and the parent's row.
    Row 1 is the start. `slots[row, column, heading]` is the node kept there, negated once it is expanded.
    """
    size, step = setup[RESOLUTION], 1.5 * setup[BIN]
    nodes[1, 0], nodes[1, 1], nodes[1, 2] = setup[START], setup[START + 1], setup[START + 2]
    frontier = [(0.0, 1, 0)]
    flat, count, expanded, last, lowest = slots.reshape(-1), 2, 0, 0, math.inf
    while frontier and frontier[0][0] < lowest:
        _, index, slot = heapq.heappop(frontier)
        if index > 1:
            if flat[slot] != index:
                continue
            flat[slot] = -index
        node = nodes[index]
        near = to_go[int(node[1] / size), int(node[0] / size)] < _SHOOT_WITHIN * setup[RADIUS]
        if near or expanded % _SHOOT_EVERY == 0:
            enough = lowest - node[5]
            cost = shoot(room, slowness, outline, setup, node, setup[GOAL:], enough, finish)
            if cost < enough:
                last, lowest = index, node[5] + cost
        expanded += 1
        for move in range(len(_STEERING) * (2 if setup[REVERSE] else 1)):
            curvature = _STEERING[move % len(_STEERING)] / setup[RADIUS]
            length = step if move < len(_STEERING) else -step
            x, y, yaw = along_arc(node[0], node[1], node[2], curvature, length)
            if room_at(room, x / size, y / size) <= 0 or math.isinf(to_go[int(y / size), int(x / size)]):
                continue
            heading = int(yaw % math.tau / math.tau * HEADINGS + 0.5) % HEADINGS
            slot = (int(y / setup[BIN]) * slots.shape[1] + int(x / setup[BIN])) * HEADINGS + heading
            if flat[slot] < 0:
                continue
            cost = node[5] + _piece_cost(
                room, slowness, outline, setup, node[0], node[1], node[2], curvature, length, node[4]
            )
            if math.isinf(cost) or (flat[slot] and cost >= nodes[flat[slot], 5]):
                continue
            if count == len(nodes):
                return last or -1
            new, flat[slot] = nodes[count], count
            new[0], new[1], new[2], new[3], new[4], new[5], new[6] = x, y, yaw, curvature, length, cost, index
            heapq.heappush(frontier, (cost + _GREED * to_go[int(y / size), int(x / size)], count, slot))
            count += 1
    return last
