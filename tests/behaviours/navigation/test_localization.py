import math

import pytest

from missiontree.core.geometry import STOP, Pose
from missiontree.core.map_files import write_map
from missiontree.testing import FAILURE, RUNNING, SUCCESS
from tests.building import ROOM, WALLS, gap, grid_of

START = [1.5, 2, 0.4]
ELSEWHERE = Pose(8, 5, -2)
EMPTY_FLOOR = {"bounds": [-1, -1, 1, 1]}


@pytest.fixture
def floor(tmp_path):
    def world(walls=WALLS, start=START, **more):
        write_map(grid_of(walls), tmp_path / "floor.yaml")
        return {"map": str(tmp_path / "floor.yaml"), "start": start, **more}

    return world


def carry(run, pose):
    run.session.rig.simulator.carry_to(pose)


def error(run):
    return gap(run.context.pose, Pose(*run.truth["pose"]))


def test_localize_sharpens_a_rough_start_and_reports_fit_and_spread(harness, floor):
    run = harness("localize", world=floor())
    carry(run, Pose(1.7, 1.85, 0.5))
    assert run.run() is SUCCESS
    assert gap(run.outputs["pose"], Pose(1.7, 1.85, 0.5)) < 0.05
    assert run.node("localize").feedback_message.startswith("fit 100%, spread 0.")
    assert run.truth["distance"] == 0


def test_localize_globally_ignores_the_start(harness, floor):
    run = harness("localize", {"global": True}, world=floor())
    carry(run, ELSEWHERE)
    assert run.run() is SUCCESS
    assert error(run) < 0.05


def test_localize_fails_where_two_places_fit(harness, floor):
    run = harness("localize", {"global": True, "timeout": 1}, world=floor(ROOM))
    assert (run.run(), run.reason) == (FAILURE, "lost")
    assert "several places" in run.session.root.failure.message


def test_localize_globally_fails_without_a_map(harness):
    run = harness("localize", {"global": True}, world=EMPTY_FLOOR)
    assert (run.tick(), run.reason) == (FAILURE, "lost")


def test_a_search_goes_on_after_localize_is_halted(harness, floor):
    run = harness("localize", {"global": True}, world=floor())
    assert run.tick() is RUNNING
    run.halt()
    run.tick(20)
    assert run.context.estimator.localized
    assert run.truth["distance"] == 0


def test_localized_and_the_robots_fit_follow_a_kidnapping(harness, floor):
    tree = "tree: {sequence: [{compute: {fit: $robot.fit, spread: $robot.spread}}, localized]}"
    run = harness.tree(tree, world=floor())
    assert (run.tick(), run.reason) == (FAILURE, "lost")
    assert run.tick(20) is SUCCESS
    assert run.outputs["fit"] > 0.9
    carry(run, ELSEWHERE)
    assert FAILURE in (run.tick() for _ in range(20))
    assert run.outputs["fit"] < 0.5
    assert 0 < run.outputs["spread"] < 0.3


def test_relocalize_is_done_at_once_when_nothing_is_wrong(harness):
    run = harness("relocalize", world=EMPTY_FLOOR)
    assert run.tick() is SUCCESS
    assert run.messages == []


def lost(harness, world, inputs):
    run = harness("relocalize", inputs, world=world)
    run.context.estimator.start_anywhere()
    return run


def test_relocalize_moves_until_it_sees_what_tells_two_places_apart(harness, floor):
    screens = [((2.5, 2), (2.5, 7)), ((7.5, 0), (7.5, 5))]
    world = floor([*ROOM, *screens, ((5, 0), (5, 1.2)), ((5, 1.2), (6, 1.2))], [1.2, 4.5, -1.5])
    run = lost(harness, world, {})
    assert run.run() is SUCCESS
    assert run.truth["distance"] > 0.3
    assert (error(run) < 0.08, run.truth["collisions"]) == (True, 0)
    assert "relocalised" in run.messages[0]


@pytest.mark.parametrize("distance", [0, 0.5])
def test_relocalize_keeps_to_its_distance_and_gives_up(harness, floor, distance):
    run = lost(harness, floor(ROOM), {"distance": distance, "timeout": 5})
    assert (run.run(), run.reason) == (FAILURE, "lost")
    assert run.truth["distance"] == pytest.approx(distance, abs=0.1)


def test_a_halt_stops_relocalize(harness, floor):
    run = lost(harness, floor(ROOM), {})
    assert run.run(until=lambda: run.commands.base != STOP) is RUNNING
    run.halt()
    assert run.commands.base == STOP


def test_a_kidnapped_robot_notices_stops_recovers_and_arrives(harness, floor):
    run = harness.mission("goto", world=floor(), params={"goal": [8, 1.5]})
    estimator, simulator = run.context.estimator, run.session.rig.simulator
    run.run(until=lambda: simulator.velocity.speed > 0.5)
    carry(run, ELSEWHERE)
    run.run(within=1.5, until=lambda: not estimator.localized)
    assert run.commands.base == STOP
    run.run(within=1.5, until=lambda: simulator.velocity == STOP)
    assert run.run() is SUCCESS
    assert math.dist(run.truth["pose"][:2], (8, 1.5)) < 0.2
    assert run.truth["collisions"] == 0


def test_a_crowd_round_the_robot_does_not_make_it_lost(harness, floor):
    ring = [(7.8 + 0.7 * math.cos(step / 1.6), 3 + 0.7 * math.sin(step / 1.6)) for step in range(10)]
    people = [{"circle": {"x": x, "y": y, "radius": 0.18, "mapped": False}} for x, y in ring]
    tree = "tree: {sequence: [localize, {reactive_sequence: [localized, {drive: {wz: 1, seconds: 5}}]}]}"
    run = harness.tree(tree, world=floor(start=[7.8, 3, 0], obstacles=people))
    assert run.run() is SUCCESS
    assert (run.context.observation.scan.ranges < 0.8).mean() > 0.75
    assert error(run) < 0.1
