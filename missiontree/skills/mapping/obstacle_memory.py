"""Obstacles that the robot has seen or touched and the map does not show."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.bearings import beams_to
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan
from missiontree.skills.mapping.failed_returns import are_walls, reach_of

_EXPLAINED_WITHIN = 0.15  # m from a mapped obstacle; allows for noise and for error in the pose
_MARKING_RANGE = 6.0  # m; further off, a small error in yaw would paint mapped walls as new
_SPACING = 0.04  # m between remembered points
_SEEN_PAST = 0.08  # m by which the beams round a point must overshoot it to clear it
_IN_LINE = 0.15  # m from the line between two hits within which a point belongs to their wall
_SILENCES = 3  # updates in a row in which beams without a return must pass a point to clear it
_GOES_ON = 0.2  # m by which a thing is presumed to reach from its seen face into unseen floor
_MOST_PRESUMED = 500
_EMPTY = -(2**62)  # a slot of the hash table that holds no square

Mask = NDArray[np.bool_]


class ObstacleMemory:
    def __init__(self) -> None:
        self._seen: Floats = np.empty((0, 2))
        self._silences: Floats = np.empty(0)  # for each of them
        self._touched: Floats = np.empty((0, 3))  # x, y and when
        self._presumed: Floats = np.empty((0, 2))  # also those that have been cleared since
        self._known: Grid | None = None

    @property
    def points(self) -> Floats:
        """N x 2 in the map frame. Never modified afterwards, so a job may keep it."""
        return np.vstack((self._seen, self._touched[:, :2])) if len(self._touched) else self._seen

    @property
    def presumed(self) -> Floats:
        """Those of `points` that `presume` has added."""
        return self._seen[_among(self._seen, self._presumed)] if len(self._presumed) else self._presumed

    def clear(self, keep_touched_since: float = math.inf) -> None:
        self._seen, self._silences = np.empty((0, 2)), np.empty(0)
        self._touched = self._touched[self._touched[:, 2] >= keep_touched_since]

    def carry_touches(self, shift: Pose, since: float) -> None:
        """The map has moved under the robot. The lidar finds again what it saw, but not what was only felt."""
        self.clear(keep_touched_since=since)
        self._touched[:, :2] = shift.to_parent(self._touched[:, :2])

    def touch(self, point: Floats, time: float) -> None:
        """Scans do not clear this point: they missed it before."""
        self._touched = np.vstack((self._touched, (*point, time)))

    def presume(self, unseen: Floats) -> None:
        """Take those of these unseen places that lie close to a seen obstacle for its far side.

        Beams clear them like any point. No place is presumed twice, so after `clear` the robot may try it.
        """
        low, high = unseen.min(axis=0, initial=math.inf), unseen.max(axis=0, initial=-math.inf)
        seen = self._seen[((self._seen > low - _GOES_ON) & (self._seen < high + _GOES_ON)).all(axis=1)]
        seen = seen[~_among(seen, self._presumed)]  # or the thing would grow without end
        new = unseen[(_distances(unseen, seen) < _GOES_ON) & (_distances(unseen, self._presumed) > _SPACING)]
        self._presumed = np.vstack((self._presumed, new))[-_MOST_PRESUMED:]
        self._seen = np.vstack((self._seen, new))
        self._silences = np.append(self._silences, np.zeros(len(new)))

    def update(self, scan: Scan, pose: Pose, known: Grid) -> None:
        points = np.empty((len(scan.points) + len(self._seen), 2))
        origin = known.origin
        hits = _place_unexplained(
            scan.points, pose.x, pose.y, pose.yaw,
            known.distances, known.resolution, origin.x, origin.y, origin.yaw, points,
        )  # fmt: skip
        passed, gone = passing_beams(scan, pose, self._seen)
        if known is not self._known and len(self._seen):  # a growing map takes points over
            gone |= known.distances_at(self._seen) <= _EXPLAINED_WITHIN
        silences, squares = np.zeros(len(points)), np.empty(2 << hits.bit_length(), np.int64)
        count = _merge(self._seen, self._silences, passed, gone, hits, points, silences, squares)
        self._seen, self._silences, self._known = points[:count], silences[:count], known


def _among(points: Floats, others: Floats) -> Mask:
    return np.isin(points @ (1, 1j), others @ (1, 1j))


def _distances(points: Floats, others: Floats) -> Floats:
    """From each point to the nearest of the others."""
    nearest: Floats = np.linalg.norm(points[:, np.newaxis] - others, axis=2).min(axis=1, initial=math.inf)
    return nearest


def seen_past(scan: Scan, pose: Pose, points: Floats) -> Mask:
    """Whether the beams on both sides of each map-frame point seem to have gone clearly beyond it."""
    return passing_beams(scan, pose, points)[0]


def passing_beams(scan: Scan, pose: Pose, points: Floats) -> tuple[Mask, Mask]:
    """`seen_past`, and whether that is sure because both beams came back. The others may have failed."""
    lidar, count = pose.compose(scan.mount), len(points)
    before, passed, surely = np.empty(count, np.int64), np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    if _compare_with_beams(
        np.asarray(scan.ranges, np.float64), scan.angle_min, scan.angle_step, scan.range_max,
        lidar.x, lidar.y, lidar.yaw, points, before, passed, surely,
    ):  # fmt: skip
        doubtful = np.flatnonzero(passed ^ surely)
        passed[doubtful] = _is_open(scan, lidar.to_local(points[doubtful]), before[doubtful])
    return passed, surely


def _is_open(scan: Scan, points: Floats, before: NDArray[np.int64]) -> Mask:
    """Whether to believe the beams without a return, from `before` to the next, at lidar-frame points."""
    (x, y), reach = points.T, reach_of(scan)
    sides, distances = np.array((before, before + 1)) % len(scan.ranges), np.hypot(x, y)
    ends = (reach.believed[sides] <= distances + _SEEN_PAST) | (
        np.abs(reach.chord[sides] - distances) < _IN_LINE
    )
    is_open: Mask = ~(ends[0] | ends[1])
    if is_open.any():
        is_open[is_open] = ~are_walls(x[is_open], y[is_open])
    return is_open


@kernel("i8(Array(f8, 1, 'A', readonly=True), f8, f8, f8, f8, f8, f8, f8[:, :], i8[::1], b1[::1], b1[::1])")
def _compare_with_beams(
    ranges: Floats, first: float, step: float, reach: float, x: float, y: float, yaw: float,
    points: Floats, before: NDArray[np.int64], passed: Mask, surely: Mask,
) -> int:  # fmt: skip
    """Fills the last three for a lidar at (x, y, yaw). Returns how many points were passed, but not surely."""
    beams, doubtful = len(ranges), 0
    gaps = beams if abs(step) * beams > math.tau - 0.01 else beams - 1  # between one beam and the next
    for index in range(len(points)):
        dx, dy = points[index, 0] - x, points[index, 1] - y
        place, beyond = beams_to(dx, dy, first + yaw, step), math.sqrt(dx * dx + dy * dy) + _SEEN_PAST
        if place < gaps and beyond < reach:
            before[index] = beam = int(place)
            one, other = ranges[beam], ranges[beam + 1 if beam + 1 < beams else 0]
            if one > beyond and other > beyond:
                passed[index], surely[index] = True, one < reach and other < reach
                doubtful += not surely[index]
    return doubtful


@kernel("i8(f8[:, ::1], f8, f8, f8, f4[:, ::1], f8, f8, f8, f8, f8[:, ::1])")
def _place_unexplained(
    hits: Floats, x: float, y: float, yaw: float,
    distances: NDArray[np.float32], size: float, grid_x: float, grid_y: float, grid_yaw: float, points: Floats,
) -> int:  # fmt: skip
    """Fills the first rows of `points` with the hits, seen from (x, y, yaw), that lie off the grid's obstacles."""
    cos, sin, grid_cos, grid_sin = math.cos(yaw), math.sin(yaw), math.cos(grid_yaw), math.sin(grid_yaw)
    count, top, right = 0, distances.shape[0] - 1, distances.shape[1] - 1
    for index in range(len(hits)):
        ahead, left = hits[index, 0], hits[index, 1]
        if ahead * ahead + left * left < _MARKING_RANGE**2:
            px, py = x + cos * ahead - sin * left, y + sin * ahead + cos * left
            column = int((grid_cos * (px - grid_x) + grid_sin * (py - grid_y)) / size)
            row = int((grid_cos * (py - grid_y) - grid_sin * (px - grid_x)) / size)
            # In single precision, as the distances are: three cells of 5 cm are within the limit.
            if distances[min(max(row, 0), top), min(max(column, 0), right)] > np.float32(_EXPLAINED_WITHIN):
                points[count, 0], points[count, 1] = px, py
                count += 1
    return count


@kernel("i8(f8[:, :], f8[::1], b1[::1], b1[::1], i8, f8[:, ::1], f8[::1], i8[::1])")
def _merge(
    old: Floats, old_silences: Floats, passed: Mask, gone: Mask,
    hits: int, points: Floats, silences: Floats, squares: NDArray[np.int64],
) -> int:  # fmt: skip
    """Leaves in `points` one of its first `hits` for each square, and then the old points that still count.

    `squares` is room for a hash table of the hits' squares: a power of two, and more than there are hits.
    """
    count, last = 0, len(squares) - 1
    for slot in range(len(squares)):
        squares[slot] = _EMPTY
    for index in range(-hits, len(old)):
        if index < 0:
            x, y, silence = points[hits + index, 0], points[hits + index, 1], 0.0
        else:
            x, y, silence = old[index, 0], old[index, 1], old_silences[index] + 1 if passed[index] else 0.0
            if gone[index] or silence >= _SILENCES:
                continue
        column, row = math.floor(x / _SPACING), math.floor(y / _SPACING)
        square, slot = (column << 26) + row, (column * 1187 + row * 37) & last
        while squares[slot] != square and squares[slot] != _EMPTY:
            slot = (slot + 1) & last
        if squares[slot] == _EMPTY:
            if index < 0:  # the old points are spaced out already
                squares[slot] = square
            points[count, 0], points[count, 1], silences[count] = x, y, silence
            count += 1
    return count
