"""`detect`, `calibrate camera` and `calibrate colours`, and the robot file's lines that they read and write."""

import json
import math
import sys

import cv2
import jsonschema
import numpy as np
import pytest
from PIL import Image

from missiontree.cli import make_app
from missiontree.config.robot import Robot
from missiontree.config.written import with_settings
from missiontree.core.errors import InputError
from missiontree.language.load import load_robot
from missiontree.skills.vision import CameraModel
from missiontree.skills.vision.boards import CharucoBoard
from missiontree.skills.vision.camera_info import as_camera_info, read_camera_info
from tests.skills.vision.drawing import PAINT, Scene, camera_with
from tests.support import ROOT

TAGS = (
    "camera:\n  calibration: lens.yaml  # measured\n  detectors:\n    - tags: {size: 0.1, names: {0: dock}}\n"
)
PLUGIN = """
from missiontree.skills.vision import Detector, Sighting

class ConeDetector(Detector):
    def __init__(self, reach: float):
        self.reach = reach

    def detect(self, shot):
        yield Sighting("cone", (0, 0, *shot.picture.shape[1::-1]), position=(self.reach, 0, 0))
"""


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    def run(line):
        make_app(line.split()[0])(line.split(), standalone_mode=False)
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def dock(write, tmp_path):
    write("robots/r.yaml", TAGS)
    write("robots/lens.yaml", as_camera_info(CameraModel.pinhole(480, 360, math.pi / 2)))
    scene = Scene(camera_with("tags", height=0, pitch=0)).tag(
        "36h11", 0, 0.1, (0.5, 0.1, 0), (0, -1, 0), (0, 0, 1)
    )
    cv2.imwrite(str(tmp_path / "a.png"), scene.picture)
    return scene.picture


def ball_picture(paint):
    return cv2.circle(np.full((240, 320, 3), 130, np.uint8), (160, 200), 15, paint, cv2.FILLED)


def test_a_calibration_and_tags_are_enough_for_a_position(command, dock, tmp_path):
    printed = json.loads(command("detect a.png --robot robots/r.yaml --json --out boxes").out)
    box, position = pytest.approx([168, 156, 216, 204], abs=0.3), pytest.approx([0.5, 0.1, 0], abs=0.003)
    assert printed == {
        "pictures": [{"file": "a.png", "detections": [{"name": "dock", "box": box, "position": position}]}]
    }
    assert (cv2.imread("boxes/a.png") != dock).any()
    with pytest.raises(InputError, match="holds the pictures themselves"):
        command("detect a.png --robot robots/r.yaml --out .")


def test_another_resolution_is_scaled_with_a_warning_and_another_shape_refused(command, dock):
    cv2.imwrite("large.png", cv2.resize(dock, None, fx=2, fy=2))
    cv2.imwrite("crop.png", dock[:270])
    printed = command("detect large.png --robot robots/r.yaml")
    assert "at [0.50" in printed.out
    assert "scaled from 480 x 360 to 960 x 720" in printed.err
    with pytest.raises(InputError, match=r"crop\.png: the calibration is for 480 x 360"):
        command("detect crop.png --robot robots/r.yaml")


def test_the_bundled_robot_finds_balls_in_a_video_from_anywhere(command):
    video = cv2.VideoWriter("v.avi", cv2.VideoWriter.fourcc(*"MJPG"), 10, (320, 240))
    for word in ("red", "green", "blue", "green", "purple"):
        video.write(ball_picture(PAINT[word]))
    video.release()
    pictures = json.loads(command("detect . --robot robocon_r2 --json --every 2").out)["pictures"]
    names = [(each["frame"], *(found["name"] for found in each["detections"])) for each in pictures]
    assert names == [(0, "red_ball"), (2, "blue_ball"), (4, "purple_ball")]


def test_a_plugins_detector_gets_its_settings(command, dock, write):
    write("cones.py", PLUGIN)
    write("r.yaml", "camera: {detectors: [cone: {reach: 50 cm}]}")
    assert "at [0.500, 0.000, 0.000]" in command("detect a.png --robot r.yaml --plugin cones.py").out
    with pytest.raises(InputError, match=r"r\.yaml:1:\d+: unknown detector 'cone'; name its plugin"):
        command("detect a.png --robot r.yaml")
    write("r.yaml", "camera: {detectors: [cone: {raech: 1}]}")
    with pytest.raises(InputError, match="did you mean 'reach'"):
        command("detect a.png --robot r.yaml --plugin cones.py")


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("cv2", "detect a.png --robot r.yaml"),
        ("cv2", "calibrate camera a.png"),
        ("onnxruntime", "detect a.png --robot r.yaml"),
    ],
)
def test_a_missing_extra_names_its_install(command, dock, write, monkeypatch, module, line):
    write("r.yaml", "camera: {detectors: [onnx: {model: m.onnx}]}")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"pip install 'missiontree\[vision\]'"):
        command(line)


@pytest.mark.parametrize(
    ("camera", "message"),
    [
        ("detectors: [colors: {}]", "did you mean 'colours'"),
        ("detectors: [{tags: , size: 1}]", "indent its settings"),
        ("detectors: [tags: {family: 36h12}]", "did you mean '36h1"),
        ("detectors: [tags: {sise: 1}]", "did you mean 'size'"),
        ("detectors: [colours: {names: {can: }}]", "'can' needs 'hue"),
        ("detectors: [tags], field_of_view: 360 deg", "below 170 deg"),
        ("calibration: none.yaml", r"r\.yaml:1:\d+: cannot read"),
        ("pitch: 30", "check the value and its unit"),
        ("attached_to: wrist", "there is no 'arm'"),
    ],
)
def test_a_mistake_in_the_camera_section_is_explained(write, camera, message):
    with pytest.raises(InputError, match=message):
        load_robot(write("r.yaml", f"camera: {{{camera}}}"))


def test_the_manuals_detector_runs(command, write):
    page = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    write("lamp.py", page.partition("# lamp.py")[2].partition("```")[0])
    cv2.imwrite("a.png", ball_picture((255, 255, 255)))
    for height, position in ((0.5, pytest.approx([0.795, 0, 0.1], abs=0.005)), (0, None)):
        write("r.yaml", f"camera: {{height: {height}, detectors: [lamp: {{height: 0.1}}]}}")
        (picture,) = json.loads(command("detect a.png --robot r.yaml --plugin lamp.py --json").out)[
            "pictures"
        ]
        assert picture["detections"] == [{"name": "lamp", "box": [145, 185, 176, 216], "position": position}]


def test_the_schema_accepts_the_short_forms():
    detectors = [
        "tags",
        {"tags": {"names": {"0": "dock"}}},
        {"colours": {"names": {"red": None, "can": "red"}}},
    ]
    jsonschema.validate({"camera": {"detectors": detectors}}, Robot.model_json_schema())


def test_a_setting_can_be_changed_without_losing_the_detectors_or_the_lens(dock, tmp_path):
    camera = with_settings(load_robot(tmp_path / "robots/r.yaml"), {"robot.camera.height": 1}).camera
    assert camera.pipeline().detect(dock, camera.pose())[0].position == pytest.approx(
        (0.5, 0.1, 1), abs=0.003
    )


def test_a_camera_on_the_wrist_looks_where_the_gripper_points(write):
    text = "arm: {mount: [0, 0, 90 deg]}\ncamera: {attached_to: wrist, mount: [-0.1, 0], height: 0.05}"
    robot = load_robot(write("r.yaml", text))
    level, down = (robot.camera.pose(robot.arm, (0, 0, math.pi / 2, wrist, 0)) for wrist in (0, math.pi / 2))
    assert level[:3, :3] == pytest.approx(np.array(((1, 0, 0), (0, 0, 1), (0, -1, 0))))
    assert down[:3, 2] == pytest.approx((0, 0, -1))
    assert level[:3, 3] == pytest.approx((0, 0.2462, robot.arm.shoulder_height + 0.2731), abs=0.001)


def test_a_printed_board_calibrates_the_lens_and_the_robot_file_names_it(command, write, tmp_path):
    command("calibrate camera --charuco 7x5 --square 30mm --print board.png")
    with Image.open("board.png") as sheet:
        assert (sheet.width / sheet.info["dpi"][0] * 25.4) == pytest.approx(297, abs=0.2)
        drawing = cv2.cvtColor(np.asarray(sheet.convert("L").reduce(5)), cv2.COLOR_GRAY2BGR)
    assert np.ptp(CharucoBoard(7, 5, "5x5_100", 0.75).find(drawing).pixels[:, 0]) == pytest.approx(
        300, abs=0.5
    )
    lens = CameraModel.pinhole(640, 480, 1.1)
    (tmp_path / "shots").mkdir()
    for number, (x, y) in enumerate([(0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5), (0.4, 0.4), (-0.3, 0.4)]):
        turn = cv2.Rodrigues(np.array((x, y, 0.1 * number)))[0]
        shift = (100 * y, 100 * x, 600) - turn @ (297, 210, 0)
        view = lens.matrix @ np.column_stack((turn[:, :2], shift))
        cv2.imwrite(f"shots/{number}.png", cv2.warpPerspective(drawing, view, (640, 480)))
    robot = write("robots/r.yaml", TAGS)
    report = command("calibrate camera shots --charuco 7x5 --out new.yaml --robot robots/r.yaml --write").err
    assert "Used 6 of 6" in report
    assert "Coverage" in report
    assert read_camera_info(tmp_path / "new.yaml").fx == pytest.approx(lens.fx, rel=0.01)
    assert robot.read_text() == TAGS.replace("lens.yaml", "../new.yaml")
    with pytest.raises(InputError, match="no picture shows a chessboard of 9 x 6"):
        command("calibrate camera shots/0.png")


def test_labelled_pictures_teach_the_robot_file_a_colour(command, write):
    cv2.imwrite("a.png", ball_picture((20, 200, 220)))
    write("a.txt", "1 0.5 0.83 0.1 0.13")
    write("r.yaml", "camera:\n  detectors:\n    - tags\n    - colours: {names: {a: blue, b: red}}\n")
    assert "nothing found" in command("detect a.png --robot r.yaml").out
    command("calibrate colours a.png --robot r.yaml --write")
    assert "\n  b " in command("detect a.png --robot r.yaml").out
