import pytest

from missiontree.core.geometry import Pose
from missiontree.drivers.ros.frames import Frames
from missiontree.drivers.ros.transforms import pose_of
from missiontree.runtime.launch import RunOptions
from tests.ros.messages import odometry, tf


@pytest.mark.parametrize("frame", ["odom", "odom_combined"])
def test_tf_leads_to_the_estimate_when_an_ekf_owns_the_odometry_frame(peer, host, write, frame):
    links = (frame, "base_footprint", Pose(4, -1, 2)), ("base_footprint", "base_link", Pose(0.1))
    peer.repeat(tf(*links), "/tf", 10)
    peer.repeat(odometry(Pose(1, 1, 0.5)), "odom")
    host(write("rest.yaml", "tree: {wait: 1 h}"), RunOptions(), start=[3, 2, 1], connect=["odometry=ros"])
    frames = Frames(peer.node, "base_link")

    def at_the_estimate():
        frames.update()
        found = frames.on_base("map") and pose_of(frames.find("base_link", "map")[0])
        return found and (found.x, found.y, found.yaw) == pytest.approx((3, 2, 1), abs=1e-3)

    assert peer.until(at_the_estimate)
