"""Parts of the robot that stand in its own lidar's beams."""

from __future__ import annotations

import numpy as np

from missiontree.config.robot import Lidar
from missiontree.core.geometry import Floats


def obstructed(lidar: Lidar, first: float, step: float, ranges: Floats) -> Floats:
    """`ranges`, which begin at the bearing `first` from the lidar, cut short by `lidar.obstructions`."""
    for part in lidar.obstructions:
        bearings = lidar.mount.yaw + first + step * np.arange(len(ranges))
        x, y, cos, sin = part.x - lidar.mount.x, part.y - lidar.mount.y, np.cos(bearings), np.sin(bearings)
        along, inside = x * cos + y * sin, part.radius**2 - (y * cos - x * sin) ** 2
        depth = np.sqrt(np.maximum(inside, 0.0))
        hit = (inside > 0) & (along + depth > 0)
        ranges = np.where(hit, np.minimum(ranges, np.maximum(along - depth, 0.0)), ranges)
    return ranges
