import math

import pytest

import missiontree
from missiontree import Status
from missiontree.simulation.kinematic.arm import SimArm
from missiontree.simulation.parts.body_sensors import SimBattery

ON_THE_TABLE = (1.0, 0.325, 0.19)
NEAR_THE_SHELF = {"start": [11.0, 3.0, 0]}


def test_pick_and_place_moves_every_block_to_the_tray():
    result = missiontree.run("pick_and_place")
    assert (result.status, result.truth["collisions"]) == ("success", 0)
    for name, x in (("red", 0.08), ("green", 0.0), ("blue", -0.08)):
        assert math.dist(result.truth["objects"][name], (x, -0.24, 0.03)) < 0.003


def test_deliver_picks_a_dropped_can_off_the_floor_and_brings_it(harness):
    run = harness.mission("deliver", **NEAR_THE_SHELF)
    run.run(until=lambda: run.context.holding and run.context.pose.x < 9)
    assert run.session.rig.simulator.part(SimArm).let_slip()
    assert run.truth["objects"]["can"][2] == pytest.approx(0.04)
    assert run.run() is Status.SUCCESS
    assert math.dist(run.truth["objects"]["can"], ON_THE_TABLE) < 0.02
    assert run.truth["collisions"] == 0


def test_deliver_waits_for_a_low_battery_and_then_gives_up(harness):
    run = harness.mission("deliver", **NEAR_THE_SHELF)
    battery = run.session.rig.simulator.part(SimBattery)
    battery.charge = 0.1
    assert run.tick(100) is Status.RUNNING
    assert run.truth["distance"] == 0
    battery.charge = 0.9
    run.run(until=lambda: run.truth["distance"] > 0.2)
    battery.charge = 0.1
    assert (run.run(within=12), run.reason) == (Status.FAILURE, "low_battery")
