"""Which points of the base frame lie in a camera's picture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision.camera_model import CameraModel


@dataclass(frozen=True, eq=False)
class FieldOfView:
    lens: CameraModel
    pose: Floats  # 4 x 4, from the optical frame to the base frame

    def shows(self, point: Sequence[float], radius: float = 0.0) -> bool:
        """Whether a ball round that point lies wholly in the picture. Something may still hide it."""
        lens, local = self.lens, np.subtract(point, self.pose[:3, 3]) @ self.pose[:3, :3]
        pixels = lens.project(local + radius * np.array(((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0))))
        return bool(((pixels >= 0) & (pixels <= (lens.width - 1, lens.height - 1))).all())
