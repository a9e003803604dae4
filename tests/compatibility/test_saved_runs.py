"""State files and recordings of format version 1 must open in every release. Never remake the samples."""

import json
import logging
import shutil
from pathlib import Path

import pytest

import missiontree
from missiontree.behaviours.framework.context import Belief
from missiontree.config.robot import ROBOTS
from missiontree.config.world import WORLDS
from missiontree.core.files import Files
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import Request, load_mission, load_robot, load_world
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.origin import Origin
from missiontree.runtime.recording.format import dump
from missiontree.runtime.recording.reader import Recording
from missiontree.runtime.replay.player import Player
from missiontree.runtime.state import file as state_file
from missiontree.runtime.state.snapshot import progress_of, situation_of
from missiontree.simulation.interface import Part

KEPT = Path(__file__).parent / "formats" / "1"
REMEMBERED = {
    "every": ["rounds", "due"],
    "fallback": ["index"],
    "for_each": ["rounds", "queue"],
    "if_then_else": ["chosen"],
    "parallel": ["succeeded", "failed"],
    "pipeline": ["reached"],
    "quorum": ["succeeded", "failed"],
    "rate": ["due"],
    "reactive_fallback": ["index"],
    "reactive_sequence": ["index"],
    "recovery": ["failures", "mending"],
    "repeat": ["rounds"],
    "retry": ["rounds"],
    "round_robin": ["index", "failures"],
    "run_once": ["holds_place", "succeeded"],
    "sequence": ["index"],
    "sequence_with_memory": ["index", "holds_place"],
    "switch": ["chosen"],
    "timeout": ["started"],
    "while": ["rounds"],
    "while_do_else": ["chosen"],
}


def holds(whole, part):
    """Whether `whole` has all that `part` has; a later release may add keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], item) for key, item in part.items())
    return whole == part


def test_an_old_recording_gives_every_reading_and_every_change():
    recording = Recording(KEPT / "deliver.mcap")
    for observation, message in recording.ticks():
        assert holds(json.loads(dump(observation)), message["observation"])
    assert (observation.scan.ranges.shape, len(observation.arm.joints)) == ((360,), 5)
    with Player(recording) as player:
        while player.advance():
            player.session.tick()
        assert (player.session.ticks, player.session.blackboard["shelf"].x) == (6, 11)
        assert player.session.context.robot.skills.tracking.pid.kp == 2


def test_an_old_state_runs_to_its_end(tmp_path):
    result = missiontree.run("deliver", state=shutil.copy(KEPT / "deliver.json", tmp_path), resume=True)
    assert result.status == "success"
    assert result.truth["objects"]["can"][:2] == pytest.approx([1, 0.325], abs=0.1)


@pytest.mark.parametrize("name", ["deliver", "explore", "robocon"])
def test_nothing_in_an_old_state_is_passed_over(name, tmp_path):
    path = Path(shutil.copy(KEPT / f"{name}.json", tmp_path))
    old = json.loads(path.read_text())["snapshot"]
    session = prepare(load_mission(Request(name)), RunOptions(state=path, resume=True))
    session.open()
    now = json.loads(json.dumps(progress_of(session) | situation_of(session)))
    session.close()
    for key in ("running", "remembered", "blackboard", "time", "holding"):
        assert holds(now[key], old[key]), key
    assert now["beliefs"].keys() >= old["beliefs"].keys() != set()
    assert now["world"]["parts"].keys() >= old["world"]["parts"].keys()


def test_after_an_upgrade_a_run_keeps_the_bundled_files_that_it_began_with(tmp_path, caplog):
    path = Path(shutil.copy(KEPT / "deliver.json", tmp_path))
    upgraded = {"bundled:missions/deliver.yaml": b"robot: mobile_manipulator\ntree: succeed"}
    mission = load_mission(Request("deliver"), Files(upgraded))
    with caplog.at_level(logging.WARNING):
        session = prepare(mission, RunOptions(state=path, resume=True))
    session.open()
    session.close()
    assert "place" in {node.tag for node in session.mission.tree.walk()}
    assert "bundled files of release" in caplog.text


def test_the_counters_of_control_nodes_keep_their_names():
    nodes = Catalogue().nodes
    assert {
        tag: [n for n in names if n in nodes[tag].remembered] for tag, names in REMEMBERED.items()
    } == REMEMBERED


def test_no_key_of_a_state_is_the_name_of_a_bundled_class():
    missiontree.run("goto", params={"goal": [1, 1]})  # loads them all
    kinds = [Belief, Part]
    for kind in kinds:
        kinds += [below for below in kind.__subclasses__() if below not in kinds]
    saving = [k for k in kinds[2:] if "save" in vars(k) and k.__module__.startswith("missiontree.")]
    assert all(kind.saved_as for kind in saving)
    # The two simulators share their keys, so that either can resume the other's run.
    for other in (".physics.", ".kinematic."):
        names = [kind.saved_as for kind in saving if other not in kind.__module__]
        assert len(set(names)) == len(names)
    assert len({kind.saved_as for kind in saving}) >= 10


@pytest.mark.parametrize(
    ("robot", "world"),
    [(path.stem, "depot") for path in sorted(ROBOTS.glob("*.yaml"))]
    + [("rover", path.stem) for path in sorted(WORLDS.glob("*.yaml"))],
)
def test_a_robot_and_a_world_made_in_python_are_stored_without_class_paths(robot, world):
    request = Request("m.yaml", load_robot(robot), load_world(Request("", world=world), Files(), []))
    text = json.dumps(Origin(request, {}).stored_request())
    back = Origin.from_stored(json.loads(text), {}).request
    loaded = load_world(back, Files(), [])
    assert repr((back.robot, loaded.layout)) == repr((request.robot, request.world.layout))
    assert "missiontree." not in text


def test_bundled_files_are_kept_even_if_the_release_number_is_the_same(monkeypatch):
    path = KEPT / "deliver.json"
    monkeypatch.setattr(state_file, "release", lambda: json.loads(path.read_text())["release"])
    changed = {"bundled:missions/deliver.yaml": b"robot: mobile_manipulator\ntree: succeed"}
    mission = state_file.SavedState(path).as_begun(load_mission(Request("deliver"), Files(changed)))
    assert "place" in {node.tag for node in mission.tree.walk()}
