"""Whether the footprint fits along a move, and what the move costs. Poses are in metres in the grid's own frame.

A move is the metres ahead, the metres to the left and the radians that the base drives at a steady velocity.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel
from missiontree.skills.planning.lattice import room_at

# Indices into `setup`, the array that carries a query's numbers into the kernels.
SIZE, OUTER, ROUNDING, MARGIN, CLEARANCE_COST, HOLONOMIC, FRONT, LOOK, HALF_VIEW, START_GAP, GOAL_GAP = range(
    11
)
START, GOAL = 11, 14  # x, y, yaw each; the goal's yaw is NaN if any will do

AMPLE = 0.3  # m; a wider gap is no better
TURN_COST = 0.4  # m for each radian on the spot
CUSP_COST = 0.6  # m for each change of direction
_NARROW, _NARROW_COST = 0.13, 6.0  # below this gap the price rises steeply, which centres the body in a door
_BACKWARDS_COST = 0.8  # beyond a metre's length; half of it sideways
_BLIND_COST = 2.0  # times as much for a metre in a direction that the lidar does not see
_STRIDE = (0.04, 0.15)  # m that any part of the footprint moves between two tests
_ALONG_EDGE = 0.035  # m, at least, between the tested points of the outline

Cells = NDArray[np.float32]


@kernel("UniTuple(f8, 3)(f8, f8, f8, f8, f8, f8)")
def moved(
    x: float, y: float, yaw: float, ahead: float, left: float, turn: float
) -> tuple[float, float, float]:
    chord = math.sin(turn / 2) / (turn / 2) if turn else 1.0
    cos, sin = chord * math.cos(yaw + turn / 2), chord * math.sin(yaw + turn / 2)
    return x + cos * ahead - sin * left, y + sin * ahead + cos * left, yaw + turn


@kernel("f8(f4[:, ::1], f8[:, ::1], f8[::1], f8, f8, f8)")
def body_gap(room: Cells, corners: Floats, setup: Floats, x: float, y: float, yaw: float) -> float:
    """Metres between the outline at this pose and the nearest obstacle, up to `AMPLE` beyond the margin."""
    size, gap = setup[SIZE], setup[MARGIN] + AMPLE + setup[ROUNDING]
    if room_at(room, x / size, y / size) < setup[OUTER] + setup[MARGIN] + AMPLE:
        cos, sin = math.cos(yaw) / size, math.sin(yaw) / size
        for index in range(len(corners)):
            ax, ay = corners[index - 1, 0], corners[index - 1, 1]
            dx, dy = corners[index, 0] - ax, corners[index, 1] - ay
            length, along = math.sqrt(dx * dx + dy * dy) + 1e-9, 0.0
            column, row = x / size + cos * ax - sin * ay, y / size + sin * ax + cos * ay
            across, up = (cos * dx - sin * dy) / length, (sin * dx + cos * dy) / length  # cells a metre
            while along < length:
                here = room_at(room, column + across * along, row + up * along)
                gap = min(gap, here)
                along += max(here - gap, _ALONG_EDGE)  # the room cannot shrink faster than one walks
    return float(gap - setup[ROUNDING])


@kernel("void(f4[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], f8[::1])")
def body_gaps(room: Cells, corners: Floats, setup: Floats, poses: Floats, gaps: Floats) -> None:
    for index in range(len(poses)):
        gaps[index] = body_gap(room, corners, setup, poses[index, 0], poses[index, 1], poses[index, 2])


@kernel("void(f8, f8, f8, f8, f8, f8, f8[:, ::1])")
def trace_move(x: float, y: float, yaw: float, ahead: float, left: float, turn: float, poses: Floats) -> None:
    """Fill `poses` with evenly spaced ones along the move, up to its end."""
    count = len(poses)
    for step in range(1, count + 1):
        pose = moved(x, y, yaw, ahead * step / count, left * step / count, turn * step / count)
        poses[step - 1, 0], poses[step - 1, 1], poses[step - 1, 2] = pose


@kernel("f8(f8[::1], f8, f8, f8)")
def _needed(setup: Floats, x: float, y: float, yaw: float) -> float:
    """The margin; less near an end that has less. From an overlap at the start, the gap must open at once."""
    needed = setup[MARGIN]
    if setup[START_GAP] < needed + 0.01:
        turned = abs((yaw - setup[START + 2] + math.pi) % math.tau - math.pi)
        away = math.hypot(x - setup[START], y - setup[START + 1]) + setup[OUTER] * turned
        easing = setup[START_GAP] - 0.01 + 0.03 * max(0.0, away - 0.5)
        needed = min(needed, max(easing, min(0.01, setup[START_GAP] - 0.005 + 0.1 * away)))
    if setup[GOAL_GAP] < setup[MARGIN] + 0.01:
        away = math.hypot(x - setup[GOAL], y - setup[GOAL + 1])
        needed = min(needed, max(0.004, setup[GOAL_GAP] - 0.01) + 0.03 * max(0.0, away - 0.5))
    return float(needed)


@kernel("f8(f8, f8)")
def _price(gap: float, clearance_cost: float) -> float:
    """Of a metre with this gap, against 1 on open floor."""
    return (
        1 + clearance_cost * max(0.0, 1 - gap / AMPLE) ** 2 + _NARROW_COST * max(0.0, 1 - gap / _NARROW) ** 2
    )


@kernel("void(f4[:, ::1], f4[:, ::1], f8, f8, f8, f4[:, ::1])")
def price_for_disc(
    room: Cells, slowness: Cells, radius: float, least: float, clearance_cost: float, walled: Cells
) -> None:
    """Fill the inside of `walled`. A cell with less room than `least` is blocked."""
    for row in range(room.shape[0]):
        for column in range(room.shape[1]):
            cost = _price(max(0.0, room[row, column] - radius), clearance_cost) * slowness[row, column]
            walled[row + 1, column + 1] = math.inf if room[row, column] < least else cost


@kernel("f8(f8[::1], f8, f8, f8)")
def effort(setup: Floats, ahead: float, left: float, turn: float) -> float:
    """What a move costs on open floor."""
    length = math.hypot(ahead, left)
    if not length:
        return TURN_COST * abs(turn)
    course = math.atan2(left, ahead)
    blind = abs((course - setup[LOOK] + math.pi) % math.tau - math.pi) > setup[HALF_VIEW]
    awkward = 1 + _BACKWARDS_COST * (1 - setup[FRONT] * ahead / length) / 2
    return float(length * awkward * (_BLIND_COST if blind else 1.0) + TURN_COST * abs(turn) / 2)


@kernel("f8(f4[:, ::1], f4[:, ::1], f8[:, ::1], f8[::1], f8, f8, f8, f8, f8, f8)")
def move_cost(
    room: Cells, slowness: Cells, corners: Floats, setup: Floats,
    x: float, y: float, yaw: float, ahead: float, left: float, turn: float,
) -> float:  # fmt: skip
    """Infinite if the footprint does not fit all along. `slowness` is infinite where its centre may not be."""
    swept = math.hypot(ahead, left) + abs(turn) * (setup[OUTER] - setup[ROUNDING] + 1e-3)
    mean, to_do = 0.0, swept
    while to_do > 1e-9:
        share = to_do / swept
        at_x, at_y, at_yaw = moved(x, y, yaw, share * ahead, share * left, share * turn)
        gap, needed = body_gap(room, corners, setup, at_x, at_y, at_yaw), _needed(setup, at_x, at_y, at_yaw)
        if gap < needed:
            return math.inf
        stride = min(gap - needed + _STRIDE[0], _STRIDE[1], to_do)
        slow = slowness[int(at_y / setup[SIZE]), int(at_x / setup[SIZE])]
        mean += stride / swept * slow * _price(gap, setup[CLEARANCE_COST])
        to_do -= stride
    return mean * effort(setup, ahead, left, turn)


@kernel("UniTuple(f8, 2)(f4[:, ::1], f4[:, ::1], f8[:, ::1], f8[::1], f8, f8, f8, f8)")
def _turn_to(
    room: Cells,
    slowness: Cells,
    corners: Floats,
    setup: Floats,
    x: float,
    y: float,
    yaw: float,
    wanted: float,
) -> tuple[float, float]:
    """The cost and the angle of a turn on the spot: the short way round, or else the long way."""
    if math.isnan(wanted):
        return 0.0, 0.0
    turn = (wanted - yaw + math.pi) % math.tau - math.pi
    cost = move_cost(room, slowness, corners, setup, x, y, yaw, 0.0, 0.0, turn)
    if math.isinf(cost) and abs(turn) > 1:
        turn -= math.copysign(math.tau, turn)
        cost = move_cost(room, slowness, corners, setup, x, y, yaw, 0.0, 0.0, turn)
    return cost, turn


@kernel("f8(f4[:, ::1], f4[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8, f8, f8[::1])")
def link(
    room: Cells, slowness: Cells, corners: Floats, setup: Floats,
    here: Floats, there: Floats, before: float, enough: float, best: Floats,
) -> float:  # fmt: skip
    """The cost of the cheapest turn, straight line and turn between two poses; `enough` if none is less.

    `best` gets the first turn, the line's metres ahead and to the left, and the last turn. `before` is the
    metres ahead of the line before.
    """
    x, y, dx, dy = here[0], here[1], there[0] - here[0], there[1] - here[1]
    length = math.hypot(dx, dy)
    course = math.atan2(dy, dx) if length > 1e-6 else here[2]
    facings = (course, course + math.pi, here[2], there[2])
    for option in range(4 if setup[HOLONOMIC] else 2):
        facing = facings[option]
        ahead = length * math.cos(course - facing)
        left = length * math.sin(course - facing) if option > 1 else 0.0
        cost = CUSP_COST * (ahead * before < 0)
        if not cost + effort(setup, ahead, left, 0.0) < enough:  # also where the last heading is free
            continue
        turning, first = _turn_to(room, slowness, corners, setup, x, y, here[2], facing)
        if (cost := cost + turning) < enough:
            cost += move_cost(room, slowness, corners, setup, x, y, facing, ahead, left, 0.0)
        if cost < enough:
            turning, last = _turn_to(room, slowness, corners, setup, there[0], there[1], facing, there[2])
            if cost + turning < enough:
                enough, best[0], best[1], best[2], best[3] = cost + turning, first, ahead, left, last
    return enough
