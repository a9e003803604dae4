"""Every place on the map where recent scans could have been taken, best first.

The newest scan is tried at every free spot and heading of a coarse lattice. The best of these are matched
exactly, and then traced back through the earlier scans, which tells look-alike places apart.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose, clamp
from missiontree.core.grid import FREE
from missiontree.core.kernels import kernel
from missiontree.skills.localization.likelihood_field import Levels, LikelihoodField
from missiontree.skills.localization.motion_model import MotionModel
from missiontree.skills.localization.scan_matching import evenly, follow, is_near, refine, thinned

_LATTICE = 0.2  # m
_MOST_SPOTS = 1_000_000  # on a larger map the lattice widens
_HEADINGS = 144
_SECTORS = 8  # each spot keeps its best heading in each of these, so that a turned twin is not hidden
_COARSE_POINTS = 60
_COARSE_REACH = 15.0  # m; further out, a point falls between two headings
_MATCHED = 200
_TRACED = 20
_HOPELESS = 0.35  # of quality behind the best
_LEADS = (0.06, 0.15)  # of quality on one view, for a flawless fit and for a rough one


class View(NamedTuple):
    """A scan, and where the odometry had the robot when it was taken."""

    odometry: Pose
    points: Floats
    mount: Pose


class Candidate(NamedTuple):
    pose: Pose  # at the newest view
    qualities: tuple[float, ...]  # for each view, newest first

    @property
    def quality(self) -> float:
        return sum(self.qualities) / len(self.qualities)

    @property
    def lead_needed(self) -> float:
        """The quality by which it must beat another place. Chance counts for less in a clean or long match."""
        misfit = max(1 - self.quality, 0.0)
        return clamp(math.sqrt(_LEADS[1] * misfit), *_LEADS) / math.sqrt(len(self.qualities))


def search(field: LikelihoodField, views: Sequence[View], motion: MotionModel, hint: Pose) -> list[Candidate]:
    """`views` are oldest first. `hint` is tried along with the lattice's best. No two results are alike."""
    newest = views[-1]
    points = evenly(newest.points, 120)
    matches = [refine(field, guess, points) for guess in (hint, *_coarse_guesses(field, newest))]
    found = [Candidate(match.pose, (_quality(field, newest, *match),)) for match in matches]
    found = _distinct(found)
    traced = [_trace_back(field, views, motion, candidate) for candidate in found]
    return _distinct(traced)


def _quality(field: LikelihoodField, view: View, pose: Pose, score: float) -> float:
    fit = field.fit(pose, evenly(view.points, 120), view.mount)
    return min(score, fit.explained) - fit.contradicted


def _distinct(candidates: list[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.quality):
        if len(kept) == _TRACED or (kept and candidate.quality < kept[0].quality - _HOPELESS):
            break
        if not any(is_near(candidate.pose, other.pose) for other in kept):
            kept.append(candidate)
    return kept


def _trace_back(
    field: LikelihoodField, views: Sequence[View], motion: MotionModel, candidate: Candidate
) -> Candidate:
    pose, qualities = candidate.pose, [*candidate.qualities]
    for later, view in zip(views[:0:-1], views[-2::-1], strict=True):
        step = view.odometry.relative_to(later.odometry)
        pose, score = follow(field, motion, pose, step, evenly(view.points, 120))
        qualities.append(_quality(field, view, pose, score))
    return Candidate(candidate.pose, tuple(qualities))


def _coarse_guesses(field: LikelihoodField, view: View) -> Iterator[Pose]:
    grid = field.grid
    stride = max(1, round(_LATTICE / grid.resolution), math.ceil(math.sqrt(grid.cells.size / _MOST_SPOTS)))
    spacing = stride * grid.resolution
    gaps = field.levels[::stride, ::stride] * field.metres_per_level
    # A map without free cells, such as a voting grid, leaves open where the floor is.
    floor = grid.cells == FREE if (grid.cells == FREE).any() else ~grid.occupied
    free = np.pad(floor, field.border)[::stride, ::stride]
    # A beam earns for ending at a wall, and for crossing open floor on its way; else clutter would fit anything.
    ends = np.rint(15 * np.exp(-0.5 * (gaps / max(spacing, _LATTICE)) ** 2))
    layers = np.stack((ends, 8 * (free & (gaps > 0.1)))).astype(np.uint8)
    points = evenly(thinned(view.points, _LATTICE, _COARSE_REACH), _COARSE_POINTS)
    halfway = (points + np.array((view.mount.x, view.mount.y))) / 2
    scores, headings = _correlate(layers, np.stack((points, halfway)) / spacing)
    scores *= free
    flat = scores.reshape(-1)
    best = np.argpartition(flat, -min(len(flat), 10 * _MATCHED))[-10 * _MATCHED :]
    taken = np.zeros(scores.shape, np.bool_)
    count = 0
    for index in best[np.lexsort((best, -flat[best].astype(np.int64)))]:
        sector, row, column = np.unravel_index(index, scores.shape)
        if count == _MATCHED or not flat[index]:
            return
        if not taken[sector, row, column]:
            taken[sector, max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2] = True
            count += 1
            x, y = (float(cell * spacing + grid.resolution / 2) for cell in (column, row))
            yield field.origin.compose(Pose(x, y, int(headings[sector, row, column]) * math.tau / _HEADINGS))


@kernel("Tuple((u2[:, :, ::1], u1[:, :, ::1]))(u1[:, :, ::1], f8[:, :, ::1])")
def _correlate(layers: Levels, points: Floats) -> tuple[NDArray[np.uint16], Levels]:
    """For each sector and spot, the best sum of `layers[k]` under `points[k]`, and the heading that gave it."""
    _, height, width = layers.shape
    best = np.zeros((_SECTORS, height, width), np.uint16)
    headings = np.zeros((_SECTORS, height, width), np.uint8)
    sums = np.zeros((height, width), np.uint16)
    for heading in range(_HEADINGS):
        cos, sin = math.cos(heading * math.tau / _HEADINGS), math.sin(heading * math.tau / _HEADINGS)
        for layer in range(len(layers)):
            for index in range(points.shape[1]):
                x, y = points[layer, index, 0], points[layer, index, 1]
                across, down = round(cos * x - sin * y), round(sin * x + cos * y)
                first, length = max(0, -across), width - abs(across)
                for row in range(max(0, -down), min(height, height - down)):
                    target, source = sums[row, first:], layers[layer, row + down, first + across :]
                    for column in range(length):
                        target[column] += source[column]
        sector = heading * _SECTORS // _HEADINGS
        for row in range(height):
            for column in range(width):
                if sums[row, column] > best[sector, row, column]:
                    best[sector, row, column], headings[sector, row, column] = sums[row, column], heading
                sums[row, column] = 0
    return best, headings
