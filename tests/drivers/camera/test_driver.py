"""The driver on real threads. A device is OpenCV's `VideoCapture` replaced by one that can be unplugged."""

import time
from contextlib import ExitStack

import cv2
import numpy as np
import pytest

from missiontree.config.robot import Robot, with_detectors
from missiontree.config.world import empty_world
from missiontree.core.clock import WallClock
from missiontree.core.errors import InputError, RunFault
from missiontree.drivers import DriverSetup
from missiontree.drivers.registry import make_drivers
from missiontree.runtime.rig import Rig
from missiontree.safety.gate import SafetyGate
from missiontree.skills.vision import Detector
from missiontree.tools.doctor import examine
from tests.drivers.camera.scenes import robot_with, tag_picture
from tests.view.web.served import eventually

QUICK = {"safety": {"stale_after": 0.15}, "hardware": {"ready_within": 20}}
DEVICE = "/dev/v4l/by-id/the-tests-own"


class Webcam:
    """It grants 640 x 480 whatever is asked, has no white balance, and numbers its frames in one pixel."""

    def __init__(self):
        self.plugged, self.frozen, self.hangs = True, False, False
        self.picture, self.settings, self.frames, self.age = tag_picture(), {}, 0, 0.0

    def open(self, *_):
        self.settings, self.is_open = {}, self.plugged
        return self

    def isOpened(self):
        return self.is_open

    def set(self, setting, value):
        if setting != cv2.CAP_PROP_WB_TEMPERATURE:
            self.settings[setting] = value

    def get(self, setting):
        is_stamp = setting == cv2.CAP_PROP_POS_MSEC
        return (time.monotonic() - self.age) * 1000 if is_stamp else self.settings.get(setting, -1)

    def grab(self):
        time.sleep(0.01)
        eventually(lambda: not self.hangs)
        self.frames += not self.frozen
        self.is_open &= self.plugged
        return self.is_open

    def retrieve(self):
        picture = self.picture.copy()
        picture[0, 0, :2] = divmod(self.frames, 256)
        return True, picture

    def release(self):
        self.is_open = False


@pytest.fixture
def webcam(monkeypatch):
    device = Webcam()
    monkeypatch.setattr(cv2, "VideoCapture", device.open)
    return device


def driver_for(source, robot=None):
    robot = robot or robot_with({"rate": 20}, **QUICK)
    return make_drivers([f"camera=opencv:{source}"], DriverSetup(robot, empty_world()))[0]


@pytest.fixture
def watch():
    """Opens a source. The result waits for a cleaned observation that meets a condition."""
    with ExitStack() as stack:

        def start(source, robot=None):
            rig = Rig([driver := driver_for(source, robot)])
            stack.callback(rig.close)
            rig.open()
            gate, clock = SafetyGate(driver.robot, rig.devices), WallClock()

            def until(condition):
                def look():
                    rig.share(observation := gate.clean(rig.observe(clock.now())))
                    return condition(observation) and observation

                return eventually(look)

            return until

        yield start


def sees(observation):
    return observation.link_is_up("camera") and observation.detections.seen


def named(text):
    return lambda observation: text in getattr(observation.flaws.get("detections"), "text", "")


@pytest.mark.parametrize(
    ("attribute", "value", "name"),
    [
        ("plugged", False, "unplugged"),
        ("frozen", True, "frozen"),
        ("hangs", True, "no picture"),
        ("picture", np.zeros((480, 640, 3), np.uint8), "dark"),
    ],
)
def test_a_failure_is_named_shows_nothing_and_passes(webcam, watch, caplog, attribute, value, name):
    until, healthy = watch(DEVICE), getattr(webcam, attribute)
    until(sees)
    setattr(webcam, attribute, value)
    failed = until(named(name))
    assert (failed.link_is_up("camera"), failed.detections.seen) == (False, ())
    assert name in caplog.text

    webcam.picture = tag_picture(left=0.2)
    setattr(webcam, attribute, webcam.picture if attribute == "picture" else healthy)
    back = until(sees)
    assert back.detections.seen[0].y == pytest.approx(0.2, abs=0.01)


def test_settings_are_fixed_read_back_and_fixed_again_after_a_replug(webcam, watch, caplog):
    wishes = {"resolution": [1280, 960], "exposure": 0.008, "white_balance": 4500}
    until = watch(DEVICE, robot_with(wishes, **QUICK))
    assert until(sees).detections.size == (640, 480)
    assert "gives 640 x 480 pictures, not 1280 x 960" in caplog.text
    assert "does not take camera.white_balance;" in caplog.text
    webcam.plugged = False
    assert until(named("there is no")).links["camera"] == "reconnecting"
    webcam.plugged = True
    until(sees)
    assert (webcam.settings[cv2.CAP_PROP_AUTO_EXPOSURE], webcam.settings[cv2.CAP_PROP_EXPOSURE]) == (1, 80)


def test_the_stamp_is_the_devices_own_less_the_delay(webcam, watch):
    webcam.age = 0.3
    seen = watch(DEVICE, robot_with({"delay": 0.2}))(sees)
    assert seen.time - seen.detections.stamp >= 0.5


def test_a_slow_detector_gets_the_newest_frame_and_is_reported_and_a_hung_one_is_a_fault(
    webcam, watch, caplog
):
    behind, hung = [], []

    class Sloth(Detector):
        def detect(self, shot):
            behind.append(webcam.frames - int(shot.picture[0, 0, :2] @ (256, 1)))
            time.sleep(0.06)
            eventually(lambda: not hung)
            return ()

    camera = {"detectors": ["sloth"], "rate": 30}
    until = watch(DEVICE, with_detectors(Robot, {"sloth": Sloth}).model_validate({"camera": camera, **QUICK}))
    until(lambda _: "(sloth " in caplog.text)
    assert np.median(behind) <= 2  # a queue would grow by five frames each time
    hung.append(True)
    assert not until(named("busy with one picture")).link_is_up("camera")
    hung.clear()


def test_a_folder_goes_round_and_a_bad_picture_is_named(tmp_path, watch):
    for name, left in (("1.png", 0.0), ("2.JPG", 0.2)):
        cv2.imwrite(str(tmp_path / name), tag_picture(left=left))
    (tmp_path / "._1.png").write_text("a Mac's")
    until = watch(tmp_path)
    for left in (0.2, 0.0, 0.2):
        until(lambda seen, left=left: sees(seen) and abs(seen.detections.seen[0].y - left) < 0.01)
    (tmp_path / "3.png").write_text("no picture")
    until(named("3.png"))


def test_a_video_plays_once_at_its_own_speed(tmp_path, watch):
    video = cv2.VideoWriter(str(tmp_path / "v.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 20, (640, 480))
    for _ in range(12):
        video.write(tag_picture())
    video.release()
    began, until = time.monotonic(), watch(tmp_path / "v.avi")
    until(sees)
    assert until(named("end of its video")).detections.seen == ()
    assert time.monotonic() - began > 0.5


def test_what_cannot_be_a_camera_is_refused(tmp_path, write):
    with pytest.raises(InputError, match="no such device, video or folder"):
        driver_for(tmp_path / "missing")
    with pytest.raises(InputError, match="describes no camera"):
        driver_for(tmp_path, Robot())
    driver = driver_for(write("notes.avi", "no video"))
    with pytest.raises(RunFault, match="no video that OpenCV can read"):
        driver.open()
    driver.close()


def test_the_doctor_tells_what_it_sees_or_what_is_wrong(webcam, monkeypatch):
    monkeypatch.setattr("missiontree.tools.camera_doctor._WATCH", 0.1)
    (finding,) = examine(driver_for(DEVICE, robot_with()))
    assert finding.verdict == "ok"
    assert finding.text.startswith("640 x 480 pictures")
    assert finding.text.endswith("they see 1 crate")
    webcam.plugged = False
    (finding,) = examine(driver_for(DEVICE, robot_with(hardware={"ready_within": 0.5})))
    assert finding.verdict == "problem"
    assert finding.text == f"the camera is unplugged: there is no {DEVICE}"
