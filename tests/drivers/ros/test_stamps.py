import math
from types import SimpleNamespace as Message

import numpy as np
import pytest

from missiontree.drivers.ros.scans import sweep_of
from missiontree.drivers.ros.stamps import Delay, RobotClock

START = 1000.0
SKEWS = [0.0, 1.0, -5.0, 86400.0]


def listen(lead, period, transit=lambda t: 0.01):
    """Ten seconds of a sensor beside 20 Hz odometry: the sensor's ages, and the errors of commands' stamps."""
    robot, ages, errors = RobotClock(), {}, {}
    delay = Delay(robot)
    events = [(t, False) for t in np.arange(0, 10, 0.05)] + [(t, True) for t in np.arange(0.013, 10, period)]
    for t, is_sensor in sorted(events):
        if is_sensor:
            ages[t] = delay.of(START + t + lead(t), START + t + transit(t))
        else:
            robot.hear(START + t + lead(t), START + t + 0.01)
            errors[t] = robot.at(START + t + 0.03) - (START + t + 0.03 + lead(t))
    return ages, errors


@pytest.mark.parametrize("skew", SKEWS)
@pytest.mark.parametrize("step", [0, 0.15, -0.15, 0.7, -0.7, 1, -1, 500, -500])
@pytest.mark.parametrize("period", [0.05, 0.18, 1.0])
def test_a_step_of_the_robots_clock_ages_no_reading_and_dates_no_command_ahead(skew, step, period):
    ages, errors = listen(lambda t: skew + step * (t > 4.02), period)
    assert 0 <= min(ages.values()) <= max(ages.values()) < 0.03
    assert max(errors.values()) <= 0
    assert sum(error < -0.02 for error in errors.values()) <= 1


@pytest.mark.parametrize("skew", SKEWS)
def test_messages_that_begin_to_come_late_are_old_even_after_a_step(skew):
    ages, _ = listen(lambda t: skew - (t > 2.02), 0.1, transit=lambda t: 1.0 if t > 2.3 else 0.01)
    assert min(age for t, age in ages.items() if t > 2.3) > 0.9


@pytest.mark.parametrize("wild", [-300, 300])
def test_one_wild_stamp_leaves_no_trace(wild):
    ages, errors = listen(lambda t: wild * (3.99 < t < 4.02), 0.05)
    assert max(ages.values()) < 0.03
    assert max(errors.values()) <= 0


def test_a_stamp_that_stands_grows_old():
    delay = Delay(RobotClock())
    assert [delay.of(5.0, START + t) for t in (0, 1, 10)] == pytest.approx([0, 1, 10], abs=0.02)


def test_a_sender_that_comes_back_with_another_clock_is_believed():
    delay = Delay(RobotClock())
    delay.of(START, START)
    assert delay.of(START + 20, START + 30) == 0


@pytest.mark.parametrize(
    ("between_beams", "scan_time", "sweep"),
    [
        (0.001, 0.2, (0.1, 0.1)),
        (0, 0.2, (0.2, 0)),
        (0, 0, (0, 0)),
        (math.nan, math.inf, (0, 0)),
        (1, 100, (0, 0)),
    ],
)
def test_a_sweeps_times_are_taken_only_where_they_make_sense(between_beams, scan_time, sweep):
    message = Message(time_increment=between_beams, scan_time=scan_time, ranges=[1.0] * 101)
    assert sweep_of(message) == pytest.approx(sweep)
