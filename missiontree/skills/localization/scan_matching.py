"""The pose from which a scan lies best on the map."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose, wrap_angle
from missiontree.core.kernels import kernel
from missiontree.skills.localization.likelihood_field import Levels, LikelihoodField
from missiontree.skills.localization.motion_model import MotionModel

_WIDEST = 0.2  # m; how far a point may be from a wall and still pull, in the first round and in the last
_NARROWEST = 0.06
_ROUNDS = 20
_DAMPING = 0.5  # in points; holds the pose where the scan says nothing, as along a corridor
_CLEARLY_BETTER = 0.03  # of the score
_SURE = 0.85  # a score that no other pose nearby is likely to beat
_BASIN = 0.08  # m within which two guesses end at the same pose
_MOST_GUESSES = 12
_SAMPLES = 400


class Match(NamedTuple):
    pose: Pose
    score: float  # 0 to 1: how closely the points lie on obstacles


def refine(field: LikelihoodField, guess: Pose, points: Floats) -> Match:
    """Robust Gauss-Newton on the distances to the walls. `guess` must be within a few decimetres."""
    size, local = field.grid.resolution, guess.relative_to(field.origin)
    x, y, yaw, score = _descend(
        field.levels, field.metres_per_level, size, local.x, local.y, local.yaw, points
    )
    return Match(field.origin.compose(Pose(x, y, yaw)), score)


def refine_best(
    field: LikelihoodField, predicted: Pose, samples: Floats, scores: Floats, points: Floats
) -> Match:
    """Keeps to the prediction unless the scan clearly speaks for one of the best-scoring `samples`."""
    match = refine(field, predicted, points)
    bar = match.score + _CLEARLY_BETTER
    # The longer the step, the thinner the samples lie, and the less the very best of them can be relied on.
    tried, scores = [predicted, match.pose], scores.copy()
    for _ in range(1 if match.score >= _SURE else _MOST_GUESSES):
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
    return refine_best(field, before.compose(step), samples, scores, points)


def is_near(first: Pose, second: Pose, metres: float = 0.4, radians: float = 0.3) -> bool:
    return first.distance_to(second) < metres and abs(wrap_angle(first.yaw - second.yaw)) < radians


def evenly(points: NDArray[Any], most: int) -> NDArray[Any]:
    if len(points) <= most:
        return points
    return points.take(np.arange(most) * len(points) // most, axis=0)


@kernel("f8[:, ::1](f8[:, :], f8, f8)")
def thinned(points: Floats, spacing: float, reach: float) -> Floats:
    """A scan's points within `reach`, about `spacing` apart, so that what is close does not outvote the rest."""
    kept, count = np.empty((len(points), 2)), 0
    last_x = last_y = math.inf
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        if x * x + y * y <= reach * reach and (x - last_x) ** 2 + (y - last_y) ** 2 >= spacing * spacing:
            kept[count, 0], kept[count, 1] = last_x, last_y = x, y
            count += 1
    return kept[:count]


@kernel("UniTuple(f8, 4)(u1[:, ::1], f8, f8, f8, f8, f8, f8[:, :])")
def _descend(
    levels: Levels, metres_per_level: float, size: float, x: float, y: float, yaw: float, points: Floats
) -> tuple[float, float, float, float]:
    height, width = levels.shape
    per_metre, slope = 1 / size, metres_per_level / size
    narrowest = max(_NARROWEST, size)
    score = 0.0
    for round_ in range(_ROUNDS):
        reach = max(narrowest, _WIDEST * 0.8**round_)
        sharpness = 1 / (2.5 * reach) ** 2
        cos, sin = math.cos(yaw), math.sin(yaw)
        xx = yy = tt = _DAMPING
        xy = xt = yt = bx = by = bt = score = 0.0
        for index in range(len(points)):
            px = cos * points[index, 0] - sin * points[index, 1]
            py = sin * points[index, 0] + cos * points[index, 1]
            u, v = (x + px) * per_metre - 0.5, (y + py) * per_metre - 0.5
            if not (0 <= u < width - 1 and 0 <= v < height - 1):
                continue
            column, row = int(u), int(v)
            u, v = u - column, v - row
            a, b = float(levels[row, column]), float(levels[row, column + 1])
            c, d = float(levels[row + 1, column]), float(levels[row + 1, column + 1])
            low, high = a + u * (b - a), c + u * (d - c)
            gap = (low + v * (high - low)) * metres_per_level
            weight = max(0.0, 1 - gap * gap * sharpness) ** 2  # Tukey's biweight
            gx, gy = (b - a + v * (d - c - b + a)) * slope, (high - low) * slope
            gt = gy * px - gx * py
            wx, wy, wt = weight * gx, weight * gy, weight * gt
            xx, xy, xt, yy, yt, tt = (
                xx + wx * gx,
                xy + wx * gy,
                xt + wx * gt,
                yy + wy * gy,
                yt + wy * gt,
                tt + wt * gt,
            )
            bx, by, bt = bx + wx * gap, by + wy * gap, bt + wt * gap
            score += weight
        # The 3 x 3 normal equations, by their adjugate.
        ax, ay, at = yy * tt - yt * yt, xt * yt - xy * tt, xy * yt - xt * yy
        determinant = xx * ax + xy * ay + xt * at
        dx = (ax * bx + ay * by + at * bt) / determinant
        dy = (ay * bx + (xx * tt - xt * xt) * by + (xy * xt - xx * yt) * bt) / determinant
        turn = (at * bx + (xy * xt - xx * yt) * by + (xx * yy - xy * xy) * bt) / determinant
        x, y, yaw = x - dx, y - dy, yaw - turn
        if reach == narrowest and abs(dx) + abs(dy) + 5 * abs(turn) < 1e-3:
            break
    return x, y, yaw, score / max(len(points), 1)
