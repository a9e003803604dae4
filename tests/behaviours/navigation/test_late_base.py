"""Driving a base that obeys late and ignores small commands, when its file does not say so."""

import math

import numpy as np
import pytest

from benchmarks.arrival import untold
from missiontree import Twist
from missiontree.testing import SUCCESS
from tests.safety.test_gate import OBLONG, ROOM

FIELD = {"bounds": [-3, -4, 9, 4]}
EXACT = {"robot.odometry": {"scale": 0, "veer": 0, "slip": 0}, "robot.imu": {"bias": 0, "noise": 0}}


@pytest.mark.parametrize(
    ("robot", "controller"), [("rover", "pid"), ("jackal", "mpc"), ("robocon_r2", "fuzzy_pd")]
)
def test_a_path_is_followed_without_weaving_and_ends_at_rest(harness, robot, controller):
    inputs = {"path": [[0, 0.3], [6, 0.3, 1.0]], "controller": controller}
    run = harness("follow_path", inputs, robot=robot, world=FIELD, params=untold(0.2, 0.25, 0.05) | EXACT)
    track = []
    assert run.run(until=lambda: track.append(run.truth["pose"])) is SUCCESS
    assert run.session.rig.simulator.velocity.speed < 0.015
    assert max(abs(y - 0.3) for x, y, _ in track if x > 3) < 0.04
    run.halt()
    run.tick(40)
    assert math.dist(run.truth["pose"][:2], (6, 0.3)) < 0.04
    assert run.truth["pose"][2] == pytest.approx(1.0, abs=0.045)


def test_a_robot_that_comes_to_rest_past_the_end_goes_back(harness):
    run = harness("follow_path", {"path": [[0, 0], [1, 0]]}, robot="rover", world=FIELD, params=EXACT)
    run.run(until=lambda: run.truth["pose"][0] > 0.9 and run.commands.base == Twist())
    run.session.rig.simulator.body.velocity = Twist(0.8)  # a push
    assert run.run() is SUCCESS
    assert max(frame.pose.x for frame in run.frames) > 1.08
    assert run.truth["pose"][:2] == pytest.approx((1, 0), abs=0.04)


@pytest.mark.parametrize(("band", "reason"), [(0.05, None), (0.1, None), (0.5, "no_progress")])
@pytest.mark.parametrize("yaw", [0.045, 0.07])
def test_the_last_of_a_turn_gets_over_the_dead_band_or_fails(harness, yaw, band, reason):
    inputs = {"path": [[0, 0], [0.001, 0, yaw]]}
    run = harness("follow_path", inputs, robot="rover", world=FIELD, params=untold(0.07, 0.18, band) | EXACT)
    run.run(within=20)
    assert run.reason == reason
    assert (abs(run.truth["pose"][2] - yaw) <= 0.04) is (reason is None)


def test_vfh_ends_at_rest_at_its_goal(harness):
    run = harness(
        "vfh_explore", {"goal": [5, 1]}, robot="jackal", world=FIELD, params=untold(0.25, 0.3, 0.05)
    )
    assert run.run() is SUCCESS
    assert run.session.rig.simulator.velocity.speed < 0.015
    assert math.dist(run.truth["pose"][:2], (5, 1)) < 0.35


@pytest.mark.parametrize("start", [0.0, 1.8, 2.4])
@pytest.mark.parametrize("response", [(0.15, 0.2, 0.05), (0.3, 0.4, 0.0)])
def test_flat_out_at_a_wall_from_the_first_tick_ends_short_of_it(harness, response, start):
    inputs = {"vx": 2, "seconds": 9}
    run = harness("drive", inputs, robot=OBLONG, world=ROOM, start=[start, 0, 0], params=untold(*response))
    run.run()
    assert run.truth["collisions"] == 0
    assert run.truth["pose"][0] > 2.44


def test_the_simulated_base_has_the_delay_the_lag_and_the_dead_band(harness):
    def speeds(vx):
        run = harness("drive", {"vx": vx, "seconds": 1}, world=FIELD, params=untold(0.12, 0.2, 0.03))
        found = []
        run.run(until=lambda: found.append(run.session.rig.simulator.velocity.vx) or run.time > 0.9)
        return np.array(found)

    times = 0.05 * np.arange(len(speeds(0.04)))
    assert speeds(0.04) == pytest.approx(-0.04 * np.expm1(-np.maximum(times - 0.12, 0) / 0.2))
    assert not speeds(0.025).any()


@pytest.mark.parametrize(("timeout", "speed"), [(0.25, 0.0), (None, 0.3)])
def test_a_board_without_a_timeout_keeps_its_velocity_when_the_link_is_lost(harness, timeout, speed):
    tree = "tree: {retry: {attempts: forever, do: {drive: {vx: 0.3, seconds: 9}}}}"
    run = harness.tree(tree, world=FIELD, params={"robot.base.command_timeout": timeout})
    run.session.inject("link_loss@2+5")
    run.tick(100)
    assert run.session.rig.simulator.velocity.vx == pytest.approx(speed, abs=1e-3)
