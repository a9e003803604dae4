"""ROS 1 and ROS 2 bags, read through `rosbags`, so ROS need not be installed. Poses are those of the base."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReaderError
from rosbags.serde import SerdeError

from missiontree.config.robot import Lidar
from missiontree.config.ros import RosSettings
from missiontree.core.errors import InputError, Place, Problem, suggest
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.scan import Scan
from missiontree.drivers.logs.bag_files import open_bag
from missiontree.drivers.logs.records import Record
from missiontree.drivers.ros.scans import from_cloud, from_laser
from missiontree.drivers.ros.transforms import Transforms, finite, matrix_of, seconds_of, yaw_of
from missiontree.skills.localization.track import Track

_ODOMETRY = "nav_msgs/msg/Odometry"
_TF = "tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"
# For each role, the types that can fill it (best first), and the usual last parts of the topic's name.
_ROLES = {
    "scan": (("sensor_msgs/msg/LaserScan", "sensor_msgs/msg/PointCloud2"), ("scan", "base_scan")),
    "odometry": ((_ODOMETRY,), ("odom",)),
    "pose": (
        ("geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped", _ODOMETRY),
        ("amcl_pose", "pose"),
    ),
}
_MOST_WAITING = 100  # scans held back for the odometry that follows them
_CLOUD_LIDAR = Lidar(beams=720, range_min=0.3, range_max=50.0)
_REPAIR = "if it is damaged, try `rosbag reindex`, `ros2 bag reindex` or `mcap recover`"


def read_bag(path: Path, notes: list[Problem], topics: Mapping[str, str], poses: bool) -> Iterator[Record]:
    """`topics` names the topic for `scan`, `odometry` or `pose`, where the bag leaves a choice."""
    for role in topics.keys() - _ROLES.keys():
        raise InputError.at("--topic", f"unknown role '{role}'; {suggest(role, _ROLES)}")
    joiner = _Joiner(str(path), notes, poses)
    bad: str | None = None  # harmless if nothing follows
    for role, topic, number, message, progress in _messages(path, notes, topics, poses):
        if bad is not None:
            raise InputError.at(str(path), bad)
        if message is None:
            bad = f"message {number} on {topic} cannot be decoded"
            continue
        try:
            joiner.take(role, message, f"message {number} on {topic}", progress)
        except ValueError as error:
            raise InputError.at(str(path), f"message {number} on {topic}: {error}") from None
        yield from joiner.ready()
    if bad is not None:
        notes.append(Problem(Place(str(path)), f"the last record is cut off and was left out: {bad}", True))
    yield from joiner.ready(at_end=True)


def _messages(
    path: Path, notes: list[Problem], topics: Mapping[str, str], poses: bool
) -> Iterator[tuple[str, str, int, Any, float]]:
    """Role, topic, number on that topic, message (None if it is damaged) and progress."""
    try:
        with ExitStack() as stack:
            bag = open_bag(path, notes, stack)
            roles = {topic: "tf" for topic, kind in bag.kinds.items() if kind in _TF}
            chosen = {role: _choose(role, topics.get(role), bag.kinds, path) for role in _ROLES}
            if chosen["scan"] is None:
                raise InputError.at(str(path), "there are no scans: no LaserScan or PointCloud2 topic")
            if chosen["odometry"] is None:
                roles = dict.fromkeys(roles, "tf_odometry")
            if not poses or chosen["pose"] == chosen["odometry"]:
                chosen["pose"] = None
            roles |= {topic: role for role, topic in chosen.items() if topic is not None}
            total, numbers = sum(bag.counts[topic] for topic in roles), dict.fromkeys(roles, 0)
            for index, (topic, kind, raw) in enumerate(bag.entries(roles), 1):
                numbers[topic] += 1
                try:
                    message = bag.decode(raw, kind)
                except (AnyReaderError, SerdeError):
                    message = None
                yield roles[topic], topic, numbers[topic], message, index / total
    except InputError:
        raise
    except Exception as error:  # each storage format and decompressor raises its own
        raise InputError.at(str(path), f"cannot read the bag ({error}); {_REPAIR}") from None


def _choose(role: str, asked: str | None, types: Mapping[str, str], path: Path) -> str | None:
    kinds, usual = _ROLES[role]
    fitting = sorted(topic for topic, kind in types.items() if kind in kinds)
    if asked is not None:
        for topic in fitting:
            if topic.lstrip("/") == asked.lstrip("/"):
                return topic
        raise InputError.at(
            f"--topic {role}", f"the bag has no {role} on '{asked}'; {suggest(asked, fitting)}"
        )
    named = [topic for topic in fitting if topic.rpartition("/")[2] in usual]
    if role == "pose":  # any other pose could be a goal
        return named[0] if len(named) == 1 else None
    choices = named or [topic for topic in fitting if types[topic] == kinds[0]] or fitting
    if len(choices) > 1:
        message = f"several topics hold {role} messages: {', '.join(choices)}; add --topic {role}=TOPIC"
        raise InputError.at(str(path), message)
    return choices[0] if choices else None


class _Joiner:
    """Gives each scan the odometry and the map-frame pose of its own time."""

    def __init__(self, file: str, notes: list[Problem], poses: bool) -> None:
        self._file = file
        self._notes = notes
        self._settings = RosSettings()
        self._base = self._settings.base_frame
        self._transforms = Transforms()
        self._odometry = Track(4000)
        self._corrections: Track | None = None  # the odometry's frame on the map
        self._fixes: deque[tuple[float, Pose]] = deque(maxlen=4000)
        self._odometry_to: float | None = None
        self._waiting: deque[tuple[Any, str, float]] = deque()
        self._unplaced: set[str] = set()
        self._poses_from_tf = poses  # until a pose topic speaks

    def take(self, role: str, message: Any, name: str, progress: float) -> None:
        if role == "scan":
            self._waiting.append((message, name, progress))
        elif role == "odometry":
            self._add_odometry(message, _pose_in(message))
        elif role == "pose":
            self._poses_from_tf = False
            self._fixes.append((seconds_of(message.header.stamp), _pose_in(message)))
        else:
            for link in message.transforms:
                self._transforms.add(link)
                parent = link.header.frame_id.rpartition("/")[2]
                pose = _pose(link.transform.translation, link.transform.rotation)
                if parent == self._settings.odom_frame and role == "tf_odometry":
                    self._add_odometry(link, pose)
                elif (
                    parent == self._settings.map_frame
                    and "odom" in link.child_frame_id
                    and self._poses_from_tf
                ):
                    self._add_correction(seconds_of(link.header.stamp), pose)

    def ready(self, *, at_end: bool = False) -> Iterator[Record]:
        while self._waiting:
            message, name, progress = self._waiting[0]
            stamp = seconds_of(message.header.stamp)
            overtaken = self._odometry_to is not None and self._odometry_to > stamp
            if not (overtaken or at_end or len(self._waiting) > _MOST_WAITING):
                return
            if self._odometry_to is None:
                raise InputError.at(
                    self._file, "the scans come with no Odometry topic and no odom frame on TF"
                )
            self._waiting.popleft()
            while self._fixes and self._fixes[0][0] <= self._odometry_to:
                then, fix = self._fixes.popleft()
                self._add_correction(then, fix.compose(ORIGIN.relative_to(self._odometry.at(then))))
            odometry = self._odometry.at(stamp)
            pose = self._corrections.at(stamp).compose(odometry) if self._corrections else None
            try:
                scan = self._scan(message, stamp)
            except ValueError as error:
                raise InputError.at(self._file, f"{name}: {error}") from None
            yield Record(scan, odometry, pose, progress)

    def _add_odometry(self, message: Any, pose: Pose) -> None:
        self._odometry_to = seconds_of(message.header.stamp)
        self._odometry.add(self._odometry_to, pose)
        self._base = message.child_frame_id.lstrip("/") or self._base

    def _add_correction(self, stamp: float, correction: Pose) -> None:
        self._corrections = self._corrections or Track(4000)
        self._corrections.add(stamp, correction)

    def _scan(self, message: Any, stamp: float) -> Scan:
        frame = message.header.frame_id
        found = self._transforms.find(frame, self._base)
        if found is None and frame not in self._unplaced:
            self._unplaced.add(frame)
            text = f"TF does not say where '{frame}' is on '{self._base}'; it is taken to sit at its origin"
            self._notes.append(Problem(Place(self._file), text, warning=True))
        if hasattr(message, "ranges"):
            return from_laser(message, stamp, found[0] if found else np.eye(4))
        placement = found[0] if found else matrix_of(ORIGIN, self._settings.lidar_height)
        return from_cloud(message, stamp, placement, _CLOUD_LIDAR, self._settings.cloud_heights)


def _pose_in(message: Any) -> Pose:
    while hasattr(message, "pose"):
        message = message.pose
    return _pose(message.position, message.orientation)


def _pose(position: Any, orientation: Any) -> Pose:
    pose = Pose(position.x, position.y, yaw_of(orientation))
    finite(pose.x, pose.y, pose.yaw)
    return pose
