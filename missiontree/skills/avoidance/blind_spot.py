"""What is round the robot now, including where the lidar is blind: outside its view, or behind a post."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.scan import Scan
from missiontree.skills.mapping.obstacle_memory import swept_to

_KEPT_WITHIN = 2.5  # m
_KEPT_FOR = 20.0  # s; what has left the view may have walked away since


class BlindSpot:
    """Poses are odometry's, which drifts but never jumps."""

    def __init__(self) -> None:
        self._seen: Floats = np.empty((0, 3))  # x, y in the base frame at `_seen_from`, and when
        self._seen_from = ORIGIN

    def update(self, scan: Scan, pose: Pose) -> None:
        view = abs(scan.angle_step) * len(scan.ranges)
        fresh = np.column_stack((scan.points, np.full(len(scan.points), scan.stamp)))
        if (unread := np.isnan(scan.ranges)).any() or view < math.tau - 0.01:
            before = np.column_stack((self.points(pose), self._seen[:, 2]))
            x, y = scan.mount.to_local(before[:, :2]).T
            swept = swept_to(scan, x, y)
            hidden = unread.take(np.rint(swept / abs(scan.angle_step)).astype(np.intp), mode="wrap")
            hidden |= swept > view
            hidden &= (np.hypot(x, y) < _KEPT_WITHIN) & (scan.stamp - before[:, 2] < _KEPT_FOR)
            fresh = np.vstack((fresh, before[hidden]))
        self._seen, self._seen_from = fresh, pose

    def points(self, pose: Pose) -> Floats:
        """The last scan's points and those that have left the view: N x 2, in the base frame at `pose`."""
        return self._seen_from.relative_to(pose).to_parent(self._seen[:, :2])
