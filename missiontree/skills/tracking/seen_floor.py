"""Which floor a lidar with less than a full circle has seen, and which way to turn to see more."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.footprint import Footprint, gap_to_point
from missiontree.core.geometry import ORIGIN, Floats, Pose, wrap_angle, wrap_angles
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan
from missiontree.skills.tracking.sweep import body_gaps

_KEPT = 300  # scans
_APART = 0.1  # m or rad between two of them
_BEARINGS = np.radians(np.arange(360) + 0.5)
_CELL = 0.05  # m
_UNDER = 0.015  # m beside the body that count as covered by it
_SHORT = 0.04  # m by which a beam may end before a point that it counts as having seen
_WARNING = 4  # poses before the body gets there by which a point must have come into view
_GLANCES = np.arange(0.0, 3.05, 0.1)  # rad
_IN_VIEW = 0.06  # rad inside the edge of the view
_TURNING_GAP = 0.04  # m
WORTH_A_LOOK = 3  # cells


class SeenFloor:
    """Poses are odometry's, which drifts but never jumps. Answers are in the base frame."""

    def __init__(self, footprint: Footprint) -> None:
        self._footprint, self._outline = footprint, footprint.outline(0.7 * _CELL)
        self._from = np.zeros((_KEPT, 5))  # the base's x, y and yaw, and the lidar's x and y
        self._reach = np.zeros((_KEPT, len(_BEARINGS)), np.float32)
        self._count, self._kept_at = 0, ORIGIN
        self.view = (0.0, 0.0, 0.0, math.pi)
        """The lidar's x and y, the middle of its view and half the view's width."""

    @property
    def is_narrow(self) -> bool:
        return self.view[3] < math.pi - 0.05

    def update(self, scan: Scan, pose: Pose) -> None:
        beams = len(scan.ranges)
        middle = scan.mount.yaw + scan.angle_min + scan.angle_step * (beams - 1) / 2
        self.view = scan.mount.x, scan.mount.y, middle, abs(scan.angle_step) * beams / 2
        if not self.is_narrow or not scan.angle_step:
            return
        moved = max(pose.distance_to(self._kept_at), abs(wrap_angle(pose.yaw - self._kept_at.yaw)))
        if moved > _APART or self._count < 2:  # otherwise the newest is replaced
            self._count, self._kept_at = self._count + 1, pose
        index = np.floor(wrap_angles(_BEARINGS - pose.yaw - middle) / scan.angle_step + beams / 2).astype(int)
        ranges = np.fmax(np.minimum(scan.ranges.take(index, mode="clip"), scan.range_max), 0.0)
        row, lidar = (self._count - 1) % _KEPT, pose.compose(scan.mount)
        self._from[row] = pose.x, pose.y, pose.yaw, lidar.x, lidar.y
        self._reach[row] = np.where((index >= 0) & (index < beams), ranges, 0.0)

    def hidden(self, pose: Pose, way: Floats) -> Floats:
        """The cells that the body is to cover unseen, along the x, y and yaw of `way`: x, y and the row of `way`."""
        footprint, count = self._footprint, min(self._count, _KEPT)
        return _hidden(
            way, self._outline, footprint.corners, footprint.rounding, np.array(self.view, np.float64),
            np.array((pose.x, pose.y, pose.yaw)), self._from[:count], self._reach[:count], (self._count - 1) % _KEPT,
        )  # fmt: skip

    def best_glance(self, pose: Pose, hidden: Floats, obstacles: Floats) -> float:
        """The turn on the spot that shows most of `hidden`, less what it covers unseen itself; 0 if none pays."""
        best, most = 0.0, WORTH_A_LOOK - 1.0
        for angles in (_GLANCES, -_GLANCES):
            way = np.column_stack((np.zeros((len(angles), 2)), angles))
            gaps = body_gaps(self._footprint, way, obstacles)
            fits = np.minimum.accumulate(gaps) >= min(_TURNING_GAP, gaps[0] - 0.005)
            cos, sin = np.cos(angles)[:, np.newaxis], np.sin(angles)[:, np.newaxis]
            x, y = cos * hidden[:, 0] + sin * hidden[:, 1], cos * hidden[:, 1] - sin * hidden[:, 0]
            off = np.abs(wrap_angles(np.arctan2(y - self.view[1], x - self.view[0]) - self.view[2]))
            # What is in view already, and unseen, lies behind something.
            shown = np.maximum.accumulate(off < self.view[3] - _IN_VIEW) & (off[0] > self.view[3] - _IN_VIEW)
            risked = np.bincount(self.hidden(pose, way)[:, 2].astype(int), minlength=len(angles)).cumsum()
            gains = np.where(fits, shown.sum(axis=1) - risked - 0.1 * _GLANCES, 0.0)
            if gains.max() > most:
                best, most = float(angles[gains.argmax()]), float(gains.max())
        return best


@kernel("b1(f8, f8, f8[:, ::1], f8, f8[:, ::1], f4[:, ::1], i8)", rare=True)
def _was_seen(
    x: float,
    y: float,
    corners: Floats,
    rounding: float,
    origins: Floats,
    reach: NDArray[np.float32],
    newest: int,
) -> bool:
    for age in range(len(origins)):
        row = (newest - age) % len(origins)
        dx, dy = x - origins[row, 3], y - origins[row, 4]
        if reach[row, math.floor(math.degrees(math.atan2(dy, dx))) % 360] > max(
            math.hypot(dx, dy) - _SHORT, 0
        ):
            return True
        dx, dy, cos, sin = (
            x - origins[row, 0],
            y - origins[row, 1],
            math.cos(origins[row, 2]),
            math.sin(origins[row, 2]),
        )
        if gap_to_point(corners, rounding, cos * dx + sin * dy, cos * dy - sin * dx) < _UNDER:
            return True
    return False


@kernel(
    "f8[:, :](f8[:, :], f8[:, :], f8[:, ::1], f8, f8[::1], f8[::1], f8[:, ::1], f4[:, ::1], i8)", rare=True
)
def _hidden(
    way: Floats, outline: Floats, corners: Floats, rounding: float, view: Floats,
    pose: Floats, origins: Floats, reach: NDArray[np.float32], newest: int,
) -> Floats:  # fmt: skip
    found, count, tried = np.empty((len(way) * len(outline), 3)), 0, {(0, 0)}
    cosines, sines = np.cos(way[:, 2]), np.sin(way[:, 2])
    for row in range(1, len(way)):
        for point in range(len(outline)):
            x = way[row, 0] + cosines[row] * outline[point, 0] - sines[row] * outline[point, 1]
            y = way[row, 1] + sines[row] * outline[point, 0] + cosines[row] * outline[point, 1]
            cell = (math.floor(x / _CELL), math.floor(y / _CELL))
            if cell in tried or gap_to_point(corners, rounding, x, y) < _UNDER:
                continue
            tried.add(cell)
            cos, sin = math.cos(pose[2]), math.sin(pose[2])
            known = _was_seen(
                pose[0] + cos * x - sin * y,
                pose[1] + sin * x + cos * y,
                corners,
                rounding,
                origins,
                reach,
                newest,
            )
            for before in range(1, 0 if known else row - _WARNING + 1):
                dx, dy = x - way[before, 0], y - way[before, 1]
                ahead, left = (
                    cosines[before] * dx + sines[before] * dy,
                    cosines[before] * dy - sines[before] * dx,
                )
                bearing = math.atan2(left - view[1], ahead - view[0]) - view[2]
                known = known or abs((bearing + math.pi) % math.tau - math.pi) < view[3] - _IN_VIEW
            if not known:
                found[count, 0], found[count, 1], found[count, 2] = x, y, row
                count += 1
    return found[:count]
