"""Widths, neighbours and walls, in the kinematic simulator."""

import math

import numpy as np
import pytest

from missiontree import InputError, Status
from missiontree.config.world import Layout, World
from missiontree.core.geometry import Pose
from missiontree.core.grid import OCCUPIED, Grid

CAMERA = {"arm": {}, "camera": {"field_of_view": "360 deg", "noise": 0.001}}
AT, TO = "position: [0.25, 0, -0.106]", "place: {position: [0.1, -0.2, -0.106]}"
BLOCK = {"x": 0.25, "y": 0}
SWING = "move_joints: [100 deg, 0, 90 deg, 0, 0]"
POST = {"x": 0.22, "y": 0.26, "radius": 0.03}


def run(harness, *nodes, robot="roarm_desk", world=None, **layout):
    text = "tree:\n  sequence:\n" + "".join(f"    - {node}\n" for node in nodes)
    tree = harness.tree(text, robot=robot, world=world or {"bounds": [-1, -1, 1, 1], **layout})
    tree.run()
    return tree


@pytest.mark.parametrize(
    ("pick", "robot", "block"),
    [
        (f"pick: {{{AT}, width: 60 mm}}", "roarm_desk", {"diameter": 0.06, "mapped": False}),
        (f"pick: {{{AT}}}", "roarm_desk", {"diameter": 0.06}),
        ("pick: block", CAMERA, {"diameter": 0.06, "mapped": False}),
        (f"pick: {{{AT}}}", "roarm_desk", {"diameter": 0.02, "mapped": False}),
        (f"pick: {{{AT}}}", "roarm_desk", {"diameter": 0.045, "mapped": False}),
        (f"pick: {{{AT}}}", "roarm_desk", {"diameter": 0.04, "shape": "cube", "yaw": 0.7}),
        (
            f"pick: {{{AT}, yaw: 0.7}}",
            "roarm_desk",
            {"diameter": 0.04, "shape": "cube", "yaw": 0.7, "mapped": False},
        ),
    ],
    ids=["port", "world", "camera", "default, narrow", "default, wide", "listed cube", "cube by port"],
)
def test_whoever_tells_the_width_the_centre_ends_at_the_position(harness, pick, robot, block):
    tree = run(harness, pick, TO, robot=robot, objects={"block": BLOCK | block})
    assert (tree.reason, tree.truth["collisions"]) == (None, 0)
    assert tree.truth["objects"]["block"] == pytest.approx((0.1, -0.2, 0.02), abs=0.003)


@pytest.mark.parametrize("block", [{"mapped": False}, {}], ids=["default", "port over world"])
def test_too_small_a_width_sets_a_jaw_on_the_object(harness, block):
    pick = f"pick: {{{AT}}}" if block else f"pick: {{{AT}, width: 20 mm}}"
    tree = run(harness, pick, objects={"block": BLOCK | {"diameter": 0.066} | block})
    assert (tree.reason, tree.truth["collisions"]) == ("blocked", 1)


def test_what_the_jaws_cannot_span_is_refused(harness):
    with pytest.raises(InputError, match="70 mm at most, not 80"):
        run(harness, f"pick: {{{AT}, width: 80 mm}}")
    assert (
        run(harness, f"pick: {{{AT}}}", objects={"block": BLOCK | {"diameter": 0.08}}).reason == "unreachable"
    )


def test_the_robot_is_not_told_where_a_scattered_object_really_is(harness):
    tree = run(harness, "arm_home", objects={"block": BLOCK | {"scatter": 0.01}})
    assert math.dist(tree.truth["objects"]["block"][:2], (0.25, 0)) > 0.001
    assert (tree.context.objects["block"].x, tree.context.objects["block"].y) == (0.25, 0)


@pytest.mark.parametrize(
    ("robot", "mapped", "collisions"), [("roarm_desk", True, 0), (CAMERA, False, 0), ("roarm_desk", False, 1)]
)
def test_the_roll_clears_the_neighbours_that_the_robot_knows_of(harness, robot, mapped, collisions):
    row = {name: {"x": 0.25, "y": y, "mapped": mapped} for name, y in (("left", 0.037), ("right", -0.037))}
    tree = run(harness, f"pick: {{{AT}}}", robot=robot, objects={"block": BLOCK, **row})
    assert tree.truth["collisions"] == collisions
    assert bool(tree.context.holding) != bool(collisions)


def test_an_object_that_is_seen_to_be_hemmed_in_is_left_alone(harness):
    ring = {
        f"n{k}": {"x": 0.25 + 0.032 * math.cos(k * 1.047), "y": 0.032 * math.sin(k * 1.047)} for k in range(6)
    }
    tree = run(harness, "pick: block", robot=CAMERA, objects={"block": BLOCK, **ring})
    assert (tree.reason, tree.truth["collisions"]) == ("no_path", 0)


def test_a_pick_remembers_where_an_earlier_place_left_a_neighbour(harness):
    beside = "pick: {position: [0.1, 0.2, -0.106]}", "place: {position: [0.25, 0.037, -0.106]}"
    tree = run(harness, *beside, f"pick: {{{AT}}}", objects={"block": BLOCK, "other": {"x": 0.1, "y": 0.2}})
    assert (tree.reason, tree.truth["collisions"]) == (None, 0)


def grid_with_post():
    cells = np.zeros((100, 100), np.int8)
    cells[62:65, 60:63] = OCCUPIED
    return World(Layout(map="post"), Grid(cells, 0.02, Pose(-1, -1)))


@pytest.mark.parametrize(
    ("robot", "scene", "collisions"),
    [
        ("roarm_desk", {"obstacles": [{"circle": POST}]}, 0),
        ("roarm_desk", {"world": grid_with_post()}, 0),
        ({"arm": {}, "lidar": {}}, {"obstacles": [{"circle": POST | {"mapped": False}}]}, 0),
        ("roarm_desk", {"obstacles": [{"circle": POST | {"mapped": False}}]}, 1),
    ],
    ids=["obstacle", "map", "lidar", "unknown"],
)
def test_the_arm_goes_round_a_wall_that_is_mapped_or_sensed(harness, robot, scene, collisions):
    tree = run(harness, "wait: 0.3", SWING, robot=robot, **scene)
    assert tree.truth["collisions"] == collisions
    assert tree.reason == ("blocked" if collisions else None)


def test_the_check_refuses_a_target_in_a_mapped_wall(harness):
    with pytest.raises(InputError, match="a wall of the map"):
        run(harness, "move_tip: [0.22, 0.26, 0.1]", obstacles=[{"circle": POST}])


def test_a_mobile_arm_does_not_reach_into_a_wall_that_only_the_lidar_sees(harness):
    wall = {"box": {"x": 0.45, "y": 0, "width": 0.1, "height": 1, "mapped": False}}
    tree = run(harness, "wait: 0.3", "move_tip: [0.35, 0, 0]", robot="mobile_manipulator", obstacles=[wall])
    assert (tree.status, tree.reason, tree.truth["collisions"]) == (Status.FAILURE, "unreachable", 0)
