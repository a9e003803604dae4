import json
import math

import pytest

from missiontree import InputError, Status
from missiontree.simulation.kinematic.arm import SimArm
from missiontree.skills.arm.kinematics import forward

DESK = {"robot": "roarm_desk", "world": "desk"}
RED = "pick: {position: [0.16, 0.24, -0.106]}"
BENCH = {"x": 0.7, "y": 0, "width": 0.25, "depth": 0.8, "top": 0.15}
CAN = {"x": 0.68, "y": 0.2, "diameter": 0.045, "height": 0.08}


def steps(*nodes):
    return "tree:\n  sequence:\n" + "".join(f"    - {node}\n" for node in nodes)


def mobile(objects=None, start=(0, 0, 0), **bench):
    """With no lidar, so that the pose is odometry's and the tests are quick."""
    robot = {
        "base": {"footprint": {"radius": 0.22}},
        "camera": {"mount": [0.1, 0, 0]},
        "arm": {
            "mount": [0.11, 0, 0],
            "shoulder_height": 0.32,
            "home": [0, "-10 deg", "110 deg", "80 deg", 0],
        },
    }
    world = {
        "bounds": [-3, -3, 3, 3],
        "surfaces": {"bench": BENCH | bench},
        "objects": objects or {"can": CAN},
    }
    return {"robot": robot, "world": world, "start": list(start)}


def assert_ends_with(tree, name, where, within=0.01):
    assert (tree.run(), tree.reason) == (Status.SUCCESS, None)
    assert math.dist(tree.truth["objects"][name], where) < within
    assert (tree.truth["collisions"], tree.context.holding) == (0, "")


def arm_of(tree):
    return tree.session.rig.simulator.part(SimArm)


def test_pick_and_place_on_one_line_through_the_axis(harness):
    world = {"bounds": [-1, -1, 1, 1], "objects": {"block": {"x": 0.25, "y": 0}}}
    nodes = "pick: {position: [0.25, 0, -0.106]}", "place: {position: [-0.25, 0, -0.106]}"
    tree = harness.tree(steps(*nodes), robot="roarm_desk", world=world)
    assert_ends_with(tree, "block", (-0.25, 0, 0.02), within=0.005)


@pytest.mark.parametrize(("x", "degrees"), [(0.3, 90), (0.375, 75), (0.4, 60), (0.47, 45)])
def test_the_gripper_tilts_no_more_than_it_must_and_sets_down_at_the_same_pitch(harness, x, degrees):
    world = {"bounds": [-1, -1, 1, 1], "objects": {"block": {"x": x, "y": 0}}}
    nodes = f"pick: {{position: [{x}, 0, -0.106]}}", "place: {position: [0.25, 0.2, -0.106]}"
    tree = harness.tree(steps(*nodes), robot="roarm_desk", world=world)
    tree.run(until=lambda: tree.context.holding)
    assert math.degrees(forward(arm_of(tree).joints).pitch) == pytest.approx(degrees, abs=1)
    assert_ends_with(tree, "block", (0.25, 0.2, 0.02), within=0.005)
    assert math.degrees(forward(arm_of(tree).joints).pitch) == pytest.approx(degrees, abs=1)


@pytest.mark.parametrize(("pitch", "reason"), [("", None), (", pitch: 90 deg", "unreachable")])
def test_a_tall_object_far_back_on_a_high_shelf_takes_a_tilt_unless_a_pitch_is_given(harness, pitch, reason):
    scene = mobile({"can": CAN | {"x": 0.71, "height": 0.11}}, top=0.24)
    tree = harness.tree(steps(f"pick: {{object: can{pitch}}}"), **scene)
    tree.run()
    assert (tree.reason, tree.truth["collisions"], arm_of(tree).held) == (reason, 0, "" if reason else "can")


def test_a_gripper_that_is_halted_before_it_has_opened_still_knows_what_it_holds(harness):
    tree = harness.tree(steps(RED, "gripper: open"), **DESK)
    tree.run(until=lambda: tree.session.root.children[1].active)
    tree.halt()
    tree.tick(20)
    assert (tree.context.holding, arm_of(tree).held) == ("object", "red")


def test_without_a_camera_a_surface_is_found_by_the_map(harness):
    tree = harness.tree(steps(RED, "place: {surface: tray, offset: [0.05, 0]}"), **DESK)
    assert_ends_with(tree, "red", (0.05, -0.24, 0.03), within=0.003)


def test_a_camera_lets_objects_be_stacked_and_unstacked(harness):
    robot = {"arm": {}, "camera": {"field_of_view": "360 deg", "noise": 0.001}}
    stack = "pick: red", "place: tray", "pick: green", "place: tray"
    tree = harness.tree(
        steps(*stack, "pick: green", "place: {surface: tray, offset: [0.08, 0]}"), robot=robot, world="desk"
    )
    tree.run(until=lambda: tree.session.root.children[4].active)
    assert tree.truth["objects"]["green"] == pytest.approx([0, -0.24, 0.07], abs=0.005)
    assert_ends_with(tree, "green", (0.08, -0.24, 0.03))


def test_an_empty_spot_is_a_missed_grasp_and_the_arm_comes_up_again(harness):
    tree = harness.tree(steps("pick: {position: [0.25, 0, -0.106]}"), **DESK)
    assert (tree.run(), tree.reason, tree.context.holding) == (Status.FAILURE, "grasp_missed", "")
    assert arm_of(tree).tip[2] > 0.09


@pytest.mark.parametrize("failing", [0, 1, 2])
def test_a_slip_is_noticed_while_lifting_waiting_or_placing(harness, failing):
    tree = harness.tree(steps(RED, "wait: 1", "place: tray"), **DESK)
    tree.run(until=lambda: tree.context.holding and tree.session.root.children[failing].active)
    arm_of(tree).let_slip()
    assert (tree.run(), tree.reason, tree.context.holding) == (Status.FAILURE, "dropped", "")
    assert tree.session.root.failure.node == ("place" if failing else "pick")
    assert tree.messages == ["the gripper has lost 'object'"]


@pytest.mark.parametrize(
    ("nodes", "reason"),
    [
        (["place: tray"], "not_holding"),
        ([RED, "place: tray", "place: tray"], "not_holding"),
        ([RED, "pick: {position: [0.08, 0.24, -0.106]}"], "already_holding"),
        (["compute: {x: $robot.time + 1}", "pick: {position: [$x, 0, 0]}"], "unreachable"),
        ([RED, "place: {position: [0.45, 0, 0]}"], "unreachable"),
    ],
)
def test_failure_reasons_on_the_desk(harness, nodes, reason):
    tree = harness.tree(steps(*nodes), **DESK)
    assert (tree.run(), tree.reason) == (Status.FAILURE, reason)


@pytest.mark.parametrize(
    ("node", "robot", "complaint"),
    [
        ("pick: cann", "mobile_manipulator", "did you mean 'can'"),
        ("place: tabel", "mobile_manipulator", "did you mean 'table'"),
        ("place: {surface: table, offset: [1, 0]}", "mobile_manipulator", "beyond the edge"),
        ("place: {surface: table, position: [0.3, 0, 0]}", "mobile_manipulator", "not both"),
        ("place", "mobile_manipulator", "give a surface or a position"),
        ("pick", "mobile_manipulator", "give the object"),
        ("pick: {position: [-0.1, 0.1, -0.14]}", "mobile_manipulator", "the robot's body"),
        ("pick: can", "roarm_desk", "has no camera"),
        ("pick: {position: [0.4, 0, 0], pitch: 90 deg}", "roarm_desk", "deg' would work"),
        ("pick: {position: [0.3, 0, 0.3]}", "roarm_desk", "deg' would work"),
        ("pick: can", "rover", "needs the device 'arm'"),
    ],
)
def test_the_check_finds_what_cannot_work(harness, node, robot, complaint):
    with pytest.raises(InputError, match=complaint):
        harness.tree(steps(node), robot=robot, world="depot")


@pytest.mark.parametrize("start", [(0, 0, 0), (0.2, -0.6, 3.0), (1.4, 0.5, -1.0)])
def test_a_mobile_robot_finds_the_object_moves_within_reach_and_ends_folded(harness, start):
    tree = harness.tree(steps("pick: can", "place: bench"), **mobile(start=start))
    assert_ends_with(tree, "can", (0.7, 0, 0.19))
    assert arm_of(tree).joints == pytest.approx(tree.context.robot.arm.home, abs=0.02)


def test_the_marker_corrects_a_wrong_pose(harness):
    tree = harness.tree(steps("pick: can", "place: bench"), **mobile())
    tree.run(until=lambda: tree.session.root.children[1].active)
    simulator = tree.session.rig.simulator
    simulator.body.pose = type(simulator.pose)(
        simulator.pose.x - 0.06, simulator.pose.y - 0.08, simulator.pose.yaw
    )
    assert_ends_with(tree, "can", (0.7, 0, 0.19))


def test_a_surface_without_a_marker_is_found_by_the_map(harness):
    tree = harness.tree(steps("pick: can", "place: bench"), **mobile(marker=False))
    assert_ends_with(tree, "can", (0.7, 0, 0.19), within=0.04)


def test_an_object_in_the_middle_of_a_wide_table_is_unreachable(harness):
    tree = harness.tree(steps("pick: can"), **mobile({"can": CAN | {"x": 1.2}}, x=1.2, width=1.2, depth=1.6))
    assert (tree.run(), tree.reason, tree.truth["collisions"]) == (Status.FAILURE, "unreachable", 0)


def test_an_object_beyond_the_camera_is_not_seen(harness):
    tree = harness.tree(steps("pick: can"), **mobile({"can": CAN | {"x": 2.9, "y": 2.9}}))
    assert (tree.run(), tree.reason) == (Status.FAILURE, "not_seen")


def test_place_looks_whether_the_object_stands_where_it_should(harness):
    tree = harness.tree(steps("pick: can", "place: bench"), **mobile())
    tree.run(until=lambda: tree.session.root.children[1].active and not arm_of(tree).held)
    arm_of(tree)._objects.centres["can"] = (0.7, 0.07, 0.19)
    assert (tree.run(), tree.reason) == (Status.FAILURE, "dropped")


@pytest.mark.parametrize("name", ["pick", "place"])
def test_halted_at_any_moment_and_restarted_in_a_new_run_it_finishes(harness, name):
    """Each new run gets only what a saved state holds: the beliefs and the simulated world."""

    def start(node, earlier=None):
        tree = harness.tree(steps(node), **DESK)
        if earlier:
            parts = (run.session.rig.simulator.parts for run in (tree, earlier))
            beliefs = (run.context.beliefs.values() for run in (tree, earlier))
            for new, old in (*zip(*parts, strict=True), *zip(*beliefs, strict=True)):
                new.load(json.loads(json.dumps(old.save())))
        return tree

    picked = start(RED)
    picked.run()
    node, before = (RED, None) if name == "pick" else ("place: tray", picked)
    whole = start(node, before)
    whole.run()
    for ticks in range(len(whole.frames) - 2, 60, -11):
        first = start(node, before)
        first.tick(ticks)
        first.halt()
        second = start(node, first)
        assert (second.run(), second.truth["collisions"]) == (Status.SUCCESS, 0)
        assert math.dist(second.truth["objects"]["red"], whole.truth["objects"]["red"]) < 0.015
        assert second.context.holding == whole.context.holding
