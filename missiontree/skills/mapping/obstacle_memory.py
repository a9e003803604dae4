"""Obstacles that the lidar has seen and the map does not show."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.scan import Scan

_EXPLAINED_WITHIN = 0.15  # m from a mapped obstacle; allows for noise and for error in the pose
_MARKING_RANGE = 6.0  # m; further off, a small error in yaw would paint mapped walls as new
_SPACING = 0.04  # m between remembered points
_SEEN_PAST = 0.08  # m by which the beams round a point must overshoot it to clear it


class ObstacleMemory:
    """`points` is N x 2 in the map frame, replaced rather than modified, so a job may keep it."""

    def __init__(self) -> None:
        self.points: Floats = np.empty((0, 2))
        self._known: Grid | None = None

    def clear(self) -> None:
        self.points = np.empty((0, 2))

    def update(self, scan: Scan, pose: Pose, known: Grid) -> None:
        near = scan.points.compress(np.einsum("ij,ij->i", scan.points, scan.points) < _MARKING_RANGE**2, 0)
        hits = pose.to_parent(near)
        hits = hits.compress(known.distances_at(hits) > _EXPLAINED_WITHIN, axis=0)
        if len(self.points):
            gone = seen_past(scan, pose, self.points)
            if known is not self._known:  # a growing map takes points over
                gone |= known.distances_at(self.points) <= _EXPLAINED_WITHIN
            self.points = self.points.compress(~gone, axis=0)
        self._known = known
        if len(hits):
            points = np.vstack((hits, self.points))
            _, newest = np.unique(
                np.floor(points / _SPACING).astype(np.int64) @ (1 << 32, 1), return_index=True
            )
            self.points = points[newest]


def swept_to(scan: Scan, x: Floats, y: Floats) -> Floats:
    """Radians that the lidar turns from its first beam to each point of its own frame."""
    swept: Floats = (np.sign(scan.angle_step) * (np.arctan2(y, x) - scan.angle_min)) % math.tau
    return swept


def seen_past(scan: Scan, pose: Pose, points: Floats) -> NDArray[np.bool_]:
    """Whether the beams on both sides of each map-frame point went clearly beyond it."""
    x, y = pose.compose(scan.mount).to_local(points).T
    step, beams = abs(scan.angle_step), len(scan.ranges)
    before = (swept_to(scan, x, y) / step).astype(np.int64)
    ranges = np.minimum(scan.ranges, scan.range_max)
    overshoot = np.minimum(ranges.take(before, mode="wrap"), ranges.take(before + 1, mode="wrap"))
    passed: NDArray[np.bool_] = overshoot > np.hypot(x, y) + _SEEN_PAST
    passed &= before < (beams if step * beams > math.tau - 0.01 else beams - 1)
    return passed
