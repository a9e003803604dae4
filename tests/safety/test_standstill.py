"""Which reports show that a base has stopped."""

import math

import pytest

from missiontree.core.files import Files
from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist
from missiontree.core.observation import Odometry
from missiontree.language.load import load_robot
from missiontree.safety.standstill import Standstill

ROVER = load_robot("rover", Files())


def shown_after(*reports):
    """Driven at time 0; each report is the time at which it is seen, and the odometry."""
    standstill = Standstill(ROVER, sole_commander=False)
    standstill.commanded(Twist(0.2), 0.0)
    for now, odometry in reports:
        standstill.heard(odometry, now, now)
    return standstill.shown


def test_only_a_sound_report_from_after_the_last_command_counts():
    assert shown_after((1.0, Odometry(1.0, ORIGIN, Twist(0.005))))
    assert not shown_after((0.05, Odometry(0.05, ORIGIN, STOP)))
    assert not shown_after((1.0, Odometry(0.05, ORIGIN, STOP)))
    assert not shown_after((1.0, Odometry(1.0, ORIGIN, Twist(math.nan))))
    assert not shown_after((1.0, Odometry(1.0, ORIGIN, Twist(wz=0.3))))


def test_poses_tell_where_the_twist_is_left_at_zero():
    def driving_until(end):
        return [(n / 20, Odometry(n / 20, Pose(0.2 * min(n / 20, end), 0, 0), STOP)) for n in range(40)]

    assert not shown_after(*driving_until(9))
    assert shown_after(*driving_until(1))


def rolling_on(until, *, sole_commander=True):
    """Driven at time 0 and told to stand ever since, while it reports 0.5 m/s."""
    standstill = Standstill(ROVER, sole_commander=sole_commander)
    standstill.commanded(Twist(0.5), 0.0)
    standstill.commanded(STOP, until)
    standstill.heard(Odometry(until, ORIGIN, Twist(0.5)), until, until)
    return standstill


def test_patience_grows_with_the_time_that_braking_takes():
    assert rolling_on(1).patience == pytest.approx(2 + 2 * 0.5 / ROVER.base.limits.acceleration)


def test_a_stop_is_ignored_only_when_overdue_still_heard_and_nobody_else_drives():
    assert rolling_on(9).is_ignored(9)
    assert not rolling_on(1).is_ignored(1)
    assert not rolling_on(9).is_ignored(20)
    assert not rolling_on(9, sole_commander=False).is_ignored(9)


@pytest.mark.parametrize(("now", "seen"), [(9, "still reports 0.50 m/s"), (20, "no odometry has come")])
def test_the_fault_says_what_was_seen(now, seen):
    fault = rolling_on(9).fault(now)
    assert (fault.reason, seen in fault.message) == ("stop_unconfirmed", True)


def test_silence_and_a_repeated_stamp_show_nothing():
    assert not shown_after((1.0, None))
    assert not shown_after((1.0, Odometry(1.0, ORIGIN, Twist(0.2))), (1.1, Odometry(1.0, ORIGIN, STOP)))
