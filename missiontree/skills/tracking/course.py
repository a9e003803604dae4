"""A path prepared for driving: legs between its sharp corners, each with a speed profile."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from missiontree.core.geometry import Floats, Pose, wrap_angles
from missiontree.core.path import Path

_SPACING = 0.025  # m between a leg's points
_SHARP = math.radians(60)
_SEARCH_AHEAD = 0.6  # m; bounded, so that a path which crosses itself is not cut short
_CURVE_SPAN = 0.4  # m over which curvature is averaged


class Leg:
    """A stretch that is driven without stopping, and how far along it the robot has come."""

    def __init__(self, path: Path, top_speed: float, braking: float, lateral: float) -> None:
        self.path = path.resampled(_SPACING)
        self.speeds = _speed_profile(self.path, top_speed, braking, lateral)
        self.index = 0
        self.offset = 0.0  # m from the robot to the point at `index`
        self._step = max(self.path.length / (len(self.path.points) - 1), 1e-9)

    @property
    def remaining(self) -> float:
        return (len(self.path.points) - 1 - self.index) * self._step

    def advance(self, pose: Pose) -> None:
        window = self.ahead(_SEARCH_AHEAD)
        offsets = np.hypot(window[:, 0] - pose.x, window[:, 1] - pose.y)
        nearest = int(offsets.argmin())
        self.index, self.offset = self.index + nearest, float(offsets[nearest])

    def ahead(self, distance: float) -> Floats:
        """The points from the robot's place to `distance` metres further, or to the leg's end."""
        return self.path.points[self.index : self.index + 1 + round(distance / self._step)]


def split_at_corners(path: Path) -> list[Path]:
    """Where a path turns sharply or doubles back, aiming ahead would skip the tip: stop there instead."""
    points = path.points[np.concatenate(([True], np.diff(path.stations) > 1e-6))]
    corners = np.flatnonzero(np.abs(_turns(points)) > _SHARP) + 1
    cuts = [0, *corners.tolist(), len(points) - 1]
    return [Path(points[first : last + 1]) for first, last in pairwise(cuts)]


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
    # v^2 may exceed any later point's v^2 by at most 2 * braking * the distance to that point.
    run_out = 2 * braking * path.stations
    speeds: Floats = np.sqrt(np.maximum(np.minimum.accumulate((squared + run_out)[::-1])[::-1] - run_out, 0))
    return speeds
