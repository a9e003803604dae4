"""The shapes that beliefs, leaves and world sections offer, for the page and for plots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from missiontree.core.shapes import Disc, Shape
from missiontree.runtime.session import Session


def drawings_of(session: Session, truth: Mapping[str, Any] | None) -> dict[str, list[dict[str, Any]]]:
    """By name, bottom first, as plain data. A disc has one point and a radius."""
    drawings = dict(session.context.drawings)
    if truth:
        for section in session.mission.world.sections:
            drawings |= {name: tuple(shapes) for name, shapes in section.draw(truth).items()}
    return {name: [plain for shape in shapes for plain in _plain(shape)] for name, shapes in drawings.items()}


def _plain(shape: Shape) -> Iterator[dict[str, Any]]:
    """Nothing for a shape that has no place or no size."""
    points, radius = (
        ([(shape.x, shape.y)], shape.radius) if isinstance(shape, Disc) else (shape.corners, None)
    )
    numbers = np.array(points, dtype=np.float64)
    if numbers.size and np.isfinite(numbers).all() and (radius is None or 0 < radius < np.inf):
        yield {
            "points": numbers.round(3).tolist(),
            "radius": radius and float(radius),
            "colour": str(shape.colour),
            "filled": bool(shape.filled),
        }
