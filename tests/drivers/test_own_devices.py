"""A plugin's device is treated like a bundled one. The lift is the manual's."""

import enum
import json
import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
from jsonschema import Draft7Validator
from py_trees.common import Status

import missiontree
from missiontree import Leaf
from missiontree.behaviours.framework.node import nodes_below
from missiontree.config.robot import Robot
from missiontree.core.errors import InputError, RunFault
from missiontree.drivers import DeviceKind, Driver, IntakeState, Settings
from missiontree.language.any_file import problems_in
from missiontree.language.catalogue import Catalogue
from missiontree.language.load import Request
from missiontree.language.schema import json_schema
from missiontree.runtime.codec import decode, encode
from missiontree.runtime.recording.reader import Recording
from missiontree.testing import assert_replays
from missiontree.view.web.snapshot import snapshot_of
from tests.support import ROOT, cli

(EXAMPLE,) = re.findall(
    r"```python\n(# lift.py\n.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL
)
UP = "tree: {raise_lift: 30 cm}"


class Mode(enum.Enum):
    SLOW = 1


@dataclass
class Level:
    stamp: float
    litres: float
    mode: Mode = Mode.SLOW
    probes: np.ndarray | None = None


@dataclass
class Flow:
    rate: float


def at_most_two(request, observation):
    return Flow(min(request.rate, 2.0))


PUMP = DeviceKind("pump", reading=Level, command=Flow, idle=Flow(0.0), limit=at_most_two)


class Fill(Leaf):
    needs = commands = ("pump",)

    def steps(self):
        while (level := self.context.observation.get("pump")) is None or level.litres < 6:
            self.request("pump", Flow(3.0))
            yield
        assert (level.mode, level.probes.shape) == (Mode.SLOW, (2,))


class TankDriver(Driver):
    """It changes one reading in place, as users' drivers do."""

    serves = {"pump": ()}
    sent = []

    def open(self):
        self.level = Level(0.0, 0.0, probes=np.zeros(2))
        self.sent.clear()

    def read(self, now):
        self.level.stamp = now
        return {"pump": self.level}

    def write(self, commands):
        self.sent.append(commands.get("pump").rate)
        self.level.litres += self.sent[-1]


@pytest.fixture
def lift(write):
    return write("lift.py", EXAMPLE)


def problems(path, **options):
    return "\n".join(map(str, problems_in(Request(path, **options))))


def test_the_manuals_lift_rises_at_the_robot_files_speed_and_replays(lift, write, tmp_path):
    mission, record = write("up.yaml", UP), tmp_path / "up.mcap"
    robot = write("robot.yaml", "lift: {speed: 0.3}\nconnections: {lift: toy_lift}")
    result = missiontree.run(mission, robot, plugins=[lift], record=record)
    assert (result.status, result.mission_time) == ("success", pytest.approx(1.0, abs=0.11))
    assert_replays(record, plugins=[lift])
    with pytest.raises(AssertionError, match=r"lift\.speed differs"):
        assert_replays(record, plugins=[lift], robot=write("slow.yaml", "lift: {speed: 0.2}"))
    with pytest.raises(InputError, match="name those you trust with --plugin"):
        assert_replays(record)


def test_a_reading_that_changes_in_place_is_recorded_as_it_was(write, tmp_path):
    record, plugins = tmp_path / "fill.mcap", [Fill, TankDriver]
    missiontree.run(write("m.yaml", "tree: fill"), connect=["pump=tank"], plugins=plugins, record=record)
    assert [seen.get("pump").litres for seen, _ in Recording(record).ticks({"pump": PUMP})] == [0, 2, 4, 6]
    assert_replays(record, plugins=plugins)


@pytest.mark.parametrize("own_stop", [False, True])
def test_it_is_idled_when_the_run_breaks_off(own_stop, write):
    class Burst(Leaf):
        commands = ("pump",)

        def steps(self):
            self.request("pump", Flow(1.0))
            yield
            raise KeyboardInterrupt

    driver = type("TankDriver", (TankDriver,), {"stop": lambda self: None} if own_stop else {})
    result = missiontree.run(write("m.yaml", "tree: burst"), connect=["pump=tank"], plugins=[Burst, driver])
    assert (result.status, TankDriver.sent[0], set(TankDriver.sent[1:])) == ("interrupted", 1.0, {0.0})


@pytest.mark.parametrize("options", [{}, {"world": "depot"}])
def test_the_harness_scripts_it(harness, options):
    fill = harness(Fill, **options)
    fill.feed(pump=Level(0.0, 1.0))
    fill.tick()
    assert (fill.requests["pump"], fill.commands.get("pump")) == (Flow(3.0), Flow(2.0))
    assert fill.frames[-1].objection == "the pump is at its limit"
    assert snapshot_of(fill.session, nodes_below(fill.session.root), fill.frames[-1])["links"]["pump"] == (
        "up",
        0,
    )
    fill.halt()
    assert fill.commands.get("pump") == Flow(0.0)


def test_a_simulated_harness_uses_the_simulated_driver_of_the_robot_file(harness, lift):
    up = harness.tree(UP, plugins=[lift], robot={"connections": {"lift": "toy_lift"}}, world="depot")
    assert up.run(within=4) is Status.SUCCESS


def test_it_idles_in_a_pause_and_without_its_link(harness):
    fill = harness(Fill)
    fill.tick()
    fill.session.pause()
    fill.tick()
    assert [frame.commands.get("pump") for frame in fill.frames] == [Flow(2.0), Flow(0.0)]
    fill.session.resume()
    fill.feed(links={"pump": "stale"})
    fill.tick()
    assert (fill.reason, fill.commands.get("pump")) == ("link_lost", Flow(0.0))


def test_its_readings_are_cleaned(harness):
    fill = harness(Fill)
    for litres in (1.0, math.inf):
        fill.feed(pump=Level(0.0, litres))
        fill.tick()
    assert (fill.context.observation.get("pump").litres, fill.commands.get("pump")) == (1.0, Flow(0.0))
    fill.feed(pump=1.0)
    with pytest.raises(RunFault, match=r"reported 1\.0, which is no Level"):
        fill.tick()


def test_the_check_knows_it(lift, write):
    both = write("both.yaml", "tree: {parallel: [{raise_lift: 0.1}, {raise_lift: 0.2}]}")
    assert "both command the lift" in problems(both, plugins=[lift], connect=["lift=toy_lift"])
    assert "add --connect lift=DRIVER" in problems(write("up.yaml", UP), plugins=[lift])
    wait = write("wait.yaml", "tree: {wait_for_link: lift}")
    assert problems(wait, plugins=[lift]) == ""
    sensor = [DeviceKind("pump", Level), Fill]
    assert "takes no command" in problems(write("fill.yaml", "tree: fill"), plugins=sensor)


def test_its_settings_are_checked_and_in_the_schema(lift, write):
    robot = write("robot.yaml", "name: r\nlift:\n  sped: 1")
    assert re.search(r"robot.yaml:3:3.*unknown key 'sped'.*'speed'", problems(robot, plugins=[lift]))
    assert problems(write("alone.yaml", "lift: {speed: 1}"), plugins=[lift]) == ""
    schema = json_schema(Catalogue([lift]), "robot")
    assert Draft7Validator(schema).is_valid({"lift": {"speed": 1}})
    assert not Draft7Validator(schema).is_valid({"lift": {"sped": 1}})
    assert "How fast the lift rises" in json.dumps(schema)


def test_a_connected_device_needs_the_settings_that_have_no_default(write):
    class Tank(Settings):
        volume: float

    plugins = [replace(PUMP, settings=Tank), TankDriver]
    assert "add 'pump:'" in problems(
        write("m.yaml", "tree: {wait: 1}"), plugins=plugins, connect=["pump=tank"]
    )


def test_a_later_run_knows_nothing_of_it(lift, write):
    mission = write("m.yaml", "tree: {wait_for_link: lift}")
    assert missiontree.run(mission, Robot(), plugins=[lift], connect=["lift=toy_lift"]).status == "success"
    assert "unknown device 'lift'" in problems(mission)
    assert "unknown key 'lift'" in problems(write("robot.yaml", "bumper: true\nlift: {}"))


def test_a_second_plugin_may_import_the_first(write):
    first = write("hoist.py", EXAMPLE)
    second = write("more.py", "from hoist import LIFT, RaiseLift\nclass Hoist(RaiseLift): pass")
    mission = write("m.yaml", "tree: {hoist: 0.01}")
    assert missiontree.run(mission, plugins=[first, second], connect=["lift=toy_lift"]).status == "success"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'My Lift', State", "snake_case"),
        ("'lift'", "a reading=, a command= or both"),
        ("'lift', dict", "takes a data class"),
        ("'lift', Speed", "needs the field 'stamp"),
        ("'lift', State, Speed", "idle= must be"),
        ("'lift', State, Speed, Speed", "idle= must be"),
        ("'lift', State, float, 0.0", "command= takes"),
        ("'lift', State, idle=Speed(0)", "need a command="),
        ("'lift', State, Speed, Speed(0), 3", "limit= takes"),
        ("'lift', State, settings=Speed", "settings= takes"),
        ("'base', State", "uses that name already"),
        ("'scan', State", "uses that name already"),
        ("'pump', State", "a different device of that name"),
    ],
)
def test_a_malformed_kind_is_explained(arguments, message, write):
    lines = [
        "from dataclasses import make_dataclass",
        "from missiontree.drivers import DeviceKind",
        "State, Speed = make_dataclass('State', ['stamp']), make_dataclass('Speed', ['speed'])",
        f"KIND = DeviceKind({arguments})",
    ]
    with pytest.raises(InputError, match=rf"bad\.py.*DeviceKind.*{message}"):
        Catalogue([PUMP, write("bad.py", "\n".join(lines))])


def test_a_resumed_run_goes_on_with_it(write, tmp_path):
    class Once(Leaf):
        def update(self):
            if not (tmp_path / "crashed").exists():
                (tmp_path / "crashed").touch()
                raise KeyboardInterrupt
            return Status.SUCCESS

    mission = write("m.yaml", "tree: {sequence: [fill, once, fill]}")
    options = {"connect": ["pump=tank"], "plugins": [Fill, Once, TankDriver], "state": tmp_path / "state"}
    assert missiontree.run(mission, **options).status == "interrupted"
    assert missiontree.run(mission, resume=True, **options).status == "success"
    assert sum(TankDriver.sent) == 6


@pytest.mark.long
def test_stress_workers_have_it(lift, write):
    robot = write(
        "r.yaml", "base: {footprint: {radius: 0.2}}\nconnections: {lift: toy_lift, base: 'stm32:/no'}"
    )
    done = cli(
        "stress", write("up.yaml", UP), "--robot", robot, "--plugin", lift, "--runs", "2", "--jobs", "2"
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_intakes_state_keeps_its_stored_name():
    stored = {"$": "object", "type": "IntakeState", "fields": {"stamp": 1.0, "ball": "held"}}
    assert decode(stored) == IntakeState(1.0, "held")
    assert encode(decode(stored))["type"] == "IntakeState"
