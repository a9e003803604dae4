"""Whether two scans bear out the motion that the odometry claims between them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from missiontree.core.geometry import Floats, Pose, wrap_angle
from missiontree.skills.localization.scan_motion import Outline, misfits, refined

_WRONG_COURSE = math.radians(35)
_LEVER = 0.25  # m by which the lidar may be misplaced, which bends its course in a turn
_SCALES = (0.55, 1.6)  # of the odometry's claim, between which the scans show the same amount of motion
_LEAST_FLAT = 0.4  # m of flat surfaces that settle a comparison
_LEAST_ROUND = 1.5  # m; the same where there are only things that might be people
_MAJORITY = 4.0  # times as much surface for a motion as against it


class Finding(NamedTuple):
    """Both motions are the lidar's, in its own frame."""

    verdict: Literal["agrees", "differs", "unclear"]
    claimed: Pose
    seen: Pose


def course_error(claimed: Pose, seen: Pose) -> float:
    """The angle from one direction of travel to the other, both taken halfway through their turns."""
    return wrap_angle(course(seen) - course(claimed))


def course(motion: Pose) -> float:
    return math.atan2(motion.y, motion.x) - motion.yaw / 2


def compare_travel(before: Outline, after: Outline, claimed: Pose) -> Finding:
    """Which way the lidar went."""
    length = math.hypot(claimed.x, claimed.y)
    tolerance = _WRONG_COURSE + math.atan2(_LEVER * abs(claimed.yaw), length)
    turns = (claimed.yaw, -claimed.yaw) if abs(claimed.yaw) > 0.02 else (claimed.yaw,)
    courses = [course(claimed) + quarter * math.pi / 2 for quarter in range(4)]
    guesses = [_arc(length, way, turn) for turn in turns for way in courses]
    right, wrong = [claimed], []
    for fit in (refined(before, after, guess) for guess in guesses):
        as_far = _SCALES[0] < math.hypot(fit.x, fit.y) / length < _SCALES[1]
        if abs(course_error(claimed, fit)) < tolerance:
            right.append(fit)
        elif as_far:
            wrong.append(fit)
    return _weigh(before, after, claimed, right, wrong, lambda fit: Pose(yaw=fit.yaw))


def compare_turn(before: Outline, after: Outline, claimed: Pose) -> Finding:
    """Which way the lidar turned, wherever it went meanwhile."""
    length = math.hypot(claimed.x, claimed.y)
    courses = [course(claimed) + quarter * math.pi / 2 for quarter in range(4 if length > 0.03 else 1)]
    guesses = [_arc(length, way, sign * claimed.yaw) for sign in (1, -1) for way in courses]
    fits = [refined(before, after, guess) for guess in guesses]
    right = [claimed, *(fit for fit in fits if fit.yaw * claimed.yaw > 0)]
    wrong = [fit for fit in fits if _SCALES[0] < -fit.yaw / claimed.yaw < _SCALES[1]]
    return _weigh(before, after, claimed, right, wrong, lambda fit: Pose(fit.x, fit.y))


def _arc(length: float, way: float, turn: float) -> Pose:
    return Pose(length * math.cos(way + turn / 2), length * math.sin(way + turn / 2), turn)


def _weigh(
    before: Outline,
    after: Outline,
    claimed: Pose,
    right: list[Pose],
    wrong: list[Pose],
    without: Callable[[Pose], Pose],
) -> Finding:
    """Only surfaces that fit one motion and not another count, so the walls of a corridor have no say.

    A motion must also beat itself `without` the part in question: wheels that spin prove nothing.
    """
    near = 0.012 + 2.0 * max(before.noise, after.noise)  # m

    def best(fits: list[Pose]) -> tuple[Pose, Floats]:
        tried = [(fit, misfits(before, after, fit)) for fit in fits]
        return min(tried, key=lambda each: float(np.fmin(each[1], 2 * near) @ after.lengths))

    def beats(one: Floats, other: Floats) -> bool:
        backing = after.lengths * ((one < near) & (other > one + near))
        against = float(after.lengths @ ((other < near) & (one > other + near)))
        # Among walls, what might be a person can speak against a motion, but not for one.
        if after.lengths @ after.flat > after.lengths.sum() / 6:
            return bool(backing @ after.flat > max(_LEAST_FLAT, _MAJORITY * against))
        return bool(backing.sum() > max(_LEAST_ROUND, _MAJORITY * against))

    good, good_misfits = best(right)
    if wrong:
        bad, bad_misfits = best(wrong)
        if beats(bad_misfits, good_misfits) and beats(bad_misfits, misfits(before, after, without(bad))):
            return Finding("differs", claimed, bad)
        if not beats(good_misfits, bad_misfits):
            return Finding("unclear", claimed, good)
    moved = beats(good_misfits, misfits(before, after, without(good)))
    return Finding("agrees" if moved else "unclear", claimed, good)
