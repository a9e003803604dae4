"""Seeded samples of benchmarks/gate.py."""

import math

import numpy as np
import pytest

from benchmarks._plant import Trial, drive, random_trial, spoiling, spoilings
from missiontree import Pose, Twist
from missiontree.config.robot import Robot
from missiontree.core.base import Base
from missiontree.drivers import Observation, Odometry
from missiontree.safety.gate import SafetyGate
from missiontree.safety.response import Response
from missiontree.testing import scan_of

BASE = Base.model_validate({"footprint": {"radius": 0.2}})


@pytest.mark.parametrize(("tick", "gain"), [(0.2, 1), (0.5, 1), (0.05, 1.2), (0.05, 1.5), (0.5, 1.5)])
def test_slow_ticks_and_a_fast_base_end_just_short_of_the_wall(tick, gain):
    rng = np.random.default_rng(0)
    gaps = [drive(random_trial(rng, tick=tick, gain=gain, turn=0.0)).gap for _ in range(6)]
    assert min(gaps) > 0
    assert np.median(gaps) < 0.1


@pytest.mark.parametrize("wall", [5.0, 5.2, 5.4])
def test_ticks_that_slow_down_at_full_speed(wall):
    assert 0 < drive(Trial(tick=0.5, slow_from=2.0, wall=wall, delay=0.09)).gap < 0.1


@pytest.mark.parametrize(("gain", "speed", "wall"), [(1.05, 1.63, 2.0), (1.03, 2.0, 7.0)])
def test_a_slight_excess_counts_where_delay_and_brakes_leave_nothing_to_spare(gain, speed, wall):
    assert drive(Trial(speed, 1.2, delay=0.085, gain=gain, wall=wall, seconds=7.0)).gap > 0


def test_no_spoilt_field_leads_to_contact():
    rng = np.random.default_rng(0)
    for path, error in spoilings():
        trial, since = random_trial(rng, wall=0.7, seconds=2.0), rng.uniform(0, 1)
        outcome = drive(trial, spoiling(path, error, since, since + rng.choice([0.1, 0.6, 3])))
        assert outcome.gap > 0, (path, error)


def test_one_lost_scan_of_a_slow_lidar_does_not_stop_the_base():
    outcome = drive(Trial(scan_period=1 / 5.5, scan_delay=1 / 5.5, lose_every=10, wall=8.0, seconds=12.0))
    assert set(outcome.speeds[30:140]) == {1.0}
    assert 0 < outcome.gap < 0.1


def test_scans_that_always_come_too_late_are_not_driven_by():
    assert not any(drive(Trial(scan_delay=0.6, seconds=2.0)).speeds)


@pytest.mark.parametrize(("measured", "moves"), [(0.0, True), (1.0, False), (1e300, False)])
def test_a_base_that_rolls_by_itself_is_braked_for_that(measured, moves):
    gate = SafetyGate(Robot(base=BASE), {"base", "odometry", "lidar"})
    seen = Observation(0.0, Odometry(0.0, Pose(), Twist(measured)), scan=scan_of((0.6, 0)))
    assert (gate.admit({"base": Twist(0.5)}, seen).base.vx > 0) is moves


def test_one_long_tick_brings_caution_for_a_while_but_no_jump():
    response, held = Response(BASE, 0.05), []
    for now in (0.0, *np.arange(0.5, 7, 0.05)):
        response.update(now, Twist(), Twist())
        held.append(next(response.outcomes(Twist(0.5)))[1])
        assert response.step == 0.05
    assert (held[1], held[60], held[-1]) == (0.5, 0.5, 0.05)


def test_a_base_that_has_settled_at_its_commanded_speed_is_trusted():
    response, feared = Response(BASE, 0.05), []
    for tick in range(40):
        speed = min(0.5, 0.05 * tick)
        response.update(0.05 * tick, Twist(speed), Twist(speed))
        feared.append(response.gain.feared)
    assert (feared[0], feared[8], feared[-1]) == (1, 1.5, 1)


@pytest.mark.parametrize(("error", "since"), [(0.3, 0.2), (0.3, 2.9), (-0.3, 3.3), (-0.3, 3.51)])
def test_a_stamp_that_is_only_a_little_wrong_leads_to_no_contact(error, since):
    trial = Trial(1.6, 2.9, delay=0.02, lag=0.04, wall=5.0, scan_period=0.18, scan_delay=0.15, seconds=8.0)
    assert drive(trial, spoiling(("scan", "stamp"), error, since, math.inf)).gap > 0


def test_a_wall_that_odometry_has_put_behind_the_base_still_holds_it():
    gate, scan = SafetyGate(Robot(base=BASE), {"base", "odometry", "lidar"}), scan_of((0.4, 0))
    for now, x, moves in ((0.0, 0.0, True), (0.05, 0.8, False)):
        seen = Observation(now, Odometry(now, Pose(x), Twist()), scan=scan)
        assert (gate.admit({"base": Twist(0.5)}, seen).base.vx > 0) is moves
