import json
import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs import msg as nav
from nav_msgs.srv import GetPlan
from sensor_msgs.msg import JointState, LaserScan
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from missiontree.core.geometry import Pose
from missiontree.drivers.ros.frames import Frames
from missiontree.drivers.ros.geometry import pose_in, pose_message
from missiontree.drivers.ros.transforms import pose_of
from missiontree.runtime.launch import RunOptions
from tests.ros.peer import LATCHED, PATIENCE

WAITING = "{world: depot, tree: {wait: {seconds: 1 h, name: rest}}}"


def stamped(pose, frame="map"):
    return PoseStamped(header=Header(frame_id=frame), pose=pose_message(pose))


def test_rviz_gets_the_map_the_path_and_the_robot(peer, host):
    session = host("goto", robot="mobile_manipulator")
    peer.until(lambda: "path" in session.context.overlays)
    topics = {
        "missiontree/pose": PoseStamped,
        "missiontree/particles": PoseArray,
        "missiontree/markers": MarkerArray,
        "joint_states": JointState,
        "scan": LaserScan,
        "diagnostics": DiagnosticArray,
    }
    heard = {topic: peer.listen(kind, topic) for topic, kind in topics.items()}
    maps, paths = (
        peer.listen(nav.OccupancyGrid, "map", LATCHED),
        peer.listen(nav.Path, "global_path", LATCHED),
    )
    peer.until(lambda: maps and paths and all(heard.values()))

    assert [*maps[0].data] == session.context.map.cells.ravel().tolist()
    assert pose_in(paths[0].poses[-1]) == Pose(16.5, 10.5, pytest.approx(math.pi / 2))
    assert pose_in(heard["missiontree/pose"][0]).distance_to(session.mission.world.layout.start) < 10
    assert len(heard["missiontree/particles"][0].poses) > 20
    assert any("m to go" in marker.text for marker in heard["missiontree/markers"][-1].markers)
    assert len(heard["joint_states"][0].position) == 6
    statuses = {status.name: status.message for status in heard["diagnostics"][0].status}
    assert (statuses["missiontree: mission"], statuses["missiontree: lidar"]) == ("running", "up")


def test_the_transforms_lead_from_the_map_to_the_estimated_pose(peer, host, write):
    host(write("rest.yaml", WAITING), start=[3, 2, 1])
    frames = Frames(peer.node, "laser")
    found = pose_of(np.linalg.inv(peer.until(lambda: frames.update() or frames.on_base("map"))[0]))
    assert (found.x, found.y, found.yaw) == pytest.approx((3, 2, 1), abs=0.3)


def test_services_pause_resume_and_abort_the_command(peer, spawn, write):
    odometry = peer.listen(nav.Odometry, "odom")
    reports = peer.listen(DiagnosticArray, "diagnostics")
    run = spawn("run", write("spin.yaml", "tree: {drive: {wz: 1, seconds: 1 h}}"), "--ros", "--json")
    peer.until(lambda: odometry)
    assert peer.call(Trigger, "missiontree/pause").success
    peer.until(lambda: reports and reports[-1].status[0].message == "paused")
    before = len(odometry)
    assert peer.call(Trigger, "missiontree/resume").success
    peer.until(lambda: len(odometry) > before + 10)
    assert peer.call(Trigger, "missiontree/abort").success
    result = json.loads(run.communicate(timeout=PATIENCE)[0])
    assert (result["status"], result["reason"], run.returncode) == ("interrupted", "aborted", 130)
    assert result["wall_time"] > 0.9 * result["mission_time"]


def test_a_goal_from_rviz_redirects_a_robot_that_is_under_way(peer, host):
    session = host("goto", RunOptions(speed=3))
    peer.until(lambda: "path" in session.context.overlays)
    start = session.mission.world.layout.start
    peer.say(stamped(Pose(start.x, start.y, 1.0)), "goal_pose")
    result = peer.until(lambda: session.outcome.done() and session.outcome.result())
    assert result.status == "success"
    assert result.truth["pose"] == pytest.approx([start.x, start.y, 1.0], abs=0.25)


def test_an_initial_pose_reseeds_the_localiser_but_only_in_the_map_frame(peer, host, write, caplog):
    session = host(write("rest.yaml", "tree: {wait: 1 h}"))
    guess = PoseWithCovarianceStamped(header=Header(frame_id="odom"))
    guess.pose.pose = pose_message(Pose(4, 5, 1))
    publisher = peer.say(guess, "initialpose")
    peer.until(lambda: "its frame is 'odom', not 'map'" in caplog.text)
    assert session.context.pose.distance_to(Pose()) < 0.1
    guess.header.frame_id = "map"
    publisher.publish(guess)
    peer.until(lambda: session.context.pose.distance_to(Pose(4, 5)) < 0.1)


def test_plan_path_answers_with_a_path_or_an_empty_one(peer, host, write, caplog):
    session = host(write("rest.yaml", WAITING))
    plan = peer.call(GetPlan, "plan_path", GetPlan.Request(goal=stamped(Pose(16.5, 10.5)))).plan
    assert pose_in(plan.poses[0]).distance_to(session.mission.world.layout.start) < 0.5
    assert pose_in(plan.poses[-1]) == Pose(16.5, 10.5)
    request = GetPlan.Request(start=stamped(Pose(16.5, 10.5)), goal=stamped(Pose(900, 0)))
    assert not peer.call(GetPlan, "plan_path", request).plan.poses
    assert "goal_outside_map" in caplog.text
