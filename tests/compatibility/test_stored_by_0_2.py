"""What release 0.2.0 stored must open, and mean the same, in every later release. Never remake the samples."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import missiontree
from missiontree.core.files import Files
from missiontree.language.any_file import problems_in
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import Request, load_mission, load_robot
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.orders.journal import Journal
from missiontree.runtime.recording.format import dump
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.player import Player
from missiontree.skills.vision import CameraModel
from missiontree.skills.vision.camera_info import read_camera_info
from missiontree.testing import assert_replays
from missiontree.view.web.tokens import lasting_token
from tests.building import drive, flaser
from tests.compatibility.test_saved_runs import holds
from tests.support import cli

KEPT = Path(__file__).parent / "formats" / "0.2.0"
LIFT = [KEPT / "lift.py"]


def copy_of(name, folder):
    for path in KEPT.glob(f"{name}*"):
        shutil.copy(path, folder)
    return folder / name


@pytest.mark.parametrize("name", ["mission", "world", "mask", "camera_robot", "motor_robot"])
def test_each_passes_the_check(name):
    assert [str(problem) for problem in problems_in(Request(KEPT / f"{name}.yaml"))] == []


@pytest.mark.parametrize(("script", "end"), [(None, [2, 1]), (KEPT / "script.yaml", [2, 2])])
def test_the_mission_serves_the_orders_of_its_world_or_of_a_script(script, end):
    result = missiontree.run(KEPT / "mission.yaml", script=script)
    assert (result.failure, result.blackboard["served"]) == (None, 1)
    assert result.truth["pose"][:2] == pytest.approx(end, abs=0.15)


def test_the_world_keeps_its_places_zones_and_mask():
    world = load_mission(Request(KEPT / "mission.yaml")).world
    assert world.site.places.keys() == {"store", "lab", "home"}
    assert world.site.places["lab"].yaw == pytest.approx(math.pi / 2)
    assert [(zone.keep_out, zone.speed_limit) for zone in world.layout.zones] == [(True, None), (False, 0.3)]
    masked = world.mask.centres_of(np.argwhere(world.mask.occupied)[:, ::-1])
    assert masked.mean(axis=0).tolist() == [4.5, 3.5]


def test_the_robots_keep_their_values():
    robot = load_robot(KEPT / "camera_robot.yaml")
    assert (robot.base.response.delay, robot.lidar.obstructions[0].radius) == (0.05, 0.005)
    assert (robot.hardware.lidar_model, robot.lidar.upside_down, robot.reversed.gyro) == ("ld19", True, True)
    hardware = load_robot(KEPT / "motor_robot.yaml").hardware
    assert [(motor.id, motor.ratio) for motor in hardware.motors[:2]] == [(1, 19.203), (2, -19.203)]
    assert (hardware.motor_control.max_current, hardware.ethercat.command[1].scale) == (12, 819.2)


def test_the_calibration_keeps_its_lens():
    lens = CameraModel(320, 240, 250, 251, 160.5, 119.5, (-0.05, 0.01, 0.001, 0, 0))
    assert read_camera_info(KEPT / "camera_info.yaml") == lens


def test_the_token_is_kept():
    assert lasting_token(KEPT / "token.txt") == "a-sample-that-opens-nothing_0.2~"


def test_a_state_with_a_journal_serves_the_orders_that_were_open(tmp_path):
    state = copy_of("courier.json", tmp_path)
    result = missiontree.run("courier", state=state, resume=True, script={"answers": [{"after": 0}]})
    orders = sorted(Journal(state, resume=True).found, key=lambda order: order["id"])
    assert result.failure is None
    assert [order["status"] for order in orders] == ["done", "cancelled", "done"]
    assert orders[0]["fields"]["item"] == "die Bücher"


def test_a_state_of_the_physical_simulator_runs_to_its_end(tmp_path):
    pytest.importorskip("mujoco")
    state = copy_of("physics.json", tmp_path)
    saved = json.loads(state.read_text())["snapshot"]["time"]
    result = missiontree.run("goto", params={"goal": [3, 1]}, sim="physics", state=state, resume=True)
    assert result.truth["pose"][:2] == pytest.approx([3, 1], abs=0.15)
    assert result.failure is None
    assert result.mission_time > saved > 2
    assert result.ticks < result.mission_time * 20 - 40


def test_a_state_keeps_a_plugins_simulator(tmp_path):
    files = Files({f"/robot/{name}": (KEPT / name).read_bytes() for name in ("lift.yaml", "lift_robot.yaml")})
    mission = load_mission(Request("/robot/lift.yaml", plugins=LIFT), files)
    result = prepare(mission, RunOptions(state=copy_of("lift.json", tmp_path), resume=True)).run()
    assert result.truth["height"] == pytest.approx(0.5, abs=0.03)
    assert result.ticks < 15  # from the floor it takes 21


def test_a_recording_gives_a_plugins_readings_and_replays():
    recording = Recording(KEPT / "lift.mcap")
    heights = [observation.get("lift").height for observation, _ in recording.ticks(Catalogue(LIFT).devices)]
    assert heights == pytest.approx(np.arange(14) * 0.025)
    assert_replays(KEPT / "lift.mcap", plugins=LIFT)


def test_a_recording_gives_its_pictures_and_what_was_seen_in_them():
    recording, pictures = Recording(KEPT / "pictures.mcap"), set()
    for observation, message in recording.ticks():
        if stored := message["observation"].get("detections"):
            pictures.add(observation.detections.preview[:2])
            assert holds(json.loads(dump(replace(observation.detections, preview=b""))), stored)
    assert b"\xff\xd8" in pictures  # a JPEG
    assert {"red_block", "red_tray"} <= {thing.name for thing in observation.detections.seen}
    with Player(recording) as player:
        while player.advance():
            player.session.tick()
        assert player.session.ticks == 10


def test_a_trajectory_is_written_as_it_was(tmp_path):
    (tmp_path / "drive.log").write_text("\n".join(map(flaser, drive()[:5])) + "\n")
    cli("map", "drive.log", "--out", "map.yaml", "--trajectory", "trajectory.csv", cwd=tmp_path)
    old, new = (np.genfromtxt(at / "trajectory.csv", delimiter=",", names=True) for at in (KEPT, tmp_path))
    assert new.dtype.names[:4] == old.dtype.names == ("t", "x", "y", "yaw")
    assert new["t"].tolist() == old["t"].tolist()
    for column in ("x", "y", "yaw"):
        assert new[column] == pytest.approx(old[column], abs=0.05)
