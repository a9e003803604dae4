import pytest
from rclpy.action import ActionServer, GoalResponse
from sensor_msgs.msg import JointState
from std_msgs.msg import Float32, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from missiontree.core.commands import ArmCommand, Commands
from missiontree.core.errors import RunFault
from missiontree.drivers.ros.transforms import seconds_of
from tests.ros.messages import JOINTS
from tests.ros.peer import PATIENCE, robot_with

REST, TURNED = (0.0, 0.0, 1.5, 0.0, 0.0), (0.3, 0.0, 1.5, 0.0, 0.0)


class Controller:
    """It obeys only trajectories that name exactly its own joints."""

    def __init__(self, peer, joints):
        self.state, self.dropped, self._joints = JointState(name=JOINTS, position=[*REST, 0.5]), 0, joints
        self.seconds = None  # that the first trajectory it obeyed was to take
        peer.rclpy.create_subscription(JointTrajectory, "arm_controller/joint_trajectory", self._obey, 1)
        peer.repeat(self.state, "joint_states")

    def _obey(self, message):
        if message.joint_names == self._joints:
            self.seconds = self.seconds or seconds_of(message.points[0].time_from_start)
            self.state.position[: len(self._joints)] = message.points[0].positions
        else:
            self.dropped += 1


def arm_with(gripper=None, connect_timeout=PATIENCE):
    return robot_with("roarm_desk", ros={"gripper": gripper, "connect_timeout": connect_timeout})


def command_until(peer, rig, command, condition):
    """The first set-point is where the arm is, as the safety gate's would be."""
    rig.send(Commands(arm=ArmCommand(REST, 0.5)))

    def tick():
        seen = rig.look()
        rig.send(Commands(arm=command))
        return condition(seen)

    return peer.until(tick)


@pytest.mark.parametrize(
    ("kind", "angle_in"),
    [
        (Float32, lambda message: message.data),
        (Float64MultiArray, lambda message: message.data[0]),
        (JointTrajectory, lambda message: message.points[0].positions[0]),
    ],
)
def test_a_gripper_on_a_topic_is_left_out_of_trajectories(peer, connect, kind, angle_in):
    controller, heard = Controller(peer, JOINTS[:5]), peer.listen(kind, "jaws")
    rig = connect("arm=ros", robot=arm_with("jaws"))
    command_until(peer, rig, ArmCommand(TURNED, 0.25), lambda seen: seen.arm.joints == TURNED)
    peer.until(lambda: heard and angle_in(heard[-1]) == 0.25)
    assert controller.dropped == 0


@pytest.mark.parametrize(
    ("kind", "setting"),
    [("GripperCommand", None), ("GripperCommand", "a/b"), ("ParallelGripperCommand", "a/b")],
)
def test_a_gripper_on_an_action_gets_goals_and_its_refusal_is_named(peer, connect, caplog, kind, setting):
    action = getattr(pytest.importorskip("control_msgs.action", reason="control_msgs is not installed"), kind)
    controller, asked = Controller(peer, JOINTS[:5]), []

    def judge(goal):
        asked.append(goal.command.position if kind == "GripperCommand" else goal.command.position[0])
        controller.state.position[5] = min(asked[-1], 1.0)
        return GoalResponse.ACCEPT if asked[-1] <= 1 else GoalResponse.REJECT

    name = setting or "gripper_controller/gripper_cmd"
    ActionServer(peer.rclpy, action, name, print, goal_callback=judge, handle_accepted_callback=id)
    rig = connect("arm=ros", robot=arm_with(setting))
    command_until(
        peer, rig, ArmCommand(TURNED, 0.25), lambda s: (s.arm.joints, s.arm.gripper) == (TURNED, 0.25)
    )
    command_until(peer, rig, ArmCommand(TURNED, 1.2), lambda seen: seen.links["arm"] != "up")
    assert f"/{name} rejects the gripper's goals" in caplog.text


def test_a_gripper_that_nobody_offers_is_named(connect):
    with pytest.raises(RunFault, match="nobody offers /jaws"):
        connect("arm=ros", robot=arm_with("jaws", connect_timeout=0.1))


def test_a_controller_without_the_gripper_is_found_out_and_then_obeys(peer, connect, caplog):
    controller = Controller(peer, JOINTS[:5])
    rig = connect("arm=ros", robot=arm_with())
    command_until(peer, rig, ArmCommand(TURNED, 0.5), lambda seen: seen.arm.joints == TURNED)
    assert controller.seconds == pytest.approx(TURNED[0] / arm_with().arm.limits.speed)
    assert "the arm has not moved for any trajectory on /arm_controller/joint_trajectory" in caplog.text
    assert "set ros.gripper" in caplog.text


def test_jaws_that_hear_nothing_do_not_pass_for_jaws_that_hold_something(peer, connect, caplog):
    Controller(peer, JOINTS[:5])
    rig = connect("arm=ros", robot=arm_with())
    command_until(peer, rig, ArmCommand(REST, 0.0), lambda seen: seen.links["arm"] != "up")
    assert "the gripper has not moved for any trajectory" in caplog.text
    assert rig.look().links["arm"] == "up"
