"""From a wheel's target to what its controller is sent. Speeds are the controller's own rpm."""

from __future__ import annotations

import math
from collections import deque
from typing import Protocol

from .plan import ZERO, Demand, Feedback, Plan, limited

VESC_MINIMUM = 900.0  # rpm below which a VESC, as delivered, lets its motor go


class SpeedLoop(Protocol):
    caveat: str

    def follow(self, target: float, feedback: Feedback, age: float, seconds: float) -> Demand:
        """`age` is that of the feedback, and `seconds` the time since the last cycle."""

    def brake(self, feedback: Feedback, age: float) -> Demand: ...


class CurrentLoop:
    """Proportional and integral control, for a controller that takes only current.

    Reports can come seldom, as from an adapter that gathers them. A light wheel would then swing, so the gain falls.
    """

    caveat = ""
    _BLIND_AFTER = 0.025  # s; pushing on against an older speed would overshoot
    _FULL_GAIN_UP_TO = 0.012  # s between two reports
    _INTEGRATED = 60.0  # rpm of error at most: the integral is for friction and slopes, not for steps
    _AT_REST = 8.0  # rpm of noise
    _HOLD_AFTER = 0.3  # s of a zero target; an integral gathered while braking would drive the wheel back

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._integral = 0.0  # A
        self._standing_for = 0.0
        self._age = math.inf
        self._gaps: deque[float] = deque(maxlen=5)  # s between the latest reports
        self._gain, self._blind_after = plan.gain, self._BLIND_AFTER

    def follow(self, target: float, feedback: Feedback, age: float, seconds: float) -> Demand:
        plan = self._plan
        self._suit_the_reports(age)
        self._standing_for = 0.0 if target else self._standing_for + seconds
        if not target and self._standing_for < self._HOLD_AFTER:
            return self._pushed(-feedback.speed, age, keep=False)
        error = target - feedback.speed if target or abs(feedback.speed) > self._AT_REST else 0.0
        if age <= self._blind_after and abs(self._gain * error + self._integral) < plan.max_current:
            gained = self._gain * limited(error, self._INTEGRATED) * seconds / plan.integral_time
            self._integral = limited(self._integral + gained, plan.max_current / 2)
        return self._pushed(error, age, keep=True)

    def brake(self, feedback: Feedback, age: float) -> Demand:
        self._suit_the_reports(age)
        return self._pushed(-feedback.speed, age, keep=False)

    def _suit_the_reports(self, age: float) -> None:
        if age <= self._age < self._plan.silent_after:  # a new one has come
            self._gaps.append(self._age + self._plan.period)
            usual = sorted(self._gaps)[(len(self._gaps) - 1) // 2]
            self._gain = self._plan.gain * min(1.0, self._FULL_GAIN_UP_TO / usual)
            self._blind_after = max(self._BLIND_AFTER, 1.25 * usual)
        self._age = age

    def _pushed(self, error: float, age: float, *, keep: bool) -> Demand:
        if not keep:
            self._integral = 0.0
        if age > self._blind_after:
            return ZERO
        return Demand("current", limited(self._gain * error + self._integral, self._plan.max_current))


class ControllersLoop:
    """For a controller that regulates speed itself.

    Where a VESC is seen to ignore slow targets, those are reached through its duty cycle from then on. Unlike
    a current, a duty cycle settles at a speed by itself, so 50 reports a second are enough for any load.
    """

    _STILL = 20.0  # rpm; a smaller target is a stop
    _REVERSES_BELOW = 1000.0  # rpm; a faster motor is braked first
    _IGNORED_AFTER = 0.15  # s
    _FULL_DUTY_SPEED = 40_000.0  # rpm, as a first guess
    _PROPORTIONAL, _INTEGRAL, _MOST_DUTY = 0.3, 7.0, 0.12

    def __init__(self, plan: Plan) -> None:
        self.caveat = ""
        self._plan = plan
        self._is_vesc = plan.controller == "vesc"
        self._ignored_for = 0.0
        self._needs_duty = False
        self._integral: float | None = None  # rpm; None while the duty cycle is not ours

    def follow(self, target: float, feedback: Feedback, age: float, seconds: float) -> Demand:
        if not self._is_vesc:
            return Demand("speed", target)
        speed, error = feedback.speed, target - feedback.speed
        if abs(target) < self._STILL or (target * speed < 0 and abs(speed) > self._REVERSES_BELOW):
            return self.brake(feedback, age)
        slow = abs(target) < VESC_MINIMUM and abs(speed) < self._REVERSES_BELOW
        ignored = slow and abs(error) > abs(target) / 2 + self._STILL
        self._ignored_for = self._ignored_for + seconds if ignored else 0.0
        if self._ignored_for > self._IGNORED_AFTER:
            self._needs_duty = not self._plan.is_ethercat
            if self._plan.is_ethercat:
                self.caveat = (
                    "a VESC ignores slow speeds; lower its speed controller's Minimum ERPM in VESC Tool"
                )
        if not (slow and self._needs_duty):
            self._integral = None
            return Demand("speed", target)
        if self._integral is None:  # take over without a jolt
            self._integral = feedback.duty * self._FULL_DUTY_SPEED - speed
        most = self._MOST_DUTY * self._FULL_DUTY_SPEED
        self._integral = limited(self._integral + self._INTEGRAL * error * seconds, most)
        drive = limited(target + self._PROPORTIONAL * error + self._integral, most)
        return Demand("duty", drive / self._FULL_DUTY_SPEED)

    def brake(self, feedback: Feedback, age: float) -> Demand:
        self._integral, self._ignored_for = None, 0.0
        return Demand("brake", self._plan.brake_current)


def rpm_of(wheel_speed: float, ratio: float) -> float:
    return wheel_speed * ratio * 60 / math.tau
