import math

import numpy as np
import pytest

from missiontree import Twist
from missiontree.core.errors import InputError
from missiontree.core.observation import Bumper
from missiontree.testing import FAILURE, RUNNING, SUCCESS, scan_of
from tests.floors import blind_robot, box, disc, field, hall, pocket, robot, track_of

IMPATIENT = {"avoidance": {"patience": 4}}


@pytest.mark.parametrize("machine", ["rover", "jackal"])
def test_it_steers_round_an_obstacle_dead_ahead_on_one_side(harness, machine):
    run = harness("vfh_explore", {"goal": [5, 0]}, robot=machine, world=field(box(2.5, 0, 0.2, 1.4, False)))
    track = track_of(run)
    assert (run.status, run.truth["collisions"]) == (SUCCESS, 0)
    assert math.dist(track[-1, :2], (5, 0)) < 0.45
    sideways = track[track[:, 0] < 2.5, 1]
    assert min(sideways.max(), -sideways.min()) < 0.1


def test_once_stalled_it_takes_a_gap_that_it_could_not_turn_round_in(harness):
    halves = [box(2, side * 2.31, 0.2, 4, False) for side in (1, -1)]  # 0.62 m apart
    sides = [box(0.5, side * 1.0, 3, 0.1, False) for side in (1, -1)]
    world = field(*halves, *sides, box(-1, 0, 0.1, 2, False))
    run = harness("vfh_explore", {"goal": [4, 0]}, robot="jackal", world=world)
    track_of(run)
    assert (run.status, run.truth["collisions"]) == (SUCCESS, 0)


def test_it_passes_waypoints_in_order_and_reports_the_trip(harness):
    inputs = {"waypoints": [[3, 0], [2, 1.5], [-1, -0.5]], "speed": 0.8}
    run = harness("vfh_explore", inputs, robot=robot(), world=field(disc(1.5, 0.1, 0.2)))
    track = track_of(run)
    gaps = np.linalg.norm(np.array(inputs["waypoints"])[:, None] - track[:, :2], axis=2)
    assert run.status is SUCCESS
    assert gaps.min(axis=1).max() < 0.31
    assert (np.diff(gaps.argmin(axis=1)) > 0).all()
    assert max(frame.commands.base.vx for frame in run.frames) == pytest.approx(0.8)
    assert run.outputs["distance"] == pytest.approx(run.truth["distance"], rel=0.03)
    assert run.outputs["mean_speed"] == pytest.approx(run.truth["distance"] / run.time, rel=0.03)
    assert (run.outputs["bumps"], run.outputs["start_passes"]) == (0, 1)
    assert 0 < run.outputs["smoothness"] < 4


def test_a_trap_is_no_progress_so_that_the_tree_can_plan_round_it(harness):
    text = """
    include: [navigation]
    tree:
      fallback:
        - vfh_explore: {goal: [5, 0], distance: $driven}
        - navigate: {goal: [5, 0]}
    """
    run = harness.tree(text, robot=robot(skills=IMPATIENT), world=field(*pocket(3)), start=(1.5, 0, 0))
    vfh = run.node("vfh_explore")
    run.run(15, until=lambda: vfh.failure)
    assert vfh.failure.reason == "no_progress"
    assert run.outputs["driven"] > 0.5
    assert (run.run(), run.truth["collisions"]) == (SUCCESS, 0)


def test_after_a_bump_it_backs_off_and_goes_round_what_the_lidar_cannot_see(harness):
    run = harness("vfh_explore", {"goal": [2.5, 0]}, robot=blind_robot(), world=field(disc(1, 0, 0.05)))
    assert run.run(30) is SUCCESS
    assert run.outputs["bumps"] == run.truth["collisions"] == 1
    assert min(frame.commands.base.vx for frame in run.frames) < -0.1


def test_a_halt_stops_the_base_and_removes_the_overlays(harness):
    run = harness("vfh_explore", world=hall(box(2, 0.5, 0.2, 3)))
    assert run.run(until=lambda: run.commands.base.vx > 0.2) is RUNNING
    assert run.context.overlays["histogram"].shape == (72,)
    assert run.context.overlays["frontiers"].shape[1:] == (2,)
    run.halt()
    assert run.commands.base == Twist()
    assert not {"histogram", "frontiers"} & run.context.overlays.keys()


def test_its_settings_can_be_tuned_while_it_drives(harness):
    run = harness("vfh_explore", {"goal": [5, 0]})
    run.tick(3)
    run.session.tune("skills.avoidance.sectors", 36)
    run.tick()
    assert run.context.overlays["histogram"].shape == (36,)


def test_a_goal_and_waypoints_together_are_refused_before_the_run(harness):
    with pytest.raises(InputError, match="not both"):
        harness.tree("tree: {vfh_explore: {goal: [1, 0], waypoints: [[2, 0]]}}")


@pytest.mark.parametrize("wall", [0.35, -0.35])
def test_back_off_creeps_away_from_the_nearest_obstacle(harness, wall):
    run = harness("back_off", {"distance": 0.3}, world=field(box(wall, 0, 0.2, 2)))
    assert run.run() is SUCCESS
    assert run.truth["pose"][0] == pytest.approx(-math.copysign(0.3, wall), abs=0.03)


def test_back_off_with_room_all_round_does_not_move(harness):
    run = harness("back_off", world=hall())
    assert (run.tick(), run.commands.base) == (SUCCESS, Twist())


def test_back_off_fails_when_the_way_out_is_blocked_too(harness):
    run = harness("back_off", world=field(box(0.33, 0, 0.2, 2), box(-0.4, 0, 0.2, 2)))
    assert (run.run(), run.reason, run.truth["collisions"]) == (FAILURE, "no_progress", 0)


@pytest.mark.parametrize(("reaction", "asks"), [(0.1, True), (2.0, False)])
def test_back_off_allows_for_the_robots_reaction_time(harness, reaction, asks):
    walls = field(box(0.35, 0, 0.2, 2), box(-0.5, 0, 0.2, 2))  # 0.2 m behind: 1.3 s at its speed
    run = harness("back_off", world=walls, robot=robot(safety={"reaction": reaction}))
    run.tick(5)
    assert any(frame.requests.get("base", Twist()).vx < 0 for frame in run.frames) is asks


def test_back_off_follows_the_bumper_and_stops_on_a_halt(harness):
    run = harness("back_off")
    run.feed(bumper=Bumper(0, True, math.pi))
    run.tick(5)
    assert run.commands.base.vx > 0
    run.halt()
    assert run.commands.base == Twist()


def test_forget_obstacles_forgets_what_is_out_of_sight(harness):
    text = """
    tree:
      sequence:
        - wait: 0.5
        - plan_astar: {goal: [3, 0], path: $round}
        - forget_obstacles
        - plan_astar: {goal: [3, 0], path: $straight}
    """
    run = harness.tree(text)
    run.feed(scan=scan_of((1.5, 0)))
    run.tick(3)
    run.silence("scan")
    assert run.run() is SUCCESS
    assert np.abs(run.outputs["round"].points[:, 1]).max() > 0.3
    assert np.abs(run.outputs["straight"].points[:, 1]).max() < 0.05
