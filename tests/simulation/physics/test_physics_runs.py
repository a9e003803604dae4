"""Whole runs under `--sim physics`."""

import json
import sys

import pytest

import missiontree
from missiontree.behaviours.framework.events import Failure
from missiontree.core.errors import InputError
from missiontree.language.load import Request, load_mission
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Observer
from missiontree.simulation.faults.effects import KINDS
from tests.support import cli

pytest.importorskip("mujoco")

ROOM = """
version: 1
bounds: [-0.2, -0.2, 6.2, 4.2]
start: [1, 1, 0]
obstacles:
  - box: {x: 3, y: 0, width: 6, height: 0.1}
  - box: {x: 3, y: 4, width: 6, height: 0.1}
  - box: {x: 0, y: 2, width: 0.1, height: 4}
  - box: {x: 6, y: 2, width: 0.1, height: 4}
  - box: {x: 1, y: 3.4, width: 2, height: 1.2}
  - circle: {x: 4.8, y: 3.2, radius: 0.3}
"""


@pytest.fixture
def goto(write):
    world = write("room.yaml", ROOM)
    return lambda **options: missiontree.run(
        "goto", world=world, params={"goal": [4.5, 1.5, 0]}, **{"sim": "physics"} | options
    )


def test_a_run_is_repeatable_and_replays(goto, tmp_path):
    first = goto(record=tmp_path / "run.mcap")
    assert first.status == "success"
    assert first.truth["pose"][:2] == pytest.approx([4.5, 1.5], abs=0.08)
    assert goto().truth == first.truth != goto(sim="kinematic").truth
    assert cli("replay", tmp_path / "run.mcap").returncode == 0


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"grasp_slip", "low_battery"}))
def test_each_fault_strikes_and_the_robot_touches_nothing(harness, write, kind):
    def drive(*faults):
        run = harness.mission("goto", world=write("room.yaml", ROOM), params={"goal": [5, 1]}, sim="physics")
        for fault in faults:
            run.session.rig.simulator.inject(fault)
        run.tick(80)
        return run.truth, run.context.pose

    harmed = drive(f"{kind}@1+2")
    assert harmed != drive()
    assert harmed[0]["collisions"] == 0


class CtrlC(Observer):
    def start(self, session):
        self._session = session

    def tick(self, frame):
        if frame.observation.time > 1.9:
            self._session.end("interrupted", Failure("interrupted", "by the test"))


def test_a_run_resumes_where_the_body_stood(write, tmp_path):
    leg = "drive: {vx: 0.4, seconds: 1}"
    mission = write("m.yaml", f"version: 1\ntree: {{sequence: [{leg}, wait: 1, {leg}]}}")
    options = {"sim": "physics", "state": tmp_path / "state.json"}
    halfway = prepare(load_mission(Request(mission)), RunOptions(**options), [CtrlC()]).run().truth["pose"][0]
    resumed = missiontree.run(mission, resume=True, **options)
    assert resumed.status == "success"
    assert halfway > 0.3
    assert resumed.truth["pose"][0] == pytest.approx(2 * halfway, abs=0.1)


@pytest.mark.long
def test_stress_varies_a_robot_setting_and_says_how_to_repeat_a_failure(write):
    mission = write(
        "m.yaml",
        "version: 1\ntree: {drive: {vx: 0.5, seconds: 1}}\nexpect: {always: ['$truth.distance < 0.2']}",
    )
    varied = ("--vary", "robot.base.limits.speed=0.05|1")
    found = json.loads(
        cli("stress", mission, "--sim", "physics", "--runs", 6, "--jobs", 1, *varied, "--json").stdout
    )
    assert 0 < found["success_rate"] < 1
    assert "--sim physics --set robot.base.limits.speed=1" in json.dumps(found)


def test_a_base_that_tips_over_ends_the_run(write):
    robot = write("top.yaml", "version: 1\nbase: {footprint: {radius: 0.02}, limits: {acceleration: 5}}")
    mission = write("m.yaml", "version: 1\ntree: {sequence: [drive: {vx: 0.5, seconds: 2}, wait: 1]}")
    assert missiontree.run(mission, robot=robot).status == "success"
    result = missiontree.run(mission, robot=robot, sim="physics")
    assert result.reason == "tipped_over"
    assert result.truth["distance"] < 1.5


@pytest.mark.parametrize(
    ("listed", "why"), [("{x: 3, y: 2, diameter: 0.03 mm}", "1 mm or more"), ("{x: 1, y: 3.4}", "inside an")]
)
def test_an_object_that_cannot_be_modelled_is_named(write, listed, why):
    world = write("room.yaml", f"{ROOM}objects: {{can: {listed}}}")
    with pytest.raises(InputError, match=f"object 'can'.*{why}"):
        missiontree.run("goto", world=world, params={"goal": [4.5, 1.5]}, sim="physics")


def test_without_the_extra_the_flag_says_what_to_install(goto, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(InputError, match=r"pip install 'missiontree\[physics\]'"):
        goto()


def test_an_unknown_simulator_is_refused(goto):
    with pytest.raises(InputError, match="did you mean 'physics'"):
        goto(sim="physic")
