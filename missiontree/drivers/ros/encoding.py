"""Readings as messages: the inverse of `decoding`. Each function takes a reading, its header and the settings."""

from __future__ import annotations

import array
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from nav_msgs import msg as nav
from sensor_msgs import msg as sensors
from std_msgs.msg import Bool, Header
from visualization_msgs.msg import Marker, MarkerArray

from missiontree.config.ros import RosSettings
from missiontree.core.geometry import Pose
from missiontree.core.grid import Grid
from missiontree.core.observation import ArmState, Battery, Bumper, Detections, Imu, Odometry
from missiontree.core.scan import Scan
from missiontree.drivers.ros.geometry import pose_message, quaternion, twist_message

_MARKER_SIZE = 0.06  # m
_NOT_MEASURED = -1.0  # as a covariance's first element


def grid_message(grid: Grid, header: Header) -> Any:
    message = nav.OccupancyGrid(header=header, data=array.array("b", grid.cells.tobytes()))
    info = message.info
    info.resolution, info.width, info.height = float(grid.resolution), grid.width, grid.height
    info.origin, info.map_load_time = pose_message(grid.origin), header.stamp
    return message


def _odometry(reading: Odometry, header: Header, settings: RosSettings) -> Any:
    header.frame_id = settings.odom_frame
    message = nav.Odometry(header=header, child_frame_id=settings.base_frame)
    message.pose.pose, message.twist.twist = pose_message(reading.pose), twist_message(reading.twist)
    return message


def _imu(reading: Imu, header: Header, settings: RosSettings) -> Any:
    message = sensors.Imu(header=header, angular_velocity=Vector3(z=float(reading.yaw_rate)))
    if reading.yaw is None:
        message.orientation_covariance[0] = _NOT_MEASURED
    else:
        message.orientation = quaternion(reading.yaw)
    if reading.acceleration is None:
        message.linear_acceleration_covariance[0] = _NOT_MEASURED
    else:
        x, y, z = map(float, reading.acceleration)
        message.linear_acceleration = Vector3(x=x, y=y, z=z)
    return message


def _scan(reading: Scan, header: Header, settings: RosSettings) -> Any:
    header.frame_id = settings.lidar_frame
    return sensors.LaserScan(
        header=header,
        angle_min=float(reading.angle_min),
        angle_max=float(reading.angle_min + reading.angle_step * (len(reading.ranges) - 1)),
        angle_increment=float(reading.angle_step),
        range_min=float(reading.range_min),
        range_max=float(reading.range_max),
        ranges=array.array("f", reading.ranges.astype(np.float32).tobytes()),
    )


def _battery(reading: Battery, header: Header, settings: RosSettings) -> Any:
    unknown = dict.fromkeys(("temperature", "current", "charge", "capacity", "design_capacity"), math.nan)
    volts = math.nan if reading.volts is None else float(reading.volts)
    status = {None: 0, True: 1, False: 2}[reading.charging]  # unknown, charging, discharging
    return sensors.BatteryState(
        header=header,
        percentage=float(reading.charge),
        voltage=volts,
        present=True,
        power_supply_status=status,
        **unknown,
    )


def _bumper(reading: Bumper, header: Header, settings: RosSettings) -> Any:
    return Bool(data=bool(reading.pressed))


def _joints(reading: ArmState, header: Header, settings: RosSettings) -> Any:
    angles = [*map(float, (*reading.joints, reading.gripper))]
    message = sensors.JointState(header=header, name=[*settings.arm_joints], position=angles)
    if reading.gripper_load is not None:
        message.effort = [
            *[math.nan] * len(reading.joints),
            reading.gripper_load * settings.gripper_stall_effort,
        ]
    return message


def _detections(reading: Detections, header: Header, settings: RosSettings) -> Any:
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for number, thing in enumerate(reading.seen, 1):
        marker = Marker(
            header=header, ns=thing.name, id=number, type=Marker.SPHERE, text=",".join(thing.contents)
        )
        marker.pose = pose_message(Pose(thing.x, thing.y), thing.z)
        marker.scale = Vector3(x=_MARKER_SIZE, y=_MARKER_SIZE, z=_MARKER_SIZE)
        marker.color.r, marker.color.g, marker.color.a = 1.0, 0.6, 1.0
        markers.append(marker)
    return MarkerArray(markers=markers)


# By device. Each makes the first of the device's types in `topics.SOURCES`.
ENCODERS: Mapping[str, Callable[[Any, Header, RosSettings], Any]] = {
    "odometry": _odometry,
    "extra_odometry": _odometry,
    "imu": _imu,
    "lidar": _scan,
    "battery": _battery,
    "bumper": _bumper,
    "arm": _joints,
    "camera": _detections,
}
