"""Every place on the map where recent scans could have been taken, best first.

The newest scans are tried at every free spot and heading of a coarse lattice. The best of these are matched
exactly, and then traced back through the earlier scans, which tells look-alike places apart. Evidence is
counted in patches of surface, so that staring at one cabinet proves no more than a glance at it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import FREE
from missiontree.core.kernels import kernel
from missiontree.skills.localization.likelihood_field import Fit, Levels, LikelihoodField
from missiontree.skills.localization.motion_model import MotionModel
from missiontree.skills.localization.prior_matching import match_near, support
from missiontree.skills.localization.scan_matching import Match, evenly, follow, is_near, refine
from missiontree.skills.localization.symmetric import independent
from missiontree.skills.localization.views import Sight, View, joined, without_repeats

_LATTICE = 0.2  # m
_MOST_SPOTS = 1_000_000  # on a larger map the lattice widens
_HEADINGS = 144
_SECTORS = 8  # each spot keeps its best heading in each of these, so that a turned twin is not hidden
_COARSE_POINTS = 60
_COARSE_REACH = 15.0  # m; further out, a point falls between two headings
_MATCHED = 200
_TRACED = 20
_HOPELESS = 0.35  # of quality behind the best
_ENOUGH_FOR_A_GUESS = 40  # patches
_ENOUGH_TO_FOLLOW = 30  # patches in one view, from which it outweighs the odometry
_MOST_PATCHES = 500
_LINK = independent(0.04, 0.04, 0.02)  # the error of the odometry from one view to the next
_LEADS = (3.0, 3.0)  # patches for a flawless fit, and more for each root of a patch that does not fit


class Candidate(NamedTuple):
    """All but the pose is in patches, summed over the views."""

    pose: Pose  # at the newest view
    seen: int = 0
    score: float = 0.0
    explained: float = 0.0
    contradicted: float = 0.0

    @property
    def quality(self) -> float:
        return self.score / max(self.seen, 1)

    @property
    def agreement(self) -> float:
        return Fit(self.explained / max(self.seen, 1), self.contradicted / max(self.seen, 1)).agreement

    @property
    def lead_needed(self) -> float:
        """The score by which it must beat another place. Where the map is wrong, chance has more say."""
        return _LEADS[0] + _LEADS[1] * math.sqrt(max(self.seen - self.explained, 0.0))


class Findings(NamedTuple):
    held: Candidate  # the pose that the robot believes, as it is
    places: list[Candidate]  # best first; no two are alike


def search(
    field: LikelihoodField,
    views: Sequence[View],
    motion: MotionModel,
    held: Pose,
    rivals: Sequence[Pose] = (),
) -> Findings:
    """`views` are oldest first. `held` and `rivals`, as of the newest, are tried along with the lattice's best."""
    sights = without_repeats(views, _MOST_PATCHES)
    newest = views[-1]
    ample = len(newest.patches) >= _ENOUGH_FOR_A_GUESS
    points, lidars = joined(sights, _ENOUGH_FOR_A_GUESS * (1 if ample else 2))
    matched = evenly(newest.points if ample else points, 120)
    guesses = (held, *rivals, *_coarse_guesses(field, points, lidars))
    matches = [refine(field, guess, matched) for guess in guesses]
    found = [Candidate(match.pose, 1, _first_score(field, newest, match, len(points))) for match in matches]
    # Rivals that earlier views have spoken for are kept, however they fare on the newest.
    shortlist = [*_distinct(found), *found[: 1 + min(len(rivals), _TRACED // 4)]]
    poses = [c.pose for index, c in enumerate(shortlist) if c not in shortlist[:index]]
    traced = [_trace_back(field, sights, motion, pose) for pose in poses]
    return Findings(_trace_back(field, sights, motion, held), _distinct(traced))


def _first_score(field: LikelihoodField, view: View, match: Match, patches: int) -> float:
    """The match's, less what the newest view's share of the patches holds against it."""
    fit = field.fit(match.pose, view.patches, view.mount)
    return match.score - (fit.explained - fit.quality) * len(view.patches) / patches


def _distinct(candidates: list[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.quality):
        if len(kept) == _TRACED or (kept and candidate.quality < kept[0].quality - _HOPELESS):
            break
        if not any(is_near(candidate.pose, other.pose) for other in kept):
            kept.append(candidate)
    return kept


def _trace_back(field: LikelihoodField, sights: Sequence[Sight], motion: MotionModel, end: Pose) -> Candidate:
    pose, later, totals = end, sights[0].view, np.zeros(4)
    for view, fresh in sights:
        if view is not later:
            step = view.odometry.relative_to(later.odometry)
            if len(view.patches) >= _ENOUGH_TO_FOLLOW:
                pose = follow(field, motion, pose, step, evenly(view.points, 120)).pose
            else:
                pose = match_near(field, pose.compose(step), _LINK, view.patches, view.mount).pose
        later, fit = view, field.fit(pose, fresh, view.mount)
        loose = max(fit.explained - support(field, pose, fresh, view.mount) / max(len(fresh), 1), 0.0)
        totals += len(fresh) * np.array((1.0, fit.quality - loose, fit.explained, fit.contradicted))
    seen, score, explained, contradicted = totals.tolist()
    return Candidate(end, round(seen), score, explained, contradicted)


def _coarse_guesses(field: LikelihoodField, points: Floats, lidars: Floats) -> Iterator[Pose]:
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
    in_reach = np.hypot(*points.T) < _COARSE_REACH
    points, halfway = (evenly(each[in_reach], _COARSE_POINTS) for each in (points, (points + lidars) / 2))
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


@kernel("Tuple((u2[:, :, ::1], u1[:, :, ::1]))(u1[:, :, ::1], f8[:, :, ::1])", rare=True)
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
