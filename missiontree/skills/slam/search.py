"""Where on older scans the recent ones lie: every place in a window is tried, and look-alikes are refused."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import ORIGIN, Floats, Pose, wrap_angle
from missiontree.core.kernels import kernel
from missiontree.skills.localization.scan_matching import evenly
from missiontree.skills.slam.matching import Match, Submap
from missiontree.skills.slam.surfaces import Surfaces, placed

_CELL = 0.2  # m
_FACINGS = 8
_ON, _BESIDE, _IN_THE_OPEN = 4, 2, -3  # what a point scores
_COARSE_POINTS, _FINE_POINTS = 160, 500
_PEAKS = 8
_GATE = 16.0  # squared standard deviations
_SLACK = np.diag((0.08, 0.08, 0.015)) ** 2  # keeps the window wider than a step of the search
_LEAST_SHARE = 0.4
_MOST_CONFLICT = 0.12
_CONTRADICTION = 0.04  # share of the points in the open
_RIVAL_SHARE = 0.6  # of the best's
_SAME_PLACE = (0.3, 0.06)  # m and rad
# Squared standard deviations. The edges' are cautious: real drift is about a third of one, and seldom over one.
_UNLIKELY, _RULED_OUT = 1.0, 1.2
_CORRIDOR_SHARE, _CORRIDOR_CONFLICT = 0.6, 0.01  # for a match that says only where the side walls are
_LEAST_HOLD = 250.0  # information in the weakest direction


class Candidate(NamedTuple):
    match: Match
    conflict: float  # points of either side that stand where the other saw open floor, for each that fits
    misses: float  # share of the points that lie beside a wall, and not on it
    surprise: float  # squared standard deviations from the expected pose

    @property
    def quality(self) -> float:
        return self.match.share * (1 - 3 * self.conflict) - self.misses


def search(recent: Surfaces, older: Surfaces, expected: Pose, covariance: Floats) -> Match | None:
    """The one pose of the frame of `recent` among `older` that fits, within the error that `expected` may have."""
    if not (len(recent) and len(older)):
        return None
    own, other = _View(recent), _View(older)
    points, window = evenly(own.submap.surfaces, _FINE_POINTS), covariance + _SLACK
    found: list[Candidate] = []
    for guess in (expected, *other.peaks(evenly(points, _COARSE_POINTS), expected, window)):
        match = other.submap.match(points, guess)
        off = (
            match.pose.x - expected.x,
            match.pose.y - expected.y,
            wrap_angle(match.pose.yaw - expected.yaw),
        )
        surprise = float(off @ np.linalg.solve(window, off))
        if match.share > 0 and surprise < _GATE:
            beside = float(np.mean(other.scores_of(placed(points, match.pose)) > 0))
            conflict = _conflicts(own, other, match.pose) / match.share
            found.append(Candidate(match, conflict, max(0.0, beside - match.share), surprise))
    best = _unrivalled(found) if found else None
    if best is None or best.match.share < _LEAST_SHARE or best.conflict > _MOST_CONFLICT:
        return None
    # New ground may look like old. An unlikely place counts only if the map as it stands contradicts itself.
    far = best.match.pose.distance_to(expected) > 3 * _CELL
    if far and best.surprise > _UNLIKELY and _conflicts(own, other, expected) < _CONTRADICTION:
        return None
    if (along := _corridor(best.match)) is None:
        return best.match
    if best.match.share < _CORRIDOR_SHARE or best.conflict > _CORRIDOR_CONFLICT:
        return None
    across = np.eye(3) - np.outer(along, along)
    return best.match._replace(information=across @ best.match.information @ across)


def _corridor(match: Match) -> Floats | None:
    """The direction in which the match could slide, if there is one."""
    holds, directions = np.linalg.eigh(match.information)
    return directions[:, 0] if holds[0] < _LEAST_HOLD else None


def _same_place(match: Match, other: Match) -> bool:
    step, along = other.pose.relative_to(match.pose), _corridor(match)
    off = np.array((step.x, step.y, step.yaw))
    if along is not None:
        off -= along * (along @ off)
    return bool(math.hypot(*off[:2]) < _SAME_PLACE[0] and abs(off[2]) < _SAME_PLACE[1])


def _unrivalled(found: list[Candidate]) -> Candidate | None:
    """Of places that fit alike, one counts only if the drift so far all but rules out the others."""
    top = max(found, key=lambda candidate: candidate.quality)
    # Where a loop begins to close, the true place overlaps less than a look-alike further in.
    alike = [
        one
        for one in found
        if one.conflict < 1.5 * top.conflict + 0.02
        and one.misses < 1.5 * top.misses + 0.05
        and (one.match.share > _RIVAL_SHARE * top.match.share or one.surprise < top.surprise - _UNLIKELY)
    ]
    likeliest = min(alike, key=lambda one: one.surprise)
    same = [one for one in alike if _same_place(likeliest.match, one.match)]
    bar = 3 * likeliest.surprise + _RULED_OUT if likeliest.surprise < _UNLIKELY else math.inf
    if any(one.surprise < bar for one in alike if not any(one is twin for twin in same)):
        return None
    return likeliest if _corridor(likeliest.match) is not None else max(same, key=lambda one: one.quality)


def _conflicts(own: _View, other: _View, pose: Pose) -> float:
    mine, theirs = own.submap.surfaces, other.submap.surfaces
    scores = other.scores_of(placed(mine, pose)), own.scores_of(placed(theirs, ORIGIN.relative_to(pose)))
    return int(np.count_nonzero(np.concatenate(scores) < 0)) / (2 * len(mine))


class _View:
    """Surfaces, and on a coarse grid what a point scores there, for each way that it may face."""

    def __init__(self, surfaces: Surfaces) -> None:
        self.submap = Submap(surfaces)
        places = surfaces[:, ::2]
        self._corner = complex(places.real.min(), places.imag.min()) - (2 + 2j) * _CELL
        self._shape = int(np.ptp(places.imag) / _CELL) + 5, int(np.ptp(places.real) / _CELL) + 5
        self._scores = np.zeros((_FACINGS, *self._shape), np.int8)
        _paint(surfaces, self._corner, self._scores)

    def scores_of(self, surfaces: Surfaces) -> NDArray[np.int8]:
        cells = (surfaces[:, 0] - self._corner) / _CELL
        rows = np.clip(cells.imag, 0, self._shape[0] - 1).astype(np.int64)
        columns = np.clip(cells.real, 0, self._shape[1] - 1).astype(np.int64)
        facings = np.rint(np.angle(surfaces[:, 1]) / math.tau * _FACINGS).astype(np.int64) % _FACINGS
        scores: NDArray[np.int8] = self._scores[facings, rows, columns]
        return scores

    def peaks(self, points: Surfaces, expected: Pose, covariance: Floats) -> list[Pose]:
        """The best-scoring poses that are well apart."""
        reach = np.sqrt(_GATE * covariance.diagonal())
        arm = float(np.percentile(np.abs(points[:, 0]), 80))
        turn_step = _CELL / max(arm, 2.0)
        turns = math.ceil(min(reach[2], math.pi) / turn_step)
        yaws = expected.yaw + turn_step * np.arange(-turns, turns + 1)
        xs = _steps(expected.x, reach[0], self._corner.real - arm, self._shape[1] * _CELL + 2 * arm)
        ys = _steps(expected.y, reach[1], self._corner.imag - arm, self._shape[0] * _CELL + 2 * arm)
        if not (len(xs) and len(ys)):
            return []
        best, best_yaw = np.zeros((len(ys), len(xs)), np.int16), np.zeros((len(ys), len(xs)))
        _sweep(
            self._scores,
            np.ascontiguousarray(points),
            complex(xs[0], ys[0]) - self._corner,
            yaws,
            best,
            best_yaw,
        )
        (xx, xy), (_, yy) = np.linalg.inv(covariance[:2, :2])
        dx, dy = xs - expected.x, ys[:, np.newaxis] - expected.y
        surprise = xx * dx**2 + 2 * xy * dx * dy + yy * dy**2
        peaks = []
        # The best of the whole window, and then the best of the likely places.
        for gate, count in ((_GATE, _PEAKS), (_UNLIKELY, _PEAKS // 2)):
            best[surprise > gate] = 0
            for _ in range(count):
                row, column = divmod(int(best.argmax()), len(xs))
                if best[row, column] > _ON * len(points) * _LEAST_SHARE / 4:
                    peaks.append(Pose(float(xs[column]), float(ys[row]), float(best_yaw[row, column])))
                    best[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] = 0
        return peaks


def _steps(middle: float, reach: float, low: float, length: float) -> Floats:
    """A cell apart, within `reach` of `middle` and within the stretch that begins at `low`."""
    first, last = max(-reach, low - middle), min(reach, low + length - middle)
    return middle + _CELL * np.arange(math.floor(first / _CELL), math.ceil(last / _CELL) + 1, dtype=float)


@kernel("void(c16[:, ::1], c16, i1[:, :, ::1])")
def _paint(surfaces: Surfaces, corner: complex, scores: NDArray[np.int8]) -> None:
    floor: NDArray[np.int8] = np.zeros(scores.shape[1:], np.int8)
    for index in range(0, len(surfaces), 2):
        lidar, beam = (surfaces[index, 2] - corner) / _CELL, (surfaces[index, 0] - surfaces[index, 2]) / _CELL
        length = abs(beam)
        for step in range(int(length) - 1):
            place = lidar + beam * (step / length)
            floor[int(place.imag), int(place.real)] = _IN_THE_OPEN
    for index in range(len(surfaces)):
        cell, normal = (surfaces[index, 0] - corner) / _CELL, surfaces[index, 1]
        below = math.floor(math.atan2(normal.imag, normal.real) / math.tau * _FACINGS)
        for row in range(int(cell.imag) - 1, int(cell.imag) + 2):
            for column in range(int(cell.real) - 1, int(cell.real) + 2):
                floor[row, column] = 0
                score = _ON if row == int(cell.imag) and column == int(cell.real) else _BESIDE
                for facing in (below % _FACINGS, (below + 1) % _FACINGS):
                    scores[facing, row, column] = max(scores[facing, row, column], score)
    for facing in range(_FACINGS):
        for row in range(floor.shape[0]):
            for column in range(floor.shape[1]):
                scores[facing, row, column] += floor[row, column]


@kernel("void(i1[:, :, ::1], c16[:, ::1], c16, f8[::1], i2[:, ::1], f8[:, ::1])")
def _sweep(
    scores: NDArray[np.int8], points: Surfaces, first: complex, yaws: Floats,
    best: NDArray[np.int16], best_yaw: Floats,
) -> None:  # fmt: skip
    """For each shift by whole cells from `first`, the best sum of the points' scores, and the yaw that gave it."""
    height, width = best.shape
    sums = np.empty_like(best)
    for yaw in yaws:
        turn = cmath.rect(1.0, yaw)
        sums[:] = 0
        for index in range(len(points)):
            cell, normal = (first + points[index, 0] * turn) / _CELL, points[index, 1] * turn
            facing = math.floor(math.atan2(normal.imag, normal.real) / math.tau * _FACINGS + 0.5) % _FACINGS
            down, across = math.floor(cell.imag), math.floor(cell.real)
            left, right = max(0, -across), min(width, scores.shape[2] - across)
            if left >= right:
                continue
            for row in range(max(0, -down), min(height, scores.shape[1] - down)):
                target, source = sums[row, left:right], scores[facing, row + down, left + across :]
                for column in range(len(target)):
                    target[column] += source[column]
        for row in range(height):
            for column in range(width):
                if sums[row, column] > best[row, column]:
                    best[row, column], best_yaw[row, column] = sums[row, column], yaw
