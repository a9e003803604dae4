import math

import cv2
import numpy as np
import pytest

from missiontree.config.robot import Robot, with_detectors
from missiontree.core.observation import ArmState, Observation
from missiontree.drivers.camera.joint_track import JointTrack
from missiontree.drivers.camera.perception import DARK, NO_JOINTS, Perception
from missiontree.skills.vision import CameraModel, Detector
from tests.drivers.camera.scenes import robot_with, tag_picture


def turned(stamp, base):
    return ArmState(stamp, (base, 0.0, math.pi / 2, 0.0, 0.0), 0.0)


def test_a_picture_gives_places_boxes_and_now_and_then_a_preview():
    perception = Perception(robot_with())
    readings = [perception.see(tag_picture(0.5, 0.1), tenth / 10) for tenth in range(7)]
    (crate,), (box,) = readings[0].seen, readings[0].boxes
    assert (crate.name, crate.x, crate.y, crate.z) == pytest.approx(("crate", 0.5, 0.1, 0.3), abs=0.01)
    assert box.corners == pytest.approx((224, 208, 288, 272), abs=1)
    assert box.rays[:2] == pytest.approx((-0.3, -0.1), abs=0.003)
    assert [bool(reading.preview) for reading in readings] == [1, 0, 0, 1, 0, 0, 1]
    assert cv2.imdecode(np.frombuffer(readings[0].preview, np.uint8), 1).shape == (360, 480, 3)


def test_previews_go_on_while_mission_time_stands_still():
    perception = Perception(robot_with({"detectors": []}))
    assert [bool(perception.see(tag_picture(), 5.0).preview) for _ in range(4)] == [1, 0, 0, 1]


def test_what_lies_out_of_range_keeps_only_its_box():
    reading = Perception(robot_with({"range_max": 0.4})).see(tag_picture(), 0.0)
    assert (reading.seen, len(reading.boxes)) == ((), 1)


def test_a_wrist_camera_is_placed_by_the_joints_at_the_pictures_moment():
    perception = Perception(robot_with({"attached_to": "wrist", "height": 0}, arm={}))
    blind = perception.see(tag_picture(), 0.0)
    assert (blind.fault, blind.seen, len(blind.boxes)) == (NO_JOINTS, (), 1)
    for tenth in range(10):  # the base turns at 1 rad/s
        perception.follow(Observation(tenth / 10, arm=turned(tenth / 10, tenth / 10)))
    (crate,) = perception.see(tag_picture(), 0.35).seen
    assert math.atan2(crate.y, crate.x) == pytest.approx(0.35, abs=0.005)


@pytest.mark.parametrize(
    ("states", "stamp", "base"),
    [
        ([(0, 0), (0.1, 0.1)], 0.12, 0.12),
        ([(0, 0), (0.1, 0.1)], 0.2, None),
        ([(0, 0.5), (0.1, 0.5)], 0.3, 0.5),
        ([(0, 0.5), (0.1, 0.5)], 0.6, None),
        ([(0, 0), (2, 1)], 1.0, None),
        ([(1, 0), (1.1, 0)], 0.5, None),
    ],
)
def test_joints_are_not_guessed_far_from_a_reading(states, stamp, base):
    track = JointTrack()
    for state in states:
        track.add(turned(*state))
    joints = track.at(stamp)
    assert (joints and joints[0]) == (None if base is None else pytest.approx(base))


def test_a_covered_lens_is_dark_despite_its_noise_and_a_dim_scene_is_not():
    perception, noise = Perception(robot_with()), np.random.default_rng(0).normal(25, 8, (480, 640, 3))
    assert perception.see(noise.clip(0, 255).astype(np.uint8), 0.0).fault == DARK
    assert perception.see(tag_picture() // 7, 1.0).fault == ""


@pytest.mark.parametrize(
    ("answer", "cause"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: [5], "no Sighting")]
)
def test_a_detector_that_fails_is_named(answer, cause):
    class Cone(Detector):
        def detect(self, shot):
            return answer()

    robot = with_detectors(Robot, {"cone": Cone}).model_validate({"camera": {"detectors": ["cone"]}})
    fault = Perception(robot).see(tag_picture(), 0.0).fault
    assert "detector, cone, that raised" in fault
    assert cause in fault


def test_a_calibration_of_another_shape_is_named():
    perception = Perception(robot_with())
    perception.use_lens(CameraModel.pinhole(1280, 720, 1.5))
    assert "1280 x 720" in perception.see(tag_picture(), 0.0).fault
