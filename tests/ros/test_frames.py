import math

import pytest
from nav_msgs.msg import Odometry

from missiontree.core.geometry import Pose
from missiontree.drivers.ros.tf_message import tf_type
from tests.ros.messages import laser, odometry, tf
from tests.ros.peer import LATCHED, robot_with

BACKWARDS = Pose(0.1, 0, 3.0)


def latch(peer, *links):
    peer.rclpy.create_publisher(tf_type(), "/tf_static", LATCHED).publish(tf(*links))


def faces_backwards(rig):
    return rig.look().scan.mount.yaw == pytest.approx(BACKWARDS.yaw)


def test_the_lidars_place_and_the_pose_come_from_tf(peer, connect):
    fixed = tf(("base_link", "deck", Pose(0.1, 0, math.pi / 2)), ("deck", "laser", Pose(0.2, 0)))
    peer.rclpy.create_publisher(tf_type(), "/tf_static", LATCHED).publish(fixed)
    peer.repeat(tf(("map", "odom", Pose(5, 0, math.pi / 2)), ("odom", "base_link", Pose(1, 0))), "/tf", 10)
    peer.repeat(laser(), "scan")
    rig = connect("lidar=ros", "pose=ros:tf")
    peer.until(lambda: rig.look().scan.mount != Pose())
    seen = rig.look()
    assert seen.scan.points[0] == pytest.approx((0.1, 1.2))
    assert (seen.pose_fix.pose.x, seen.pose_fix.pose.y) == pytest.approx((5, 1))


def test_latched_transforms_are_there_for_the_first_tick_beside_a_volatile_publisher(peer, connect, caplog):
    latch(peer, ("base_link", "gyro", Pose()))
    latch(peer, ("base_link", "laser", BACKWARDS))
    peer.rclpy.create_publisher(tf_type(), "/tf_static", 10)
    peer.repeat(laser(), "scan")
    assert faces_backwards(connect("lidar=ros"))
    assert "guess" not in caplog.text


@pytest.mark.parametrize("topic", ["/tf_static", "/tf"])
def test_a_link_from_a_volatile_publisher_joins_a_latched_one(peer, connect, topic):
    latch(peer, ("base_link", "deck", Pose()))
    peer.repeat(tf(("deck", "laser", BACKWARDS)), topic, 10)
    peer.repeat(laser(), "scan")
    rig = connect("lidar=ros")
    assert peer.until(lambda: faces_backwards(rig))


def test_without_the_base_frame_the_odometrys_child_is_the_base(peer, connect):
    latch(peer, ("chassis", "laser", BACKWARDS))
    peer.repeat(tf(("map", "chassis", Pose(2, 3))), "/tf", 10)
    peer.repeat(Odometry(child_frame_id="chassis"), "odom")
    peer.repeat(laser(), "scan")
    rig = connect("odometry=ros", "lidar=ros", "pose=ros:tf")
    assert faces_backwards(rig)
    assert rig.look().pose_fix.pose.x == pytest.approx(2)


@pytest.mark.parametrize("readable", [True, False])
def test_a_guess_at_the_lidars_place_is_announced_once(peer, connect, caplog, monkeypatch, readable):
    if not readable:
        monkeypatch.setattr("missiontree.drivers.ros.frames.tf_type", lambda: None)
    peer.repeat(odometry(), "odom")
    peer.repeat(laser(), "scan")
    rig = connect("odometry=ros", "lidar=ros", robot=robot_with(lidar={"mount": [0.2, 0, "90 deg"]}))
    assert rig.look().scan.mount == rig.look().scan.mount == Pose(0.2, 0, math.pi / 2)
    assert caplog.text.count("the lidar's place is a guess") == 1
    assert "lidar.mount, [0.2, 0, 90 deg]" in caplog.text
    assert ("from its frame 'laser' to 'base_link'" if readable else "without tf2_msgs") in caplog.text


def test_a_transform_that_cannot_be_decoded_costs_only_itself(peer, connect):
    publisher = peer.rclpy.create_publisher(tf_type(), "/tf_static", LATCHED)
    publisher.publish(b"\0\1\0\0\xff\xff\xff\x7f")  # it claims two billion transforms
    latch(peer, ("base_link", "laser", BACKWARDS))
    peer.repeat(laser(), "scan")
    rig = connect("lidar=ros")
    peer.until(lambda: faces_backwards(rig))
