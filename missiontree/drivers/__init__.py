"""Devices behind one interface, and what they report. Subclass `Driver` to add your own."""

from missiontree.core.commands import Commands
from missiontree.core.devices import DeviceKind
from missiontree.core.observation import (
    ArmState,
    Battery,
    Bumper,
    Detection,
    Detections,
    Imu,
    IntakeState,
    Joystick,
    Observation,
    Odometry,
    PoseFix,
)
from missiontree.core.scan import Scan
from missiontree.core.settings import Settings
from missiontree.drivers.interface import Connection, Driver, DriverSetup, Readings

__all__ = [
    "ArmState", "Battery", "Bumper", "Commands", "Connection", "Detection", "Detections", "DeviceKind",
    "Driver", "DriverSetup", "Imu", "IntakeState", "Joystick", "Observation", "Odometry", "PoseFix",
    "Readings", "Scan", "Settings",
]  # fmt: skip
