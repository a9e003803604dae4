"""Plain shapes for the live page and `--plot`, in metres in the map frame.

A colour is a CSS name, `#rrggbb` or `#rrggbbaa`; any other is drawn grey.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

GREY = "#6b7280"


@dataclass(frozen=True, slots=True)
class Disc:
    x: float
    y: float
    radius: float
    colour: str = GREY
    filled: bool = True


@dataclass(frozen=True, slots=True)
class Polygon:
    corners: Sequence[tuple[float, float]]
    colour: str = GREY
    filled: bool = True


Shape = Disc | Polygon
