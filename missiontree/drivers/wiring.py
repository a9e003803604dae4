"""Undoes what the robot file says is the wrong way round: `reversed` and `lidar.upside_down`."""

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
    """Stands between one driver and the rest. Each change is its own inverse."""

    def __init__(self, robot: Robot) -> None:
        self._reversed = robot.reversed
        self._upside_down = bool(robot.lidar and robot.lidar.upside_down)
        self._odometry: tuple[Odometry, Odometry] | None = None  # as read, and as put right
        self._scan: tuple[Scan, Scan] | None = None

    def commands(self, commands: Commands) -> Commands:
        axes = self._reversed.motors
        return replace(commands, base=reversed_twist(commands.base, axes)) if axes else commands

    def readings(self, readings: Readings) -> Readings:
        if self._reversed.odometry and (odometry := readings.get("odometry")):
            readings = {**readings, "odometry": self._recounted(odometry)}
        if self._upside_down and (scan := readings.get("scan")):
            if self._scan is None or self._scan[0] is not scan:
                self._scan = (scan, mirrored(scan))
            readings = {**readings, "scan": self._scan[1]}
        return readings

    def _recounted(self, odometry: Odometry) -> Odometry:
        """The pose is added up anew, since no mirror of the whole track undoes a single reversed axis."""
        axes, pose = self._reversed.odometry, odometry.pose
        if not math.isfinite(pose.x + pose.y + pose.yaw):
            return odometry
        if self._odometry:
            read, counted = self._odometry
            if read is odometry:
                return counted
            step = pose.relative_to(read.pose)
            chord = reversed_twist(Twist(step.x, step.y, step.yaw).seen_from(step.yaw / 2), axes)
            turned = chord.seen_from(-chord.wz / 2)
            pose = counted.pose.compose(Pose(turned.vx, turned.vy, turned.wz))
        self._odometry = (odometry, replace(odometry, pose=pose, twist=reversed_twist(odometry.twist, axes)))
        return self._odometry[1]


def reversed_twist(twist: Twist, axes: Collection[str]) -> Twist:
    # Subtracting from zero never gives -0.0, so a stop keeps its bytes on the wire.
    return replace(twist, **{axis: 0.0 - getattr(twist, axis) for axis in axes})


def mirrored(scan: Scan) -> Scan:
    """Left and right of the lidar's own x axis exchanged."""
    last = scan.angle_min + scan.angle_step * (len(scan.ranges) - 1)
    return replace(scan, ranges=scan.ranges[::-1].copy(), angle_min=-last, sweep=-scan.sweep)
