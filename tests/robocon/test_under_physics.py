"""The field's ramps and balls under `--sim physics`."""

import math

import pytest

from missiontree.core.commands import Commands
from missiontree.core.geometry import Pose, Twist
from missiontree.language.load import Request, load_mission
from missiontree.simulation.registry import make_simulator
from tests.robocon.support import floor, robot

pytest.importorskip("mujoco")
IDEAL = {"robot.camera.simulated.detector": "ideal"}


def field(side="blue", sim="physics"):
    mission = load_mission(Request("robocon", params={"side": side} | IDEAL))
    return make_simulator(mission.catalogue.driver_setup(mission.robot, mission.world, sim=sim))


def height(simulator):
    return simulator.engine.data.joint("base").qpos[2]


@pytest.mark.parametrize("side", ["blue", "red"])
def test_the_robot_climbs_the_ramp_to_the_next_terrace(side):
    simulator = field(side)
    simulator.write(Commands(base=Twist(1.5)))
    simulator.advance_to(3.5)
    assert simulator.pose.y > 5
    assert (height(simulator), simulator.collisions) == (pytest.approx(0.1, abs=0.002), 0)


def test_put_down_on_a_ramp_it_stands_there():
    simulator = field()
    simulator.carry_to(Pose(1.7, 7.5, math.pi / 2))
    simulator.advance_to(3)
    assert (simulator.pose.y, height(simulator)) == pytest.approx((7.5, 0.15), abs=0.01)


@pytest.mark.parametrize("sim", ["kinematic", "physics"])
def test_a_ball_rolls_as_far_as_its_drag_allows(harness, sim):
    blind = robot(camera={"detectors": []})
    run = harness(
        "wait", {"seconds": 3}, robot=blind, world=floor({"at": [2, 0], "velocity": [0, 1]}), sim=sim
    )
    run.tick(60)
    assert run.truth["objects"]["blue_ball_1"][:2] == pytest.approx([2, 1], abs=0.06)


def test_the_robot_scatters_the_pile_and_a_saved_state_brings_it_back():
    simulator, fresh = field(), field()
    before = simulator.truth()["objects"]
    simulator.carry_to(Pose(3.5, 10))
    simulator.write(Commands(base=Twist(1)))
    simulator.advance_to(1.3)
    simulator.write(Commands())
    simulator.advance_to(5)
    after = simulator.truth()["objects"]
    assert sum(math.dist(before[name], after[name]) > 0.1 for name in before) > 5
    assert all(0 < x < 6 and 8 < y < 12 for x, y, _ in after.values())
    fresh.load(simulator.save())
    fresh.advance_to(5.5)
    assert max(math.dist(after[name], at) for name, at in fresh.truth()["objects"].items()) < 0.01


def test_a_ball_is_taken_and_placed_with_a_response_that_the_robot_is_not_told(harness):
    slow = {"robot.base.simulated_response": {"delay": 0.15, "lag": 0.2, "dead_band": 0.03}}
    run = harness.mission("robocon", start=[3, 10, 0], params={"balls": 1} | slow | IDEAL, sim="physics")
    run.run()
    assert (run.truth["score"]["blue"], run.truth["collisions"]) == (30, 0)
