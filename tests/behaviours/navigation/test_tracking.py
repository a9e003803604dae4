import math

import numpy as np
import pytest

from benchmarks.controllers import WALKERS, gap_to_walker
from missiontree import Twist
from missiontree.core.errors import InputError
from missiontree.core.observation import Bumper
from missiontree.testing import FAILURE, RUNNING, SUCCESS
from tests.floors import box, field, hall, pocket, robot, track_of

LINE = [[0, 0], [5, 0]]
DRIVES = [
    ("pid", "differential"),
    ("mpc", "differential"),
    ("mpc", "omnidirectional"),
    ("fuzzy_pd", "omnidirectional"),
]
each_controller = pytest.mark.parametrize(("controller", "kinematics"), DRIVES)


def follow(harness, path, controller="mpc", kinematics="differential", world=None, **inputs):
    inputs |= {"path": path, "controller": controller}
    return harness("follow_path", inputs, robot=robot(kinematics), world=world or field())


def distances(points, track):
    """From each point to the nearest place on the track."""
    return np.linalg.norm(np.asarray(points)[:, None] - track[:, :2], axis=2).min(axis=1)


def assert_arrives(run, place=(5, 0)):
    assert (run.status, run.reason, run.truth["collisions"]) == (SUCCESS, None, 0)
    assert math.dist(run.truth["pose"][:2], place) < 0.1


@each_controller
def test_it_keeps_to_its_speed_and_rests_at_the_end_with_the_final_heading(harness, controller, kinematics):
    run = follow(harness, [[0, 0], [1.5, 0, "90 deg"]], controller, kinematics, speed=0.4)
    track = track_of(run)
    assert_arrives(run, (1.5, 0))
    assert track[-1, 2] == pytest.approx(math.pi / 2, abs=0.06)
    assert 0.35 < max(frame.commands.base.speed for frame in run.frames) <= 0.4 + 1e-9
    assert run.context.observation.odometry.twist.speed < 0.05


@each_controller
def test_a_path_that_crosses_itself_is_followed_whole(harness, controller, kinematics):
    angles = np.linspace(-1.9, 1.9, 80)
    loop = np.column_stack((angles**3 - 2 * angles + 3.059, 3.61 - angles**2)) * 0.6
    run = follow(harness, loop.tolist(), controller, kinematics)
    assert distances(loop, track_of(run)).max() < 0.15
    assert_arrives(run, loop[-1])


@each_controller
def test_a_path_that_passes_over_its_own_end_is_followed_whole(harness, controller, kinematics):
    run = follow(harness, [[0, 0], [1.6, 0], [0.8, 0]], controller, kinematics)
    assert track_of(run)[:, 0].max() > 1.5
    assert_arrives(run, (0.8, 0))


@each_controller
def test_a_halt_stops_the_base_and_removes_the_rollouts(harness, controller, kinematics):
    run = follow(harness, LINE, controller, kinematics)
    assert run.tick(10) is RUNNING
    assert run.commands.base.vx > 0.1
    assert ("rollouts" in run.context.overlays) == (controller == "mpc")
    run.halt()
    assert run.commands.base == Twist()
    assert "rollouts" not in run.context.overlays


@pytest.mark.parametrize("controller", ["pid", "mpc"])
def test_a_path_of_one_point_is_driven_to(harness, controller):
    run = follow(harness, [[-0.5, 0.5]], controller)
    run.run()
    assert_arrives(run, (-0.5, 0.5))


@pytest.mark.parametrize("kinematics", ["differential", "omnidirectional"])
def test_mpc_drives_round_a_barrier_dropped_on_its_path(harness, kinematics):
    run = follow(harness, [[0, 0], [6, 0]], kinematics=kinematics)
    run.session.inject("blocked_path@1.5")
    assert np.abs(track_of(run)[:, 1]).max() > 0.8
    assert_arrives(run, (6, 0))


@pytest.mark.parametrize("walker", WALKERS)
def test_mpc_keeps_clear_of_a_walker_who_does_not_wait(walker):
    assert gap_to_walker(robot(), *WALKERS[walker]) > 0.1


def test_with_an_obstacle_dead_ahead_mpc_keeps_the_side_already_chosen(harness):
    run = follow(harness, LINE, world=field(box(2.5, 0, 0.2, 1.6, mapped=False)))
    track = track_of(run)
    sideways = track[track[:, 0] < 2.5, 1]
    assert min(sideways.max(), -sideways.min()) < 0.05
    assert_arrives(run)
    assert run.time < 12


@pytest.mark.parametrize("controller", ["pid", "mpc"])
def test_with_replan_it_finds_its_way_out_of_a_dead_end(harness, controller):
    run = follow(harness, LINE, controller, world=field(*pocket(3)), replan=True)
    run.run()
    assert_arrives(run)


@pytest.mark.parametrize(
    ("controller", "replan", "wall", "reason"),
    [
        ("pid", False, box(2, 0, 0.2, 0.2, mapped=False), "path_blocked"),
        ("mpc", False, box(2, 0, 0.2, 4, mapped=False), "path_blocked"),
        ("mpc", True, box(2, 0, 0.2, 4, mapped=False), "no_path"),
        ("pid", True, box(5, 0, 0.2, 0.2, mapped=False), "goal_occupied"),
        ("pid", False, box(1, 0, 0.2, 4), "no_progress"),
    ],
)
def test_what_bars_the_way_ends_it_with_a_reason_and_no_collision(harness, controller, replan, wall, reason):
    run = follow(harness, LINE, controller, world=hall(wall), replan=replan)
    assert (run.run(), run.reason, run.truth["collisions"]) == (FAILURE, reason, 0)
    assert run.commands.base == Twist()


def test_a_bump_ends_it(harness):
    run = harness("follow_path", {"path": LINE})
    run.tick(5)
    run.feed(bumper=Bumper(0, True))
    assert (run.tick(), run.reason, run.commands.base) == (FAILURE, "bumped", Twist())


@pytest.mark.parametrize(
    ("leaf", "inputs"), [("follow_path", {"path": LINE}), ("vfh_explore", {"goal": [5, 0]})]
)
def test_nothing_drives_on_when_the_robot_is_lost(harness, monkeypatch, leaf, inputs):
    run = harness(leaf, inputs)
    run.tick(5)
    monkeypatch.setattr(type(run.context.estimator), "state", "lost")
    assert (run.tick(), run.reason, run.commands.base) == (FAILURE, "lost", Twist())


@pytest.mark.parametrize(
    ("inputs", "complaint"),
    [("controller: fuzzy_pd", "drives sideways"), ("controller: mpc, heading: 1", "only fuzzy_pd holds")],
)
def test_a_controller_that_cannot_do_what_is_asked_is_refused_before_the_run(harness, inputs, complaint):
    with pytest.raises(InputError, match=complaint):
        harness.tree(f"tree: {{follow_path: {{path: [[0, 0], [1, 0]], {inputs}}}}}")
