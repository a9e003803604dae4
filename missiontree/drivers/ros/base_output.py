"""Velocities as messages. An idle base's topic falls quiet, so that Nav2 can have it."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import TwistStamped
from std_msgs.msg import Header

from missiontree.config.robot import Robot
from missiontree.core.geometry import STOP, Twist
from missiontree.drivers.ros.geometry import twist_message
from missiontree.drivers.ros.inbox import load_type
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.topics import twist_types

_REPEAT_STOP = 0.5  # s for which a stop is sent again, in case one is lost


class BaseOutput:
    def __init__(self, node: RosNode, topic: str, robot: Robot) -> None:
        self._node, self._topic, self._frame = node, topic, robot.ros.base_frame
        self._types = twist_types(robot.ros)
        self._publisher: Any = None
        self._moved_at = -math.inf

    def trouble(self) -> str:
        """Also makes the publisher, once a subscriber shows which type it needs."""
        if self._publisher is not None and self._publisher.get_subscription_count():
            return ""
        wanted = [info.topic_type for info in self._node.rclpy.get_subscriptions_info_by_topic(self._topic)]
        kind = next((kind for kind in self._types if kind in wanted), None)
        if kind and self._publisher is None:
            self._publisher = self._node.publisher(load_type(kind), self._topic, flushed=True)
        name = self._node.full_name(self._topic)
        if wanted and not kind:
            return f"{name} expects {wanted[0]}, not {' or '.join(self._types)}"
        return f"nobody listens to {name}"

    def send(self, twist: Twist) -> None:
        now = self._node.steady_time()
        if twist != STOP:
            self._moved_at = now
        if now - self._moved_at <= _REPEAT_STOP:
            self._publish(twist)

    def stop(self) -> None:
        self._publish(STOP)

    def _publish(self, twist: Twist) -> None:
        if self._publisher is None:
            return
        message = twist_message(twist)
        if self._publisher.msg_type is TwistStamped:
            message = TwistStamped(
                header=Header(stamp=self._node.robot_stamp(), frame_id=self._frame), twist=message
            )
        self._publisher.publish(message)
