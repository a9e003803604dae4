"""Small things that move, such as people and other robots, found by comparing two scans."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan
from missiontree.skills.mapping.obstacle_memory import seen_past

_APART = 0.3  # m between two beams' hits that ends a blob; a pair of legs stays one
_WIDEST = 1.0  # m
_FEWEST_POINTS = 3
_REACH = 7.0  # m
_SCAN_PERIOD = 0.09  # s; a faster lidar adds nothing but work
_SPAN = 0.45  # s between the scans compared
_SPEEDS = (0.15, 2.5)  # m/s
_FORESIGHT = 3.0  # s
_OWN_ROOM = 1.0  # m round the robot, which must stay free for a plan to start
_LEAST_SHARE = 0.3  # of a blob's points that must lie where the other scan saw free floor


class _View(NamedTuple):
    scan: Scan
    pose: Pose
    blobs: Floats  # x, y in the odometry's frame, radius, and the slice of the scan's points


class Movers:
    """Poses are odometry's, which drifts but never jumps."""

    def __init__(self) -> None:
        self._views: deque[_View] = deque()
        self._found: Floats = np.empty((0, 5))

    def update(self, scan: Scan, pose: Pose) -> None:
        views = self._views
        if views and scan.stamp < views[-1].scan.stamp + _SCAN_PERIOD:
            return
        blobs = _blobs(scan.points)
        blobs[:, :2] = pose.to_parent(blobs[:, :2])
        views.append(_View(scan, pose, blobs))
        while len(views) > 2 and scan.stamp - views[1].scan.stamp >= _SPAN:
            views.popleft()
        self._found = np.array(_compare(views[0], views[-1])).reshape(-1, 5)

    def discs(self, pose: Pose, time: float) -> Floats:
        """A row of x, y, radius, vx, vy for each, in the base frame at `pose`. Velocities are over the floor."""
        if not len(self._found):
            return self._found
        places, velocities = self._found[:, :2], self._found[:, 3:]
        places = pose.to_local(places + velocities * (time - self._views[-1].scan.stamp))
        turned = Pose(yaw=pose.yaw).to_local(velocities)
        return np.ascontiguousarray(np.column_stack((places, self._found[:, 2], turned)))


def ways_of(discs: Floats) -> Floats:
    """N x 2 points over the floor that `Movers.discs` are about to cover, except close to the robot."""
    places, velocities = discs[:, :2] @ (1, 1j), discs[:, 3:] @ (1, 1j)
    centres = places + np.outer(np.linspace(0, _FORESIGHT, 16), velocities)
    aside = 1j * discs[:, 2] * velocities / np.abs(velocities)
    points = np.concatenate((centres - aside, centres, centres + aside), axis=None)
    points = points[np.abs(points) > _OWN_ROOM]
    return np.column_stack((points.real, points.imag))


def _compare(before: _View, now: _View) -> list[tuple[float, ...]]:
    seconds = now.scan.stamp - before.scan.stamp
    if seconds < _SPAN / 2 or not len(before.blobs):
        return []
    velocities = (now.blobs[:, np.newaxis, :2] - before.blobs[:, :2]) / seconds
    speeds = np.hypot(velocities[..., 0], velocities[..., 1])
    return [
        (*now.blobs[new, :3], *velocities[new, old])
        for new, old in enumerate(speeds.argmin(axis=1))
        # A fixed thing's centre shifts too as the robot passes it, but never on to floor that was seen free.
        if _SPEEDS[0] < speeds[new, old] < _SPEEDS[1]
        and (_is_on_free_floor(now, new, before) or _is_on_free_floor(before, old, now))
    ]


def _is_on_free_floor(view: _View, blob: int, other: _View) -> bool:
    points = view.pose.to_parent(view.scan.points[int(view.blobs[blob, 3]) : int(view.blobs[blob, 4])])
    count = np.count_nonzero(seen_past(other.scan, other.pose, points))
    return bool(count >= max(_FEWEST_POINTS, _LEAST_SHARE * len(points)))


@kernel("f8[:, ::1](f8[:, :])", rare=True)
def _blobs(points: Floats) -> Floats:
    blobs, count, first = np.empty((len(points), 5)), 0, 0
    for last in range(len(points)):
        x, y = points[last, 0], points[last, 1]
        if last + 1 < len(points) and math.hypot(points[last + 1, 0] - x, points[last + 1, 1] - y) < _APART:
            continue
        width = math.hypot(points[first, 0] - x, points[first, 1] - y)
        x, y, radius = (x + points[first, 0]) / 2, (y + points[first, 1]) / 2, width / 2
        for index in range(first, last + 1):
            radius = max(radius, math.hypot(points[index, 0] - x, points[index, 1] - y))
        if last - first + 1 >= _FEWEST_POINTS and 2 * radius < _WIDEST and math.hypot(x, y) < _REACH:
            blob = blobs[count]
            blob[0], blob[1], blob[2], blob[3], blob[4] = x, y, radius, first, last + 1
            count += 1
        first = last + 1
    return blobs[:count]
