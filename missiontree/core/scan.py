"""One sweep of a 2D lidar."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose, as_complex


@dataclass(frozen=True, eq=False)
class Scan:
    """Beam `i` points at `angle_min + i * angle_step` from the lidar, which sits at `mount` on the base.

    A range of infinity means nothing within `range_max`; NaN means no usable reading.
    """

    stamp: float
    ranges: Floats
    angle_min: float
    angle_step: float
    range_min: float = 0.0
    range_max: float = 30.0
    mount: Pose = ORIGIN
    sweep: float = 0.0
    """Seconds from taking the first of `ranges` to taking the last; negative if the last was taken first.

    `stamp` is the time of the newest beam. Cleaning corrects the scan to that time, and sets this to 0.
    """

    @cached_property
    def points(self) -> Floats:
        """Where the beams hit something: N x 2, in the base frame."""
        hit = (self.ranges >= self.range_min) & (self.ranges < self.range_max)
        directions = beam_directions(self.angle_min + self.mount.yaw, self.angle_step, len(self.ranges))
        points = as_complex(directions)[:, 0][hit] * self.ranges[hit]
        points += complex(self.mount.x, self.mount.y)
        return points.view(np.float64).reshape(-1, 2)

    @cached_property
    def shortest(self) -> float:
        """The least range; NaN if any beam has no reading, or there is no beam."""
        ranges = np.asarray(self.ranges, np.float64)
        return float(ranges.flat[ranges.argmin()]) if ranges.size else math.nan


@lru_cache(maxsize=16)
def beam_directions(first: float, step: float, count: int) -> Floats:
    """Unit vectors of evenly spaced beams, N x 2. Shared between callers: do not modify."""
    angles = first + step * np.arange(count)
    return np.column_stack((np.cos(angles), np.sin(angles)))
