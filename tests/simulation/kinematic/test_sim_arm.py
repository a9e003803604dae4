import math

import numpy as np
import pytest

from missiontree.config.robot import Robot
from missiontree.config.world import Layout, World
from missiontree.core.commands import ArmCommand, Commands
from missiontree.drivers import DriverSetup
from missiontree.simulation.kinematic.arm import SimArm
from missiontree.simulation.parts.servo import Servo
from missiontree.simulation.registry import make_simulator
from missiontree.skills.arm.kinematics import HOME, SERVO_STEP, Tip, inverse

STACK = {"low": {"x": 0.25, "y": 0}, "high": {"x": 0.25, "y": 0.005}}


def simulate(objects=None, **arm):
    layout = Layout(bounds=(-1, -1, 1, 1), objects=objects or {})
    return make_simulator(DriverSetup(Robot(arm=arm), World(layout)))


def command(simulator, joints=None, gripper=None, seconds=1.0):
    simulator.write(Commands(arm=ArmCommand(joints, gripper)))
    simulator.advance_to(simulator.time + seconds)
    return simulator.read()["arm"]


def go(simulator, x, y, height, gripper=None):
    return command(simulator, inverse(Tip(x, y, height - 0.126, math.pi / 2)), gripper)


def grasp(simulator, x, y, height, left=0.01):
    go(simulator, x, y + left, 0.12, gripper=1.3)
    for step in np.linspace(0.12, height, 8):
        go(simulator, x, y + left, step)
    return command(simulator, gripper=0.0)


def test_a_servo_keeps_to_its_speed_and_acceleration_and_stops_on_a_step():
    servo, angles = Servo(0), [0.0, 0.0]
    servo.move_to(1.0, speed=0.8, acceleration=2.0)
    for _ in range(40):
        servo.step(0.05)
        angles.append(servo.angle)
    assert np.diff(angles).max() == pytest.approx(0.8 * 0.05)
    assert np.abs(np.diff(angles, 2)).max() <= 1.2 * 2.0 * 0.05**2
    assert servo.resting
    assert max(angles) == servo.angle == 652 * SERVO_STEP


def test_a_command_takes_effect_after_the_latency():
    simulator = simulate(latency=0.1)
    assert command(simulator, (1, *HOME[1:]), seconds=0.1).joints[0] == 0
    simulator.advance_to(0.15)
    assert 0 < simulator.read()["arm"].joints[0] < 0.2


def test_the_arm_sags_more_when_stretched_and_reads_in_steps():
    simulator = simulate()
    upright, stretched = (command(simulator, (0, s, 0, 0, 0)).joints[1] - s for s in (0, 1.5))
    assert upright < 0.002
    assert stretched == pytest.approx(0.012, abs=0.002)
    assert (stretched + 1.5) / SERVO_STEP == pytest.approx(round((stretched + 1.5) / SERVO_STEP))


def test_objects_are_stacked_carried_and_dropped():
    simulator = simulate(STACK, sag=0)
    assert simulator.truth()["objects"]["high"][2] == pytest.approx(0.06)
    state = grasp(simulator, 0.25, 0.005, 0.06)
    assert state.gripper > 0.4
    assert state.gripper_load > 0
    go(simulator, 0.0, 0.25, 0.12)
    assert simulator.truth()["objects"]["high"] == pytest.approx([0.005, 0.25, 0.12], abs=0.002)
    assert simulator.part(SimArm).let_slip()
    assert not simulator.part(SimArm).let_slip()
    assert command(simulator).gripper == 0
    assert simulator.truth()["objects"]["high"] == pytest.approx([0.005, 0.25, 0.02], abs=0.002)


def test_taking_the_lower_object_lets_the_upper_one_fall():
    simulator = simulate(STACK | {"high": STACK["low"] | {"diameter": 0.02}})
    grasp(simulator, 0.25, 0, 0.022)
    go(simulator, 0.2, 0.15, 0.025)
    assert simulator.truth()["objects"]["high"][2] == pytest.approx(0.02)


@pytest.mark.parametrize(("x", "height"), [(0.275, 0.02), (0.25, 0.055)])
def test_jaws_beside_or_above_an_object_miss_it(x, height):
    state = grasp(simulate({"low": STACK["low"]}), x, 0, height)
    assert (state.gripper, state.gripper_load) == (0, 0)


@pytest.mark.parametrize(("diameter", "collisions"), [(0.018, 0), (0.022, 1), (0.045, 1)])
def test_aimed_at_its_centre_the_fixed_jaw_lands_on_anything_over_20_mm(diameter, collisions):
    simulator = simulate({"low": STACK["low"] | {"diameter": diameter}}, sag=0)
    grasp(simulator, 0.25, 0, 0.025, left=0)
    assert (simulator.collisions, simulator.part(SimArm).held) == (collisions, "" if collisions else "low")
    assert (simulator.part(SimArm).tip[2] > 0.038) == bool(collisions)


def test_the_moving_jaw_pushes_an_object_to_the_fixed_one():
    simulator = simulate({"low": STACK["low"]}, sag=0)
    grasp(simulator, 0.25, 0, 0.025, left=0.02)
    assert simulator.part(SimArm).held == "low"
    assert simulator.truth()["objects"]["low"][1] == pytest.approx(0.015, abs=0.001)


@pytest.mark.parametrize("mapped", [True, False])
def test_a_wall_stops_the_arm(mapped):
    wall = {"box": {"x": 0, "y": 0.35, "width": 1, "height": 0.1, "mapped": mapped}}
    simulator = make_simulator(
        DriverSetup(Robot(arm={}), World(Layout(bounds=(-1, -1, 1, 1), obstacles=[wall])))
    )
    assert command(simulator, (1.5, *HOME[1:])).joints[0] < 1.1
    assert simulator.collisions == 1


def test_the_desk_stops_the_arm_and_counts_as_one_collision():
    simulator = simulate()
    go(simulator, 0.25, 0, 0.05)
    go(simulator, 0.25, 0, -0.04)
    assert simulator.collisions == 1
    assert simulator.part(SimArm).tip[2] > -0.006


def test_stop_holds_the_pose_and_the_grip():
    simulator = simulate(STACK)
    grasp(simulator, 0.25, 0.005, 0.06)
    go(simulator, 0.25, 0, 0.12)
    at = command(simulator, (2, *HOME[1:]), seconds=0.2).joints[0]
    simulator.part(SimArm).stop()
    assert command(simulator).joints[0] == pytest.approx(at, abs=0.002)
    assert simulator.part(SimArm).held == "high"
