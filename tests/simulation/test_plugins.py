"""Simulators, parts and faults from plugins."""

import csv
import json
import re

import numpy as np
import pytest

import missiontree
from missiontree import InputError, Pose
from missiontree.drivers import Driver
from missiontree.runtime.result import Result
from missiontree.view.summary import summary
from tests.support import ROOT, cli

(CART,) = re.findall(r"```python\n(# cart.py.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL)
LIFT = """
from dataclasses import dataclass
from missiontree import Leaf, Status
from missiontree.drivers import DeviceKind

@dataclass(frozen=True)
class LiftState:
    stamp: float
    height: float

@dataclass(frozen=True)
class LiftSpeed:
    speed: float

LIFT = DeviceKind("lift", reading=LiftState, command=LiftSpeed, idle=LiftSpeed(0.0))

class Rise(Leaf):
    needs = commands = ("lift",)

    def update(self):
        if self.context.observation.get("lift").height > 0.5:
            return Status.SUCCESS
        self.request("lift", LiftSpeed(0.25))
        return Status.RUNNING
"""
LIFT_DRIVER = """
from missiontree.drivers import Driver

class HoistDriver(Driver):
    serves, simulated = {"lift": ()}, True
    time = height = speed = 0.0

    def read(self, now):
        self.height, self.time = self.height + self.speed * (now - self.time), now
        return {"lift": LiftState(now, self.height)}

    def write(self, commands):
        self.speed = commands.get("lift").speed

    def truth(self):
        return {"height": self.height, "pose": "up", "collisions": 1}
"""
LIFT_PART = """
from missiontree.simulation import Effect, Part

class SimLift(Part):
    device = "lift"
    height = speed = 0.0
    jammed = False

    def write(self, commands):
        self.speed = commands.get("lift").speed

    def step(self, seconds):
        self.height += 0 if self.jammed else self.speed * seconds

    def read(self, readings):
        readings["lift"] = LiftState(self.simulator.time, self.height)

    def report(self, truth):
        truth["height"] = self.height

class LiftJam(Effect):
    needs = ("lift",)

    def begin(self, rng):
        self.simulator.part(SimLift).jammed = True

    def end(self):
        self.simulator.part(SimLift).jammed = False
"""
DRIVE = "{drive: {vx: 0.3, seconds: 2}}"
RISE = f"tree: {{sequence: [rise, {DRIVE}]}}\nexpect: {{at_end: $truth.height > 0.5}}"


@pytest.fixture
def cart(write):
    return {"plugins": [write("cart.py", CART)], "connect": ["base=cart"]}


def telling(truth):
    class OddDriver(Driver):
        serves, simulated = {"base": ()}, True

        def read(self, now):
            return {}

        def write(self, commands):
            pass

        def truth(self):
            assert not hasattr(self, "closed")
            return truth

        def close(self):
            self.closed = True

    return {"plugins": [OddDriver], "connect": ["base=odd"]}


def test_the_manuals_simulator_races_and_repeats(cart, write, tmp_path):
    mission = write("m.yaml", f"tree: {DRIVE}")
    traces = [tmp_path / "a.csv", tmp_path / "b.csv"]
    first, second = (missiontree.run(mission, trace=t, **cart) for t in traces)
    assert first.status == "success"
    assert first.truth == second.truth
    assert first.truth["pose"][0] == pytest.approx(0.55, abs=0.1)
    assert first.mission_time == pytest.approx((first.ticks - 1) * 0.05)
    assert traces[0].read_bytes() == traces[1].read_bytes()
    assert float([*csv.DictReader(traces[0].read_text().splitlines())][-1]["x"]) == pytest.approx(
        first.truth["pose"][0], abs=1e-5
    )


def test_it_can_be_paced_recorded_and_replayed(cart, write, tmp_path):
    record = tmp_path / "run.mcap"
    result = missiontree.run(write("m.yaml", f"tree: {DRIVE}"), speed=20, record=record, **cart)
    assert result.wall_time > 0.08
    assert cli("replay", record, "--plugin", *cart["plugins"]).returncode == 0


@pytest.mark.parametrize(
    ("condition", "reason"),
    [("top_speed < 0.31", None), ("top_speed < 0.1", "expectation_failed"), ("collisions == 0", "bad_value")],
)
def test_expect_reads_its_truth(cart, write, condition, reason):
    mission = write("m.yaml", f"tree: {DRIVE}\nexpect: {{always: $truth.{condition}}}")
    assert missiontree.run(mission, **cart).reason == reason


def test_it_resumes_where_it_was(cart, write, tmp_path):
    mission = write("m.yaml", f"tree: {{sequence: [{DRIVE}, fail]}}")
    first = missiontree.run(mission, state=tmp_path / "state", **cart)
    second = missiontree.run(mission, state=tmp_path / "state", resume=True, **cart)
    assert second.ticks < 5
    assert second.truth["pose"] == pytest.approx(first.truth["pose"], abs=0.03)
    assert second.truth["pose"][0] > 0.4


@pytest.mark.long
def test_stress_takes_it_and_claims_nothing_of_collisions(cart, write):
    options = ["--plugin", *cart["plugins"], "--connect", "base=cart", "--runs", "2", "--jobs", "1", "--json"]
    mission = write("m.yaml", f"tree: {DRIVE}\nexpect: {{at_end: $truth.top_speed > 0.2}}")
    report = json.loads(cli("stress", mission, *options).stdout)
    assert (report["successes"], report["collisions"]["runs"]) == (2, None)
    assert "--connect base=cart" in report["results"][0]["reproduce"]


def test_stress_refuses_a_real_device():
    process = cli("stress", "goto", "--connect", "base=stm32:/no/such/port")
    assert (process.returncode, "only simulated" in process.stderr) == (2, True)


def test_the_built_in_lidar_rides_on_a_plugins_base(cart, write):
    world = write(
        "w.yaml", "bounds: [-5, -5, 5, 5]\nobstacles: [{box: {x: 3.1, y: 0, width: 0.2, height: 4}}]"
    )
    ahead = []

    class Look(missiontree.Leaf):
        def update(self):
            scan = self.context.observation.scan
            ahead.append(scan.ranges[len(scan.ranges) // 2])
            return missiontree.Status.SUCCESS

    mission = write("m.yaml", f"tree: {{sequence: [look, {DRIVE}, look]}}")
    options = {"plugins": [*cart["plugins"], Look], "connect": ["lidar=sim", "base=cart"]}
    truth = missiontree.run(mission, world=world, **options).truth
    assert ahead[0] - ahead[1] == pytest.approx(truth["pose"][0], abs=0.08)
    assert truth.keys() == {"pose", "top_speed"}


@pytest.mark.parametrize(("connect", "fault"), [([], "latency@1"), (["lidar=sim"], "odometry_slip@1")])
def test_a_fault_that_could_not_strike_is_refused(cart, write, connect, fault):
    mission = write("m.yaml", f"tree: {DRIVE}")
    with pytest.raises(InputError, match="built-in simulator"):
        missiontree.run(mission, plugins=cart["plugins"], connect=["base=cart", *connect], faults=[fault])


def test_a_simulated_lift_rides_on_the_simulated_rover(write):
    options = {"plugins": [write("lift.py", LIFT + LIFT_DRIVER)], "connect": ["lift=hoist", "base=sim"]}
    result = missiontree.run(write("m.yaml", RISE), faults=["odometry_slip@1"], **options)
    assert result.status == "success"
    assert result.truth["pose"][0] == pytest.approx(0.6, abs=0.1)
    assert (result.truth["lift_pose"], result.truth["collisions"]) == ("up", 1)


def test_two_plugins_simulate_one_robot(write, cart):
    plugins = [write("lift.py", LIFT + LIFT_DRIVER), *cart["plugins"]]
    result = missiontree.run(write("m.yaml", RISE), plugins=plugins, connect=["lift=hoist", "base=cart"])
    assert result.status == "success"
    assert result.truth.keys() == {"pose", "top_speed", "height", "lift_pose", "collisions"}


@pytest.mark.parametrize("connect", [[], ["lift=sim", "base=sim"]])
def test_a_part_and_its_fault_join_the_built_in_simulator(write, connect):
    mission, plugins = write("m.yaml", RISE), [write("lift.py", LIFT + LIFT_PART)]
    free, jammed = (
        missiontree.run(mission, plugins=plugins, connect=connect, faults=faults)
        for faults in ([], ["lift_jam@1+3"])
    )
    assert (free.status, jammed.status) == ("success", "success")
    assert jammed.mission_time - free.mission_time == pytest.approx(3, abs=0.11)


@pytest.mark.parametrize(
    ("truth", "lines"),
    [
        ({}, []),
        ({"level": np.float32(0.5), 3: 4}, ["level: 0.5", "3: 4"]),
        ({"pose": "up", "objects": 7, "collisions": "few"}, ["pose: up", "objects: 7", "collisions: few"]),
        ({"distance": 2.5, "collisions": np.int64(2)}, ["simulated: 2 collisions", "distance: 2.5"]),
        ({"pose": Pose(1, 2, 0), "distance": 3}, ["simulated: drove 3.0 m to (1.00, 2.00, 0.00)"]),
    ],
)
def test_a_truth_of_any_keys_is_shown_as_it_is(write, tmp_path, truth, lines):
    files = {"trace": tmp_path / "t.csv", "record": tmp_path / "r.mcap"}
    result = missiontree.run(write("m.yaml", "tree: succeed"), **files, **telling(truth))
    assert (result.status, result.truth) == ("success", truth)
    assert summary("m", result).splitlines()[1:] == lines
    assert json.loads(json.dumps(result.to_dict()))["truth"].keys() == set(map(str, truth))


def test_a_report_is_not_hidden_by_a_truth_of_the_same_key():
    assert summary("m", Result("success", truth={"n": 1}, report={"n": 2})).splitlines()[1:] == [
        "n: 2",
        "true n: 1",
    ]


def test_a_truth_that_is_no_dict_is_a_fault(write):
    assert missiontree.run(write("m.yaml", "tree: succeed"), **telling([1])).reason == "bad_truth"
