"""Noticing that a closed loop has moved the map under the robot."""

from __future__ import annotations

from missiontree.core.geometry import ORIGIN, Pose
from missiontree.skills.localization.estimator import PoseEstimator


class FrameWatch:
    """For whoever steers by something placed on the map, such as a path."""

    def __init__(self, estimator: PoseEstimator) -> None:
        self._estimator = estimator
        self._seen = estimator.frame

    def shift(self) -> Pose | None:
        """How the map has moved since the last call: `shift.compose(old)` keeps its place beside the robot."""
        before, self._seen = self._seen, self._estimator.frame
        return None if before is self._seen else self._seen.compose(ORIGIN.relative_to(before))
