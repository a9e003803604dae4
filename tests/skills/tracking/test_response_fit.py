"""Learning and forecasting, on a base that shares no code with either."""

import math

import numpy as np
import pytest

from missiontree.core.base import Base
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.core.observation import Odometry
from missiontree.skills.tracking.commands_sent import CommandsSent
from missiontree.skills.tracking.dead_band import DeadBand
from missiontree.skills.tracking.forecast import forecast
from missiontree.skills.tracking.response_fit import ResponseFit

PERIOD, SUBSTEPS = 0.05, 10


def base_with(**response):
    limits = {"speed": 1, "acceleration": 2}
    return Base.model_validate({"footprint": {"radius": 0.2}, "limits": limits, "response": response})


def weave(time):
    return Twist(0.5 * (1 - math.cos(2 * time)) / 2, 0.0, math.sin(1.3 * time))


def drive(fit, command, seconds, delay, lag, *, band=0.0, gain=1.0, noise=0.0, twists=True, start=0.0):
    """The pose and the velocity on each tick."""
    rng, step, track = np.random.default_rng(0), PERIOD / SUBSTEPS, []
    pose, speeds, waiting = Pose(), np.zeros(2), [STOP] * round(delay / step)
    for time in start + PERIOD * np.arange(round(seconds / PERIOD)):
        vx, wz = (speeds + rng.normal(0, noise, 2)).tolist()
        fit.heard(Odometry(time, pose, Twist(vx, 0, wz) if twists else STOP))
        track.append((pose, Twist(vx, 0, wz)))
        fit.sent(time, command(time - start))
        for _ in range(SUBSTEPS):
            waiting.append(command(time - start))
            told = waiting.pop(0)
            wanted = np.array((told.vx, told.wz)) * gain * (abs(told.vx) + 0.17 * abs(told.wz) >= band)
            speeds += (wanted - speeds) * (1 - math.exp(-step / lag))
            pose = pose.advanced(Twist(speeds[0], 0, speeds[1]), step)
    return track


@pytest.mark.parametrize(("delay", "lag"), [(0.01, 0.03), (0.075, 0.125), (0.26, 0.33), (0.4, 0.05)])
@pytest.mark.parametrize("habit", [{}, {"noise": 0.015}, {"gain": 0.75}, {"gain": 1.3}, {"twists": False}])
def test_delay_and_lag_are_learnt_whatever_the_first_guess(delay, lag, habit):
    fit = ResponseFit(base_with(delay=0.15, lag=0.02))
    drive(fit, weave, 8, delay, lag, **habit)
    assert fit.confident
    assert fit.delay + fit.lag == pytest.approx(delay + lag, abs=0.05)
    assert fit.slowest >= delay + lag - 0.03
    if not habit:
        assert fit.estimate.delay == pytest.approx(delay, abs=0.04)


def test_a_response_that_changes_is_learnt_anew():
    fit = ResponseFit(base_with())
    drive(fit, lambda time: weave(time) if time < 9.4 else STOP, 12, 0.05, 0.05)
    drive(fit, weave, 12, 0.25, 0.05, start=12.0)
    assert fit.delay + fit.lag == pytest.approx(0.3, abs=0.05)


def test_a_base_that_is_switched_off_teaches_nothing_and_the_worst_is_feared():
    fit = ResponseFit(base_with(delay=0.05))
    drive(fit, lambda time: Twist(min(0.5, 0.1 * time)), 5, 0.0, 0.05, gain=0.0)
    assert (fit.confident, fit.slowest, fit.estimate) == (False, 0.8, fit.base.response)


@pytest.mark.parametrize(("guess", "band"), [(0.0, 0.05), (0.02, 0.03), (0.0, 0.0)])
def test_the_dead_band_is_learnt_from_a_slow_ramp(guess, band):
    fit = ResponseFit(base_with(dead_band=guess))
    drive(fit, lambda time: Twist(0.01 * time), 9, 0.1, 0.1, band=band)
    assert fit.estimate.dead_band == pytest.approx(band, abs=0.012)


def test_a_dead_band_that_was_overstated_shrinks():
    fit = ResponseFit(base_with(dead_band=0.1))
    drive(fit, lambda time: Twist(0.03), 3, 0.1, 0.1)
    assert fit.estimate.dead_band == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("asked", "sent"),
    [
        (Twist(0.03), Twist(0.07)),
        (Twist(wz=-0.2), Twist(wz=-0.07 / 0.17)),
        (Twist(0.001), Twist(0.001)),
        (Twist(0.5, 0, 1), Twist(0.5, 0, 1)),
        (Twist(-0.215, 0, 1), Twist(-0.2275, 0, 0.315 / 0.34)),  # only the inner wheel was too slow
    ],
)
def test_commands_are_raised_over_the_dead_band(asked, sent):
    cleared = DeadBand(base_with(dead_band=0.05)).cleared(asked)
    assert (cleared.vx, cleared.wz) == pytest.approx((sent.vx, sent.wz))


def test_the_forecast_of_a_stop_is_where_the_base_comes_to_rest():
    def command(time):
        return Twist(0.4, 0, 0.6) if time < 2.99 else STOP

    fit = ResponseFit(base_with(delay=0.2, lag=0.25))
    fit.heard = lambda odometry: None
    track = drive(fit, command, 6, 0.2, 0.25)
    pose, velocity = track[62]
    ahead = forecast(fit, velocity, 3.1, 3.1)
    assert pose.distance_to(track[-1][0]) > 0.12
    assert pose.compose(ahead.step).distance_to(track[-1][0]) < 0.005
    assert (ahead.velocity, ahead.at_rest) == (STOP, False)
    assert forecast(fit, track[-1][1], 6.0, 6.0).at_rest


def test_a_base_is_not_at_rest_while_a_command_is_on_its_way():
    fit = ResponseFit(base_with(delay=0.2))
    fit.sent(1.0, Twist(0.1))
    fit.sent(1.05, STOP)
    assert not forecast(fit, STOP, 1.1, 1.1).at_rest


def test_old_commands_are_dropped_and_recent_ones_kept():
    commands = CommandsSent()
    for second in range(1, 100):
        commands.add(second, Twist(second))
    assert list(commands.between(93.5, 95.0)) == [(Twist(93), 0.5), (Twist(94), 1.0)]
    assert list(commands.between(5, 6)) == [(STOP, 1)]


def test_a_new_response_is_learnt_after_more_commands_than_are_kept():
    fit = ResponseFit(base_with())
    drive(fit, weave, 30, 0.05, 0.05)
    drive(fit, weave, 30, 0.3, 0.2, start=30)
    assert (fit.delay, fit.lag) == pytest.approx((0.3, 0.2), abs=0.06)
