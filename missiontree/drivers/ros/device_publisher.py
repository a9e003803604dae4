"""Publishes devices that are not on ROS themselves, as their own ROS drivers would."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from missiontree.config.robot import Robot
from missiontree.core.geometry import ORIGIN, Pose
from missiontree.core.observation import Observation
from missiontree.drivers.interface import DEVICES
from missiontree.drivers.ros.encoding import ENCODERS
from missiontree.drivers.ros.geometry import time_message, transform_message
from missiontree.drivers.ros.inbox import load_type
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.tf_message import tf_message, tf_type
from missiontree.drivers.ros.topics import SOURCES

_DEPTH = 5
_CLOCK_START = 1.0  # s; to ROS, a time of 0 means none


class DevicePublisher:
    """Each reading goes out once, so a device that falls silent has a silent topic."""

    def __init__(self, node: RosNode, robot: Robot, devices: Collection[str], *, simulated: bool) -> None:
        """With `use_sim_time`, a simulated robot also publishes /clock."""
        self._node, self._settings = node, robot.ros
        self._publishers = {
            device: node.publisher(load_type(next(iter(source.decoders))), source.topic, depth=_DEPTH)
            for device, source in SOURCES.items()
            if device in devices and device in ENCODERS
        }
        self._sent: dict[str, float] = {}
        self._clock = node.publisher(Clock, "/clock") if simulated and node.uses_sim_time else None
        self._zero = 0.0  # the ROS time of mission time 0
        self._tf = node.publisher(tf_type(), "/tf", depth=10) if tf_type() else None
        self._tf_static = node.publisher(tf_type(), "/tf_static", latched=True) if tf_type() else None
        self._mount: Pose | None = None
        self._fixed: dict[str, Any] = {}  # by child frame
        base = robot.ros.base_frame
        self._footprint = re.sub("base_link$", "base_footprint", base)
        if self._footprint in (robot.ros.map_frame, robot.ros.odom_frame, robot.ros.lidar_frame):
            self._footprint = base
        if "odometry" in devices and self._footprint != base:
            self._fix(self._footprint, base, ORIGIN)

    def header(self, mission_time: float, frame: str) -> Header:
        return Header(stamp=time_message(max(0.0, self._zero + mission_time)), frame_id=frame)

    def send_transform(self, header: Header, child: str, pose: Pose) -> None:
        """Does nothing where TF cannot be used."""
        if self._tf is not None:
            self._tf.publish(tf_message([transform_message(header, child, pose)], tf_type()))

    def publish(self, observation: Observation) -> None:
        settings = self._settings
        self._zero = _CLOCK_START if self._clock else self._node.ros_time() - observation.time
        if self._clock:
            self._clock.publish(Clock(clock=self.header(observation.time, "").stamp))
        for device, publisher in self._publishers.items():
            reading: Any = getattr(observation, str(DEVICES[device]))
            if reading is None or reading.stamp == self._sent.get(device):
                continue
            self._sent[device] = reading.stamp
            if device == "odometry":
                header = self.header(reading.stamp, settings.odom_frame)
                self.send_transform(header, self._footprint, reading.pose)
            if device == "lidar" and reading.mount != self._mount:
                self._mount = reading.mount
                self._fix(settings.base_frame, settings.lidar_frame, reading.mount, settings.lidar_height)
            publisher.publish(
                ENCODERS[device](reading, self.header(reading.stamp, settings.base_frame), settings)
            )

    def _fix(self, parent: str, child: str, pose: Pose, z: float = 0.0) -> None:
        """Only the last message is latched, so each holds every fixed link."""
        self._fixed[child] = transform_message(self.header(0.0, parent), child, pose, z)
        if self._tf_static is not None:
            self._tf_static.publish(tf_message([*self._fixed.values()], tf_type()))
