"""An arm's set-points as messages. An idle arm's topic falls quiet, so that MoveIt can have it."""

from __future__ import annotations

from collections.abc import Sequence

from builtin_interfaces.msg import Duration
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from missiontree.config.arm import Arm
from missiontree.config.robot import Robot
from missiontree.core.commands import ArmCommand
from missiontree.core.observation import ArmState
from missiontree.drivers.ros.geometry import time_message
from missiontree.drivers.ros.gripper import GripperOutput, gripper_actions
from missiontree.drivers.ros.node import RosNode
from missiontree.drivers.ros.topics import GRIPPER_ACTION
from missiontree.skills.arm.limits import holding_set_point

_MOVED = 0.01  # rad; more than a servo's noise
_JOINTS_ANSWER = 0.5  # s; shorter than a step waits before it calls the arm blocked
_JAWS_ANSWER = 1.0  # s; likewise, before it takes jaws that stand for jaws that hold something
_JAWS_ASKED = 0.05  # rad


class _Response:
    """Whether some joints have never yet moved, although they were told to."""

    def __init__(self, far: float, patience: float) -> None:
        self.ignored = self.moved = False
        self._far, self._patience = far, patience
        self._first: Sequence[float] | None = None  # told, then measured
        self._since: float | None = None

    def check(self, told: Sequence[float], found: Sequence[float], stamp: float) -> None:
        self._first = self._first or (*told, *found)
        self.moved = self.moved or _apart(found, self._first[len(told) :]) > _MOVED
        # Jaws that were squeezing from the start are far from their set-point, and were asked for nothing.
        if self.moved or min(_apart(told, found), _apart(told, self._first)) <= self._far:
            self._since = None
        elif self._since is None:
            self._since = stamp
        self.ignored = self._since is not None and stamp - self._since > self._patience


class ArmOutput:
    """Each set-point goes out as a trajectory of one point, so an arm that hears no more simply holds."""

    def __init__(self, node: RosNode, topic: str, robot: Robot) -> None:
        self._node, self._robot, self._name = node, robot, node.full_name(topic)
        self._publisher = node.publisher(JointTrajectory, topic, flushed=True)
        self._gripper = GripperOutput(node, robot.ros.gripper, robot) if robot.ros.gripper else None
        arm = robot.arm or Arm()
        self._tolerance, self._speed = arm.tolerance, arm.limits.speed
        self._joints_response = _Response(self._tolerance, _JOINTS_ANSWER)
        self._jaws_response = _Response(_JAWS_ASKED, _JAWS_ANSWER)
        # Whether a trajectory names the gripper. With both, they take turns.
        self._forms = [self._gripper is None]
        self._published: dict[bool, ArmCommand] = {}  # the last in each form
        self._sent: ArmCommand | None = None

    def trouble(self) -> str:
        deaf = "" if self._publisher.get_subscription_count() else f"nobody listens to {self._name}"
        return "; ".join(filter(None, (deaf, self._gripper_trouble())))

    def hold(self, measured: ArmState | None) -> None:
        """An arm that this run is not moving is left alone, and a grip is kept."""
        if self._sent is not None and measured is not None:
            joints = holding_set_point(self._sent.joints, measured.joints, self._tolerance)
            for _ in range(len(self._forms)):
                self.send(ArmCommand(joints, self._sent.gripper), None)

    def send(self, command: ArmCommand | None, measured: ArmState | None) -> None:
        previous, self._sent = self._sent, command
        if self._gripper is not None:
            self._gripper.send(command.gripper if command else None)
        if command is None:
            self._published.clear()
            return
        if measured is not None:
            self._watch(command, previous, measured)
        self._forms.reverse()
        with_gripper = self._forms[0]
        command = command if with_gripper else ArmCommand(command.joints)
        if command not in (self._published.get(with_gripper), ArmCommand()):
            self._published[with_gripper] = command
            self._publish(command, measured)

    def _publish(self, command: ArmCommand, measured: ArmState | None) -> None:
        seconds = self._robot.period
        if len(self._forms) > 1 and command.joints and measured:
            # The set-point ran ahead while it was ignored.
            seconds = max(seconds, _apart(command.joints, measured.joints) / self._speed)
        angles = zip(
            self._robot.ros.arm_joints, (*(command.joints or [None] * 5), command.gripper), strict=True
        )
        given = {name: float(angle) for name, angle in angles if angle is not None}
        point = JointTrajectoryPoint(
            positions=[*given.values()], time_from_start=time_message(seconds, Duration)
        )
        self._publisher.publish(JointTrajectory(joint_names=[*given], points=[point]))

    def _watch(self, command: ArmCommand, previous: ArmCommand | None, measured: ArmState) -> None:
        """A trajectory controller drops, without an answer, whatever does not name exactly its own joints."""
        if command.gripper is not None:
            self._jaws_response.check([command.gripper], [measured.gripper], measured.stamp)
            if previous is None or previous.gripper != command.gripper:  # slow jaws get the whole ramp
                self._jaws_response.ignored = False
        if command.joints is not None:
            self._joints_response.check(command.joints, measured.joints, measured.stamp)
        if not self._joints_response.ignored:
            return
        text = (
            f"the arm has not moved for any trajectory on {self._name}; "
            "check that its controller is active and has exactly the joints in ros.arm_joints"
        )
        if self._gripper is None:
            text += f". Every other trajectory now leaves out the gripper: {self._advice()}"
            self._forms = self._forms if len(self._forms) > 1 else [True, False]
        self._node.warn_once(self._name, text)

    def _gripper_trouble(self) -> str:
        if self._gripper is None and not self._jaws_response.moved:
            self._find_gripper()
        if not self._jaws_response.ignored:
            return self._gripper.trouble() if self._gripper else ""
        self._jaws_response = _Response(_JAWS_ASKED, _JAWS_ANSWER)  # it fails one step, and not the next
        if self._gripper is not None:
            return f"the gripper has not moved for any command on {self._gripper.name}"
        return f"the gripper has not moved for any trajectory on {self._name}; {self._advice()}"

    def _find_gripper(self) -> None:
        if self._node.full_name(GRIPPER_ACTION) in gripper_actions(self._node):
            self._gripper, self._forms = GripperOutput(self._node, GRIPPER_ACTION, self._robot), [False]

    def _advice(self) -> str:
        seen = " or ".join(gripper_actions(self._node))
        advice = "if it has a controller of its own, set ros.gripper to that action or topic"
        return f"{advice}, such as {seen}" if seen else advice


def _apart(first: Sequence[float], second: Sequence[float]) -> float:
    return max(abs(a - b) for a, b in zip(first, second, strict=False))
