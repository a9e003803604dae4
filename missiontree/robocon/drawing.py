"""Balls and silos as plain shapes."""

from __future__ import annotations

from collections.abc import Sequence

from missiontree.core.shapes import GREY, Disc, Polygon, Shape
from missiontree.robocon.strategy.rules import BALL_RADIUS, CAPACITY

_COLOURS = {"blue": "#2563eb", "red": "#dc2626", "purple": "#a855f7"}
_SLOT = 2.2 * BALL_RADIUS  # m for each ball of a silo


def ball_shape(x: float, y: float, colour: str, *, filled: bool = True) -> Disc:
    return Disc(x, y, BALL_RADIUS, _COLOURS.get(colour, GREY), filled)


def silo_shapes(x: float, y: float, contents: Sequence[str]) -> list[Shape]:
    """A silo lying down, its bottom on the left."""
    left, right, low, high = x - CAPACITY * _SLOT / 2, x + CAPACITY * _SLOT / 2, y - _SLOT / 2, y + _SLOT / 2
    corners = ((left, low), (right, low), (right, high), (left, high))
    balls = [ball_shape(left + (level + 0.5) * _SLOT, y, colour) for level, colour in enumerate(contents)]
    return [Polygon(corners, "#d1d5db"), *balls]
