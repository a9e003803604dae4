import json
import math
import re

import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from typer.testing import CliRunner

from missiontree.cli import make_app
from missiontree.config.world import Layout, World, empty_world
from missiontree.core import geometry
from missiontree.core.clock import SimClock
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.drivers.ros.frames import Frames
from missiontree.drivers.ros.geometry import twist_message
from missiontree.language.load import load_robot
from missiontree.runtime.ros.server import Server
from tests.robocon.test_seams import SHELVES
from tests.ros.peer import PATIENCE, robot_with
from tests.support import cli

SPIN = "tree: {retry: {attempts: 1000, do: {drive: {wz: 1, seconds: 1 h}}}}"
OVER_ROS = ("--connect", "base=ros", "--connect", "lidar=ros")


@pytest.fixture
def serve(peer, cleanup):
    """A simulated robot's server whose time moves one period on each of the peer's turns."""

    def start(robot, world=None):
        server = Server(
            robot, make_drivers((), DriverSetup(robot, world or empty_world())), SimClock(), world
        )
        cleanup.callback(server.close)
        server.open()
        peer.chores.append(server.step)
        return server

    return start


def test_a_served_base_stops_short_of_a_keep_out_zone(peer, serve):
    zone = {"keep_out": True, "polygon": [[1, -1], [2, -1], [2, 1], [1, 1]]}
    walls = [{"box": {"x": x, "y": y, "width": 1, "height": 1}} for x, y in ((3, 0), (0, 2), (-2, -1))]
    server = serve(load_robot("rover"), World(Layout(bounds=(-4, -4, 4, 4), zones=[zone], obstacles=walls)))
    simulator, forwards = server.rig.simulator, Twist()
    forwards.linear.x = 1.0
    publisher = peer.rclpy.create_publisher(Twist, "cmd_vel", 1)
    peer.chores.append(lambda: publisher.publish(forwards))
    peer.until(lambda: "keep-out" in server.gate.objection and simulator.body.at_rest)
    assert (0.7 < simulator.pose.x < 0.8, simulator.truth()["zone_entries"]) == (True, 0)


def test_goto_reaches_its_goal_through_serve_and_its_recording_replays(spawn, tmp_path):
    server = spawn("serve")
    assert "serving rover" in server.stdout.readline()
    run = cli("run", "goto", *OVER_ROS, "--json", "--record", tmp_path / "run.mcap")
    result = json.loads(run.stdout)
    assert result["status"] == "success", run.stderr
    server.terminate()
    report = server.communicate(timeout=PATIENCE)[0]
    x, y, _, _, collisions = map(float, re.findall(r"-?[\d.]+", report))
    assert math.dist((x, y), (16.5, 10.5)) < 0.3
    assert (collisions, server.returncode) == (0, 0)

    replay = json.loads(cli("replay", tmp_path / "run.mcap", "--json").stdout)
    assert (replay["differences"], replay["ticks"]) == ([], result["ticks"])


def test_killing_the_mission_stops_the_base_and_killing_serve_stops_the_commands(peer, spawn, write):
    odometry, commands = peer.listen(Odometry, "odom"), peer.listen(Twist, "cmd_vel")
    spin = ("run", write("spin.yaml", SPIN), *OVER_ROS)
    server = spawn("serve")
    server.stdout.readline()
    run = spawn(*spin)
    peer.until(lambda: odometry and odometry[-1].twist.twist.angular.z > 0.9)
    run.kill()
    peer.until(lambda: odometry[-1].twist.twist == Twist())

    run = spawn(*spin)
    peer.until(lambda: odometry[-1].twist.twist.angular.z > 0.9)
    server.kill()
    peer.until(lambda: commands[-1] == Twist())
    run.terminate()
    assert re.search("/(odom|scan) is silent", run.communicate(timeout=PATIENCE)[1])


@pytest.mark.parametrize("prefix", ["", "one/"])
def test_the_footprint_lies_under_the_base_on_tf(peer, serve, prefix):
    serve(robot_with(lidar={"mount": [0.1, 0, 0]}, ros={"base_frame": f"{prefix}base_link"}))
    frames = Frames(peer.node, f"{prefix}base_footprint")
    peer.until(lambda: frames.update() or (frames.on_base("odom") and frames.on_base("laser")))
    assert frames.on_base("laser")[0][:3, 3] == pytest.approx((0.1, 0, 0.2))
    assert frames.find(f"{prefix}base_link", "odom")


@pytest.mark.parametrize("stamped", [False, True])
def test_a_command_is_limited_and_holds_only_for_the_timeout(peer, serve, stamped):
    server, twist = serve(robot_with()), twist_message(geometry.Twist(wz=50.0))
    chore = peer.repeat(TwistStamped(twist=twist) if stamped else twist, "cmd_vel")
    peer.until(lambda: server.commands.base.wz == 2.0)
    peer.chores.remove(chore)
    since = server.clock.now()
    peer.until(lambda: server.commands.base == geometry.STOP)
    assert 0.3 < server.clock.now() - since < 0.8


def test_a_command_that_is_not_finite_stops_the_base_and_not_the_server(peer, serve, caplog):
    server, twist = serve(robot_with()), twist_message(geometry.Twist(wz=1.0))
    peer.repeat(twist, "cmd_vel")
    peer.until(lambda: server.commands.base.wz)
    twist.angular.z = math.nan
    peer.until(lambda: "/cmd_vel was refused" in caplog.text)
    assert server.commands.base == geometry.STOP
    twist.angular.z = 1.0
    peer.until(lambda: server.commands.base.wz)


def test_the_arm_follows_a_trajectory_for_some_joints_and_refuses_an_unknown_one(peer, serve, caplog):
    serve(robot_with("roarm_desk"))
    states = peer.listen(JointState, "joint_states")
    points = [
        JointTrajectoryPoint(positions=[a], time_from_start=Duration(sec=t)) for a, t in ((0.5, 1), (-0.5, 3))
    ]
    topic = "arm_controller/joint_trajectory"
    publisher = peer.say(JointTrajectory(joint_names=["arm_base"], points=points), topic)
    peer.until(lambda: states and states[-1].position[0] < -0.49)
    assert max(state.position[0] for state in states) > 0.4
    assert states[-1].position[2] == pytest.approx(math.pi / 2, abs=0.05)
    publisher.publish(JointTrajectory(joint_names=["knee"], points=points))
    peer.until(lambda: "there is no joint 'knee'" in caplog.text)


def test_a_mission_runs_on_the_clock_of_a_server_in_a_namespace(peer, spawn, write):
    arguments = ("--ros-args", "-r", "__ns:=/one", "-p", "use_sim_time:=true")
    odometry, ticks = peer.listen(Odometry, "/one/odom"), peer.listen(Clock, "/clock")
    spawn("serve", *arguments).stdout.readline()
    run = spawn("run", write("turn.yaml", "tree: {drive: {wz: 1, seconds: 1}}"), *OVER_ROS, *arguments)
    peer.until(lambda: run.poll() is not None)
    assert run.returncode == 0, run.stderr.read()
    assert odometry[-1].pose.pose.orientation.z > 0.2
    assert odometry[-1].header.stamp.sec <= ticks[-1].clock.sec + 1


def test_serve_refuses_a_device_that_is_on_ros_already():
    run = cli("serve", "--connect", "lidar=ros")
    assert (run.returncode, "on ROS already" in run.stderr) == (2, True)


def test_serve_reads_a_plugins_section_of_the_world(write, monkeypatch):
    served = []
    monkeypatch.setattr(Server, "run", lambda server, on_ready: served.append(server.rig.simulator.pose.x))
    world = write("w.yaml", "bounds: [-5, -5, 5, 5]\nshelves: {aisle: 1.5}\n")
    words = ["serve", "--world", str(world), "--plugin", str(write("shelves.py", SHELVES))]
    CliRunner().invoke(make_app("serve"), words, catch_exceptions=False)
    assert served == [1.5]
