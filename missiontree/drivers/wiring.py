"""Puts right what the robot file says is wrong: `reversed`, `lidar.upside_down` and `hardware.odometry_scale`."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.geometry import Pose, Twist
from missiontree.core.observation import Odometry
from missiontree.core.scan import Scan
from missiontree.drivers.interface import Readings


class Wiring:
    """Stands between one driver and the rest. An emulator has the `inverse`, so that it is as wrong as is said."""

    def __init__(self, robot: Robot, *, inverse: bool = False) -> None:
        self._reversed = robot.reversed
        scale, power = robot.hardware.odometry_scale, -1 if inverse else 1
        self._travel, self._turn = scale.travel**power, scale.turn**power
        self._upside_down = bool(robot.lidar and robot.lidar.upside_down)
        self._odometry: tuple[Odometry, Odometry] | None = None  # as read, and as put right
        self._scan: tuple[Scan, Scan] | None = None

    def commands(self, commands: Commands) -> Commands:
        axes = self._reversed.motors
        return replace(commands, base=reversed_twist(commands.base, axes)) if axes else commands

    def readings(self, readings: Readings) -> Readings:
        if self._reversed.gyro and (imu := readings.get("imu")):
            yaw = None if imu.yaw is None else -imu.yaw
            readings = {**readings, "imu": replace(imu, yaw_rate=-imu.yaw_rate, yaw=yaw)}
        miscounts = self._reversed.odometry or self._travel != 1 or self._turn != 1
        if miscounts and (odometry := readings.get("odometry")):
            readings = {**readings, "odometry": self._recounted(odometry)}
        if self._upside_down and (scan := readings.get("scan")):
            if self._scan is None or self._scan[0] is not scan:
                self._scan = (scan, mirrored(scan))
            readings = {**readings, "scan": self._scan[1]}
        return readings

    def _recounted(self, odometry: Odometry) -> Odometry:
        """The pose is added up anew, since no mirror of the whole track undoes a single reversed axis."""
        pose = odometry.pose
        if not math.isfinite(pose.x + pose.y + pose.yaw):
            return odometry
        if self._odometry:
            read, counted = self._odometry
            if read is odometry:
                return counted
            step = pose.relative_to(read.pose)
            chord = self._righted(Twist(step.x, step.y, step.yaw).seen_from(step.yaw / 2))
            turned = chord.seen_from(-chord.wz / 2)
            pose = counted.pose.compose(Pose(turned.vx, turned.vy, turned.wz))
        self._odometry = (odometry, replace(odometry, pose=pose, twist=self._righted(odometry.twist)))
        return self._odometry[1]

    def _righted(self, motion: Twist) -> Twist:
        scaled = Twist(motion.vx * self._travel, motion.vy * self._travel, motion.wz * self._turn)
        return reversed_twist(scaled, self._reversed.odometry)


def reversed_twist(twist: Twist, axes: Collection[str]) -> Twist:
    # Subtracting from zero never gives -0.0, so a stop keeps its bytes on the wire.
    return replace(twist, **{axis: 0.0 - getattr(twist, axis) for axis in axes})


def mirrored(scan: Scan) -> Scan:
    """Left and right of the lidar's own x axis exchanged."""
    last = scan.angle_min + scan.angle_step * (len(scan.ranges) - 1)
    return replace(scan, ranges=scan.ranges[::-1].copy(), angle_min=-last, sweep=-scan.sweep)
