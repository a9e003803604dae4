"""With the kinematic arm and a camera that projects its tags. benchmarks/hand_eye.py uses rendered pixels."""

import numpy as np
import pytest
from typer.testing import CliRunner

from missiontree.cli import make_app
from missiontree.config.camera import gripper_pose
from missiontree.core.errors import InputError, RunFault
from missiontree.core.observation import Detections, PictureBox
from missiontree.drivers import Driver
from missiontree.language.load import Request, load_robot
from missiontree.skills.vision.camera_model import optical_pose
from missiontree.tools.calibration.hand_eye_run import HandEyeCalibration

ROBOT = """\
tick_rate: 10
arm: {limits: {speed: 3, acceleration: 12}}
camera:
  mount: [0.2, 0, 0]   # by eye
  height: 0.6
  pitch: 90 deg
"""
MOUNT = optical_pose(0.24, -0.03, 0.64, 0.1, 1.7, 0.2)
SQUARE = np.array([(-0.02, 0.02, 0, 1), (0.02, 0.02, 0, 1), (0.02, -0.02, 0, 1), (-0.02, -0.02, 0, 1)])


class Projector(Driver):
    """A large tag lies on the desk, and unless the address is `bare`, a small one is on the gripper."""

    serves, simulated = {"camera": ()}, True
    latest = None

    def follow(self, observation):
        tags = {"tag_1": SQUARE * (2, 2, 1, 1) + (0.2, 0.2, 0, 0)}
        if self.connections[0].address != "bare":
            hand = gripper_pose(self.robot.arm, observation.arm.joints)
            tags["tag_2"] = np.add(SQUARE, (-0.08, 0, 0.02, 0)) @ hand.T
        seen = {name: corners @ np.linalg.inv(MOUNT).T for name, corners in tags.items()}
        boxes = [
            PictureBox(n, (0, 0, 1, 1), 1, tuple((at[:, :2] / at[:, 2:3]).ravel())) for n, at in seen.items()
        ]
        self.latest = Detections(observation.time, (), tuple(boxes), (640, 480))

    def read(self, now):
        return {"detections": self.latest}

    def write(self, commands):
        pass


def calibration_of(file, address=""):
    request = Request("", file, connect=["arm=sim", f"camera=projector:{address}"], plugins=[Projector])
    return HandEyeCalibration(request, 0, None, lambda text: None)


def calibrate(*arguments, answers=""):
    words = ["calibrate", "hand-eye", *map(str, arguments)]
    return CliRunner().invoke(make_app("calibrate"), words, input=answers, catch_exceptions=False)


def test_it_writes_the_mount_and_keeps_the_comments(write):
    file = write("robot.yaml", ROBOT)
    connections = ("--connect", "arm=sim", "--connect", "camera=projector")
    result = calibrate("--robot", file, "--write", "--plugin", __file__, *connections)
    assert load_robot(file).camera.pose() == pytest.approx(MOUNT, abs=0.001)
    assert "Found tag_2" in result.stderr
    assert "The tag is 40.0 mm wide" in result.stdout
    assert "   # by eye\n" in file.read_text()


def test_a_tag_that_the_arm_does_not_move_is_refused(write):
    with pytest.raises(RunFault, match=r"but for tag_1.*fix one to the gripper"):
        calibration_of(write("robot.yaml", ROBOT), "bare").run()


def test_without_a_yes_nothing_is_opened(write, tmp_path):
    connections = ("--connect", f"arm=roarm:{tmp_path}/none", "--connect", f"camera=opencv:{tmp_path}")
    result = calibrate("--robot", write("robot.yaml", ROBOT), *connections, answers="n\n")
    assert (result.exit_code, "Nothing was moved" in result.stderr) == (1, True)


def test_it_needs_a_camera():
    with pytest.raises(InputError, match="has no camera"):
        HandEyeCalibration(Request("", "roarm_desk"), 0, None, print)
