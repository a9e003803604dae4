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
_EXACT_SCALES = (0.85, 1.18)  # the same for things that might be people
_RIGID = 0.7  # share of those things that must all have moved as one
_LEAST = 0.4  # m of surface that settle a comparison
_MAJORITY = 4.0  # times as much surface for a motion as against it


class Finding(NamedTuple):
    """Both motions are the lidar's, in its own frame."""

    verdict: Literal["agrees", "differs", "unclear"]
    claimed: Pose
    seen: Pose
    by_walls: bool = False  # or else by things that might be walking
    pace: float = 0.0  # steps a second by the odometry, where the caller knows the time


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
    fits = [refined(before, after, guess) for guess in guesses]
    right = [claimed, *(fit for fit in fits if abs(course_error(claimed, fit)) < tolerance)]
    wrong = [fit for fit in fits if fit not in right]
    return _weigh(
        before, after, claimed, right, wrong, lambda fit: (math.hypot(fit.x, fit.y), Pose(yaw=fit.yaw))
    )


def compare_turn(before: Outline, after: Outline, claimed: Pose) -> Finding:
    """Which way the lidar turned, wherever it went meanwhile."""
    length = math.hypot(claimed.x, claimed.y)
    courses = [course(claimed) + quarter * math.pi / 2 for quarter in range(4 if length > 0.03 else 1)]
    guesses = [_arc(length, way, sign * claimed.yaw) for sign in (1, -1) for way in courses]
    fits = [refined(before, after, guess) for guess in guesses]
    right = [claimed, *(fit for fit in fits if fit.yaw * claimed.yaw > 0)]
    wrong = [fit for fit in fits if fit not in right]
    return _weigh(before, after, claimed, right, wrong, lambda fit: (abs(fit.yaw), Pose(fit.x, fit.y)))


def _arc(length: float, way: float, turn: float) -> Pose:
    return Pose(length * math.cos(way + turn / 2), length * math.sin(way + turn / 2), turn)


def _weigh(
    before: Outline,
    after: Outline,
    claimed: Pose,
    right: list[Pose],
    wrong: list[Pose],
    part: Callable[[Pose], tuple[float, Pose]],
) -> Finding:
    """Only surfaces that fit one motion and not another count, so the walls of a corridor have no say.

    `part` gives the size of what is in question, and the motion without it. A motion must beat that too,
    because wheels that spin prove nothing.
    """
    near = 0.012 + 2.0 * max(before.noise, after.noise)  # m

    def scale(fit: Pose) -> float:
        return part(fit)[0] / part(claimed)[0]

    def best(fits: list[Pose]) -> tuple[Pose, Floats]:
        tried = [(fit, misfits(before, after, fit)) for fit in fits]
        return min(tried, key=lambda each: float(np.fmin(each[1], 2 * near) @ after.lengths))

    def beats(one: Floats, others: list[Floats], *, flat: bool) -> bool:
        backers = after.lengths * after.flat if flat else after.lengths
        return all(
            backers @ ((one < near) & (other > one + near))
            > max(_LEAST, _MAJORITY * float(after.lengths @ ((other < near) & (one > other + near))))
            for other in others
        )

    good, good_misfits = best(right)
    rivals = [misfits(before, after, part(good)[1])]
    if wrong := [fit for fit in wrong if _SCALES[0] < scale(fit) < _SCALES[1]]:
        bad, bad_misfits = best(wrong)
        others = [good_misfits, misfits(before, after, part(bad)[1])]
        if beats(bad_misfits, others, flat=True):
            return Finding("differs", claimed, bad, by_walls=True)
        loose = after.lengths * ~after.flat
        rigid = loose @ (bad_misfits < near) > _RIGID * loose.sum()
        if (
            rigid
            and _EXACT_SCALES[0] < scale(bad) < _EXACT_SCALES[1]
            and beats(bad_misfits, others, flat=False)
        ):
            return Finding("differs", claimed, bad)
        rivals.append(bad_misfits)
    return Finding("agrees" if beats(good_misfits, rivals, flat=False) else "unclear", claimed, good)
