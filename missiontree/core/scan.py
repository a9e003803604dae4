"""One sweep of a 2D lidar."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.kernels import kernel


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
        ranges, mount = np.asarray(self.ranges, np.float64), self.mount
        directions = beam_directions(self.angle_min + mount.yaw, self.angle_step, len(ranges))
        points = np.empty((len(ranges), 2))
        return points[
            : _place_hits(ranges, directions, self.range_min, self.range_max, mount.x, mount.y, points)
        ]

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


def thinned(points: Floats, spacing: float, reach: float) -> Floats:
    """A scan's points within `reach`, about `spacing` apart, so that what is close does not outvote the rest."""
    kept = np.empty((len(points), 2))
    return kept[: _thin(points, spacing, reach, kept)]


@kernel("i8(f8[:, :], f8, f8, f8[:, ::1])")
def _thin(points: Floats, spacing: float, reach: float, kept: Floats) -> int:
    count = 0
    last_x = last_y = math.inf
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        if x * x + y * y <= reach * reach and (x - last_x) ** 2 + (y - last_y) ** 2 >= spacing * spacing:
            kept[count, 0], kept[count, 1] = last_x, last_y = x, y
            count += 1
    return count


@kernel("i8(Array(f8, 1, 'A', readonly=True), f8[:, ::1], f8, f8, f8, f8, f8[:, ::1])")
def _place_hits(
    ranges: Floats, directions: Floats, least: float, most: float, x: float, y: float, points: Floats
) -> int:
    """Fills the first rows of `points`, and returns how many."""
    count = 0
    for beam in range(len(ranges)):
        if least <= ranges[beam] < most:
            points[count, 0] = x + directions[beam, 0] * ranges[beam]
            points[count, 1] = y + directions[beam, 1] * ranges[beam]
            count += 1
    return count
