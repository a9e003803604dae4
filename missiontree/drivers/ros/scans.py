"""LaserScan and PointCloud2 as a `Scan`. `placement` takes points from the sensor's frame to the base's."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from missiontree.config.robot import Lidar
from missiontree.core.geometry import Floats, Pose, wrap_angles
from missiontree.core.scan import Scan
from missiontree.drivers.ros.transforms import finite, pose_of

_LEVEL = math.cos(math.radians(15))
_LONGEST_SWEEP = 0.5  # s; a longer one is a driver's mistake
_FLOATS = {7: "f4", 8: "f8"}  # PointField.FLOAT32 and FLOAT64


def from_laser(message: Any, stamp: float, placement: Floats) -> Scan:
    first, step, nearest, farthest = (
        message.angle_min, message.angle_increment, message.range_min, message.range_max,
    )  # fmt: skip
    finite(first, step, nearest, farthest)
    ranges = np.array(message.ranges, np.float64)
    if len(ranges) < 2 or not step or nearest >= farthest:
        raise ValueError("it needs ranges, an angle_increment, and a range_max above range_min")
    if abs(placement[2, 2]) < _LEVEL:
        raise ValueError(f"the frame '{message.header.frame_id}' is not level")
    # REP 117: minus infinity is something too close to measure. Many drivers write 0 for no reading.
    too_close = ranges == -math.inf
    ranges[(ranges < nearest) | (ranges <= 0)] = math.nan
    ranges[too_close] = nearest
    ranges[ranges >= farthest] = math.inf
    if placement[2, 2] < 0:  # mounted upside down, it sweeps the other way
        first, step = -first, -step
    if sweep := sweep_of(message)[1]:
        sweep = -sweep if message.time_increment < 0 else sweep
    if step < 0:
        first, step, ranges, sweep = first + step * (len(ranges) - 1), -step, ranges[::-1].copy(), -sweep
    return Scan(stamp, ranges, first, step, nearest, farthest, pose_of(placement), sweep)


def sweep_of(message: Any) -> tuple[float, float]:
    """The seconds from a message's stamp to the end of its sweep, and those over which its beams are spread.

    A LaserScan is stamped at its first beam. Without a time between beams, they all count as taken at the end.
    """
    if not hasattr(message, "time_increment"):
        return 0.0, 0.0
    spread = abs(message.time_increment) * (len(message.ranges) - 1)
    if 0 < spread <= _LONGEST_SWEEP:
        return spread, spread
    return message.scan_time if 0 < message.scan_time <= _LONGEST_SWEEP else 0.0, 0.0


def from_cloud(
    message: Any, stamp: float, placement: Floats, lidar: Lidar, heights: tuple[float, float]
) -> Scan:
    """The nearest point between `heights` along each of the beams that `lidar` describes."""
    points = _points_of(message)
    points = points[np.isfinite(points).all(axis=1)] @ placement[:3, :3].T
    height = points[:, 2] + placement[2, 3]
    x, y, _ = points[(height >= heights[0]) & (height <= heights[1])].T
    distances = np.hypot(x, y)
    step = min(lidar.field_of_view, math.tau) / lidar.beams
    first = -step * (lidar.beams - 1) / 2
    beams = np.floor(wrap_angles(np.arctan2(y, x) - lidar.mount.yaw) / step + lidar.beams / 2).astype(np.intp)
    usable = (beams >= 0) & (beams < lidar.beams) & (distances >= lidar.range_min)
    ranges = np.full(lidar.beams, math.inf)
    np.minimum.at(ranges, beams[usable], distances[usable])
    ranges[ranges >= lidar.range_max] = math.inf
    mount = Pose(float(placement[0, 3]), float(placement[1, 3]), lidar.mount.yaw)
    return Scan(stamp, ranges, first, step, lidar.range_min, lidar.range_max, mount)


def _points_of(message: Any) -> Floats:
    fields = {field.name: field for field in message.fields if field.datatype in _FLOATS}
    if not {"x", "y", "z"} <= fields.keys():
        raise ValueError("it needs the floating-point fields x, y and z")
    if not message.width * message.height:
        return np.empty((0, 3))
    order, shape = ">" if message.is_bigendian else "<", (message.height, message.width)
    strides = (message.row_step, message.point_step)
    try:
        columns: list[Floats] = [
            np.ndarray(
                shape, order + _FLOATS[fields[axis].datatype], message.data, fields[axis].offset, strides
            )
            for axis in "xyz"
        ]
    except (TypeError, ValueError):
        raise ValueError("its data is shorter than its width and height say") from None
    return np.stack(columns, axis=-1, dtype=np.float64).reshape(-1, 3)
