"""Gives each scan of a bag the odometry and the map-frame pose of its own time."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from missiontree.config.robot import Lidar
from missiontree.config.ros import RosSettings
from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.scan import Scan
from missiontree.drivers.logs.bag_frames import HISTORY, BagFrames, Layout, planar
from missiontree.drivers.logs.records import Record
from missiontree.drivers.ros.scans import from_cloud, from_laser, sweep_of
from missiontree.drivers.ros.transforms import matrix_of, seconds_of
from missiontree.skills.localization.track import Track
from missiontree.skills.slam.timing import Timing

_MOST_WAITING = 100  # scans held back for the odometry that follows them
_CLOUD_LIDAR = Lidar(beams=720, range_min=0.3, range_max=50.0)


class Joiner:
    """The odometry is TF's if `layout` names its frame, and else that of the messages with the role.

    Without a `timing`, scans are not corrected for their sweep.
    """

    def __init__(
        self, file: str, notes: list[Problem], layout: Layout, timing: Timing | None, *, poses_from_tf: bool
    ) -> None:
        self._file, self._notes, self._poses_from_tf = file, notes, poses_from_tf
        self._base, self._odometry_frame = layout
        self._timing = timing
        self._settings = RosSettings()
        self._frames = BagFrames()
        self._odometry = Track(HISTORY)
        self._odometry_frame_name = ""  # as the messages call it
        self._corrections: Track | None = None  # the odometry's frame on the map, by the pose topic
        self._fixes: deque[tuple[float, Pose]] = deque(maxlen=HISTORY)
        self._odometry_to: float | None = None
        self._waiting: deque[tuple[Any, str, float]] = deque()
        self._warned: set[str] = set()

    def take(self, role: str, message: Any, name: str, progress: float) -> None:
        if role == "scan":
            self._waiting.append((message, name, progress))
        elif role == "odometry":
            self._odometry_to = seconds_of(message.header.stamp)
            self._odometry.add(self._odometry_to, _pose_in(message))
            self._odometry_frame_name = message.header.frame_id.lstrip("/")
        elif role == "pose":
            self._fixes.append((seconds_of(message.header.stamp), _pose_in(message)))
        else:
            self._frames.take(message)
            if self._odometry_frame is not None:
                self._odometry_to = self._frames.stamps.get(self._base)

    def ready(self, *, at_end: bool = False) -> Iterator[Record]:
        while self._waiting:
            message, name, progress = self._waiting[0]
            logged = seconds_of(message.header.stamp)
            stamp = logged + (self._timing.delay if self._timing else 0.0)
            overtaken = self._odometry_to is not None and self._odometry_to > stamp + sweep_of(message)[1]
            if not (overtaken or at_end or len(self._waiting) > _MOST_WAITING):
                return
            if self._odometry_to is None and (at_end or self._odometry_frame is None):
                raise InputError.at(
                    self._file, "the scans come with no Odometry topic and no odom frame on TF"
                )
            self._waiting.popleft()
            if self._odometry_to is None:
                self._warn_once("", "scans from long before the first odometry were left out")
                continue
            while self._fixes and self._fixes[0][0] <= self._odometry_to:
                then, fix = self._fixes.popleft()
                self._corrections = self._corrections or Track(HISTORY)
                self._corrections.add(then, fix.compose(ORIGIN.relative_to(self._odometry_at(then))))
            odometry = self._odometry_at(stamp)
            try:
                scan = self._scan(message, logged)
            except ValueError as error:
                raise InputError.at(self._file, f"{name}: {error}") from None
            if self._timing:
                scan = self._timing.corrected(scan, self._odometry_at)
            yield Record(scan, odometry, self._map_pose(stamp, odometry), progress)

    def _odometry_at(self, stamp: float) -> Pose:
        on_tf = self._odometry_frame and self._frames.pose_at(self._base, self._odometry_frame, stamp)
        return on_tf or self._odometry.at(stamp)

    def _map_pose(self, stamp: float, odometry: Pose) -> Pose | None:
        """TF's `map -> odom` fits TF's own odometry, which an EKF's makes another than the topic's."""
        frames = self._frames
        if self._poses_from_tf and (root := frames.map_above(self._base)):
            return frames.pose_at(self._base, root, stamp)
        if self._corrections:
            return self._corrections.at(stamp).compose(odometry)
        if self._poses_from_tf and (root := frames.map_above(self._odometry_frame_name)):
            correction = frames.pose_at(self._odometry_frame_name, root, stamp)  # TF lacks the link below
            return correction and correction.compose(odometry)
        return None

    def _scan(self, message: Any, stamp: float) -> Scan:
        frame = message.header.frame_id
        found = self._frames.find(frame, self._base)
        if found is None:
            text = f"TF does not say where '{frame}' is on '{self._base}'; it is taken to sit at its origin"
            self._warn_once(frame, text)
        if hasattr(message, "ranges"):
            return from_laser(message, stamp, found[0] if found else np.eye(4))
        placement = found[0] if found else matrix_of(ORIGIN, self._settings.lidar_height)
        return from_cloud(message, stamp, placement, _CLOUD_LIDAR, self._settings.cloud_heights)

    def _warn_once(self, about: str, text: str) -> None:
        if about not in self._warned:
            self._warned.add(about)
            self._notes.append(Problem(Place(self._file), text, warning=True))


def _pose_in(message: Any) -> Pose:
    while hasattr(message, "pose"):
        message = message.pose
    return planar(message.position, message.orientation)
