"""From the search's many short lines and turns to a few long lines, joined by arcs where these fit."""

from __future__ import annotations

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.planning.body_moves import CUSP_COST, START, Cells, link, move_cost, moved, trace_move

Move = tuple[float, float, float]
Place = tuple[float, float, float]  # x, y, yaw

_STOP_COST = 0.5  # m that an arc may cost more than the turn on the spot which it replaces
_CORNER_COST = 0.15  # m
_RADII = (0.2, 2.0)  # m
_SHARPEST_ARC = 2.2  # rad
_SPACING, _TURN_SPACING = 0.025, 0.04  # m and rad between the poses of a path
_NOTHING = 1e-6


class Space(NamedTuple):
    """The arguments that the kernels share."""

    room: Cells
    slowness: Cells
    corners: Floats
    setup: Floats

    def places(self, moves: list[Move]) -> list[Place]:
        x, y, yaw = self.setup[START : START + 3].tolist()
        return list(accumulate(moves, lambda at, move: moved(*at, *move), initial=(x, y, yaw)))

    def cost(self, at: Place, move: Move) -> float:
        return move_cost(*self, *at, *move)


def moves_of(found: Floats) -> list[Move]:
    """Those of a link."""
    first, ahead, left, last = found.tolist()
    return [(0.0, 0.0, first), (ahead, left, 0.0), (0.0, 0.0, last)]


def smoothed(space: Space, moves: list[Move], any_yaw: bool) -> list[Move]:
    for _ in range(3):
        moves = _joined(_shortcut(space, moves, any_yaw))
    return _rounded(space, moves)


def poses_along(space: Space, moves: list[Move]) -> Floats:
    """N x 3. A turn on the spot repeats its point, and yaws are not wrapped."""
    places = space.places(moves)
    poses = [np.array(places[:1])]
    for at, move in zip(places, moves, strict=False):
        count = math.ceil(max(math.hypot(*move[:2]) / _SPACING, abs(move[2]) / _TURN_SPACING))
        poses.append(np.empty((count, 3)))
        trace_move(*at, *move, poses[-1])
    return np.concatenate(poses)


def _shortcut(space: Space, moves: list[Move], any_yaw: bool) -> list[Move]:
    """From each place, the link that saves most. The longest one might spend its saving on grazing a corner."""
    places, spent, travel = space.places(moves), [0.0], [0.0]
    for at, move in zip(places, moves, strict=False):
        cost = space.cost(at, move) + CUSP_COST * (move[0] * travel[-1] < 0) + _CORNER_COST * bool(move[2])
        spent.append(spent[-1] + min(cost, 1e3))  # tested at other points, a move may just fail to fit
        travel.append(move[0] or travel[-1])
    table, found = np.array(places), np.zeros(4)
    if any_yaw:
        table[-1, 2] = math.nan
    short: list[Move] = []
    here = 0
    while here < len(moves):
        saved, best, reached, there = 0.0, [moves[here]], here + 1, len(moves)
        while there > here + 1:
            enough = spent[there] - spent[here] - saved - _CORNER_COST
            cost = link(*space, table[here], table[there], travel[here], enough, found)
            if there < len(moves) and found[1] * travel[there] < 0:
                cost += CUSP_COST
            if cost < enough:
                saved, best, reached = saved + enough - cost, moves_of(found), there
            there = here + (there - here) * 6 // 7
        short += best
        here = reached
    return short


def _joined(moves: list[Move]) -> list[Move]:
    """Turns that follow each other become one, and so do lines in one direction."""
    joined: list[Move] = []
    for move in moves:
        if joined:
            (a, b, c), (ahead, left, turn) = joined[-1], move
            in_line = not (c or turn) and abs(a * left - b * ahead) < 1e-12
            if in_line or not (a or b or ahead or left):
                joined.pop()
                move = (a + ahead, b + left, c + turn)
        if max(map(abs, move)) > _NOTHING:
            joined.append(move)
    return joined


def _rounded(space: Space, moves: list[Move]) -> list[Move]:
    """A turn between two lines that are driven the same way round becomes the widest arc that costs little."""
    moves, corners = list(moves), space.places(moves)
    for index in range(1, len(moves) - 1):
        (before, slid, _), (_, _, turn), (after, slides, _) = moves[index - 1 : index + 2]
        if not 0 < abs(turn) < _SHARPEST_ARC or slid or slides or before * after <= 0:
            continue
        way, slope, corner = math.copysign(1.0, before), math.tan(abs(turn) / 2), corners[index]
        longest = min(abs(before), abs(after) / (2 if index + 3 < len(moves) else 1), _RADII[1] * slope)
        for cut in (longest * share for share in (0.999, 0.7, 0.45, 0.25)):
            if cut < _RADII[0] * slope:
                break
            begin, line = moved(*corner, -way * cut, 0.0, 0.0), (way * cut, 0.0, 0.0)
            arc = (way * cut / slope * abs(turn), 0.0, turn)
            sharp = (
                space.cost(begin, line)
                + space.cost(corner, moves[index])
                + space.cost(corners[index + 1], line)
            )
            if space.cost(begin, arc) < sharp + _STOP_COST:
                moves[index - 1 : index + 2] = (before - line[0], 0.0, 0.0), arc, (after - line[0], 0.0, 0.0)
                break
    return moves
