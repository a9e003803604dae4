import math

import numpy as np
import pytest

from missiontree import Status
from missiontree.core.geometry import Pose
from missiontree.core.grid import OCCUPIED, Grid
from missiontree.core.map_files import write_map

ROUND = {"radius": 0.2}
LONG = {"polygon": [[0.5, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.5, -0.2]]}
SOUTH_WALL = {"box": {"x": 2, "y": -1.1, "width": 10, "height": 0.2}}


def zone(x0, y0, x1, y1):
    return {"keep_out": True, "polygon": [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]}


@pytest.fixture
def run(harness):
    def run(leaf, inputs, start, footprint=ROUND, **world):
        robot = {"base": {"footprint": footprint}, "lidar": {}}
        return harness(leaf, inputs, robot=robot, world={"bounds": [-3, -3, 7, 4], **world}, start=start)

    return run


@pytest.mark.parametrize("footprint", [ROUND, LONG])
@pytest.mark.parametrize("yaw", [0, math.pi / 2, math.pi])
def test_a_robot_inside_a_zone_leaves_by_the_nearest_edge(run, footprint, yaw):
    leaving = run("leave_zone", {}, (1.4, 0, yaw), footprint, zones=[zone(1, -2, 4, 2)])
    assert leaving.run() is Status.SUCCESS
    x, y, _ = leaving.truth["pose"]
    assert (0.3 < x < 0.8, abs(y) < 0.15) == (True, True)


def test_a_robot_whose_side_overlaps_a_zone_gets_clear(run):
    leaving = run("leave_zone", {}, (0.83, 0, math.pi / 2), LONG, zones=[zone(1, -2, 4, 2)])
    assert leaving.run() is Status.SUCCESS
    assert Pose(*leaving.truth["pose"]).to_parent(np.array(LONG["polygon"]))[:, 0].max() < 1


@pytest.mark.parametrize("zones", [[zone(-1, -1, 5, 1)], [zone(-1, -1, 5, 0.1), zone(-1, 0, 5, 1)]])
def test_where_the_nearest_edge_is_a_wall_the_way_out_leads_deeper_first(run, zones):
    leaving = run("leave_zone", {}, (2, -0.6, 0), zones=zones, obstacles=[SOUTH_WALL])
    assert leaving.run() is Status.SUCCESS
    assert (leaving.truth["pose"][1] > 1.2, leaving.truth["distance"] < 2.2) == (True, True)


@pytest.mark.parametrize("view", ["360 deg", "58 deg"])
def test_a_long_robot_beside_a_wall_leaves_under_navigate_without_touching_it(harness, view):
    robot = {"base": {"footprint": LONG}, "lidar": {"field_of_view": view, "beams": 120}}
    walls = [SOUTH_WALL, *({"box": {"x": x, "y": 1, "width": 0.2, "height": 4}} for x in (-1.5, 5))]
    world = {"bounds": [-2, -2, 6, 4], "zones": [zone(-1, -1, 4.5, 0.3)], "obstacles": walls}
    tree = "{include: [navigation], tree: {navigate: [3, 1.5]}}"
    going = harness.tree(tree, robot=robot, world=world, start=(2, -0.73, 0))
    assert (going.run(), going.truth["collisions"], going.truth["zone_entries"]) == (Status.SUCCESS, 0, 0)


def test_outside_a_zone_nothing_moves(run):
    leaving = run("leave_zone", {}, (0.7, 0, 0), zones=[zone(1, -2, 4, 2)])
    assert (leaving.tick(), leaving.truth["distance"]) == (Status.SUCCESS, 0)


def test_a_zone_without_an_exit_is_named(run):
    leaving = run("leave_zone", {}, (0, 0, 0), zones=[zone(-9, -9, 9, 9)])
    assert (leaving.run(), leaving.reason, leaving.truth["distance"]) == (Status.FAILURE, "no_path", 0)


@pytest.mark.parametrize("footprint", [ROUND, LONG])
@pytest.mark.parametrize("masked", [False, True])
def test_vfh_steers_round_a_zone(run, tmp_path, footprint, masked):
    write_map(Grid(np.full((30, 20), OCCUPIED, np.int8), 0.05, Pose(2, -0.8)), tmp_path / "mask.yaml")
    area = {"keep_out_mask": str(tmp_path / "mask.yaml")} if masked else {"zones": [zone(2, -0.8, 3, 0.7)]}
    steering = run("vfh_explore", {"goal": [5, 0]}, (0, 0, 0), footprint, **area)
    assert (steering.run(), steering.truth["zone_entries"]) == (Status.SUCCESS, 0)


def test_vfh_leaves_a_zone_first_and_refuses_a_goal_in_one(run):
    steering = run("vfh_explore", {"waypoints": [[-1, 0], [3, 0]]}, (1.5, 0, 0), zones=[zone(1, -2, 4, 2)])
    assert (steering.run(), steering.reason) == (Status.FAILURE, "goal_occupied")
    assert steering.truth["pose"][0] < -0.6


def test_docking_stops_at_a_zone_and_fails(harness):
    world = {
        "bounds": [-2, -2, 3, 2],
        "chargers": {"home": {"pose": [1, 0, 0]}},
        "zones": [zone(0.5, -1, 0.7, 1)],
    }
    docking = harness("dock", {"charger": "home"}, robot="rover", world=world, start=(0.1, 0, 0))
    assert (docking.run(), docking.truth["zone_entries"]) == (Status.FAILURE, 0)
    assert docking.truth["distance"] > 0.1
