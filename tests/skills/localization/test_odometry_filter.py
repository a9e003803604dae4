import math

import numpy as np
import pytest

from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist
from missiontree.core.observation import Imu, Odometry
from missiontree.skills.localization.odometry_filter import OdometryFilter
from missiontree.skills.localization.settings import FusionSettings
from missiontree.skills.localization.track import Track
from tests.building import gap

PERIOD = 0.05
ARC = Twist(0.5, 0, 0.3)


def fuse(seconds, true=ARC, wheels=None, gyro=None, extra=None):
    """The filter and its error. `wheels` and `gyro` give what is measured at a time; `extra` spoils a pose."""
    fused, rng = OdometryFilter(FusionSettings()), np.random.default_rng(0)
    pose, counted = ORIGIN, Pose(5, 5, 1)
    for tick in range(round(seconds / PERIOD) + 1):
        now = tick * PERIOD
        twist = wheels(now) if wheels else true
        if tick:
            pose, counted = pose.advanced(true, PERIOD), counted.advanced(twist, PERIOD)
        rate = gyro(now, rng.normal(0, 0.002)) if gyro else None
        fused.update(
            Odometry(now, counted, twist),
            None if rate is None else Imu(now, rate),
            Odometry(now, extra(now, pose), true) if extra else None,
        )
    return fused, gap(fused.pose, pose)


def good_gyro(now, noise):
    return ARC.wz + noise


def test_wheels_alone_are_followed_exactly():
    assert fuse(5)[1] < 1e-9


def test_the_gyro_mends_wheels_that_overstate_turns():
    def wheels(now):
        return Twist(0.5, 0, 0.33)

    assert fuse(20, wheels=wheels, gyro=good_gyro)[1] < fuse(20, wheels=wheels)[1] / 10


def test_a_standing_robot_learns_the_bias_and_does_not_turn():
    fused, error = fuse(20, STOP, gyro=lambda now, noise: 0.005 + noise)
    assert fused.gyro_bias == pytest.approx(0.005, abs=5e-4)
    assert error == 0


def test_a_wheel_that_spins_is_gated_out():
    fused, error = fuse(4, wheels=lambda now: Twist(0.5, 0, 2.0) if 1 < now < 2 else ARC, gyro=good_gyro)
    assert fused.outliers["wheels"] >= 15
    assert error < 0.03


@pytest.mark.parametrize("spike", [30, -30])
def test_a_spike_of_the_gyro_is_gated_out(spike, caplog):
    fused, error = fuse(4, gyro=lambda now, noise: spike if now == 2 else ARC.wz + noise)
    assert fused.outliers["gyro"]
    assert error < 0.02
    assert not caplog.text


@pytest.mark.parametrize("missing", [None, math.nan])
def test_the_wheels_bridge_a_silent_gyro(missing):
    assert fuse(5, gyro=lambda now, noise: missing if 1 < now < 3 else ARC.wz + noise)[1] < 0.02


@pytest.mark.parametrize(
    ("gyro", "complaint"),
    [
        (lambda now, noise: 0.0, "repeats one reading"),
        (lambda now, noise: noise - ARC.wz, "upside down"),
        (lambda now, noise: math.degrees(ARC.wz + noise), "degrees"),
    ],
)
def test_a_faulty_gyro_is_named_once_and_left_out(gyro, complaint, caplog):
    fused, _ = fuse(5, gyro=gyro)
    assert fused.pose.yaw == pytest.approx(1.5, abs=0.02)
    assert caplog.text.count(complaint) == 1


def test_a_stuck_robot_believes_its_gyro():
    fused, error = fuse(3, STOP, wheels=lambda now: Twist(wz=1.0), gyro=lambda now, noise: noise)
    assert error < 0.02
    assert not fused.gyro.fault


def test_extra_odometry_pulls_the_pose_its_way():
    def wheels(now):
        return Twist(0.53, 0, 0.32)

    assert fuse(10, wheels=wheels, extra=lambda now, pose: pose)[1] < 0.7 * fuse(10, wheels=wheels)[1]


def test_extra_odometry_that_starts_afresh_is_gated_out():
    fused, error = fuse(6, extra=lambda now, pose: pose if now < 3 else Pose(9, 9, 2).compose(pose))
    assert fused.outliers["extra"] == 1
    assert error < 1e-6


def test_a_base_that_reboots_or_reports_nonsense_does_not_move_the_pose():
    fused = OdometryFilter(FusionSettings())
    for tick, x in enumerate((8.0, 8.02, math.nan, 0.0, 0.02)):
        fused.update(Odometry(tick * PERIOD, Pose(x), STOP))
    assert fused.pose.x == pytest.approx(0.04)


def test_a_track_interpolates_the_short_way_round_and_holds_its_ends():
    track, first, last = Track(), Pose(0, 0, 3.0), Pose(2, 0, -3.0)
    track.add(1, first)
    track.add(2, last)
    assert gap(track.at(1.5), Pose(1, 0, math.pi)) < 1e-9
    assert (track.at(0), track.at(9)) == (first, last)
