"""Balls and silos on a run's plot, as the robot last saw them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from missiontree.robocon.strategy.rules import BALL_RADIUS, CAPACITY

_COLOURS = {"blue": "#1d4ed8", "red": "#dc2626", "purple": "#a855f7"}
_OTHER = "#6b7280"
_SLOT = 2.2 * BALL_RADIUS  # m for each ball of a silo


def draw_balls_and_silos(axes: Axes, overlays: Mapping[str, Any]) -> None:
    """A silo is drawn lying down, its bottom on the left."""
    balls = [*overlays.get("balls", ())]
    for index, (x, y, contents) in enumerate(overlays.get("silos", ())):
        left, label = x - CAPACITY * _SLOT / 2, None if index else "silo, filled from the left"
        outline = Rectangle((left, y - _SLOT / 2), CAPACITY * _SLOT, _SLOT, label=label, zorder=3)
        outline.set(facecolor="white", edgecolor=_OTHER)
        axes.add_patch(outline)
        balls += [(left + (level + 0.5) * _SLOT, y, colour) for level, colour in enumerate(contents)]
    for x, y, colour in balls:
        axes.add_patch(Circle((x, y), BALL_RADIUS, color=_COLOURS.get(colour, _OTHER), linewidth=0, zorder=4))
