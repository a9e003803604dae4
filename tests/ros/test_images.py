import cv2
import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from missiontree.core.errors import InputError
from missiontree.core.geometry import Pose
from missiontree.core.observation import Observation, Odometry
from tests.drivers.camera.scenes import robot_with, tag_picture
from tests.ros.peer import robot_with as bundled

PICTURE = tag_picture(0.5, 0.1)


def padded(picture):
    rows = np.pad(picture[..., ::-1].reshape(480, -1), ((0, 0), (0, 8)))
    return Image(height=480, width=640, encoding="rgb8", step=rows.shape[1], data=rows.tobytes())


def fault_of(rig):
    return rig.look().detections.fault


def test_an_image_topic_is_placed_by_its_camera_info(peer, connect):
    info = CameraInfo(height=480, width=640, k=[640.0, 0, 319.5, 0, 640, 239.5, 0, 0, 1])
    peer.repeat(padded(PICTURE), "front/image_raw")
    peer.repeat(info, "front/camera_info")
    seen = connect("camera=ros:/front/image_raw", robot=robot_with()).look()
    (crate,) = seen.detections.seen
    assert (crate.x, crate.y) == pytest.approx((1.0, 0.1), abs=0.02)  # the robot file's lens would say 0.5
    assert seen.link_is_up("camera")


def test_compressed_pictures_need_no_camera_info_and_their_faults_are_named(peer, connect):
    def show(picture):
        message.data = cv2.imencode(".jpg", picture)[1].tobytes()

    message = CompressedImage(format="jpeg")
    show(PICTURE)
    peer.repeat(message, "image_raw/compressed")
    rig = connect("camera=ros:image_raw/compressed", robot=robot_with())
    assert rig.look().detections.seen[0].x == pytest.approx(0.5, abs=0.01)

    show(PICTURE * 0)
    peer.until(lambda: "dark" in fault_of(rig))
    assert not rig.look().link_is_up("camera")
    show(PICTURE)
    peer.until(lambda: not fault_of(rig))

    def drives_on():
        now = rig.look().time
        rig.share(Observation(now, odometry=Odometry(now, Pose(now, 0), None)))
        return "frozen" in fault_of(rig)

    peer.until(drives_on)


def test_pictures_whose_stamp_stands_still_count_as_silence_for_good(peer, connect, monkeypatch):
    monkeypatch.setattr("missiontree.drivers.ros.stamps._DRIFT", 0.05)  # a minute's worth in a second
    message = padded(PICTURE)
    message.header.stamp.sec = 1
    peer.repeat(message, "image_raw")
    peer.repeat(CameraInfo(), "camera_info")

    def stamp_anew():
        message.header.stamp.nanosec += 1_000_000

    peer.chores.append(stamp_anew)
    rig = connect("camera=ros:image_raw", robot=robot_with())
    peer.chores.remove(stamp_anew)
    peer.until(lambda: "has sent no picture" in fault_of(rig))


def test_pictures_for_a_robot_without_a_camera_are_refused(peer, connect):
    peer.repeat(CompressedImage(format="jpeg"), "image")
    with pytest.raises(InputError, match="has no 'camera:'"):
        connect("camera=ros:image", robot=bundled())
