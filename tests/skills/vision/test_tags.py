import json
import math
from typing import get_args

import numpy as np
import pytest

from missiontree.core.errors import InputError
from missiontree.language.load import load_robot
from missiontree.skills.vision import CameraModel
from missiontree.skills.vision.pictures import read_picture
from missiontree.skills.vision.settings import Family
from missiontree.skills.vision.tags import dictionary_of, tag_pose
from tests.skills.vision.drawing import Scene, camera_with, seen
from tests.support import shared_file


@pytest.mark.parametrize(
    ("written", "family"), [("tag36h11", "36h11"), ("16H5", "16h5"), ("DICT_4X4_50", "4x4_50")]
)
def test_a_tag_on_the_floor_has_its_place_and_yaw(written, family):
    camera, (cos, sin) = camera_with({"tags": {"family": written, "size": "80 mm"}}, pitch=60), (0.8, 0.6)
    (tag,) = seen(
        camera, Scene(camera).tag(family, 7, 0.08, (0.3, 0.1, 0), (cos, sin, 0), (-sin, cos, 0)).picture
    )
    assert tag.name == "tag_7"
    assert math.dist(tag.position, (0.3, 0.1, 0)) < 0.004
    assert tag.yaw == pytest.approx(math.atan2(sin, cos), abs=0.03)


def test_a_tag_on_a_things_face_gives_the_things_centre():
    crate = {"name": "crate", "size": 0.1, "offset": [0, -0.02, "-60 mm"], "width": 0.12}
    camera = camera_with({"tags": {"size": 0.03, "names": {3: crate}}})
    (tag,) = seen(camera, Scene(camera).tag("36h11", 3, 0.1, (0.5, 0, 0.2), (0, -1, 0), (0, 0, 1)).picture)
    found = tag.detection()
    assert (found.name, found.width) == ("crate", 0.12)
    assert (found.x, found.y, found.z) == pytest.approx((0.56, 0, 0.18), abs=0.004)
    assert found.yaw == pytest.approx(-math.pi / 2, abs=0.03)


@pytest.mark.parametrize("left", [-64, 0, 1, 128])
def test_a_tag_that_faces_the_lens_exactly(left):
    corners = np.array(((0, 0), (64, 0), (64, 64), (0, 64))) + np.array((287.5 - left, 207.5))
    pose = tag_pose(corners, 0.1, CameraModel.pinhole(640, 480, math.pi / 2))
    assert pose[:3, 3] == pytest.approx((-left / 640, 0, 0.5), abs=1e-4)


def test_without_a_size_a_tag_has_a_box_alone():
    camera = camera_with("tags", pitch=0)
    (tag,) = seen(camera, Scene(camera).tag("36h11", 0, 0.1, (0.5, 0, 0.5), (0, -1, 0), (0, 0, 1)).picture)
    assert tag.position is None
    assert tag.box == pytest.approx((216, 156, 264, 204), abs=0.3)


def test_aruco_markers_in_a_photograph():
    folder, name = shared_file("vision/aruco"), "singlemarkersoriginal.jpg"
    expected = json.loads((folder / "corners.json").read_text())[name]
    found = seen(camera_with({"tags": {"family": "6x6_250"}}), read_picture(folder / name))
    assert sorted(tag.name for tag in found) == sorted(f"tag_{number}" for number in expected)
    assert all(abs(np.subtract(tag.corners, expected[tag.name[4:]])).max() < 2 for tag in found)


@pytest.mark.parametrize("family", get_args(Family))
def test_an_id_that_its_family_lacks_is_refused(family):
    count = len(dictionary_of(family).bytesList)
    camera_with({"tags": {"family": family, "names": {count - 1: "dock"}}})
    with pytest.raises(ValueError, match=f"has no tag {count}; its ids are 0 to {count - 1}"):
        camera_with({"tags": {"family": family, "names": {count: "dock"}}})


@pytest.mark.parametrize(
    "detector",
    [
        "tags: {size: 65}",
        "tags: {names: {0: {name: crate, offset: [0, 0, -30]}}}",
        "colours: {size: 190, names: {red_ball: red}}",
        "onnx: {model: balls.onnx, sizes: {ball: 190}}",
    ],
)
def test_millimetres_without_their_unit_are_refused(detector, write):
    with pytest.raises(
        InputError, match=r"robot.yaml:2:.* should be (at most |greater than or equal to -)10"
    ):
        load_robot(str(write("robot.yaml", f"camera:\n  detectors: [{{{detector}}}]\n")))
