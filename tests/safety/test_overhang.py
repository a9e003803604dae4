import math

import pytest

from missiontree import Status
from missiontree.config.robot import Robot
from missiontree.core.commands import ARM_OUT
from missiontree.core.geometry import STOP, Twist
from missiontree.core.observation import ArmState, Joystick, Observation
from missiontree.safety.arm_gate import OverhangGate
from missiontree.safety.gate import SafetyGate

FOLDED, TURNED, OUT = (0, -0.17, 1.92, 1.4, 0), (1, -0.17, 1.92, 1.4, 0), (0, 0, 1.57, 0, 0)
AHEAD = Twist(0.2)
REACH_OUT, DRIVE = "move_joints: [0, 0, 90 deg, 0, 0]", "drive: {vx: 0.2, seconds: 1}"


def robot(**arm):
    return {"base": {"footprint": {"radius": 0.22}}, "arm": {"shoulder_height": 0.32, "home": FOLDED} | arm}


def seen(joints, **more):
    return Observation(arm=joints and ArmState(0, joints, 0.0), **more)


@pytest.mark.parametrize(
    ("arm", "joints", "held"),
    [
        ({}, TURNED, False),
        ({}, OUT, True),
        ({}, None, False),
        ({"home": OUT}, OUT, False),
        ({"overhang": 0.1}, OUT, True),
        ({"overhang": 0.15}, OUT, False),
        ({"mount": (0.1, 0, -1)}, TURNED, True),
    ],
)
def test_the_base_is_held_while_the_arm_is_out_and_not_at_home(arm, joints, held):
    gate = OverhangGate(Robot(**robot(**arm)))
    assert gate.holds(AHEAD, None, seen(joints)) == held
    assert ("outside the footprint" in gate.objection) == held
    assert not gate.holds(STOP, None, seen(joints))
    assert not gate.objection


def test_an_arm_that_stops_making_sense_is_taken_to_be_where_it_was():
    gate = OverhangGate(Robot(**robot()))
    assert all(gate.holds(AHEAD, None, seen(joints)) for joints in (OUT, OUT, None, (math.nan,) * 5))


def test_leave_is_for_one_request_and_none_for_a_joystick():
    gate = SafetyGate(Robot(**robot()), {"base", "arm"})
    assert gate.admit({"base": AHEAD, ARM_OUT: AHEAD}, seen(OUT)).base.vx > 0
    assert gate.admit({"base": Twist(0.3), ARM_OUT: AHEAD}, seen(OUT)).base == STOP
    assert gate.admit({}, seen(OUT, joystick=Joystick(0, AHEAD))).base == STOP


@pytest.mark.parametrize(
    ("steps", "status", "metres"),
    [
        ([DRIVE], Status.FAILURE, 0),
        (["arm_home", DRIVE], Status.SUCCESS, 0.2),
        ([f"allow_arm_out: {{do: {{{DRIVE}}}}}"], Status.SUCCESS, 0.2),
        ([f"allow_arm_out: {{do: {{{DRIVE}}}}}", DRIVE], Status.FAILURE, 0.2),
        ([f"parallel: [allow_arm_out: {{do: {{wait: 60}}}}, {DRIVE}]"], Status.FAILURE, 0),
    ],
)
def test_a_mission_drives_with_the_arm_out_only_where_it_says_so(harness, steps, status, metres):
    text = "tree:\n  sequence:\n" + "".join(f"    - {step}\n" for step in (REACH_OUT, *steps))
    tree = harness.tree(text, robot=robot(), world={"bounds": [-2, -2, 2, 2]})
    assert tree.run() is status
    assert tree.truth["distance"] == pytest.approx(metres, abs=0.03)
    assert status is Status.SUCCESS or "arm_home" in tree.session.root.failure.message
