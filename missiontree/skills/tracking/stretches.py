"""A path that was planned for the footprint, prepared for driving, and the law that keeps the body on it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Floats, Pose, Twist, clamp, wrap_angle, wrap_angles
from missiontree.core.path import Path
from missiontree.skills.tracking.controller import Situation
from missiontree.skills.tracking.course import Leg, braked

FREE = 10.0  # m; stands for an infinite gap where gaps are interpolated
_KINK = 0.35  # rad between two steps, from which the robot stops there
_LINE_UP, _RUN_OUT = 0.8, 0.2  # m before and after a tight place in which the body keeps to the path too
_SQUEEZED_SPEED, _SPEED_PER_GAP = 0.12, 2.5  # m/s with no gap, and 1/s
_CURVE_RATE = 0.6  # rad/s; an arc's turn sets in at once, which the base cannot follow if it is faster
_CURVE_SPAN = 3  # points either side
_CREEP, _CLOSING_GAIN = 0.04, 3.0  # m/s and 1/s at a stretch's end
_HEADING_GAIN, _SIDEWAYS_GAIN = 4.0, 2.0  # 1/s
_ONLY_TURNS = 0.2  # rad of heading error
_SLIDES = 0.05  # share of the travel that is sideways


class SpotTurn(NamedTuple):
    """Headings are not wrapped, so they tell which way round the body fits."""

    first: float
    last: float
    gap: float

    def left(self, yaw: float) -> float:
        middle = (self.first + self.last) / 2
        return self.last - middle - wrap_angle(yaw - middle)


class Stretch(Leg):
    """A leg, and the turn on the spot before it. Where `strict`, the body must keep to the planned poses."""

    def __init__(self, whole: Path, turn: slice, drive: slice, pace: tuple[float, float, float]) -> None:
        assert whole.headings is not None
        assert whole.gaps is not None
        headings, gaps = np.unwrap(whole.headings), np.minimum(whole.gaps, FREE)
        super().__init__(Path(whole.points[drive], None, headings[drive]), *pace)
        assert self.path.headings is not None
        self.headings, self.rows = self.path.headings, (turn.start, drive.start)
        stations = self.path.stations + whole.stations[drive.start]
        self.gaps = gaps[drive][
            np.searchsorted(whole.stations[drive], stations).clip(0, len(gaps[drive]) - 1)
        ]
        tight = whole.stations[gaps < FREE]
        self.strict = np.searchsorted(tight, stations + _LINE_UP) > np.searchsorted(
            tight, stations - _RUN_OUT
        )
        self._slides = self.path.length > 0 and abs(math.sin(self.directions[0] - self.headings[0])) > _SLIDES
        self.strict |= self._slides
        self.turn: SpotTurn | None = None
        if self.strict[0]:
            self.turn = SpotTurn(float(headings[turn][0]), float(headings[turn][-1]), float(gaps[turn].min()))
        around = np.pad(self.headings, _CURVE_SPAN, mode="edge")
        self._curvatures = (around[2 * _CURVE_SPAN :] - around[: -2 * _CURVE_SPAN]) / (
            2 * _CURVE_SPAN * self._step
        )
        careful = np.minimum(
            speed_beside(self.gaps), _CURVE_RATE / np.maximum(np.abs(self._curvatures), 1e-9)
        )
        self.speeds = braked(
            self.path, np.where(self.strict, np.minimum(self.speeds, careful), self.speeds), pace[1]
        )

    def errors(self, pose: Pose) -> tuple[float, float]:
        """Metres to the stretch's end, negative past it; and metres to the left of the travel."""
        x, y = self.path.points[self.index].tolist()
        at = pose.relative_to(Pose(x, y, float(self.directions[self.index])))
        return self.remaining - at.x, at.y

    def steer(self, now: Situation) -> Twist:
        to_go, aside = self.errors(now.pose)
        index, limits = self.index, now.base.limits
        heading, course = float(self.headings[index]), float(self.directions[index])
        if not now.base.holonomic:
            # Aiming about as far ahead as the body reaches keeps its leading end on the line.
            most = 0.1 + min(float(self.gaps[index]), 0.3)
            heading -= clamp(aside / max(0.3, 0.7 * now.base.footprint.outer_radius), -most, most)
        error = wrap_angle(heading - now.pose.yaw)
        speed = max(_CREEP, min(float(self.speeds[min(index, len(self.speeds) - 2)]), _CLOSING_GAIN * to_go))
        speed *= max(0.0, 1 - (error / _ONLY_TURNS) ** 2)
        most = math.sqrt(limits.turn_acceleration * abs(error))
        turn = clamp(_HEADING_GAIN * error, -most, most) + now.velocity.speed * float(self._curvatures[index])
        if now.base.holonomic:
            return Twist(speed, clamp(-_SIDEWAYS_GAIN * aside, -0.2, 0.2), turn).seen_from(
                now.pose.yaw - course
            )
        return Twist(-speed if self.backwards else speed, 0.0, turn)


def speed_beside(gaps: Floats) -> Floats:
    """The fastest that any part of the body moves with these gaps."""
    return _SQUEEZED_SPEED + _SPEED_PER_GAP * np.maximum(gaps, 0.0)


def stretches_of(path: Path, pace: tuple[float, float, float]) -> list[Stretch]:
    """A last turn on the spot in a tight place is a stretch of no length."""
    steps = np.diff(path.points, axis=0)
    moves, courses = np.hypot(*steps.T) > 1e-9, np.arctan2(steps[:, 1], steps[:, 0])
    goes_on = moves[1:] & moves[:-1] & (np.abs(wrap_angles(np.diff(courses))) < _KINK)
    firsts = np.flatnonzero(moves & ~np.append(False, goes_on)[: len(moves)]).tolist()
    lasts = (np.flatnonzero(moves & ~np.append(goes_on, False)[: len(moves)]) + 1).tolist()
    stretches, before, end = [], 0, len(path.points) - 1
    for first, last in zip(firsts, lasts, strict=True):
        stretches.append(Stretch(path, slice(before, first + 1), slice(first, last + 1), pace))
        before = last
    closing = Stretch(path, slice(before, end + 1), slice(end, end + 1), pace)
    return [*stretches, closing] if not stretches or (closing.turn and before < end) else stretches
