"""Keeping a path under the robot when the map frame moves."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import Pose
from missiontree.core.path import Path

_FADE, _FADE_PER_METRE = 2.0, 6.0  # m over which the shift dies away, and more for each metre of it
_SPACING = 0.1  # m


def carried(path: Path, remaining: float, shift: Pose) -> Path:
    """The last `remaining` metres. They begin where `shift` has taken the robot, and bend back to the path."""
    begin = max(0.0, path.length - remaining)
    start = np.array([[np.interp(begin, path.stations, axis) for axis in path.points.T]])
    gap = math.dist(start[0], shift.to_parent(start)[0]) + abs(shift.yaw)
    fade = min(path.length - begin, _FADE + _FADE_PER_METRE * gap)
    if fade < _SPACING:
        return Path(np.vstack((shift.to_parent(start), path.points[-1:])), path.final_yaw)
    added = np.linspace(begin, begin + fade, math.ceil(fade / _SPACING), endpoint=False)
    corners = path.stations[path.stations > begin]
    apart = np.abs(added[:, np.newaxis] - corners).min(axis=1) > _SPACING / 4
    stations = np.union1d(added[apart | (added == begin)], corners)
    points = np.column_stack([np.interp(stations, path.stations, axis) for axis in path.points.T])
    gone = np.minimum((stations - begin) / fade, 1.0)
    share = 1 - gone + np.sin(math.tau * gone) / math.tau  # begins and ends without a bend
    points += share[:, np.newaxis] * (shift.to_parent(points) - points)
    if path.headings is None:
        return Path(points, path.final_yaw)
    headings = np.interp(stations, path.stations, np.unwrap(path.headings))
    return Path(points, path.final_yaw, headings + share * shift.yaw)
