"""Noticing that a closed loop has moved the map under the robot."""

from __future__ import annotations

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.localization.estimator import PoseEstimator


class FrameWatch:
    """For whoever steers by something placed on the map, such as a path."""

    def __init__(self, estimator: PoseEstimator) -> None:
        self._estimator = estimator
        self._seen = estimator.frame

    @property
    def pending(self) -> Pose | None:
        """How the map has moved, if it has: `pending.compose(old)` keeps its place beside the robot."""
        now = self._estimator.frame
        return None if now is self._seen else now.compose(ORIGIN.relative_to(self._seen))

    def shift(self) -> Pose | None:
        """What is `pending`, which then counts as dealt with."""
        shift, self._seen = self.pending, self._estimator.frame
        return shift
