"""A holonomic follower: the velocity profile is fed forward, and a PD with fuzzy gains holds the line."""

from __future__ import annotations

import cmath
import math

from missiontree.core.geometry import Twist, clamp
from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.fuzzy_settings import FuzzyPdSettings
from missiontree.skills.tracking.holonomic import HolonomicDrive, place_of, towards, velocity_of

_Rules = tuple[tuple[int, ...], ...]
# Rows are the error and columns its rate, each from negative big to positive big. 3 is the whole boost.
_KP_RULES: _Rules = (  # most when a big error grows, none when it closes at a matching rate
    (3, 3, 3, 3, 2, 1, 0),
    (3, 3, 3, 2, 1, 0, 0),
    (3, 2, 2, 1, 0, 0, 0),
    (2, 1, 1, 0, 1, 1, 2),
    (0, 0, 0, 1, 2, 2, 3),
    (0, 0, 1, 2, 3, 3, 3),
    (0, 1, 2, 3, 3, 3, 3),
)
_KD_RULES: _Rules = (  # most when the robot drifts off or is about to overshoot, none on its way back
    (3, 2, 1, 0, 0, 0, 0),
    (3, 2, 1, 0, 0, 0, 1),
    (3, 2, 1, 0, 0, 1, 2),
    (3, 2, 1, 0, 1, 2, 3),
    (2, 1, 0, 0, 1, 2, 3),
    (1, 0, 0, 0, 1, 2, 3),
    (0, 0, 0, 0, 1, 2, 3),
)
_BIG = 3  # steps from the middle set to the outermost
_SPEEDING_UP = 0.6  # share of the acceleration limit, leaving the rest for curves and corrections
_TANGENT_SPAN = 3  # points either side; a planner's path is a chain of short straight pieces
_LAST_STRETCH = 0.1  # m over which the robot heads for the end itself
_FAR_OFF = 0.5  # m from the path at which the robot stops advancing along it


def scheduled_gains(error: float, rate: float, settings: FuzzyPdSettings) -> tuple[float, float]:
    """kp and kd for an error in metres that changes at `rate` m/s."""
    kp, kd = settings.kp, settings.kd
    for row, of_error in _memberships(error / settings.error_step):
        for column, of_rate in _memberships(rate / settings.rate_step):
            kp += of_error * of_rate * _KP_RULES[row][column] / _BIG * settings.kp_boost
            kd += of_error * of_rate * _KD_RULES[row][column] / _BIG * settings.kd_boost
    return kp, kd


def _memberships(steps: float) -> tuple[tuple[int, float], tuple[int, float]]:
    """The two neighbouring triangular sets, of seven, that a value belongs to, and how much."""
    position = clamp(steps, -_BIG, _BIG) + _BIG
    lower = min(int(position), 2 * _BIG - 1)
    return (lower, 1 - (position - lower)), (lower + 1, position - lower)


class FuzzyPdController(Controller):
    """The robot turns to `Situation.heading` on its way; without one it keeps the heading it starts with."""

    holonomic = True

    def __init__(self) -> None:
        self._heading: float | None = None
        self._drive: HolonomicDrive | None = None
        self._speed = 0.0

    def steer(self, leg: Leg, now: Situation) -> Twist:
        if self._drive is None:
            self._drive, self._speed = HolonomicDrive(now.base, now.period), now.velocity.speed
        if self._heading is None or now.heading is not None:
            self._heading = now.pose.yaw if now.heading is None else now.heading
        if leg.remaining <= _LAST_STRETCH:
            wanted = towards(place_of(leg.path.end) - place_of(now.pose), now.base)
            self._speed = abs(wanted)
        else:
            wanted = self._along(leg, now)
        return self._drive.twist(now.pose, now.velocity, wanted, self._heading)

    def _along(self, leg: Leg, now: Situation) -> complex:
        settings, limits = now.settings.fuzzy_pd, now.base.limits
        points = leg.path.points
        tangent = _tangent(leg, leg.index)
        error = ((place_of(now.pose) - complex(*points[leg.index])) / tangent).imag
        rate = (velocity_of(now.pose, now.velocity) / tangent).imag
        kp, kd = scheduled_gains(error, rate, settings)
        most = math.sqrt(limits.acceleration * (abs(error) + settings.error_step))  # can still be braked
        correction = -clamp(kp * error + kd * rate, -most, most)

        # Commanding the velocity that is due a moment from now feeds the path's acceleration forward.
        steps_ahead = round(self._speed * settings.lead_time / leg.path.length * (len(points) - 1))
        ahead = min(leg.index + steps_ahead, len(points) - 2)
        allowed = float(leg.speeds[ahead]) * max(0.0, 1 - (error / _FAR_OFF) ** 2)
        self._speed = min(allowed, self._speed + _SPEEDING_UP * limits.acceleration * now.period)
        return self._speed * _tangent(leg, ahead) + correction * 1j * tangent


def _tangent(leg: Leg, index: int) -> complex:
    points = leg.path.points
    before, after = points[max(index - _TANGENT_SPAN, 0)], points[min(index + _TANGENT_SPAN, len(points) - 1)]
    return cmath.rect(1, cmath.phase(complex(*after) - complex(*before)))
