"""What `serve` is asked to do over ROS, as requests for the safety gate."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from missiontree.config.robot import Robot
from missiontree.core.commands import ArmCommand
from missiontree.core.geometry import Floats, Twist
from missiontree.core.observation import ArmState
from missiontree.drivers.ros.geometry import twist_in
from missiontree.drivers.ros.inbox import Inbox
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.topics import ARM_TRAJECTORY, CMD_VEL, twist_types
from missiontree.drivers.ros.transforms import finite, seconds_of
from missiontree.skills.arm.kinematics import as_joints


class VelocityTopic:
    """The last velocity holds until the command timeout."""

    def __init__(self, node: RosNode, robot: Robot) -> None:
        self._node, self._timeout = node, robot.ros.command_timeout
        # Best effort: a command that a bad link delivers late must not set the robot moving again.
        self.inbox = Inbox(node, CMD_VEL, twist_types(robot.ros), sensor=True, guess=True)
        self._twist: Twist | None = None
        self._heard = self._asked = -math.inf

    def request(self, now: float) -> Twist | None:
        # After a stall of this loop, what waits in the inbox may be as old as the stall.
        since, self._asked = self._asked, now
        for message in self.inbox.take():
            try:
                self._twist, self._heard = twist_in(message), since
            except ValueError as error:
                self._twist = None
                self._node.warn_once(self.inbox.name, f"a command on {self.inbox.name} was refused: {error}")
        if now - self._heard > self._timeout:
            self._twist = None
        return self._twist


class TrajectoryTopic:
    """Follows a JointTrajectory in straight lines between its points. A new one replaces it; an empty one stops."""

    def __init__(self, node: RosNode, robot: Robot) -> None:
        self._node, self._names, self._timeout = node, robot.ros.arm_joints, robot.ros.command_timeout
        self.inbox = Inbox(node, ARM_TRAJECTORY, ["trajectory_msgs/msg/JointTrajectory"])
        self._period = robot.period
        self._times: Floats = np.empty(0)
        self._angles: dict[str, Floats] = {}
        self._start: dict[str, float] = {}
        self._sent: ArmCommand | None = None
        self._moved = -math.inf

    def request(self, now: float, measured: ArmState | None, sent: ArmCommand | None) -> ArmCommand | None:
        """`measured` is None while the arm is out of touch; `sent` is what the gate last let through."""
        if sent != self._sent:
            self._sent, self._moved = sent, now
        for message in self.inbox.take():
            try:
                self._begin(message, now, measured)
            except ValueError as error:
                self._angles = {}
                self._node.warn_once(str(error), f"a trajectory on {self.inbox.name} was refused: {error}")
        if measured is None or (self._angles and now - max(self._moved, self._times[-1]) > self._timeout):
            self._angles = {}
        if not self._angles:
            return None
        wanted = {name: float(np.interp(now, self._times, angles)) for name, angles in self._angles.items()}
        *joints, gripper = self._names
        moves_joints = any(name in wanted for name in joints)
        angles = as_joints(wanted.get(name, self._start[name]) for name in joints) if moves_joints else None
        return ArmCommand(angles, wanted.get(gripper))

    def _begin(self, message: Any, now: float, measured: ArmState | None) -> None:
        self._angles = {}
        if not message.points or measured is None:
            return
        for name in set(message.joint_names) - set(self._names):
            raise ValueError(f"there is no joint '{name}'; the joints are {', '.join(self._names)}")
        if any(len(point.positions) != len(message.joint_names) for point in message.points):
            raise ValueError("each point needs a position for each joint")
        times = np.array([0.0, *(seconds_of(point.time_from_start) for point in message.points)])
        if (np.diff(times) < 0).any():
            raise ValueError("time_from_start must grow from point to point")
        positions = np.array([point.positions for point in message.points]).T
        finite(float(positions.sum()))
        sent = self._sent or ArmCommand()
        gripper = measured.gripper if sent.gripper is None else sent.gripper
        self._start = dict(zip(self._names, (*(sent.joints or measured.joints), gripper), strict=True))
        # It came some time since the last turn of the loop; counting from then keeps a stream from lagging.
        self._times = now - self._period + times
        self._angles = {
            name: np.append(self._start[name], row)
            for name, row in zip(message.joint_names, positions, strict=True)
        }
