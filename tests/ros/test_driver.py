import math
import sys
import time

import numpy as np
import pytest
from geometry_msgs import msg as geometry
from nav_msgs import msg as nav
from rosgraph_msgs.msg import Clock
from sensor_msgs import msg as sensors
from std_msgs.msg import Bool, Header, String
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from missiontree.core.commands import ArmCommand, Commands
from missiontree.core.errors import InputError, RunFault
from missiontree.core.geometry import Pose, Twist
from missiontree.drivers.ros.geometry import pose_message, time_message, twist_message
from missiontree.drivers.ros.inbox import Inbox
from missiontree.drivers.ros.transforms import seconds_of
from tests.ros.messages import JOINTS, laser, odometry
from tests.ros.peer import LATCHED, robot_with


def test_sensors_are_read_from_best_effort_publishers(peer, connect):
    imu = sensors.Imu(angular_velocity=geometry.Vector3(z=0.25))
    thing = Marker(
        header=Header(frame_id="base_link"), ns="silo", text="red,blue", pose=pose_message(Pose(1, 2), 3)
    )
    peer.repeat(odometry(Pose(1, 2, 0.5)), "odom")
    peer.repeat(odometry(Pose(3, 4, -2.5)), "vo/odom")
    peer.repeat(imu, "imu")
    peer.repeat(laser(), "front/scan")
    peer.repeat(sensors.BatteryState(percentage=0.5, voltage=12.0), "battery_state")
    peer.repeat(MarkerArray(markers=[thing]), "detections")
    devices = ("odometry", "extra_odometry", "imu", "battery", "camera")
    robot = robot_with(lidar={"mount": [0.2, 0, "90 deg"]})
    seen = connect("lidar=ros:/front/scan", *(f"{device}=ros" for device in devices), robot=robot).look()

    assert (seen.odometry.pose.x, seen.odometry.pose.yaw) == pytest.approx((1, 0.5))
    assert seen.odometry.twist == Twist(0.3, 0.0, -0.1)
    assert seen.extra_odometry.pose.yaw == pytest.approx(-2.5)
    assert (seen.imu.yaw_rate, seen.imu.yaw) == (0.25, None)
    assert seen.scan.points == pytest.approx(np.array([(0.2, 1.0), (-1.8, 0.0)]), abs=1e-6)
    assert (seen.battery.charge, seen.battery.volts) == (0.5, 12.0)
    assert [(d.name, d.x, d.y, d.z, d.contents) for d in seen.detections.seen] == [
        ("silo", 1, 2, 3, ("red", "blue"))
    ]
    assert set(seen.links.values()) == {"up"}


def test_a_point_cloud_on_the_lidars_topic_is_flattened(peer, connect):
    points = np.array([(2, 0, 0), (1, 0, -0.2), (0.5, 0, 2)], np.float32)  # a wall, the floor, the ceiling
    fields = [sensors.PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    shape = {"height": 1, "width": 3, "point_step": 12, "row_step": 36}
    peer.repeat(sensors.PointCloud2(fields=fields, data=points.tobytes(), **shape), "points")
    assert connect("lidar=ros:points").look().scan.points == pytest.approx(np.array([(2.0, 0.0)]), abs=0.02)


def test_a_sensor_of_several_types_is_not_subscribed_to_on_a_guess(peer):
    inbox = Inbox(
        peer.node, "points", ["sensor_msgs/msg/LaserScan", "sensor_msgs/msg/PointCloud2"], sensor=True
    )
    assert [each for each in peer.rclpy.subscriptions if each.topic_name == "/points"] == []
    peer.repeat(sensors.PointCloud2(), "points")
    assert isinstance(peer.until(inbox.take)[0], sensors.PointCloud2)


def test_a_map_and_a_pose_published_before_the_run_arrive(peer, connect):
    grid = nav.OccupancyGrid(data=[0, 100, -1, 0, 0, 0])
    grid.info.resolution, grid.info.width, grid.info.height = 0.05, 3, 2
    grid.info.origin = pose_message(Pose(-1, 2))
    fix = geometry.PoseWithCovarianceStamped(header=Header(frame_id="map"))
    fix.pose.pose = pose_message(Pose(4, 5))
    maps = peer.rclpy.create_publisher(nav.OccupancyGrid, "map", LATCHED)
    maps.publish(grid)
    peer.rclpy.create_publisher(type(fix), "amcl_pose", LATCHED).publish(fix)
    peer.rclpy.create_publisher(type(fix), "amcl_pose", 10)  # a volatile one beside it hides nothing
    rig = connect("map=ros", "pose=ros")
    first = rig.look().map
    assert (first.cells.tolist(), first.resolution, first.origin) == (
        [[0, 100, -1], [0, 0, 0]],
        0.05,
        Pose(-1, 2),
    )
    assert peer.until(lambda: rig.look().pose_fix).pose == Pose(4, 5)
    grid.data[0] = 100
    maps.publish(grid)
    assert peer.until(lambda: rig.look().map is not first)


@pytest.mark.parametrize("kind", [geometry.Twist, geometry.TwistStamped])
def test_velocities_take_the_type_that_the_base_subscribes_with(peer, connect, kind):
    heard = peer.listen(kind, "cmd_vel")
    peer.repeat(odometry(), "odom")
    rig = connect("base=ros")
    peer.until(lambda: rig.send(Commands(Twist(0.5, 0.1, -0.2))) or heard)
    assert getattr(heard[0], "twist", heard[0]) == twist_message(Twist(0.5, 0.1, -0.2))
    rig.stop()
    peer.while_blocked_in(rig.close)
    peer.until(lambda: getattr(heard[-1], "twist", heard[-1]) == geometry.Twist())


@pytest.mark.parametrize(("skew", "step"), [(100, -30), (-500, 30)])
def test_commands_are_stamped_by_the_robots_clock_through_a_step_of_it(peer, connect, skew, step):
    heard, message, lead = peer.listen(geometry.TwistStamped, "cmd_vel"), odometry(), [skew]
    peer.chores.append(lambda: setattr(message.header, "stamp", time_message(time.time() + sum(lead))))
    peer.repeat(message, "odom")
    rig = connect("base=ros")

    def in_step():
        seen = rig.look()
        rig.send(Commands(Twist(0.5)))
        age = time.time() + sum(lead) - seconds_of(heard[-1].header.stamp) if heard else math.inf
        return 0 <= age < 0.5 and seen.time - seen.odometry.stamp < 0.5

    assert peer.until(in_step)
    lead.append(step)
    assert peer.until(in_step)


def test_a_scan_is_dated_at_the_end_of_its_sweep(peer, connect):
    scan = laser([1.0] * 101)
    scan.time_increment = 0.004
    peer.chores.append(lambda: setattr(scan.header, "stamp", time_message(time.time() - 0.4)))
    peer.repeat(scan, "scan")
    rig = connect("lidar=ros")
    assert peer.until(lambda: 0 <= (seen := rig.look()).time - seen.scan.stamp < 0.1)
    assert rig.look().scan.sweep == pytest.approx(0.4)


def test_an_idle_base_leaves_cmd_vel_to_others(peer, connect):
    heard = peer.listen(geometry.Twist, "cmd_vel")
    peer.repeat(odometry(), "odom")
    rig = connect("base=ros")
    for _ in range(5):
        rig.send(Commands())
        peer.turn()
    peer.until(lambda: rig.send(Commands(Twist(0.5))) or heard)
    assert heard[0].linear.x == 0.5


def test_the_arm_is_read_from_a_shared_topic_and_sent_trajectories(peer, connect):
    heard = peer.listen(JointTrajectory, "arm_controller/joint_trajectory")
    peer.repeat(sensors.JointState(name=["wheel"], position=[9.0]), "joint_states")
    peer.repeat(sensors.JointState(name=JOINTS[4::-1], position=[0.5, 0.4, 0.3, 0.2, 0.1]), "joint_states")
    peer.repeat(sensors.JointState(name=JOINTS[5:], position=[0.6], effort=[-1.5]), "joint_states")
    rig = connect("arm=ros", robot=robot_with("roarm_desk"))
    arm = rig.look().arm
    assert (arm.joints, arm.gripper, arm.gripper_load) == ((0.1, 0.2, 0.3, 0.4, 0.5), 0.6, 0.5)
    rig.send(Commands(arm=ArmCommand((1.0, 0.2, 0.3, 0.4, 0.5), 0.0)))
    peer.until(lambda: heard)
    assert (heard[0].joint_names, [*heard[0].points[0].positions]) == (JOINTS, [1.0, 0.2, 0.3, 0.4, 0.5, 0.0])
    rig.stop()
    peer.until(lambda: heard[1:])
    assert [*heard[1].points[0].positions] == [0.1, 0.2, 0.3, 0.4, 0.5, 0.0]  # where it is, still gripping


def test_a_tap_on_the_bumper_between_two_ticks_is_seen(peer, connect):
    publisher = peer.rclpy.create_publisher(Bool, "bumper", 10)
    rig = connect("bumper=ros")
    peer.until(lambda: publisher.publish(Bool(data=False)) or rig.look().bumper)
    publisher.publish(Bool(data=True))
    publisher.publish(Bool(data=False))
    peer.until(lambda: rig.look().bumper.pressed)
    peer.until(lambda: not rig.look().bumper.pressed)


def test_a_released_joystick_is_forgotten_even_while_mission_time_stands(peer, connect):
    rig = connect("joystick=ros", robot=robot_with(safety={"stale_after": 0.5}))
    chore = peer.repeat(geometry.TwistStamped(twist=twist_message(Twist(0.4))), "cmd_vel_joy")
    assert peer.until(lambda: rig.observe(7.0).joystick).twist == Twist(0.4)
    peer.chores.remove(chore)
    peer.until(lambda: rig.observe(7.0).joystick is None)


def test_a_silent_topic_is_named_and_its_link_comes_back(peer, connect, caplog):
    chore = peer.repeat(laser(), "scan")
    rig = connect("lidar=ros", robot=robot_with(safety={"stale_after": 0.3}))
    peer.chores.remove(chore)
    peer.until(lambda: rig.look().links["lidar"] != "up" and "/scan is silent" in caplog.text)
    peer.chores.append(chore)
    peer.until(lambda: rig.look().links["lidar"] == "up")


def test_a_frozen_sensor_that_repeats_its_stamp_counts_as_silent(peer, connect, caplog):
    scan = laser()
    scan.header.stamp = time_message(1000.0)  # decades from this machine's clock, which alone is no fault
    peer.repeat(scan, "scan")
    rig = connect("lidar=ros", robot=robot_with(safety={"stale_after": 1}))
    peer.until(lambda: rig.look().links["lidar"] != "up" and "/scan has old stamps" in caplog.text)


def test_numbers_that_are_not_finite_never_reach_a_reading(peer, connect, caplog):
    message = odometry(Pose(1, 2))
    peer.repeat(message, "odom")
    rig = connect("odometry=ros")
    message.pose.pose.position.x = math.nan
    peer.until(lambda: rig.look() and "/odom was ignored" in caplog.text)
    assert rig.look().odometry.pose.x == 1


def test_what_is_missing_at_the_start_is_named(connect):
    with pytest.raises(RunFault, match="nobody publishes /scan") as fault:
        connect("base=ros", "lidar=ros", robot=robot_with(ros={"connect_timeout": 0.1}))
    assert "nobody listens to /cmd_vel" in str(fault.value)


def test_a_topic_of_the_wrong_type_is_named(peer, connect, caplog):
    peer.repeat(String(), "scan")
    with pytest.raises(RunFault, match="/scan carries std_msgs/msg/String, not sensor_msgs/msg/LaserScan"):
        connect("lidar=ros", robot=robot_with(ros={"connect_timeout": 4}))


def test_a_namespace_and_a_remapping_move_the_topics(peer, connect):
    sys.argv += ["--ros-args", "-r", "__ns:=/one", "-r", "scan:=/shared/points"]
    peer.repeat(odometry(Pose(1, 2)), "/one/odom")
    peer.repeat(laser(), "/shared/points")
    seen = connect("odometry=ros", "lidar=ros").look()
    assert (seen.odometry.pose.x, seen.scan.ranges[0]) == (1, 1)


def test_wrong_ros_arguments_are_bad_input(connect):
    sys.argv += ["--ros-args", "--no-such-flag"]
    with pytest.raises(InputError, match="--no-such-flag"):
        connect("joystick=ros")


def test_with_use_sim_time_the_mission_follows_the_clock_topic(peer, connect):
    sys.argv += ["--ros-args", "-p", "use_sim_time:=true"]
    tick = Clock(clock=time_message(500.0))
    peer.repeat(tick, "/clock")
    peer.repeat(laser(), "scan")
    rig = connect("lidar=ros")
    clock = rig.drivers[0].clock()
    clock.start()
    assert rig.look()
    assert clock.now() == 0
    tick.clock = time_message(560.0)
    peer.while_blocked_in(lambda: clock.wait_for_tick(60))
    assert clock.now() == 60
    tick.clock = time_message(1.0)  # the simulator is reset
    peer.until(lambda: rig.look() and clock.now() and rig.drivers[0]._node.ros_time() == 1)
    assert clock.now() == 60


def test_detections_come_as_vision_messages_too(peer, connect):
    vision = pytest.importorskip("vision_msgs.msg", reason="vision_msgs is not installed")
    guesses = [
        vision.ObjectHypothesis(class_id=name, score=score) for name, score in (("cup", 0.2), ("can", 0.7))
    ]
    thing = vision.Detection3D(results=[vision.ObjectHypothesisWithPose(hypothesis=each) for each in guesses])
    thing.bbox.center = pose_message(Pose(1, 2), 0.1)
    peer.repeat(
        vision.Detection3DArray(header=Header(frame_id="base_link"), detections=[thing]), "detections"
    )
    assert [(d.name, d.x, d.y, d.z) for d in connect("camera=ros").look().detections.seen] == [
        ("can", 1, 2, 0.1)
    ]
