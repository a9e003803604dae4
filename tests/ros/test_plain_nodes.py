"""py_trees_ros's behaviours as nodes, and a tree that is ticked by hand on a ROS base."""

import py_trees
import pytest
from geometry_msgs.msg import Twist
from std_msgs.msg import Int32
from typer.testing import CliRunner

import missiontree
from missiontree import Status
from missiontree.cli import make_app
from missiontree.runtime.launch import RunOptions
from tests.ros.messages import odometry
from tests.ros.peer import LATCHED
from tests.ros.test_leaves import COUNT, Counter

SUBSCRIBER = """
    tree:
      sequence:
        - py_trees_ros.subscribers.to_blackboard:
            topic_name: /floor
            topic_type: std_msgs/Int32
            qos_profile: latched
            clearing_policy: never
            blackboard_variables: {floor: data}
        - compute: {above: $floor + 1}
"""


class Hear(py_trees.behaviour.Behaviour):
    heard = None

    def setup(self, **kwargs):
        kwargs["node"].create_subscription(
            Int32, "/floor", lambda message: setattr(self, "heard", message), LATCHED
        )

    def update(self):
        return Status.SUCCESS if self.heard else Status.RUNNING


def test_a_behaviour_in_py_trees_ros_style_gets_the_node(peer, host, write):
    peer.rclpy.create_publisher(Int32, "/floor", LATCHED).publish(Int32(data=3))
    session = host(write("m.yaml", "tree: hear"), plugins=[Hear])
    peer.until(session.outcome.done)
    assert session.outcome.result().status == "success"


def test_a_stock_subscriber_writes_a_key_and_replays(peer, host, write, tmp_path):
    pytest.importorskip("py_trees_ros", reason="py_trees_ros is not installed")
    peer.rclpy.create_publisher(Int32, "/floor", LATCHED).publish(Int32(data=3))
    session = host(write("m.yaml", SUBSCRIBER), RunOptions(record=tmp_path / "r.mcap"))
    peer.until(session.outcome.done)
    assert session.outcome.result().blackboard == {"floor": 3, "above": 4}
    assert CliRunner().invoke(make_app("replay"), ["replay", str(tmp_path / "r.mcap")]).exit_code == 0


def test_ceasing_to_tick_stops_a_ros_base(peer, write, cleanup):
    commands = peer.listen(Twist, "cmd_vel")
    peer.repeat(odometry(), "odom")
    mission = write("m.yaml", "tree: {drive: {vx: 0.3, seconds: 60}}")
    run = peer.while_blocked_in(
        lambda: cleanup.enter_context(missiontree.load(mission, connect=["base=ros"]))
    )
    peer.until(lambda: run.tree.tick() or (commands and commands[-1].linear.x > 0))
    peer.until(lambda: commands[-1].linear.x == 0)
    assert run.tree.root.status is Status.RUNNING


def test_ceasing_to_tick_cancels_a_goal_which_then_fails(peer, write):
    counter = Counter(peer)
    with missiontree.load(write("m.yaml", f"tree: {{ros_action: {COUNT}}}")) as run:
        peer.until(lambda: run.tree.tick() or counter.goals)
        peer.until(lambda: counter.goals[0].is_cancel_requested)
        counter.end(counter.goals[0], "canceled")
        peer.until(lambda: run.tree.tick() or run.tree.root.status is Status.FAILURE)
    assert (run.result.reason, len(counter.goals)) == ("canceled", 1)
