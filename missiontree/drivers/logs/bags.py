"""ROS 1 and ROS 2 bags, read through `rosbags`, so ROS need not be installed. Poses are those of the base."""

from __future__ import annotations

import struct
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReaderError
from rosbags.serde import SerdeError

from missiontree.config.ros import RosSettings
from missiontree.core.errors import InputError, Place, Problem, suggest
from missiontree.drivers.logs.bag_files import Bag, open_bag
from missiontree.drivers.logs.bag_frames import BagFrames, Layout
from missiontree.drivers.logs.bag_joiner import Joiner
from missiontree.drivers.logs.records import Record
from missiontree.skills.localization.scan_matching import is_near
from missiontree.skills.slam.timing import Timing, fit_timing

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
_SURVEYED_SCANS = 400  # in which the odometry must appear on TF, and from which the timing is found
_REPAIR = "if it is damaged, try `rosbag reindex`, `ros2 bag reindex` or `mcap recover`"


def read_bag(path: Path, notes: list[Problem], topics: Mapping[str, str], poses: bool) -> Iterator[Record]:
    """`topics` names the topic for `scan`, `odometry` or `pose`, where the bag leaves a choice."""
    for role in topics.keys() - _ROLES.keys():
        raise InputError.at("--topic", f"unknown role '{role}'; {suggest(role, _ROLES)}")
    with ExitStack() as stack:
        with _reading(path):
            bag = open_bag(path, notes, stack)
        roles, layout = _survey(bag, path, topics, poses)
        uncorrected = _records(bag, path, [], roles, Joiner(str(path), [], layout, None, poses_from_tf=False))
        timing = _timing_of(uncorrected)
        joiner = Joiner(str(path), notes, layout, timing, poses_from_tf=poses and "pose" not in topics)
        yield from _records(bag, path, notes, roles, joiner)


def _records(
    bag: Bag, path: Path, notes: list[Problem], roles: Mapping[str, str], joiner: Joiner
) -> Generator[Record, None, None]:
    bad: str | None = None  # harmless if nothing follows
    for topic, number, message, progress in _messages(bag, path, roles):
        if bad is not None:
            raise InputError.at(str(path), bad)
        if message is None:
            bad = f"message {number} on {topic} cannot be decoded"
            continue
        try:
            joiner.take(roles[topic], message, f"message {number} on {topic}", progress)
        except ValueError as error:
            raise InputError.at(str(path), f"message {number} on {topic}: {error}") from None
        yield from joiner.ready()
    if bad is not None:
        notes.append(Problem(Place(str(path)), f"the last record is cut off and was left out: {bad}", True))
    yield from joiner.ready(at_end=True)


def _timing_of(records: Generator[Record, None, None]) -> Timing:
    """From the first scans after the robot sets off."""
    with closing(records):
        first = next(records, None)
        if first is None or not first.scan.sweep:
            return Timing()
        moving = dropwhile(lambda record: is_near(record.odometry, first.odometry, 0.01, 0.01), records)
        sample = list(islice(moving, _SURVEYED_SCANS))
    return fit_timing([record.scan for record in sample], [record.odometry for record in sample])


def _survey(bag: Bag, path: Path, topics: Mapping[str, str], poses: bool) -> tuple[dict[str, str], Layout]:
    """The role of each topic that is read. TF's odometry goes first: it is the one that the robot went by."""
    scan = _choose("scan", topics.get("scan"), bag.kinds, path)
    if scan is None:
        raise InputError.at(str(path), "there are no scans: no LaserScan or PointCloud2 topic")
    roles = {topic: "tf" for topic, kind in bag.kinds.items() if kind in _TF} | {scan: "scan"}
    layout = None if "odometry" in topics else _layout_on_tf(bag, path, roles)
    if layout is None:
        layout = Layout(RosSettings().base_frame, None)
        if odometry := _choose("odometry", topics.get("odometry"), bag.kinds, path):
            roles[odometry] = "odometry"
            _, _, first, _ = next(_messages(bag, path, {odometry: "odometry"}))
            layout = Layout((first and first.child_frame_id.lstrip("/")) or layout.base, None)
    pose = _choose("pose", topics.get("pose"), bag.kinds, path)
    if poses and pose is not None:
        roles.setdefault(pose, "pose")
    return roles, layout


def _layout_on_tf(bag: Bag, path: Path, roles: Mapping[str, str]) -> Layout | None:
    if "tf" not in roles.values():
        return None
    frames, lidar, has_topic = BagFrames(), None, _ODOMETRY in bag.kinds.values()
    for topic, number, message, _ in _messages(bag, path, roles):
        if message is not None and roles[topic] == "tf":
            with suppress(ValueError):  # reported when the bag is read in earnest
                frames.take(message)
        elif message is not None:
            lidar = message.header.frame_id.lstrip("/")
            if layout := frames.layout([lidar]):
                return layout
            if has_topic and number > _SURVEYED_SCANS:
                break
    # The lidar hangs on nothing that leads there.
    return frames.layout([lidar or "", RosSettings().base_frame, *frames.stamps])


def _messages(bag: Bag, path: Path, roles: Mapping[str, str]) -> Iterator[tuple[str, int, Any, float]]:
    """Topic, number on that topic, message (None if it is damaged) and progress."""
    total, numbers = sum(bag.counts[topic] for topic in roles), dict.fromkeys(roles, 0)
    with _reading(path):
        for index, (topic, kind, raw) in enumerate(bag.entries(roles), 1):
            numbers[topic] += 1
            try:
                message = bag.decode(raw, kind)
            except (AnyReaderError, SerdeError, struct.error):  # older rosbags let the last through
                message = None
            yield topic, numbers[topic], message, index / total


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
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
