"""Which reports show that a base has stopped."""

import math

from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist
from missiontree.core.observation import Odometry
from missiontree.safety.standstill import Standstill
from tests.drivers.serial.rigging import robot

ROVER = robot("rover")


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
