"""The pose from which a scan lies best on the map."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose, wrap_angle
from missiontree.core.kernels import kernel
from missiontree.skills.localization.likelihood_field import Levels, LikelihoodField, level_at
from missiontree.skills.localization.motion_model import MotionModel
from missiontree.skills.localization.symmetric import inverse, times, with_outer

_WIDEST = 0.2  # m; how far a point may be from a wall and still pull, in the first round and in the last
_NARROWEST = 0.06
_ROUNDS = 20
_DAMPING = 0.5  # in points; holds the pose where the scan says nothing, as along a corridor
_CLEARLY_BETTER = 0.03  # of the score
SURE = 0.85  # a score that no other pose nearby is likely to beat
_BASIN = 0.08  # m within which two guesses end at the same pose
_MOST_GUESSES = 12
_SAMPLES = 400


class Match(NamedTuple):
    pose: Pose
    score: float  # 0 to 1: how closely the points lie on obstacles


def refine(field: LikelihoodField, guess: Pose, points: Floats, *, is_close: bool = False) -> Match:
    """Robust Gauss-Newton on the distances to the walls.

    `guess` must be within a few decimetres, or within a few centimetres if it `is_close`.
    """
    size, local, widest = field.grid.resolution, guess.relative_to(field.origin), 0.0 if is_close else _WIDEST
    x, y, yaw, score = _descend(
        field.levels, field.metres_per_level, size, widest, local.x, local.y, local.yaw, points
    )
    return Match(field.origin.compose(Pose(x, y, yaw)), score)


def refine_best(
    field: LikelihoodField, predicted: Pose, match: Match, samples: Floats, scores: Floats, points: Floats
) -> Match:
    """Keeps to `match`, the refined prediction, unless the scan clearly speaks for a best-scoring sample."""
    bar = match.score + _CLEARLY_BETTER
    # The longer the step, the thinner the samples lie, and the less the very best of them can be relied on.
    tried, scores = [predicted, match.pose], scores.copy()
    for _ in range(1 if match.score >= SURE else _MOST_GUESSES):
        index = scores.argmax()
        scores[index] = -math.inf
        guess = Pose(*samples[index].tolist())
        if not any(is_near(guess, other, _BASIN, _BASIN / 3) for other in tried):
            rival = refine(field, guess, points)
            tried += guess, rival.pose
            if rival.score > bar:
                match, bar = rival, rival.score
    return match


def follow(field: LikelihoodField, motion: MotionModel, before: Pose, step: Pose, points: Floats) -> Match:
    """The pose after `step` from `before`, wherever within the odometry's error it lies."""
    samples = motion.sample(np.tile((before.x, before.y, before.yaw), (_SAMPLES, 1)), step)
    scores = field.log_likelihoods(samples, evenly(points, 60)) + motion.log_priors(_SAMPLES)
    predicted = before.compose(step)
    return refine_best(field, predicted, refine(field, predicted, points), samples, scores, points)


def is_near(first: Pose, second: Pose, metres: float = 0.4, radians: float = 0.3) -> bool:
    return first.distance_to(second) < metres and abs(wrap_angle(first.yaw - second.yaw)) < radians


def evenly(points: NDArray[Any], most: int) -> NDArray[Any]:
    if len(points) <= most:
        return points
    return points.take(_even_rows(len(points), most), axis=0)


@lru_cache(maxsize=512)
def _even_rows(count: int, most: int) -> NDArray[np.intp]:
    return np.arange(most) * count // most


@kernel("UniTuple(f8, 4)(u1[:, ::1], f8, f8, f8, f8, f8, f8, f8[:, :])")
def _descend(
    levels: Levels, metres_per_level: float, size: float, widest: float,
    x: float, y: float, yaw: float, points: Floats,
) -> tuple[float, float, float, float]:  # fmt: skip
    per_metre, slope = 1 / size, metres_per_level / size
    narrowest = max(_NARROWEST, size)
    score = 0.0
    for round_ in range(_ROUNDS):
        reach = max(narrowest, widest * 0.8**round_)
        sharpness = 1 / (2.5 * reach) ** 2
        cos, sin = math.cos(yaw), math.sin(yaw)
        normal = (_DAMPING, 0.0, 0.0, _DAMPING, 0.0, _DAMPING)
        bx = by = bt = score = 0.0
        for index in range(len(points)):
            px = cos * points[index, 0] - sin * points[index, 1]
            py = sin * points[index, 0] + cos * points[index, 1]
            level, across, up = level_at(levels, (x + px) * per_metre, (y + py) * per_metre)
            gap, gx, gy = level * metres_per_level, across * slope, up * slope
            weight = max(0.0, 1 - gap * gap * sharpness) ** 2  # Tukey's biweight
            gt, pull = gy * px - gx * py, weight * gap
            normal = with_outer(normal, weight, gx, gy, gt)
            bx, by, bt, score = bx + pull * gx, by + pull * gy, bt + pull * gt, score + weight
        dx, dy, turn = times(inverse(normal), bx, by, bt)
        x, y, yaw = x - dx, y - dy, yaw - turn
        if reach == narrowest and abs(dx) + abs(dy) + 5 * abs(turn) < 1e-3:
            break
    return x, y, yaw, score / max(len(points), 1)
