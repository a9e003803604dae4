"""The shapes that beliefs, leaves and world sections offer, for the page and for plots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from missiontree.config.obstacles import Box, Circle
from missiontree.core.shapes import Disc, Polygon, Shape
from missiontree.runtime.session import Session
from missiontree.simulation.faults.furniture import Furniture
from missiontree.simulation.interface import Simulator

_ABSENT, _MOVED = "#7fd4e6dd", "#d9895bb0"  # translucent, so that the map and the robot show through


def drawings_of(session: Session, truth: Mapping[str, Any] | None) -> dict[str, list[dict[str, Any]]]:
    """By name, bottom first, as plain data. A disc has one point and a radius."""
    drawings = dict(session.context.drawings)
    if session.rig.simulator:
        drawings |= _differences(session.rig.simulator)
    if truth:
        for section in session.mission.world.sections:
            drawings |= {name: tuple(shapes) for name, shapes in section.draw(truth).items()}
    return {name: [plain for shape in shapes for plain in _plain(shape)] for name, shapes in drawings.items()}


def _differences(simulator: Simulator) -> dict[str, tuple[Shape, ...]]:
    """Where the simulated world lacks what the map shows, and where faults have put it."""
    furniture = simulator.part(Furniture)
    pieces = [piece for piece in furniture.pieces if piece.shift != (0.0, 0.0)] if furniture else []
    absent = [*simulator.world.layout.absent_shapes, *(piece.shape for piece in pieces)]
    moved = [piece.shifted(shift) for piece in pieces if (shift := piece.shift)]
    kinds = (("on the map, but not there", absent, _ABSENT), ("moved there", moved, _MOVED))
    return {name: tuple(_shape(each, colour) for each in shapes) for name, shapes, colour in kinds if shapes}


def _shape(shape: Circle | Box, colour: str) -> Shape:
    if isinstance(shape, Circle):
        return Disc(shape.x, shape.y, shape.radius, colour)
    return Polygon(shape.corners.tolist(), colour)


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
