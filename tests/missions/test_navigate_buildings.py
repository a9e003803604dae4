"""`navigate` with bodies that are not round, lidars that see little, and goals that move."""

import json
import math

import numpy as np
import pytest

import missiontree
from missiontree.core.errors import InputError
from missiontree.core.geometry import wrap_angle
from missiontree.testing import FAILURE, SUCCESS
from tests.floors import OBLONG, box, disc, hall, robot, track_of

NOSE = {"polygon": [[0.7, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.7, -0.2]]}
AISLE = hall(box(6.5, 1.2, 5, 1.7), box(6.5, -1.2, 5, 1.7))  # 0.7 m wide, from x = 4 to the end wall
DOOR = hall(box(4, 1.35, 0.1, 2), box(4, -1.35, 0.1, 2))
NARROW = {"beams": 60, "field_of_view": "58 deg"}


def navigate(harness, world, goal, start=(0, 0, 0), machine=None, **inputs):
    machine = (machine or robot()) | {"tick_rate": 10}
    tree = {
        "include": ["navigation"],
        "tree": {"sequence": ["localize", {"navigate": {"goal": goal, **inputs}}]},
    }
    return harness.tree(json.dumps(tree), robot=machine, world=world, start=start)


def assert_arrives(run, goal, within=40):
    assert (run.run(within), run.truth["collisions"]) == (SUCCESS, 0)
    assert math.dist(run.truth["pose"][:2], goal[:2]) < 0.08
    assert len(goal) == 2 or abs(wrap_angle(run.truth["pose"][2] - goal[2])) < 0.08


@pytest.mark.parametrize(
    ("world", "machine", "start", "goal", "controller"),
    [
        (AISLE, robot(footprint=OBLONG), (5.5, 0, 0), (2.5, 1, 0), "pid"),
        (DOOR, robot(footprint=NOSE), (2.8, -1.3, 0), (5, -1.3, 0), "pid"),
        (DOOR, robot(footprint=NOSE), (1.5, -1, 0), (5, -1.3, 0), "mpc"),
        (DOOR, robot("omnidirectional", NOSE), (1.5, -1, 0), (5, -1.3, 2), "fuzzy_pd"),
        (hall(), robot(footprint=OBLONG), (0, 0, 0), (2, 1.63, 0), "pid"),
    ],
    ids=[
        "reverses out of an aisle",
        "lines up for a door",
        "with mpc",
        "with fuzzy_pd",
        "parks beside a wall",
    ],
)
def test_a_long_body_needs_no_recovery(harness, world, machine, start, goal, controller):
    assert_arrives(navigate(harness, world, goal, start, machine, controller=controller), goal, within=20)


@pytest.mark.parametrize("goal", [(6, 0, 0), (6, 0), (6, 0.06, 0)])
def test_a_goal_at_or_just_beside_the_robot_is_reached_in_an_aisle(harness, goal):
    assert_arrives(navigate(harness, AISLE, goal, (6, 0, 0), robot(footprint=OBLONG)), goal, within=12)


def test_a_long_body_plans_again_for_what_it_finds_behind_a_door(harness):
    world = DOOR | {"obstacles": [*DOOR["obstacles"], disc(4.9, -0.9, 0.25)]}
    assert_arrives(
        navigate(harness, world, (5, -1.6, 0), (2.8, -1.3, 0), robot(footprint=OBLONG)), (5, -1.6, 0)
    )


@pytest.mark.parametrize("footprint", [None, OBLONG])
@pytest.mark.parametrize("new", [(0.5, 1.6, 0), (6, 0, 3)])
def test_it_follows_a_goal_that_changes_without_failing(harness, footprint, new):
    text = "{include: [navigation], params: {goal: [6, 0, 0]}, tree: {sequence: [localize, navigate: $goal]}}"
    run = harness.tree(text, robot=robot(footprint=footprint, tick_rate=10), world=hall(), start=(0, 0, 0))
    run.tick(20)
    run.write(goal=list(new))
    assert_arrives(run, new, within=15)
    assert run.node("replan").rounds == 1


def test_speed_is_the_top_speed(harness):
    track = track_of(navigate(harness, hall(), (1.5, 0), speed=0.3))
    assert 0.28 < 10 * np.hypot(*np.diff(track[:, :2], axis=0).T).max() < 0.31


@pytest.mark.parametrize("goal", [(3, 0), (2, 1.9)], ids=["free", "in a wall"])
def test_it_ends_within_the_tolerance_of_the_goal_itself(harness, goal):
    run = navigate(harness, hall(), goal, tolerance=0.5)
    assert run.run() is SUCCESS
    assert 0.2 < math.dist(run.truth["pose"][:2], goal) <= 0.5


@pytest.mark.parametrize("bad", [{"speed": 0}, {"tolerance": -1}, {"allow_unknown": "perhaps"}])
def test_bad_inputs_are_refused_before_the_run(harness, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        navigate(harness, hall(), (1, 0), **bad)


@pytest.mark.parametrize(
    ("in_file", "given", "status"),
    [
        (False, {}, FAILURE),
        (False, {"allow_unknown": True}, SUCCESS),
        (True, {}, SUCCESS),
        (True, {"allow_unknown": False}, FAILURE),
    ],
)
def test_allow_unknown_overrides_the_robot_file(harness, tmp_path, in_file, given, status):
    cells = np.zeros((40, 60), np.int8)
    cells[:, 25:30] = -1
    missiontree.write_map(missiontree.Grid(cells, 0.05), tmp_path / "map.yaml")
    machine = robot(skills={"planning": {"allow_unknown": in_file}})
    run = navigate(harness, {"map": str(tmp_path / "map.yaml")}, (2, 1), (0.8, 1, 0), machine, **given)
    assert run.run() is status
    assert status is SUCCESS or "allow_unknown" in run.session.root.failure.message


def test_a_start_inside_a_zone_is_left_first(harness):
    world = hall() | {
        "zones": [{"keep_out": True, "polygon": [[-0.3, -0.6], [0.6, -0.6], [0.6, 0.3], [-0.3, 0.3]]}]
    }
    run = navigate(harness, world, (2, 0), (0.2, 0, 1.5))
    assert_arrives(run, (2, 0))
    assert run.truth["zone_entries"] == 0


def test_a_narrow_lidar_looks_before_the_body_covers_unseen_floor(harness):
    world = hall(disc(0.27, 0.26, 0.08))  # out of view, yet in the way of the left side
    assert_arrives(navigate(harness, world, (1.5, 0), machine=robot(lidar=NARROW)), (1.5, 0))


def test_a_long_body_backs_over_unseen_floor_only_slowly(harness):
    run = navigate(harness, AISLE, (5, 0, 0), (6, 0, 0), robot(footprint=OBLONG, lidar=NARROW))
    track = track_of(run)
    assert (run.status, run.truth["collisions"]) == (SUCCESS, 0)
    assert 0.15 < 10 * np.hypot(*np.diff(track[:, :2], axis=0).T).max() < 0.21


@pytest.mark.parametrize(
    "behind",
    [
        {"obstacles": [{"box": {"x": -0.7, "y": 0, "width": 0.5, "height": 1, "present": False}}]},
        {"zones": [{"keep_out": True, "polygon": [[-0.8, -0.5], [-0.45, -0.5], [-0.45, 0.5], [-0.8, 0.5]]}]},
    ],
    ids=["painted block", "zone"],
)
def test_back_off_stops_short_of_what_the_lidar_cannot_find(harness, behind):
    world = hall(disc(0.35, 0, 0.1), *behind.get("obstacles", ())) | {"zones": behind.get("zones", [])}
    run = harness("back_off", {"distance": 0.4}, robot=robot(tick_rate=10), world=world)
    assert (run.run(), run.reason) == (FAILURE, "no_progress")
    assert -0.25 < run.truth["pose"][0] < -0.05


def test_back_off_stays_off_floor_that_was_never_seen(harness):
    run = harness("back_off", robot=robot(lidar=NARROW), world=hall(disc(0.35, 0, 0.1)))
    assert (run.run(), run.truth["distance"]) == (FAILURE, 0)


def test_a_standstill_names_what_holds_the_robot(harness):
    world, path = hall(box(1, 0.55, 0.2, 0.8)), [[0, 0], [3, 0]]
    run = harness("follow_path", {"path": path}, robot=robot(footprint=NOSE, tick_rate=10), world=world)
    assert (run.run(), run.reason) == (FAILURE, "no_progress")
    assert "the map's obstacle at (0." in run.session.root.failure.message


def test_a_run_resumes_in_the_middle_of_an_aisle(tmp_path):
    files = {
        "robot": robot(footprint=OBLONG, tick_rate=10),
        "world": AISLE | {"start": [6, 0, 0]},
        "mission": {
            "robot": "robot.yaml", "world": "world.yaml", "include": ["navigation"],
            "tree": {"sequence": ["localize", {"navigate": [3, 1, 0]}]},
        },
    }  # fmt: skip
    for name, content in files.items():
        (tmp_path / f"{name}.yaml").write_text(json.dumps(content))
    options = {"state": tmp_path / "state.json"}
    with missiontree.load(tmp_path / "mission.yaml", **options) as run:
        for _ in range(30):
            run.tree.tick()
    assert 4.2 < run.result.truth["pose"][0] < 5.5
    result = missiontree.run(tmp_path / "mission.yaml", resume=True, **options)
    assert (result.status, result.truth["collisions"]) == ("success", 0)
    assert result.truth["pose"] == pytest.approx([3, 1, 0], abs=0.08)
