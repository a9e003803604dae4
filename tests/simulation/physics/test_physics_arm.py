"""The arm and its objects in MuJoCo."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest

from missiontree import Status
from missiontree.config.robot import Robot
from missiontree.config.world import Layout, World
from missiontree.core.commands import ArmCommand, Commands
from missiontree.core.geometry import Pose
from missiontree.drivers.interface import DriverSetup
from missiontree.simulation.interface import ServoArm
from missiontree.simulation.registry import make_simulator
from missiontree.skills.arm.kinematics import HOME, Tip, forward, inverse

pytest.importorskip("mujoco")

BLOCK = {"x": 0.25, "y": 0}


def simulate(block=None, sim="physics", arm=None, **layout):
    objects = {} if block is None else {"block": BLOCK | block}
    world = World(Layout(bounds=(-1, -1, 1, 1), objects=objects, **layout))
    return make_simulator(DriverSetup(Robot(arm=arm or {}), world, sim=sim))


def command(simulator, joints=None, gripper=None, seconds=1.0):
    simulator.write(Commands(arm=ArmCommand(joints, gripper)))
    simulator.advance_to(simulator.time + seconds)
    return simulator.read()["arm"]


def glide(simulator, *points):
    """Through points that are given by their height above the desk."""
    for start, end in pairwise(points):
        for x, y, height in np.linspace(start, end, 30):
            command(simulator, inverse(Tip(x, y, height - 0.126, math.pi / 2)), seconds=0.05)


def lift(simulator, left=0.01):
    over, down = (0.25, left, 0.1), (0.25, left, 0.025)
    command(simulator, inverse(Tip(0.25, left, -0.026, math.pi / 2)), 1.3)
    glide(simulator, over, down)
    command(simulator, gripper=0.0)
    glide(simulator, down, over)
    return simulator


def height(simulator):
    return simulator.truth()["objects"]["block"][2]


def test_the_models_tip_is_where_the_kinematics_put_it():
    simulator = simulate(arm={"mount": [0.1, -0.05, 0.5]}, start=(0.2, 0.1, 1))
    command(simulator, (0.7, 0.3, 1.2, 0.5, 1.0))
    arm = simulator.part(ServoArm)
    assert arm.joints == pytest.approx((0.7, 0.3, 1.2, 0.5, 1.0), abs=0.02)
    assert arm.tip == pytest.approx(
        arm.arm.from_shoulder(forward(arm.joints).point, simulator.pose), abs=1e-4
    )


@pytest.mark.parametrize("sag", [0, 0.012, 0.04])
def test_at_full_stretch_the_shoulder_sags_as_the_robot_file_says(sag):
    state = command(simulate(arm={"sag": sag}), (0, 1.4, 0, 0, 0), seconds=3)
    assert state.joints[1] - 1.4 == pytest.approx(sag, rel=0.15, abs=0.002)


def test_a_firmware_can_move_one_servo_at_its_own_speed():
    simulator = simulate()
    simulator.part(ServoArm).move_servo(0, 1.0, 0.5, 0.0)
    assert command(simulator).joints[0] == pytest.approx(0.5, abs=0.05)


def test_aimed_at_its_centre_the_fixed_jaw_lands_on_a_block():
    simulator = lift(simulate({"shape": "cube", "diameter": 0.04}), left=0)
    assert simulator.collisions == 1
    assert height(simulator) < 0.03


@pytest.mark.parametrize(("block", "lifted"), [({}, True), ({"friction": 0.05}, False), ({"mass": 4}, False)])
def test_only_friction_holds_an_object(block, lifted):
    assert (height(lift(simulate(block))) > 0.08) == lifted


def test_a_light_cube_does_not_jump_when_the_jaws_snap_on_it():
    simulator, rng = simulate({"shape": "cube", "diameter": 0.022}), np.random.default_rng(0)
    command(simulator, inverse(Tip(0.25, 0.008, -0.066, math.pi / 2)), 0.7)
    glide(simulator, (0.25, 0.008, 0.06), (0.25, 0.008, 0.014))
    ready = simulator.save()
    for x, y, yaw in rng.normal((0.25, 0, 0), (0.002, 0.001, 0.04), (15, 3)).tolist():
        ready["parts"]["objects 1"]["block"] = [x, y, 0.011, yaw]
        simulator.load(ready)
        command(simulator, gripper=0.0, seconds=0.5)
        assert simulator.truth()["objects"]["block"][::2] == pytest.approx((x, 0.011), abs=0.003)


def test_a_held_object_does_not_creep_and_falls_when_it_is_made_to_slip():
    simulator = lift(simulate({}))
    state, before = command(simulator), height(simulator)
    assert state.gripper_load == pytest.approx(0.3)
    command(simulator, seconds=10)
    assert height(simulator) == pytest.approx(before, abs=0.0005)
    simulator.inject("grasp_slip@0")
    state = command(simulator)
    assert height(simulator) < 0.021
    assert max(state.gripper, state.gripper_load) < 0.02


def test_a_tall_cylinder_that_is_brushed_topples_and_rolls_on():
    simulator = simulate({"height": 0.09})
    command(simulator, inverse(Tip(0.25, -0.08, -0.046, math.pi / 2)))
    glide(simulator, (0.25, -0.08, 0.08), (0.25, 0.05, 0.08))
    command(simulator)
    assert simulator.truth()["tilts"]["block"] == pytest.approx(math.pi / 2, abs=0.01)
    joint, before = simulator.engine.data.joint("object block"), simulator.truth()["objects"]["block"]
    joint.qvel[5] = 30  # about its own axis
    command(simulator)
    assert math.dist(simulator.truth()["objects"]["block"], before) > 0.03


def test_a_wall_stops_the_servos_and_counts_once():
    simulator = simulate(obstacles=[{"box": {"x": 0, "y": 0.35, "width": 1, "height": 0.1}}])
    assert command(simulator, (1.2, *HOME[1:]), seconds=3).joints[0] < 1.15
    assert simulator.collisions == 1


@pytest.mark.parametrize(
    ("first", "second"), [("physics",) * 2, ("physics", "kinematic"), ("kinematic", "physics")]
)
def test_a_grasp_outlasts_saving_and_being_carried_off(first, second):
    before, after = lift(simulate({}, first)), simulate({}, second)
    after.load(json.loads(json.dumps(before.save())))
    command(after)
    after.carry_to(Pose(0.3, 0.2, math.pi / 2))
    command(after)
    x, y, z = before.truth()["objects"]["block"]
    assert after.truth()["objects"]["block"] == pytest.approx((0.3 - y, 0.2 + x, z), abs=0.004)


@pytest.mark.parametrize("block", [{"diameter": 0.02}, {"shape": "cube", "diameter": 0.04, "yaw": 0.5}])
def test_pick_and_place_leave_a_block_upright_at_its_position(harness, block):
    text = "tree: {sequence: [pick: {position: [0.25, 0, -0.106]}, place: {position: [0.2, -0.1, -0.106]}]}"
    world = {"bounds": [-1, -1, 1, 1], "objects": {"block": BLOCK | block | {"scatter": 0.002}}}
    tree = harness.tree(text, robot="roarm_desk", world=world, sim="physics")
    assert (tree.run(), tree.truth["collisions"]) == (Status.SUCCESS, 0)
    assert tree.truth["objects"]["block"] == pytest.approx((0.2, -0.1, 0.02), abs=0.006)
    assert tree.truth["tilts"]["block"] < 0.01
