import math
from dataclasses import replace

import numpy as np
import pytest

from missiontree import Pose, Twist
from missiontree.config.robot import Robot
from missiontree.core.geometry import STOP
from missiontree.drivers import Imu, Observation, Odometry, Scan
from missiontree.drivers.wiring import mirrored
from missiontree.safety.gate import SafetyGate

ROBOT = Robot.model_validate({"base": {"footprint": {"radius": 0.3}}, "lidar": {}})
WALL, BEAMS, MOUNT = 2.0, 360, Pose(0.1, 0.05, 0.4)
STEP = math.tau / BEAMS


def swept(twist, sweep, yaw=0.0):
    """In a square room, by a base that reaches its centre at the stamp."""
    ranges = np.empty(BEAMS)
    for beam, share in enumerate(np.linspace(0, 1, BEAMS)):
        lidar = Pose(yaw=yaw).advanced(twist, share * sweep - max(sweep, 0)).compose(MOUNT)
        cos, sin = (part(lidar.yaw - math.pi + beam * STEP) + 1e-12 for part in (math.cos, math.sin))
        ranges[beam] = min(
            (math.copysign(WALL, cos) - lidar.x) / cos, (math.copysign(WALL, sin) - lidar.y) / sin
        )
    return Scan(1.0, ranges, -math.pi, STEP, 0.05, 12.0, MOUNT, sweep)


def cleaned(scan, twist, *, gives_twist=True, until=1.0, gyro=None):
    gate = SafetyGate(ROBOT, {"base", "odometry", "lidar"})
    for time in until + np.linspace(-0.2, 0.0, 5):
        odometry = Odometry(time, Pose().advanced(twist, time - 1), twist if gives_twist else STOP)
        gate.clean(Observation(time, odometry, imu=gyro and Imu(time, gyro)))
    first = gate.clean(Observation(1.0, odometry, scan=scan)).scan
    assert gate.clean(Observation(1.05, odometry, scan=scan)).scan is first
    assert first.sweep == 0
    return first


def off_the_walls(scan):
    return np.abs(np.abs(scan.points).max(axis=1) - WALL).max()


@pytest.mark.parametrize("sweep", [0.1, -0.1])
@pytest.mark.parametrize("twist", [Twist(1.5), Twist(wz=2), Twist(-0.6, 0.8, -1.5)])
@pytest.mark.parametrize("gives_twist", [True, False])
def test_walls_come_out_straight(twist, sweep, gives_twist):
    scan = swept(twist, sweep)
    corrected = cleaned(scan, twist, gives_twist=gives_twist)
    assert off_the_walls(scan) > 0.1
    assert off_the_walls(corrected) < 0.015
    assert len(corrected.points) > 0.95 * BEAMS


def test_a_gyro_knows_better_than_wheels_that_skid_unless_it_is_upside_down():
    scan = swept(Twist(wz=2), 0.1)
    assert off_the_walls(cleaned(scan, Twist(wz=3), gyro=2.0)) < 0.015
    assert off_the_walls(cleaned(scan, Twist(wz=2), gyro=-2.0)) < 0.015


@pytest.mark.parametrize("reported", [0.1, -0.1])
def test_the_true_order_of_the_beams_is_found_whatever_the_driver_says(reported):
    gate, yaw = SafetyGate(ROBOT, {"base", "odometry", "lidar"}), 0.0
    for tick in range(72):
        time, twist = tick * 0.05, Twist(wz=1.0 * (tick // 12 % 2))
        scan = replace(swept(twist, 0.1, yaw), stamp=time, sweep=reported) if tick % 4 == 3 else None
        seen = gate.clean(Observation(time, Odometry(time, Pose(yaw=yaw), twist), scan=scan))
        facing, yaw = Pose(yaw=yaw), yaw + twist.wz * 0.05
    assert twist.wz
    assert np.abs(np.abs(facing.to_parent(seen.scan.points)).max(axis=1) - WALL).max() < 0.015


def test_a_mirrored_scan_was_swept_the_other_way():
    assert mirrored(swept(STOP, 0.1)).sweep == -0.1


@pytest.mark.parametrize("beam", range(20, 340, 37))
def test_a_pole_that_one_beam_found_is_kept(beam):
    ranges = np.full(BEAMS, math.inf)
    ranges[beam] = 1.0
    scan, twist = replace(swept(STOP, 0.1), ranges=ranges), Twist(1, 0, -2)
    pole = Pose().advanced(twist, -0.1 * (1 - beam / (BEAMS - 1))).to_parent(scan.points)
    assert np.hypot(*(cleaned(scan, twist).points - pole).T).min() < 0.012


def test_the_robots_own_body_is_not_swept_out_of_it():
    scan = swept(Twist(1.5), 0.1)
    scan.ranges[5:12] = 0.3
    points = cleaned(scan, Twist(1.5)).points
    assert np.hypot(*points.T).min() > 1.9


def test_what_the_turn_left_unseen_is_no_open_space():
    ranges = cleaned(swept(Twist(wz=-2), 0.1), Twist(wz=-2)).ranges
    assert 8 <= np.isnan(ranges).sum() <= 13
    assert not np.isinf(ranges).any()


@pytest.mark.parametrize(
    ("twist", "until", "sweep"),
    [(STOP, 1.0, 0.1), (Twist(1), 0.3, 0.1), (Twist(99), 1.0, 0.1), (Twist(1), 1.0, 7.0)],
)
def test_a_scan_is_left_alone_at_rest_and_where_the_motion_or_the_sweep_is_in_doubt(twist, until, sweep):
    scan = swept(STOP, sweep)
    assert np.array_equal(cleaned(scan, twist, until=until).ranges, scan.ranges)
