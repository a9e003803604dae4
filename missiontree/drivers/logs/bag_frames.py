"""TF in a bag: which frames are the base's and the odometry's, and where each was at a given time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

from missiontree.config.ros import RosSettings
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.drivers.ros.odometry_frame import map_among, odometry_frame
from missiontree.drivers.ros.transforms import Transforms, finite, seconds_of, yaw_of
from missiontree.skills.localization.track import Track

HISTORY = 4000  # poses of one link
_MOVED = 0.05  # m


class Layout(NamedTuple):
    base: str
    odometry: str | None  # the frame, if TF has it


class BagFrames(Transforms):
    def __init__(self) -> None:
        super().__init__()
        self._settings = RosSettings()
        self._tracks: dict[str, Track] = defaultdict(lambda: Track(HISTORY))  # by child frame
        self._first: dict[str, Pose] = {}
        self._moving: set[str] = set()
        self.stamps: dict[str, float] = {}  # of each child frame's newest link

    def take(self, message: Any) -> None:
        for link in message.transforms:
            child, pose = (
                link.child_frame_id.lstrip("/"),
                planar(link.transform.translation, link.transform.rotation),
            )
            self.add(link)
            self.stamps[child] = seconds_of(link.header.stamp)
            self._tracks[child].add(self.stamps[child], pose)
            if self._first.setdefault(child, pose).distance_to(pose) > _MOVED:
                self._moving.add(child)

    def layout(self, starts: Iterable[str]) -> Layout | None:
        """From the first of these frames on the robot that leads to an odometry frame."""
        for start in starts:
            ancestry = self.ancestry(start)
            if frame := odometry_frame(ancestry, self._settings.map_frame, self._moving.__contains__):
                return Layout(ancestry[ancestry.index(frame) - 1], frame)
        return None

    def map_above(self, frame: str) -> str | None:
        return map_among(self.ancestry(frame)[1:], self._settings.map_frame)

    def pose_at(self, frame: str, within: str, stamp: float) -> Pose | None:
        """Through every link on the way up, each interpolated to that time."""
        ancestry = self.ancestry(frame)
        if within not in ancestry:
            return None
        links = (self._tracks[child].at(stamp) for child in reversed(ancestry[: ancestry.index(within)]))
        return reduce(Pose.compose, links, ORIGIN)


def planar(position: Any, orientation: Any) -> Pose:
    pose = Pose(position.x, position.y, yaw_of(orientation))
    finite(pose.x, pose.y, pose.yaw)
    return pose
