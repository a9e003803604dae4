import math
from dataclasses import replace

import numpy as np
import pytest

from missiontree import InputError, Status
from missiontree.core.observation import ArmState
from missiontree.skills.arm.kinematics import HOME, forward

DESK = {"robot": "roarm_desk", "world": "desk"}
MOVES = {"arm_home": {}, "move_joints": {"joints": [1, 0, 1, 0, 0]}, "move_tip": {"to": [0.2, 0.2, 0.1]}}
AWAY = (-1.0, 0.0, 1.5, 0.0, 0.0)


def joints_of(leaf):
    return np.array([frame.observation.arm.joints for frame in leaf.frames])


def test_move_joints_arrives_despite_sag_and_never_troubles_the_gate(harness):
    leaf = harness("move_joints", {"joints": ["90 deg", 0.9, 0.7, 0.2, -1]}, **DESK)
    assert leaf.run() is Status.SUCCESS
    assert joints_of(leaf)[-1] == pytest.approx((math.pi / 2, 0.9, 0.7, 0.2, -1), abs=0.004)
    assert not any(frame.objection for frame in leaf.frames)


@pytest.mark.parametrize(
    ("to", "pitch"), [([0.3, -0.1, 0.1], 0.0), ([0.3, 0, -0.12], 1.2), ([-0.25, 0.01, -0.1], math.pi / 2)]
)
def test_move_tip_arrives_and_reports_its_error(harness, to, pitch):
    leaf = harness("move_tip", {"to": to, "pitch": pitch}, **DESK)
    assert leaf.run() is Status.SUCCESS
    tip = forward(joints_of(leaf)[-1])
    assert leaf.outputs["error"] == math.dist(tip.point, to) < 0.002
    assert tip.pitch == pytest.approx(pitch, abs=0.01)


def test_without_a_pitch_the_nearest_one_that_works_is_taken(harness):
    leaf = harness("move_tip", {"to": [0.05, 0, 0.53]}, **DESK)
    assert leaf.run() is Status.SUCCESS
    assert leaf.outputs["error"] < 0.002


def test_a_straight_move_stays_on_its_line(harness):
    leaf = harness("move_tip", {"to": [0.346, 0.2, 0.22], "straight": True}, **DESK)
    assert leaf.run() is Status.SUCCESS
    tips = np.array([forward(joints).point for joints in joints_of(leaf)])
    assert np.abs(tips[:, [0, 2]] - (0.346, 0.22)).max() < 0.003


def test_a_straight_move_through_the_axis_fails_before_it_starts(harness):
    leaf = harness("move_tip", {"to": [-0.3, 0, 0.22], "straight": True}, **DESK)
    assert (leaf.run(), leaf.reason) == (Status.FAILURE, "no_path")
    assert all(frame.commands.arm is None for frame in leaf.frames)


def test_arm_home_returns(harness):
    tree = harness.tree("tree: {sequence: [move_joints: [2, 0.5, 1, 1, 1], arm_home]}", **DESK)
    assert tree.run() is Status.SUCCESS
    assert joints_of(tree)[-1] == pytest.approx(HOME, abs=0.004)


@pytest.mark.parametrize(
    "node", ["move_tip: [$far, 0, 0]", "move_joints: [0, $far, 0, 0, 0]", "move_tip: [$far]"]
)
def test_a_target_known_only_at_run_time_fails_as_unreachable(harness, node):
    tree = harness.tree(f"tree: {{sequence: [compute: {{far: $robot.time + 2}}, {node}]}}", **DESK)
    assert (tree.run(), tree.reason) == (Status.FAILURE, "unreachable")


@pytest.mark.parametrize(
    ("node", "complaint"),
    [
        ("move_joints: [0, 0, 0]", "give five angles"),
        ("move_joints: [0, 100 deg, 0, 0, 0]", "the shoulder turns from"),
        ("move_joints: [0, 1.5, 1.5, 0, 0]", "would hit the floor or desk"),
        ("move_tip: [300, 0, 100]", "beyond the arm's reach"),
        ("move_tip: [0.3, 0]", "three numbers"),
        ("move_tip: {to: [0.4, 0, 0.2], pitch: 90 deg}", "deg' would work"),
        ("move_tip: [0, -0.24, -0.12]", "would hit 'tray'"),
        ("gripper: 3.14", "at most 1.57"),
    ],
)
def test_the_check_refuses_a_literal_target_that_cannot_work(harness, node, complaint):
    with pytest.raises(InputError, match=complaint):
        harness.tree(f"tree:\n  {node}", **DESK)


def test_a_halted_move_stops_and_can_start_again(harness):
    leaf = harness("move_joints", {"joints": [2.5, 0, 1.5, 0, 0]}, **DESK)
    leaf.tick(45)
    leaf.halt()
    halted_at = joints_of(leaf)[-1, 0]
    leaf.tick(30)
    assert 0.5 < halted_at < 2
    assert joints_of(leaf)[-1, 0] == pytest.approx(halted_at, abs=0.002)
    leaf.restart()
    assert leaf.run() is Status.SUCCESS
    assert joints_of(leaf)[-1, 0] == pytest.approx(2.5, abs=0.004)


def test_a_move_that_keeps_being_pre_empted_does_not_lower_the_arm(harness):
    leaf = harness("move_joints", {"joints": [2.5, 0, "90 deg", 0, 0]}, **DESK)
    for _ in range(15):
        leaf.tick(12)
        leaf.halt()
        leaf.restart()
    assert joints_of(leaf)[-1, 0] > 0.1
    assert joints_of(leaf)[-1, 1:3] == pytest.approx(joints_of(leaf)[0, 1:3], abs=0.004)


@pytest.mark.parametrize("name", [*MOVES, "gripper"])
def test_an_arm_that_does_not_move_is_blocked(harness, name):
    leaf = harness(name, MOVES.get(name, {"to": "open"}), robot="roarm_desk")
    leaf.feed(arm=ArmState(0, AWAY, 0.0))
    assert (leaf.run(within=4), leaf.reason) == (Status.FAILURE, "blocked")


@pytest.mark.parametrize("short", [-0.07, -0.03, 0.025, 0.035, 0.05, 0.07])
def test_a_joint_that_is_held_within_the_tolerance_of_its_goal_is_blocked(harness, short):
    leaf = harness("arm_home", robot="roarm_desk")
    leaf.feed(arm=ArmState(0, (0.0, 0.0, HOME[2] + short, 0.0, 0.0), 0.0))
    assert (leaf.run(within=6), leaf.reason) == (Status.FAILURE, "blocked")


@pytest.mark.parametrize("goal", [HOME, (0.5, 0.9, 0.7, 0.2, 0.0), (0.0, -0.5, 2.0, 0.5, 0.0)])
def test_the_default_tolerance_allows_for_a_real_arms_sag(harness, tmp_path, goal):
    (tmp_path / "heavy.yaml").write_text("arm: {sag: 0.07}")
    leaf = harness("move_joints", {"joints": goal}, robot=tmp_path / "heavy.yaml", world="desk")
    assert leaf.run() is Status.SUCCESS
    assert joints_of(leaf)[-1] == pytest.approx(goal, abs=0.015)


@pytest.mark.parametrize("name", [*MOVES, "gripper"])
def test_a_lost_link_fails_the_move(harness, name):
    leaf = harness(name, MOVES.get(name, {"to": "open"}), robot="roarm_desk")
    leaf.feed(arm=ArmState(0, AWAY, 0.0))
    leaf.tick(10)
    leaf.feed(links={"arm": "reconnecting"})
    assert (leaf.tick(), leaf.reason, leaf.commands.arm) == (Status.FAILURE, "link_lost", None)


def test_a_move_does_not_go_on_after_a_pause_in_which_the_arm_rebooted(harness):
    leaf = harness("move_joints", MOVES["move_joints"], robot="roarm_desk")
    leaf.feed(arm=ArmState(0, AWAY, 0.0))
    leaf.tick(10)
    leaf.session.pause()
    leaf.feed(links={"arm": "reconnecting"})
    leaf.tick()
    leaf.feed(arm=ArmState(0, HOME, 0.0), links={})
    leaf.tick()
    leaf.session.resume()
    assert (leaf.tick(), leaf.reason, leaf.commands.arm) == (Status.FAILURE, "link_lost", None)


def test_a_move_waits_for_the_arm_to_come_up_but_not_for_ever(harness):
    leaf = harness("arm_home", robot="roarm_desk")
    assert leaf.tick(100) is Status.RUNNING
    assert (leaf.run(within=6), leaf.reason) == (Status.FAILURE, "link_lost")


@pytest.mark.parametrize(("x", "gripping"), [(0.16, True), (0.22, False)])
def test_the_gripper_tells_whether_it_closed_on_something(harness, x, gripping):
    tree = harness.tree(
        f"""
        tree:
          sequence:
            - gripper: open
            - move_tip: {{to: [{x - 0.008}, 0.246, -0.05], pitch: 90 deg}}   # 10 mm left of the block
            - move_tip: {{to: [{x - 0.008}, 0.246, -0.106], straight: true}}
            - gripper: {{to: close, gripping: $gripping}}
            - arm_home
            - compute: {{held: $robot.holding}}
            - gripper: 60 deg
        """,
        **DESK,
    )
    assert tree.run() is Status.SUCCESS
    assert (tree.outputs["gripping"], tree.outputs["held"]) == (gripping, "object" if gripping else "")
    assert tree.truth["objects"]["red"][0] == pytest.approx(0.346 if gripping else 0.16, abs=0.005)
    assert (tree.context.holding, tree.messages) == ("", [])


@pytest.mark.parametrize(("load", "holds"), [(None, True), (-0.3, True), (0.0, False)])
def test_a_grip_is_judged_by_the_angle_and_by_the_load_if_there_is_one(harness, load, holds):
    leaf = harness("gripper", {"to": "close"}, robot="roarm_desk")
    leaf.feed(arm=ArmState(0, HOME, 0.5, load))
    assert leaf.run() is (Status.SUCCESS if holds else Status.FAILURE)
    assert bool(leaf.context.holding) is holds


def test_jaws_may_take_a_second_to_answer_their_first_command(harness):
    leaf = harness("gripper", {"to": 0.2}, **DESK)
    simulator = leaf.session.rig.simulator
    write = simulator.write
    simulator.write = lambda commands: write(commands if leaf.time > 0.9 else replace(commands, arm=None))
    assert leaf.run() is Status.SUCCESS
    assert leaf.frames[-1].observation.arm.gripper > 0.1
