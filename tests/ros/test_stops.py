"""A stop over ROS counts when the odometry shows it."""

from geometry_msgs.msg import Twist

from missiontree.core.geometry import Pose
from tests.ros.messages import odometry


def test_a_base_that_drives_on_is_told_again_and_ends_the_run_with_3(peer, spawn, write):
    commands = peer.listen(Twist, "cmd_vel")
    peer.repeat(odometry(Pose(1, 2, 0.5)), "odom")  # at 0.3 m/s, whatever it is told
    robot = write(
        "bot.yaml", "base: {footprint: {radius: 0.2}}\nsafety: {stale_after: 30, give_up_after: 60}"
    )
    mission = write("go.yaml", "tree: {drive: {vx: 0.3, seconds: 0.5}}")
    run = spawn("run", mission, "--robot", robot, "--connect", "base=ros")
    peer.until(lambda: run.poll() is not None)
    assert run.returncode == 3
    assert "MAY STILL BE MOVING" in run.communicate()[1]
    assert commands[-10:] == [Twist()] * 10
