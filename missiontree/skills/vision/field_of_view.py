"""Which points of the base frame lie in a camera's picture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision.camera_model import CameraModel


@dataclass(frozen=True, eq=False)
class FieldOfView:
    span: Sequence[float]  # as `span_of` gives it
    pose: Floats  # 4 x 4, from the optical frame to the base frame

    @property
    def lens(self) -> Floats:
        """Where it is, in the base frame."""
        return self.pose[:3, 3]

    def shows(self, point: Sequence[float], radius: float = 0.0) -> bool:
        """Whether all within `radius` of that point lies in the picture. Something may still hide it."""
        (x, y, z), (left, top, right, bottom) = (
            (np.subtract(point, self.lens) @ self.pose[:3, :3]).tolist(),
            self.span,
        )
        return bool(
            z > 0
            and left * z + radius <= x <= right * z - radius
            and top * z + radius <= y <= bottom * z - radius
        )


@lru_cache(maxsize=8)
def span_of(lens: CameraModel) -> tuple[float, ...]:
    """The tangents of the angles to the middles of the picture's left, top, right and bottom edges.

    Where a calibration has no rays out there, they are to the furthest that it has.
    """
    centre, (width, height) = np.array((lens.cx, lens.cy)), (lens.width - 1, lens.height - 1)
    tangents = []
    for axis, edge in ((0, (0, lens.cy)), (1, (lens.cx, 0)), (0, (width, lens.cy)), (1, (lens.cx, height))):
        rays = lens.rays(np.linspace(centre, edge, 20))
        furthest = rays[np.isfinite(rays).all(axis=1)][-1]
        tangents.append(round(float(furthest[axis] / furthest[2]), 4))
    return tuple(tangents)
