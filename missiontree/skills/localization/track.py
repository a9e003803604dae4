"""Recent poses by time, so that a late reading is placed where the robot was when it was taken."""

from __future__ import annotations

from collections import deque

from missiontree.core.geometry import ORIGIN, Pose, wrap_angle


class Track:
    def __init__(self, length: int = 400) -> None:
        self._entries: deque[tuple[float, Pose]] = deque(maxlen=length)

    def add(self, stamp: float, pose: Pose) -> None:
        self._entries.append((stamp, pose))

    def at(self, stamp: float) -> Pose:
        """Interpolated; before the first entry and after the last, that entry."""
        later: tuple[float, Pose] | None = None
        for time, pose in reversed(self._entries):
            if time <= stamp:
                if later is None or time == stamp:
                    return pose
                return between(pose, later[1], (stamp - time) / (later[0] - time))
            later = time, pose
        return later[1] if later else ORIGIN


def between(first: Pose, second: Pose, share: float) -> Pose:
    return Pose(
        first.x + share * (second.x - first.x),
        first.y + share * (second.y - first.y),
        wrap_angle(first.yaw + share * wrap_angle(second.yaw - first.yaw)),
    )
