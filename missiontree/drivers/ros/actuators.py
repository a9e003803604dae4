"""Commands as messages. An idle actuator's topic falls quiet, so that Nav2 or MoveIt can have it."""

from __future__ import annotations

import math
from typing import Any

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import TwistStamped
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from missiontree.config.arm import Arm
from missiontree.config.robot import Robot
from missiontree.core.commands import ArmCommand
from missiontree.core.geometry import STOP, Twist
from missiontree.core.observation import ArmState
from missiontree.drivers.ros.geometry import time_message, twist_message
from missiontree.drivers.ros.inbox import load_type
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.topics import twist_types
from missiontree.skills.arm.limits import holding_set_point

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
                header=Header(stamp=self._node.stamp(), frame_id=self._frame), twist=message
            )
        self._publisher.publish(message)


class ArmOutput:
    """Each set-point goes out as a trajectory of one point, so an arm that hears no more simply holds."""

    def __init__(self, node: RosNode, topic: str, robot: Robot) -> None:
        self._name = node.full_name(topic)
        self._publisher = node.publisher(JointTrajectory, topic, flushed=True)
        self._joints = robot.ros.arm_joints
        self._lead = time_message(robot.period, Duration)
        self._tolerance = (robot.arm or Arm()).tolerance
        self._sent: ArmCommand | None = None

    def trouble(self) -> str:
        return "" if self._publisher.get_subscription_count() else f"nobody listens to {self._name}"

    def hold(self, measured: ArmState | None) -> None:
        """An arm that this run is not moving is left alone, and a grip is kept."""
        if self._sent is not None and measured is not None:
            joints = holding_set_point(self._sent.joints, measured.joints, self._tolerance)
            self.send(ArmCommand(joints, self._sent.gripper))

    def send(self, command: ArmCommand | None) -> None:
        previous, self._sent = self._sent, command
        if command is None or command == previous:
            return
        angles = (*(command.joints or [None] * 5), command.gripper)
        given = {
            name: float(angle) for name, angle in zip(self._joints, angles, strict=True) if angle is not None
        }
        point = JointTrajectoryPoint(positions=[*given.values()], time_from_start=self._lead)
        self._publisher.publish(JointTrajectory(joint_names=[*given], points=[point]))
