"""What came over ROS is in the recording, so a replay needs no other node."""

from concurrent.futures import ThreadPoolExecutor

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from std_msgs.msg import Float32
from std_srvs.srv import SetBool, Trigger

from missiontree.core.geometry import Pose
from missiontree.drivers.ros.geometry import pose_message
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.comparison import compare
from missiontree.runtime.replay.player import Player


def assert_replays(path, result):
    assert result.status == "success"
    with Player(Recording(path)) as player:
        comparison = compare(player)
        assert (comparison.differences, comparison.ticks) == ([], result.ticks)
        return player.session.context.pose


def test_a_new_guess_a_new_goal_and_a_pause_replay(peer, host, tmp_path):
    session = host("goto", RunOptions(speed=2, record=tmp_path / "run.mcap"))
    start = session.mission.world.layout.start
    peer.until(lambda: "path" in session.context.overlays)
    peer.call(Trigger, "missiontree/pause")
    peer.until(lambda: session.paused)
    guess = PoseWithCovarianceStamped()
    guess.pose.pose = pose_message(session.context.pose.compose(Pose(0.1, 0.1)))
    peer.say(guess, "initialpose")
    peer.say(PoseStamped(pose=pose_message(Pose(start.x + 0.5, start.y))), "goal_pose")
    peer.until(
        lambda: sum("afresh" in str(e) or "goal is now" in str(e) for e in session.context.events) == 2
    )
    peer.call(Trigger, "missiontree/resume")
    peer.until(session.outcome.done)
    assert assert_replays(tmp_path / "run.mcap", session.outcome.result()) == session.context.pose


def test_what_the_leaves_heard_replays_without_their_servers(peer, write, tmp_path):
    mission = """
        tree:
          sequence:
            - ros_wait_for: {topic: rate, type: std_msgs/Float32, message: $rate, timeout: 30}
            - invert:
                do: {ros_service: {service: lamp, type: std_srvs/SetBool, timeout: 30}}
            - drive: {wz: $rate.data, seconds: 0.5}
    """
    calls = []
    peer.repeat(Float32(data=0.75), "rate")
    peer.rclpy.create_service(SetBool, "lamp", lambda request, response: calls.append(request) or response)
    session = prepare(
        load_mission(Request(write("m.yaml", mission))), RunOptions(record=tmp_path / "run.mcap")
    )
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(session.run)
        peer.until(outcome.done)
    peer.chores.clear()
    assert assert_replays(tmp_path / "run.mcap", outcome.result()).yaw > 0.1
    peer.turn()
    assert len(calls) == 1
