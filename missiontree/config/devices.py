"""The devices that every robot may have."""

from __future__ import annotations

from collections.abc import Mapping

from missiontree.core import observation as readings
from missiontree.core.commands import ArmCommand
from missiontree.core.devices import DeviceKind
from missiontree.core.geometry import STOP, Twist
from missiontree.core.grid import Grid
from missiontree.core.scan import Scan

STANDARD_KINDS: Mapping[str, DeviceKind] = {
    kind.name: kind
    for kind in (
        DeviceKind("base", command=Twist, idle=STOP),
        DeviceKind("odometry", readings.Odometry),
        DeviceKind("extra_odometry", readings.Odometry),
        DeviceKind("imu", readings.Imu),
        DeviceKind("lidar", Scan),
        DeviceKind("bumper", readings.Bumper),
        DeviceKind("battery", readings.Battery),
        DeviceKind("pose", readings.PoseFix, lasting=True),  # a localiser is quiet while the robot stands
        DeviceKind("map", Grid, lasting=True),
        DeviceKind("joystick", readings.Joystick),
        DeviceKind("arm", readings.ArmState, command=ArmCommand, idle=ArmCommand()),
        DeviceKind("camera", readings.Detections),
    )
}
