"""The camera under `--sim physics`: its pictures, and when there are none."""

import json
import math
import sys

import numpy as np
import pytest

import missiontree
from missiontree import InputError, Leaf, Pose, Status
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Observer
from missiontree.runtime.swap.edit import load_edit
from missiontree.simulation.physics.camera import RenderedCamera
from missiontree.skills.vision import CameraModel
from missiontree.skills.vision.camera_info import as_camera_info
from tests.simulation.physics.rendering import EXACT, needs_rendering

pytestmark = needs_rendering
TAGS = {"tags": {"size": 0.06, "names": {1: "block", 2: "mat", 3: "dock"}}}
DOWN = {
    "mount": [0.25, 0, 0],
    "height": 0.5,
    "pitch": "90 deg",
    "field_of_view": "60 deg",
    "detectors": [TAGS],
}
MAT = {"bounds": [-2, -2, 2, 2], "surfaces": {"mat": {"x": 0.33, "y": -0.12, "width": 0.1, "depth": 0.1}}}
MAT["tags"] = [{"id": 2, "size": 0.06, "fixed_to": "mat"}]


def standing(harness, camera=DOWN, world=MAT, simulated=EXACT, seed=0, sim="physics", **robot):
    robot = {"arm": {}, "camera": camera | {"simulated": simulated}, **robot}
    run = harness("wait", {"seconds": 9}, robot=robot, world=world, sim=sim, seed=seed)
    run.tick(4)
    return run


def seen(run):
    return {each.name: (each.x, each.y, each.z) for each in run.context.observation.detections.seen}


def test_tags_are_found_on_objects_surfaces_the_gripper_and_the_floor(harness):
    world = MAT | {"objects": {"block": {"x": 0.3, "y": 0.15, "shape": "cube", "diameter": 0.08, "yaw": 0.4}}}
    world["tags"] = [
        *MAT["tags"],
        {"id": 1, "size": 0.06, "fixed_to": "block"},
        {"id": 7, "size": 0.06, "at": [0.12, -0.18, 0]},
        {"id": 8, "size": 0.06, "fixed_to": "gripper"},
    ]
    run = standing(harness, DOWN | {"height": 0.7}, world)
    hand = run.session.rig.simulator.engine.data.body("arm hand")
    on_hand = hand.xpos + hand.xmat.reshape(3, 3) @ (-0.085, 0, 0.02)
    truth = {"mat": (0.33, -0.12, 0), "block": (0.3, 0.15, 0.08), "tag_7": (0.12, -0.18, 0), "tag_8": on_hand}
    assert seen(run).keys() == truth.keys()
    assert max(math.dist(seen(run)[name], at) for name, at in truth.items()) < 0.015
    assert [d.yaw for d in run.context.observation.detections.seen if d.name == "block"] == [
        pytest.approx(0.4, abs=0.05)
    ]


def test_a_wall_hides_a_tag_and_a_tag_has_a_blank_back(harness):
    tags = [
        {"id": n, "size": 0.06, "at": [0.6, y, 0.3], "facing": f}
        for n, y, f in ((4, 0.2, 3.14), (5, 0, 0), (6, -0.2, 3.14))
    ]
    world = {
        "bounds": [-2, -2, 2, 2],
        "tags": tags,
        "obstacles": [{"circle": {"x": 0.5, "y": -0.15, "radius": 0.05}}],
    }
    camera = {"mount": [0.15, 0, 0], "height": 0.3, "detectors": [TAGS]}
    assert seen(standing(harness, camera, world, arm={"home": [3, 0, 1.57, 0, 0]})).keys() == {"tag_4"}


def test_a_camera_on_the_wrist_moves_with_it(harness):
    camera = {"attached_to": "wrist", "mount": [-0.06, 0, 0], "height": 0.04, "detectors": [TAGS]}
    run = standing(harness, camera, arm={"home": [-0.3, 0.1, 1.5, 1.3, 0.4]})
    assert seen(run)["mat"] == pytest.approx((0.33, -0.12, 0), abs=0.006)


def test_a_calibration_bends_the_picture(harness, write):
    lens = CameraModel(640, 480, 420, 410, 350, 220, (-0.3, 0.08, 0, 0, 0))
    run = standing(
        harness, DOWN | {"calibration": str(write("lens.yaml", as_camera_info(lens))), "height": 0.3}
    )
    assert seen(run)["mat"] == pytest.approx((0.33, -0.12, 0), abs=0.006)


def test_the_seed_moves_the_true_mount_and_the_light_and_the_robot_is_not_told(harness):
    first, again, other = (
        standing(harness, simulated={"mount_error": 0.02, "aim_error": 0}, seed=s) for s in (1, 1, 2)
    )
    assert (seen(first), first.truth["camera"]) == (seen(again), again.truth["camera"])
    assert first.truth["camera"]["light"] != other.truth["camera"]["light"]
    off = np.subtract(first.truth["camera"]["mount"][:2], (0.25, 0))
    assert np.hypot(*off) > 0.01
    assert seen(first)["mat"][:2] == pytest.approx((0.33, -0.12) - off, abs=0.004)


def test_detections_come_late_and_a_still_scene_is_rendered_once(harness, monkeypatch):
    run = standing(harness, simulated=EXACT | {"delay": 0.1})
    run.tick(30)
    monkeypatch.setattr("missiontree.simulation.physics.renderer.Renderer.picture", None)
    ages = []
    for _ in range(10):
        run.tick()
        ages.append(round(run.context.now - run.context.observation.detections.stamp, 3))
    assert (set(ages), seen(run).keys()) == ({0.1, 0.15}, {"mat"})


def test_in_the_dark_a_look_fails_and_says_why(harness):
    run = harness(
        "look", robot={"arm": {}, "camera": DOWN | {"simulated": {"light": 0}}}, world=MAT, sim="physics"
    )
    assert (run.run(), run.reason) == (Status.FAILURE, "camera_silent")
    assert "is dark" in run.session.root.failure.message


def test_a_robot_without_a_lidar_docks_by_the_tag_in_its_pictures(harness):
    camera = {
        "mount": [0.1, 0, 0],
        "height": 0.15,
        "resolution": [320, 240],
        "field_of_view": "70 deg",
        "rate": 5,
    }
    robot = {"base": {"footprint": {"radius": 0.2}}, "battery": {"charge": 0.5}, "imu": {}}
    robot["camera"] = camera | {"detectors": [{"tags": {"size": 0.1, "names": {3: "dock"}}}]}
    world = {"bounds": [-2, -2, 2, 2], "chargers": {"home": {"pose": [1, 0, 0], "tag": "dock"}}}
    world["tags"] = [{"id": 3, "size": 0.1, "fixed_to": "home"}]
    run = harness("dock", robot=robot, world=world, start=[0.1, -0.1, 0.2], sim="physics")
    assert (run.run(), run.truth["collisions"], "camera" in run.truth) == (Status.SUCCESS, 0, True)
    assert Pose(*run.truth["pose"]).distance_to(Pose(0.7, 0)) < 0.02


@pytest.mark.parametrize(
    ("lacking", "cure"), [("OpenCV", r"missiontree\[vision\]"), ("OpenGL", "libosmesa6")]
)
def test_what_cannot_render_warns_or_refuses(harness, monkeypatch, caplog, lacking, cure):
    from missiontree.simulation.physics import opengl

    if lacking == "OpenCV":
        monkeypatch.setitem(sys.modules, "cv2", None)
    else:
        monkeypatch.setattr(opengl, "_backend", lambda: None)
        monkeypatch.setattr(opengl, "_opened", opengl._opened.__wrapped__)
    assert "camera" not in standing(harness, simulated={}).truth
    assert "ideal detector" in caplog.text
    assert lacking in caplog.text
    with pytest.raises(InputError, match=cure):
        standing(harness, simulated={"detector": "pixels"})


def test_the_ideal_detector_is_for_those_who_ask_and_for_worlds_without_looks(harness, caplog):
    assert "camera" not in standing(harness, simulated={"detector": "ideal"}).truth
    assert not caplog.text
    assert "mat" in seen(standing(harness, DOWN | {"miss_rate": 0}, MAT | {"tags": []}, simulated={}))
    assert "has no 'tags'" in caplog.text


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"tags": [{"id": 2, "size": 0.06, "fixed_to": "matt"}]}, "did you mean 'mat'"),
        ({"tags": [{"id": 2, "size": 0.06}]}, "needs 'fixed_to'"),
        ({"tags": [{"id": 587, "size": 0.06, "fixed_to": "mat"}]}, "ids 0 to 586"),
        ({"objects": {"block": {"x": 0.3, "y": 0, "colour": "rde"}}}, "'rde' is no colour"),
    ],
)
def test_a_wrong_tag_or_colour_is_named(harness, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        standing(harness, world=MAT | changes)


class Glance(Leaf):
    """A user's leaf that reads the camera without saying so."""

    def update(self):
        return Status.SUCCESS if self.context.observation.detections else Status.RUNNING


@pytest.fixture
def pictures_taken(monkeypatch, write):
    """Runs a tree as the command does, and gives the number of pictures."""
    taken, take = [], RenderedCamera.take_picture
    monkeypatch.setattr(RenderedCamera, "take_picture", lambda self: taken.append(1) or take(self))
    files = write("r.yaml", json.dumps({"arm": {}, "camera": DOWN})), write("w.yaml", json.dumps(MAT))

    def run(tree, **options):
        result = missiontree.run(write("m.yaml", f"tree: {tree}"), *files, sim="physics", **options)
        assert result.status == "success"
        return len(taken)

    return run


def test_no_picture_is_rendered_that_nothing_would_use(pictures_taken):
    assert pictures_taken("{sequence: [wait: 0.3, arm_home]}") == 0


@pytest.mark.parametrize(
    "tree", ["look", "{always_succeed: {pick: block}}", "{timeout: {seconds: 1, do: glance}}"]
)
def test_pictures_are_rendered_for_a_node_that_may_use_them(pictures_taken, tree):
    assert pictures_taken(tree, plugins=[Glance]) > 0


def test_pictures_begin_when_a_live_edit_needs_them(write):
    files = write("r.yaml", json.dumps({"arm": {}, "camera": DOWN})), write("w.yaml", json.dumps(MAT))
    mission = load_mission(Request(write("m.yaml", "tree: {sequence: [wait: 0.3]}"), *files))

    class Editor(Observer):
        def tick(self, frame):
            if session.mission is mission:
                write("m.yaml", "tree: {sequence: [wait: 0.3, look: {object: mat, at_least: 1}]}")
                session.swap(load_edit(mission))

    session = prepare(mission, RunOptions(sim="physics"), [Editor()])
    assert (session.run().status, session.root.children[-1].tag) == ("success", "look")


def test_pictures_are_rendered_for_a_recording(pictures_taken, tmp_path):
    assert pictures_taken("{wait: 0.3}", record=tmp_path / "run.mcap") > 0
