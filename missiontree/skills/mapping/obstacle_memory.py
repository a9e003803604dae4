"""Obstacles that the robot has seen or touched and the map does not show."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose, as_complex
from missiontree.core.grid import Grid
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
        near = scan.points.compress(abs(as_complex(scan.points))[:, 0] < _MARKING_RANGE, 0)
        hits = pose.to_parent(near)
        hits = hits.compress(known.distances_at(hits) > _EXPLAINED_WITHIN, axis=0)
        if len(self._seen):
            passed, surely = passing_beams(scan, pose, self._seen)
            silences = (self._silences + 1) * passed
            gone = surely | (silences >= _SILENCES)
            if known is not self._known:  # a growing map takes points over
                gone |= known.distances_at(self._seen) <= _EXPLAINED_WITHIN
            self._seen, self._silences = self._seen.compress(~gone, axis=0), silences[~gone]
        self._known = known
        if len(hits):
            points = np.concatenate((hits, self._seen))
            columns, rows = np.floor(points / _SPACING).T
            squares = columns * 2.0**26 + rows
            order = squares.argsort(kind="stable")
            squares = squares[order]
            newest = order[np.concatenate(((True,), squares[1:] != squares[:-1]))]
            silences = np.concatenate((np.zeros(len(hits)), self._silences))
            self._seen, self._silences = points.take(newest, axis=0), silences[newest]


def _among(points: Floats, others: Floats) -> NDArray[np.bool_]:
    return np.isin(points @ (1, 1j), others @ (1, 1j))


def _distances(points: Floats, others: Floats) -> Floats:
    """From each point to the nearest of the others."""
    nearest: Floats = np.linalg.norm(points[:, np.newaxis] - others, axis=2).min(axis=1, initial=math.inf)
    return nearest


def swept_to(scan: Scan, x: Floats, y: Floats) -> Floats:
    """Radians that the lidar turns from its first beam to each point of its own frame."""
    swept: Floats = (math.copysign(1.0, scan.angle_step) * (np.arctan2(y, x) - scan.angle_min)) % math.tau
    return swept


def seen_past(scan: Scan, pose: Pose, points: Floats) -> NDArray[np.bool_]:
    """Whether the beams on both sides of each map-frame point seem to have gone clearly beyond it."""
    return passing_beams(scan, pose, points)[0]


def passing_beams(scan: Scan, pose: Pose, points: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """`seen_past`, and whether that is sure because both beams came back. The others may have failed."""
    x, y = pose.compose(scan.mount).to_local(points).T
    step, beams, distances = abs(scan.angle_step), len(scan.ranges), np.hypot(x, y)
    before = (swept_to(scan, x, y) / step).astype(np.int64)
    sides, beyond = np.array((before, before + 1)) % beams, distances + _SEEN_PAST
    ranges = scan.ranges[sides]
    over = (ranges > beyond) & (beyond < scan.range_max)
    passed = over[0] & over[1] & (before < (beams if step * beams > math.tau - 0.01 else beams - 1))
    surely = passed & (np.maximum(ranges[0], ranges[1]) < scan.range_max)
    if np.count_nonzero(doubtful := passed ^ surely):
        reach = reach_of(scan)
        ends = (reach.believed[sides] <= beyond) | (np.abs(reach.chord[sides] - distances) < _IN_LINE)
        doubtful &= ~(ends[0] | ends[1])
        passed = surely.copy()
        if doubtful.any():
            passed[doubtful] = ~are_walls(x[doubtful], y[doubtful])
    return passed, surely
