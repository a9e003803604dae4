"""A path prepared for driving: legs between its sharp corners, each with a speed profile."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from missiontree.core.geometry import Floats, Pose, wrap_angles
from missiontree.core.kernels import kernel
from missiontree.core.path import Path

_SPACING = 0.025  # m between a leg's points
_SHARP = math.radians(60)
_SEARCH_AHEAD = 0.6  # m; bounded, so that a path which crosses itself is not cut short
_BEYOND = 0.5  # m past a radius up to which gaps are measured
_CURVE_SPAN = 0.4  # m over which curvature is averaged


class Leg:
    """A stretch that is driven without stopping, and how far along it the robot has come."""

    def __init__(self, path: Path, top_speed: float, braking: float, lateral: float) -> None:
        self.path = path.resampled(_SPACING)
        self.top_speed = top_speed
        self._pace = (top_speed, braking, lateral)
        self.speeds = _speed_profile(self.path, *self._pace)
        self.backwards = _opposes_travel(path)
        self.index = 0
        self.offset = 0.0  # m from the robot to the point at `index`
        self._last = len(self.path.points) - 1
        self._step = max(self.path.length / self._last, 1e-9)
        self._searched = 1 + round(_SEARCH_AHEAD / self._step)  # points

    @property
    def remaining(self) -> float:
        return (self._last - self.index) * self._step

    @property
    def speed(self) -> float:
        """The speed profile at the robot's place, in m/s. It is 0 at the very end."""
        return self.speeds.item(self.index)

    @cached_property
    def directions(self) -> Floats:
        """The direction of travel at each point."""
        dx, dy = np.gradient(self.path.points, axis=0).T
        directions: Floats = np.arctan2(dy, dx)
        return directions

    def skip_to(self, remaining: float) -> None:
        """Count everything but the last `remaining` metres as driven."""
        self.index = max(self.index, self._last - math.ceil(remaining / self._step))

    def rerouted(self, points: Floats) -> Leg:
        """Another line, to be driven at the same pace and the same way round."""
        leg = Leg(Path(points), *self._pace)
        leg.backwards = self.backwards
        return leg

    def advance(self, pose: Pose) -> None:
        self.index, self.offset = nearest_point(self.path.points, self.index, self._searched, pose.x, pose.y)

    def ahead(self, distance: float) -> Floats:
        """The points from the robot's place to `distance` metres further, or to the leg's end."""
        return self.path.points[self.index : self.index + 1 + round(distance / self._step)]

    def point_ahead(self, distance: float) -> tuple[float, float]:
        """The last of `ahead`."""
        points, row = self.path.points, min(self.index + round(distance / self._step), self._last)
        return points.item(row, 0), points.item(row, 1)


@kernel("Tuple((i8, f8))(f8[:, :], i8, i8, f8, f8)")
def nearest_point(points: Floats, first: int, count: int, x: float, y: float) -> tuple[int, float]:
    """Among at most `count` rows from `first` on: the nearest to x and y, and its distance, or else infinity."""
    nearest, least = first, math.inf
    for row in range(first, first + count if count < len(points) - first else len(points)):
        dx, dy = points[row, 0] - x, points[row, 1] - y
        if dx * dx + dy * dy < least:
            nearest, least = row, dx * dx + dy * dy
    return nearest, math.sqrt(least)


@kernel("f8[::1](f8[:, :], f8[:, :], f8)")
def gaps_along(points: Floats, obstacles: Floats, radius: float) -> Floats:
    """Metres from each point to the nearest obstacle; infinite where that is far beyond `radius`."""
    reach = radius + _BEYOND
    low_x, high_x, low_y, high_y = math.inf, -math.inf, math.inf, -math.inf
    for index in range(len(points)):
        low_x, high_x = min(low_x, points[index, 0] - reach), max(high_x, points[index, 0] + reach)
        low_y, high_y = min(low_y, points[index, 1] - reach), max(high_y, points[index, 1] + reach)
    gaps = np.full(len(points), np.inf)
    for obstacle in range(len(obstacles)):
        x, y = obstacles[obstacle, 0], obstacles[obstacle, 1]
        for index in range(len(points) if low_x < x < high_x and low_y < y < high_y else 0):
            squared = (points[index, 0] - x) ** 2 + (points[index, 1] - y) ** 2
            if squared < reach * reach:
                gaps[index] = min(gaps[index], math.sqrt(squared))
    return gaps


def split_at_corners(path: Path) -> list[Path]:
    """Where a path turns sharply or doubles back, aiming ahead would skip the tip: stop there instead."""
    distinct = np.concatenate(([True], np.diff(path.stations) > 1e-6))
    points, headings = path.points[distinct], None if path.headings is None else path.headings[distinct]
    corners = np.flatnonzero(np.abs(_turns(points)) > _SHARP) + 1
    cuts = [0, *corners.tolist(), len(points) - 1]
    parts = [slice(first, last + 1) for first, last in pairwise(cuts)]
    return [Path(points[part], None, None if headings is None else headings[part]) for part in parts]


def _opposes_travel(path: Path) -> bool:
    if path.headings is None or len(path.points) < 2:
        return False
    dx, dy = path.points[1] - path.points[0]
    return bool(dx * math.cos(path.headings[0]) + dy * math.sin(path.headings[0]) < 0)


def _turns(points: Floats) -> Floats:
    steps = np.diff(points, axis=0)
    return wrap_angles(np.diff(np.arctan2(steps[:, 1], steps[:, 0])))


def _speed_profile(path: Path, top_speed: float, braking: float, lateral: float) -> Floats:
    """The fastest speed at each point that respects the curves and can still stop at the end."""
    turned = np.concatenate(([0.0], np.cumsum(_turns(path.points))))
    turned = np.append(turned, turned[-1])
    before, after = (
        np.interp(path.stations + side * _CURVE_SPAN / 2, path.stations, turned) for side in (-1, 1)
    )
    squared = np.minimum(top_speed**2, lateral * _CURVE_SPAN / np.maximum(np.abs(after - before), 1e-9))
    squared[-1] = 0.0
    return braked(path, np.sqrt(squared), braking)


def braked(path: Path, limits: Floats, braking: float) -> Floats:
    """The fastest speed at each point from which the robot can keep all later `limits`."""
    # v^2 may exceed any later point's v^2 by at most 2 * braking * the distance to that point.
    squared, run_out = limits**2, 2 * braking * path.stations
    speeds: Floats = np.sqrt(np.maximum(np.minimum.accumulate((squared + run_out)[::-1])[::-1] - run_out, 0))
    return speeds
