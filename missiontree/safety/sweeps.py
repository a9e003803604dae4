"""A lidar takes its beams one after another. Everything else sees them as if taken at the scan's stamp.

Some ROS drivers, Slamtec's among them, list the beams newest first and do not say so. In its first few turns
the robot therefore tries both orders, and keeps the one under which its scans agree with each other. That
needs a true `lidar.mount` and fair odometry; until it is settled, the driver's order counts.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from dataclasses import replace

import numpy as np

from missiontree.config.robot import Robot
from missiontree.core.geometry import ORIGIN, Twist
from missiontree.core.observation import Imu, Observation, Odometry
from missiontree.core.scan import Scan
from missiontree.skills.localization.deskewing import beam_ages, deskewed
from missiontree.skills.localization.measured_velocity import MeasuredVelocity
from missiontree.skills.localization.sweep_order import SweepOrder, turned_round

_LONGEST_SWEEP = 0.5  # s; a longer one is a driver's mistake
_FASTEST = 20.0  # m/s or rad/s; more is a jump of the odometry
_NEGLIGIBLE = 0.001  # m or rad in one sweep
_READINGS_KEPT = 80


class Sweeps:
    """It takes cleaned observations, and corrects each scan once."""

    def __init__(self, robot: Robot) -> None:
        self._body = robot.base.footprint if robot.base else None
        self._stale_after = robot.safety.stale_after
        self._velocity = MeasuredVelocity()
        self._unread: deque[tuple[Odometry, Imu | None]] = deque(maxlen=_READINGS_KEPT)
        self._motion: deque[tuple[float, float, float, float]] = deque(maxlen=_READINGS_KEPT)
        self._pose = ORIGIN  # at the last of them
        self._order = SweepOrder()
        self._last: tuple[Scan, Scan] | None = None  # as taken, and corrected

    def corrected(self, observation: Observation) -> Observation:
        scan = observation.scan
        if observation.odometry:
            self._unread.append((observation.odometry, observation.imu))
        if scan is None or not scan.sweep:
            return observation
        while self._unread:
            self._move(*self._unread.popleft())
        if self._last is None or self._last[0] is not scan:
            self._last = scan, self._corrected(scan)
        return replace(observation, scan=self._last[1])

    def _move(self, odometry: Odometry, imu: Imu | None) -> None:
        twist = self._velocity.of(odometry)
        if not (twist and max(twist.speed, abs(twist.wz)) < _FASTEST):
            return
        # Wheels skid in a turn, so a gyro knows better, unless it is old or mounted the wrong way up.
        gyro = imu.yaw_rate if imu and abs(imu.stamp - odometry.stamp) < 0.05 else twist.wz
        now = odometry.stamp, twist.vx, twist.vy, gyro if 0 < gyro * twist.wz < 2 * twist.wz**2 else twist.wz
        last = self._motion[-1] if self._motion else now
        mean = Twist((last[1] + now[1]) / 2, (last[2] + now[2]) / 2, (last[3] + now[3]) / 2)
        self._pose = self._pose.advanced(mean, now[0] - last[0])
        self._motion.append(now)

    def _corrected(self, scan: Scan) -> Scan:
        known = self._motion and scan.stamp - self._motion[-1][0] <= self._stale_after
        if not (known and abs(scan.sweep) <= _LONGEST_SWEEP and len(scan.ranges) > 1):
            return replace(scan, sweep=0.0)
        stamp, *velocity = self._motion[-1]
        pose = self._pose.advanced(Twist(*velocity), scan.stamp - stamp)
        self._order.add(scan, pose, velocity[2], self._deskewed)
        return self._deskewed(turned_round(scan) if self._order.reversed else scan)

    def _deskewed(self, scan: Scan) -> Scan:
        since = scan.stamp - abs(scan.sweep)
        motion = list(self._motion)
        first = max(bisect_left(motion, (since,)) - 1, 0)
        stamps, *axes = np.array(motion[first:]).T
        ages = beam_ages(scan)
        # The velocity half-way from a beam to the stamp is the mean over that time.
        half_way = scan.stamp - ages / 2
        x, y, yaw = (-ages * np.interp(half_way, stamps, axis) for axis in axes)
        if max(np.abs(part).max() for part in (x, y, yaw)) < _NEGLIGIBLE:
            return replace(scan, sweep=0.0)
        return deskewed(scan, x - y * yaw / 2, y + x * yaw / 2, yaw, self._body)
