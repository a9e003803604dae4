"""Lidars that sit at the front, see their own robot, or lose returns."""

import numpy as np
import pytest

from missiontree import Status
from missiontree.core.grid import FREE, UNKNOWN

BODY = {"footprint": {"polygon": [[0.3, 0.18], [-0.2, 0.18], [-0.2, -0.18], [0.3, -0.18]]}}
ROUND = {"footprint": {"radius": 0.2}}
FRONT = {"beams": 271, "field_of_view": "270 deg", "mount": [0.2, 0, 0]}


def box(x, y, width, height):
    return {"box": {"x": x, "y": y, "width": width, "height": height}}


def rooms(door, **more):
    """Two rooms of 3 x 3 m, with a door of that width at the north end of the wall between them."""
    walls = [box(3, -0.1, 6.4, 0.2), box(3, 3.1, 6.4, 0.2), box(-0.1, 1.5, 0.2, 3), box(6.1, 1.5, 0.2, 3)]
    walls.append(box(3, (3 - door) / 2, 0.1, 3 - door))
    return {"bounds": [-0.3, -0.3, 6.3, 3.3], "start": [1, 1, 0], "obstacles": walls, **more}


def shown(run, x, y):
    grid = run.context.map
    cells = grid.cells_at(np.array([(x, y)]))
    return grid.cells[cells[0, 1], cells[0, 0]] if grid.contains(cells)[0] else UNKNOWN


@pytest.mark.parametrize(
    "lidar", [FRONT, {"failed_returns": 0.3}, {"beams": 90, "field_of_view": "90 deg", "mount": [0.33, 0, 0]}]
)
def test_both_rooms_are_explored(harness, lidar):
    run = harness("vfh_explore", {}, robot={"base": BODY, "lidar": lidar}, world=rooms(1.2))
    assert (run.run(), run.truth["collisions"]) == (Status.SUCCESS, 0)
    # A narrow view may leave a shadow beside the middle wall, where the robot has no room to turn.
    assert all(lidar.get("beams") == 90 and abs(place.x - 3) < 0.5 for place in run.outputs["unreached"])
    assert [shown(run, *place) for place in ((0.4, 0.4), (0.4, 2.6), (3.5, 0.4), (5.6, 0.4))] == [FREE] * 4
    assert all(shown(run, x, -0.6) == UNKNOWN for x in np.arange(0, 6, 0.05))


STRIP = {"keep_out": True, "polygon": [[2.7, 0], [3.3, 0], [3.3, 3], [2.7, 3]]}


@pytest.mark.parametrize("world", [rooms(0.3, start=[1, 2.3, 0]), rooms(1.2, zones=[STRIP])])
def test_exploring_names_the_frontiers_behind_a_slit_or_a_zone(harness, world):
    run = harness("vfh_explore", {}, robot={"base": ROUND, "lidar": {}}, world=world)
    assert (run.run(), run.truth.get("zone_entries", 0)) == (Status.SUCCESS, 0)
    assert {place.x > 3 for place in run.outputs["unreached"]} == {True}
    assert any("could not reach the unknown at (" in str(e) for frame in run.frames for e in frame.events)


def test_a_map_without_free_floor_is_never_all_mapped(harness):
    robot = {"base": ROUND, "lidar": {}, "skills": {"mapping": {"method": "voting"}}}
    run = harness("vfh_explore", {}, robot=robot, world=rooms(1.2))
    assert (run.run(), run.reason) == (Status.FAILURE, "frontiers_left")


def test_a_robot_leaves_the_floor_that_its_lidar_has_never_seen(harness):
    tree = "{include: [navigation], tree: {sequence: [build_map, {navigate: [2.3, 1]}]}}"
    run = harness.tree(tree, robot={"base": BODY, "lidar": FRONT}, world=rooms(1.2))
    assert run.run() is Status.SUCCESS
    assert run.truth["pose"][:2] == pytest.approx([2.3, 1], abs=0.15)


@pytest.mark.parametrize("out", [0.1, 0.13])  # the second are within 3 cm of the edge
def test_the_posts_of_an_upper_deck_are_no_obstacle(harness, out):
    posts = [{"x": x, "y": y, "radius": 0.008} for x in (-out, out) for y in (-out, out)]
    tree = "{include: [navigation], tree: {navigate: [2.3, 2]}}"
    run = harness.tree(tree, robot={"base": ROUND, "lidar": {"obstructions": posts}}, world=rooms(1.2))
    assert (run.run(), run.time < 10) == (Status.SUCCESS, True)
    assert np.hypot(*run.context.observation.scan.points.T).min() > 0.3


@pytest.mark.parametrize(("beside", "corner", "rate"), [(0.4328, 1.8918, 10), (0.45, 2.0, 20)])
def test_a_turn_does_not_sweep_the_unseen_far_side_of_a_new_obstacle(harness, beside, corner, rate):
    body = {"footprint": {"polygon": [[0.5, 0.2], [-0.12, 0.2], [-0.12, -0.3], [0.5, -0.3]]}}
    lidar = {"beams": 120, "field_of_view": "58 deg", "range_min": 0.12}
    drum = {"circle": {"x": 1.6, "y": beside, "radius": 0.2, "mapped": False}}
    run = harness(
        "follow_path",
        {"path": [[0, 0], [corner, 0], [corner, 2]], "look_first": True},
        robot={"base": body, "lidar": lidar, "tick_rate": rate},
        world={"bounds": [-5, -5, 5, 5], "obstacles": [drum]},
    )
    assert (run.run(), run.truth["collisions"]) == (Status.FAILURE, 0)
    assert run.truth["pose"][0] > 1
