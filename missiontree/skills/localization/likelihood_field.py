"""How well a scan fits the map from a given pose."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid, distances_to
from missiontree.core.kernels import kernel
from missiontree.skills.localization.settings import LocalizationSettings

_FIT_DISTANCE = 0.2  # m from a mapped obstacle within which a beam counts as explained


class LikelihoodField:
    def __init__(self, grid: Grid, settings: LocalizationSettings) -> None:
        from scipy import ndimage

        self.grid = grid
        # Beams end on an obstacle's skin. Scoring its inside as well would pull the robot into thick walls.
        skin = grid.occupied & ~ndimage.binary_erosion(grid.occupied)
        closeness = np.exp(-0.5 * (distances_to(skin, grid.resolution) / settings.sigma_hit) ** 2)
        self._log_likelihood = np.log(settings.z_hit * closeness + settings.z_rand).astype(np.float32)
        self._log_miss = math.log(settings.z_rand)

    def log_likelihoods(self, poses: Floats, points: Floats) -> Floats:
        """For each (x, y, yaw) in the map frame, of beams that end at `points` in the base frame."""
        origin, size = self.grid.origin, self.grid.resolution
        in_cells = np.column_stack((origin.to_local(poses[:, :2]) / size, poses[:, 2] - origin.yaw))
        return _sum_over_beams(self._log_likelihood, self._log_miss, in_cells, points / size)

    def fit(self, pose: Pose, points: Floats) -> float:
        """The share of beams that end on something mapped."""
        return float(np.mean(self.grid.distances_at(pose.to_parent(points)) < _FIT_DISTANCE))


@kernel("f8[::1](f4[:, ::1], f8, f8[:, :], f8[:, :])")
def _sum_over_beams(field: NDArray[np.float32], outside: float, poses: Floats, points: Floats) -> Floats:
    height, width = field.shape
    sums = np.empty(len(poses))
    for index in range(len(poses)):
        cos, sin = math.cos(poses[index, 2]), math.sin(poses[index, 2])
        total = 0.0
        for beam in range(len(points)):
            x = poses[index, 0] + cos * points[beam, 0] - sin * points[beam, 1]
            y = poses[index, 1] + sin * points[beam, 0] + cos * points[beam, 1]
            total += field[int(y), int(x)] if 0 <= x < width and 0 <= y < height else outside
        sums[index] = total
    return sums
