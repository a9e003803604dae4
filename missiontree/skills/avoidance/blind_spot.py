"""What is round the robot now, including where the lidar is blind: outside its view, or behind a post."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.scan import Scan

_KEPT_WITHIN = 2.5  # m
_KEPT_FOR = 20.0  # s; what has left the view may have walked away since


class BlindSpot:
    """Poses are odometry's, which drifts but never jumps."""

    def __init__(self) -> None:
        self._seen: Floats = np.empty((0, 2))  # in the base frame at `_seen_from`
        self._when: Floats | float = 0.0  # for each of them, or for all
        self._seen_from = ORIGIN

    def update(self, scan: Scan, pose: Pose) -> None:
        view = abs(scan.angle_step) * len(scan.ranges)
        seen = scan.points
        when: Floats | float = scan.stamp
        if math.isnan(scan.shortest) or view < math.tau - 0.01:
            before, then = self.points(pose), np.full(len(self._seen), self._when)
            unread, (x, y) = np.isnan(scan.ranges), scan.mount.to_local(before).T
            swept = (math.copysign(1.0, scan.angle_step) * (np.arctan2(y, x) - scan.angle_min)) % math.tau
            hidden = unread.take(np.rint(swept / abs(scan.angle_step)).astype(np.intp), mode="wrap")
            hidden |= swept > view
            hidden &= (np.hypot(x, y) < _KEPT_WITHIN) & (scan.stamp - then < _KEPT_FOR)
            when = np.concatenate((np.full(len(seen), scan.stamp), then[hidden]))
            seen = np.concatenate((seen, before[hidden]))
        self._seen, self._when, self._seen_from = seen, when, pose

    @property
    def sighting(self) -> tuple[Floats, Pose]:
        """The points as they are kept, and the pose in whose base frame they are. Neither changes later."""
        return self._seen, self._seen_from

    def points(self, pose: Pose) -> Floats:
        """The last scan's points and those that have left the view: N x 2, in the base frame at `pose`."""
        return self._seen_from.relative_to(pose).to_parent(self._seen)
