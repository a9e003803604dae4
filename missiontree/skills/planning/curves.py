"""Curves of three pieces, arcs of one radius and straight lines, that join two poses.

Forwards only, these hold the shortest curve (Dubins). With reversing they are the three-piece curves of Reeds
and Shepp; their longer words, which save a little more in tight shunts, are left to the search.
"""

from __future__ import annotations

import math

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

CURVES = 12


@kernel("UniTuple(f8, 3)(f8, f8, f8, f8, f8)")
def along_arc(x: float, y: float, yaw: float, curvature: float, length: float) -> tuple[float, float, float]:
    """The pose after `length`, which is negative in reverse."""
    half_turn = curvature * length / 2
    chord = length * math.sin(half_turn) / half_turn if half_turn else length
    return x + chord * math.cos(yaw + half_turn), y + chord * math.sin(yaw + half_turn), yaw + 2 * half_turn


@kernel("b1(i8, f8, f8, f8, f8, b1, f8[:, ::1])")
def join(word: int, x: float, y: float, yaw: float, radius: float, reverse: bool, pieces: Floats) -> bool:
    """Write curve number `word` from the origin to a pose as three rows of curvature and length, if it exists."""
    side, sign, kind = 1 - 2 * (word % 2), 1 - 2 * (word // 2 % 2), word // 4
    x, y, yaw = (
        x / radius,
        side * y / radius,
        side * yaw,
    )  # a curve that starts to the right is a mirror image
    last = -1 if kind == 1 else 1  # the way that the last arc turns
    # From the centre of the first arc to that of the last.
    dx, dy = x - last * math.sin(yaw), y + last * math.cos(yaw) - 1
    apart, bearing = math.hypot(dx, dy), math.atan2(dy, dx)
    if (kind < 2 and sign < 0 and not reverse) or (kind == 1 and apart < 2) or (kind == 2 and apart > 4):
        return False
    if kind == 0:  # left, straight, left
        middle = sign * apart
        first = bearing + math.pi * (sign < 0)
        third = yaw - first
    elif kind == 1:  # left, straight, right
        middle = sign * math.sqrt(apart * apart - 4)
        first = bearing + math.atan2(2.0, middle)
        third = first - yaw
    else:  # left, right, left
        spread = sign * math.acos(apart / 4)
        first, middle = bearing + spread + math.pi / 2, math.pi + 2 * spread
        third = yaw - first + middle
    slack = math.pi if reverse else 1e-9  # each arc goes the short way round, or else forwards
    if kind == 2:
        middle = (middle + slack) % math.tau - slack
    pieces[0, 0], pieces[0, 1] = side / radius, radius * ((first + slack) % math.tau - slack)
    pieces[1, 0], pieces[1, 1] = -side / radius if kind == 2 else 0.0, radius * middle
    pieces[2, 0], pieces[2, 1] = last * side / radius, radius * ((third + slack) % math.tau - slack)
    return True
