"""A gripper that has a controller of its own, behind an action or a topic."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rclpy.action import ActionClient, get_action_names_and_types

from missiontree.config.robot import Robot
from missiontree.drivers.ros.fields import Composer
from missiontree.drivers.ros.inbox import load_type
from missiontree.drivers.ros.node import RosNode

_Fields = Callable[[str, float, float], dict[str, Any]]  # from the joint's name, its angle and the effort
_ACTIONS: Mapping[str, _Fields] = {
    "control_msgs/action/GripperCommand": lambda _, angle, effort: {
        "command": {"position": angle, "max_effort": effort}
    },
    "control_msgs/action/ParallelGripperCommand": lambda joint, angle, effort: {
        "command": {"name": [joint], "position": [angle], "effort": [effort]}
    },
}
_TOPICS: Mapping[str, _Fields] = {
    "control_msgs/msg/GripperCommand": lambda _, angle, effort: {"position": angle, "max_effort": effort},
    "std_msgs/msg/Float64MultiArray": lambda _, angle, __: {"data": [angle]},
    "std_msgs/msg/Float64": lambda _, angle, __: {"data": angle},
    "std_msgs/msg/Float32": lambda _, angle, __: {"data": angle},
    "trajectory_msgs/msg/JointTrajectory": lambda joint, angle, _: {
        "joint_names": [joint],
        "points": [{"positions": [angle], "time_from_start": 0.05}],
    },
}
_REFUSAL_COUNTS = 0.5  # s


def gripper_actions(node: RosNode) -> dict[str, str]:
    """The type of each gripper action on the graph, by its full name."""
    found = get_action_names_and_types(node.rclpy)
    return {name: kind for name, kinds in found for kind in kinds if kind in _ACTIONS}


class GripperOutput:
    """It takes on the type that the other side offers. A goal is never cancelled, as that would ease the grip."""

    def __init__(self, node: RosNode, name: str, robot: Robot) -> None:
        self.name = node.full_name(name)
        self._node, self._topic, self._settings = node, name, robot.ros
        self._type = ""
        self._client: Any = None
        self._publisher: Any = None
        self._answer: Any = None  # to the latest goal
        self._sent: float | None = None
        self._refused_at = -_REFUSAL_COUNTS

    def trouble(self) -> str:
        """Also makes the client or the publisher, once the other side shows which it needs."""
        if not self._type and (problem := self._connect()):
            return problem
        if self._publisher is not None:
            return "" if self._publisher.get_subscription_count() else f"nobody listens to {self.name}"
        if self._answer is not None and self._answer.done():
            if not self._answer.result().accepted:
                self._sent, self._refused_at = None, self._node.steady_time()
            self._answer = None
        if 0 <= self._node.steady_time() - self._refused_at < _REFUSAL_COUNTS:
            return f"{self.name} rejects the gripper's goals"
        return "" if self._client.server_is_ready() else f"nobody offers {self.name}"

    def send(self, angle: float | None) -> None:
        previous, self._sent = self._sent, angle
        if angle is None or angle == previous or not self._type:
            return
        joint, effort = self._settings.arm_joints[-1], self._settings.gripper_stall_effort
        composer = Composer(self._node.robot_stamp(), self._settings.map_frame)
        if self._client is not None:
            goal = load_type(self._type, "action").Goal
            fields = _ACTIONS[self._type](joint, float(angle), effort)
            self._answer = self._client.send_goal_async(composer.message(goal, fields))
        else:
            fields = _TOPICS[self._type](joint, float(angle), effort)
            self._publisher.publish(composer.message(self._publisher.msg_type, fields))

    def _connect(self) -> str:
        node = self._node
        wanted = [info.topic_type for info in node.rclpy.get_subscriptions_info_by_topic(self._topic)]
        kind = gripper_actions(node).get(self.name) or next((k for k in _TOPICS if k in wanted), "")
        try:
            if kind in _ACTIONS:
                self._client = ActionClient(node.rclpy, load_type(kind, "action"), self.name)
            elif kind:
                self._publisher = node.publisher(load_type(kind), self._topic, flushed=True)
            elif wanted:
                return f"{self.name} expects {wanted[0]}, not {' or '.join(_TOPICS)}"
            else:
                return f"nobody offers {self.name} as a gripper's action, or listens to it"
        except ValueError as error:
            return f"{self.name} cannot be used: {error}"
        self._type = kind
        return ""
