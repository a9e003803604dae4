"""The robot's outline on the floor."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from pydantic import Field, model_validator

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel
from missiontree.core.path import Path
from missiontree.core.settings import Metres, Settings


class Footprint(Settings):
    """A circle or a polygon round the base frame's origin; give one of the two."""

    radius: Metres | None = Field(default=None, gt=0, le=10)
    polygon: tuple[tuple[Metres, Metres], ...] | None = Field(default=None, min_length=3, max_length=100)
    """Corners as [x, y], in order round the outline."""

    @model_validator(mode="after")
    def _one_shape(self) -> Footprint:
        if (self.radius is None) == (self.polygon is None):
            raise ValueError("give either 'radius' or 'polygon'")
        if self.inner_radius <= 0 or self.outer_radius > 10:
            raise ValueError("the polygon must enclose the point [0, 0] and stay within 10 m of it")
        return self

    @cached_property
    def corners(self) -> Floats:
        """With `rounding`, the form that kernels take: a circle is one corner, rounded by its radius."""
        return np.array(self.polygon or [(0.0, 0.0)], dtype=np.float64)

    @property
    def rounding(self) -> float:
        return self.radius or 0.0

    @cached_property
    def outer_radius(self) -> float:
        """Room needed to turn on the spot."""
        return float(np.hypot(*self.corners.T).max()) + self.rounding

    @cached_property
    def inner_radius(self) -> float:
        """An obstacle nearer than this to the origin is a collision at every heading."""
        return -_gap(self.corners, self.rounding, 0.0, 0.0)

    def gap_to(self, x: float, y: float) -> float:
        """Metres from the edge to a point of the base frame; negative inside."""
        return float(_gap(self.corners, self.rounding, x, y))

    def outline(self, spacing: float) -> Floats:
        """Points round the edge, at most `spacing` metres apart."""
        if self.radius is None:
            edges = np.stack((self.corners, np.roll(self.corners, -1, axis=0)), axis=1)
            return np.vstack([Path(edge).resampled(spacing).points for edge in edges])
        angles = np.linspace(0.0, math.tau, math.ceil(math.tau * self.radius / spacing) + 1)
        return self.radius * np.column_stack((np.cos(angles), np.sin(angles)))


def _gap(corners: Floats, rounding: float, x: float, y: float) -> float:
    nearest, inside = math.inf, False
    for index in range(len(corners)):
        ax, ay, bx, by = corners[index - 1, 0], corners[index - 1, 1], corners[index, 0], corners[index, 1]
        dx, dy = bx - ax, by - ay
        along = min(1.0, max(0.0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy + 1e-18)))
        nearest = min(nearest, (x - ax - along * dx) ** 2 + (y - ay - along * dy) ** 2)
        if (ay > y) != (by > y) and x < ax + (y - ay) * dx / dy:
            inside = not inside
    return (-1.0 if inside else 1.0) * math.sqrt(nearest) - rounding


# Metres from the footprint's edge to the base-frame point (x, y); negative inside.
# Checking a robot file calls `_gap` itself, which spares it numba's import.
gap_to_point = kernel("f8(f8[:, ::1], f8, f8, f8)")(_gap)
