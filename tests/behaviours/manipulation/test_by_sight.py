"""`look`, and `pick` and `place` among several things of one name."""

import math
from dataclasses import replace

import pytest

from missiontree import InputError, Status
from missiontree.behaviours.manipulation.sightings import steady
from missiontree.core.observation import Detection, Detections
from missiontree.simulation.kinematic.arm import SimArm
from missiontree.simulation.kinematic.objects import SimObjects
from tests.simulation.physics.rendering import needs_rendering

SORTING = {"robot": "roarm_camera", "world": "sorting_desk"}
PICTURE = {"size": (640, 480), "span": (-0.7, -0.52, 0.7, 0.52)}
BLOCK = {"shape": "cube", "seen_as": "red_block", "colour": "#c8281e", "mapped": False}
TRAY = {"x": 0.1, "y": 0.24, "width": 0.17, "depth": 0.17, "top": 0.01}
MOVE = "tree: {sequence: [pick: {object: red_block, near: [0.28, -0.05]}, place: {surface: red_tray, free_spot: true}]}"


def desk(*spots, **tray):
    blocks = {f"block_{n}": BLOCK | {"x": x, "y": y} for n, (x, y) in enumerate(spots)}
    world = {"bounds": [-1, -1, 1, 1], "surfaces": {"red_tray": TRAY | tray}, "objects": blocks}
    return {
        "robot": "roarm_camera",
        "world": world | {"tags": [{"id": 1, "size": 0.04, "fixed_to": "red_tray"}]},
    }


def as_pictures(tree, alter=lambda seen: seen):
    """The ideal detector's frames pass for those of pictures, after `alter`."""
    simulator = tree.session.rig.simulator
    read = simulator.read

    def altered():
        frame = (readings := read())["detections"]
        return readings | {"detections": replace(frame, seen=tuple(alter(frame.seen)), **PICTURE)}

    simulator.read = altered
    return tree


def test_things_of_one_name_stay_apart_and_what_flickers_up_is_left_out():
    near, far = Detection("block", 0.2, 0), Detection("block", 0.2, 0.06)
    shown = [
        (near, far),
        (far,),
        (near,),
        (far, Detection("block", 0.1, 0.2)),
        (near,),
        (),
        (Detection("cup", 1, 1),),
    ]
    assert steady([Detections(float(n), seen, **PICTURE) for n, seen in enumerate(shown)]) == [near, far]


@pytest.mark.parametrize(
    ("inputs", "names"),
    [
        ({}, ["red_block", "blue_block", "green_block", "blue_block", "red_block"]),
        ({"colour": "blue"}, ["blue_block", "blue_block"]),
        ({"object": "green_block"}, ["green_block"]),
        ({"object": "red_tray"}, ["red_tray"]),
        ({"colour": "yellow"}, []),
    ],
)
def test_a_look_lists_what_is_seen_by_name_or_colour(harness, inputs, names):
    run = harness("look", inputs, **SORTING)
    assert run.run() is Status.SUCCESS
    seen = run.outputs["seen"]
    assert sorted(thing["name"] for thing in seen) == sorted(names)
    assert [thing["distance"] for thing in seen] == sorted(thing["distance"] for thing in seen)
    truth = [*run.truth["objects"].values(), (0.02, 0.24, 0.01)]
    assert all(min(math.dist((*thing["at"], thing["z"]), at) for at in truth) < 0.004 for thing in seen)


@pytest.mark.parametrize(("port", "y", "surface"), [("within", 0.28, "red_tray"), ("outside", 0.0, "")])
def test_a_look_tells_what_is_on_a_surface(harness, port, y, surface):
    run = harness("look", {port: "red_tray"}, **desk((0.15, 0.28), (0.25, 0)))
    run.run()
    assert [(round(t["at"][1], 2), t["surface"], t["colour"]) for t in run.outputs["seen"]] == [
        (y, surface, "red")
    ]


def test_a_look_fails_on_too_few_and_takes_no_silence_for_an_empty_desk(harness):
    run = harness("look", {"at_least": 6}, **SORTING)
    assert (run.run(), run.reason) == (Status.FAILURE, "not_seen")
    run = harness("look", robot={"camera": {}})
    run.feed(detections=Detections(0.0, (Detection("cup", 1, 0),)))
    assert (run.run(), [thing["name"] for thing in run.outputs["seen"]]) == (Status.SUCCESS, ["cup"])
    run.silence("detections")
    run.restart()
    assert (run.run(), run.reason) == (Status.FAILURE, "camera_silent")


@pytest.mark.parametrize(
    ("node", "complaint"),
    [
        ("look: {within: red_try}", "did you mean 'red_tray'"),
        ("pick: red_1", "the camera calls it 'red_block'"),
        ("place: {position: [0.2, 0, -0.1], free_spot: true}", "needs a surface"),
    ],
)
def test_the_check_finds_what_cannot_work(harness, node, complaint):
    with pytest.raises(InputError, match=complaint):
        harness.tree(f"tree: {{{node}}}", **SORTING)


def test_the_named_one_of_several_goes_beside_the_others_although_its_distance_is_misjudged(harness):
    def too_near(seen):  # by 2 %, along the line of sight
        return [
            replace(d, x=0.16 + (d.x - 0.16) * 0.98, y=d.y * 0.98, z=0.6 + (d.z - 0.6) * 0.98) for d in seen
        ]

    tree = as_pictures(harness.tree(MOVE, **desk((0.2, 0.03), (0.28, -0.05), (0.155, 0.24))), too_near)
    assert (tree.run(), tree.truth["collisions"]) == (Status.SUCCESS, 0)
    stays, (x, y, z), other = tree.truth["objects"].values()
    assert (stays, other, z) == ([0.2, 0.03, 0.015], [0.155, 0.24, 0.025], pytest.approx(0.025))
    assert math.dist((x, y), other[:2]) > 0.06
    assert 0.045 < max(abs(x - 0.1), abs(y - 0.24)) < 0.07  # beside the tag, and inside the edge


def test_what_is_seen_from_the_side_is_gripped_along_the_line_of_sight_and_may_be_12_mm_off(harness):
    camera = {"mount": [-0.1, 0, 0], "height": 0.3, "pitch": 0.6, "noise": 0, "noise_per_metre": 0}
    world = {"bounds": [-1, -1, 1, 1], "objects": {"can": {"x": 0.25, "y": 0}}}
    for off in (-0.012, 0.012):
        tree = harness.tree("tree: {pick: can}", robot={"arm": {}, "camera": camera}, world=world)
        as_pictures(tree, lambda seen, off=off: [replace(each, x=each.x + off) for each in seen])
        assert (tree.run(), tree.truth["collisions"]) == (Status.SUCCESS, 0)
        assert abs(tree.context.observation.arm.joints[4]) == pytest.approx(math.pi / 2, abs=0.1)


def test_a_full_surface_has_no_room_and_the_object_is_kept(harness):
    tree = harness.tree(MOVE, **desk((0.28, -0.05), (0.1, 0.24), width=0.08, depth=0.08))
    assert (tree.run(), tree.reason, tree.context.holding) == (Status.FAILURE, "no_room", "red_block")


def test_another_of_the_name_is_not_taken_for_one_that_has_gone(harness):
    tree = harness.tree(MOVE, **desk((0.2, 0.03)))
    assert (tree.run(), tree.reason) == (Status.FAILURE, "not_seen")


def test_a_place_fails_if_pictures_do_not_show_the_object_there(harness):
    tree = as_pictures(harness.tree(MOVE, **desk((0.28, -0.05))))
    tree.run(until=lambda: tree.context.holding)
    tree.run(until=lambda: not tree.session.rig.simulator.part(SimArm).held)
    tree.session.rig.simulator.part(SimObjects).centres["block_0"] = (-0.9, 0, 0.015)
    assert (tree.run(), tree.reason) == (Status.FAILURE, "dropped")


def test_a_marker_under_a_block_is_no_bar_but_one_that_no_detector_knows_is(harness):
    def no_tags(seen):
        return [each for each in seen if each.name == "red_block"]

    tree = as_pictures(harness.tree(MOVE, **desk((0.28, -0.05), (0.1, 0.24))), no_tags)
    assert tree.run() is Status.SUCCESS
    scene = desk((0.28, -0.05))
    scene["world"] |= {"surfaces": {"bin": TRAY}, "tags": []}
    tree = as_pictures(harness.tree(MOVE.replace("red_tray", "bin"), **scene), no_tags)
    assert (tree.run(), tree.reason) == (Status.FAILURE, "not_seen")
    assert "no detector reports 'bin'" in tree.session.root.failure.message


@pytest.mark.parametrize("sim", ["kinematic", pytest.param("physics", marks=needs_rendering)])
def test_sort_blocks_moves_only_what_is_out_of_place(harness, sim):
    params = {"trays": [{"colour": "red", "name": "red_tray"}]}
    params |= {"robot.camera.rate": 4, "robot.camera.resolution": [480, 360], "robot.arm.limits.speed": 2}
    run = harness.mission("sort_blocks", **desk((0.25, -0.05), (0.155, 0.24)), params=params, sim=sim)
    assert (run.run(), "camera" in run.truth) == (Status.SUCCESS, sim == "physics")
    moved, stays = run.truth["objects"].values()
    assert moved == pytest.approx([0.1, 0.24, 0.025], abs=0.07)
    assert (moved[2], *stays) == pytest.approx((0.025, 0.155, 0.24, 0.025), abs=0.001)
