"""A camera that fails shows no empty desk, and what it showed just before is not acted on."""

import pytest

from missiontree import Status
from missiontree.core.observation import Detections
from tests.behaviours.manipulation.test_by_sight import MOVE, as_pictures, desk


def darken(tree):
    simulator = tree.session.rig.simulator
    read = simulator.read

    def dark():
        frame = (readings := read())["detections"]
        return readings | {"detections": Detections(frame.stamp, (), fault="is dark")}

    simulator.read = dark


def test_a_look_fails_if_the_camera_does_half_way(harness):
    tree = as_pictures(harness.tree("tree: {look: {}}", **desk((0.28, -0.05))))
    tree.run(until=lambda: tree.context.now > 1.1)  # five of the eight pictures
    darken(tree)
    assert (tree.run(), tree.reason) == (Status.FAILURE, "camera_silent")


@pytest.mark.parametrize("marker", [False, True])
def test_nothing_is_set_down_on_a_spot_that_a_failed_camera_cannot_show_to_be_free(harness, marker):
    tree = as_pictures(harness.tree(MOVE, **desk((0.28, -0.05), (0.1, 0.24), marker=marker)))
    tree.run(until=lambda: tree.context.holding)
    darken(tree)
    assert (tree.run(), tree.truth["collisions"]) == (Status.FAILURE, 0)
    assert (tree.reason, tree.context.holding) == ("not_seen", "red_block")
    assert "is dark" in tree.session.root.failure.message


def test_with_a_position_a_failed_camera_counts_as_none_and_not_as_an_empty_desk(harness):
    objects = {name: {"x": 0.25, "y": y} for name, y in (("block", 0), ("left", 0.037), ("right", -0.037))}
    world, robot = {"bounds": [-1, -1, 1, 1], "objects": objects}, {"arm": {}, "camera": {}}
    tree = harness.tree("tree: {pick: {position: [0.25, 0, -0.106]}}", robot=robot, world=world)
    darken(tree)
    assert (tree.run(), tree.truth["collisions"]) == (Status.SUCCESS, 0)
    assert tree.truth["objects"]["block"][2] > 0.05
    assert any("the camera is dark" in message for message in tree.messages)
