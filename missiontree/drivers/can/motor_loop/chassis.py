"""When the wheels may turn, and how they stop. It touches no bus and reads no clock."""

from __future__ import annotations

import math

from .plan import PATIENCE, ZERO, Demand, Feedback, Order, Plan
from .speed_loops import ControllersLoop, CurrentLoop, SpeedLoop, rpm_of

_STILL = 0.15  # rad/s of a wheel
_BRAKING = 0.04, 2.0  # s: at least until a report can show the wheels' last speed, and at most
_LONGEST_STEP = 0.02  # s that an integral is given, however late a cycle comes
_LONGEST_GAP = 0.5  # s between two reports over which turning is still added up
_JUMP = 10.0  # rad/s between two reports; slcan has no checksum, so a larger one needs a second report
_THERMOMETER_WITHIN = 150  # reports
_RUNAWAY = 4.0  # rad/s that a wheel gains while it is being slowed


class Lasting:
    """A condition counts once several reports in a row show it, so that a damaged one ends no run."""

    _REPORTS = 4

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._since = 0.0
        self.reports = 0

    def __call__(self, holds: bool, now: float) -> bool:
        self.reports = self.reports + 1 if holds else 0
        if self.reports == 1:
            self._since = now
        return self.reports >= self._REPORTS and now - self._since >= self._seconds


class Wheel:
    def __init__(self, number: int, plan: Plan) -> None:
        self.id, self.ratio, self._plan = number, plan.ratios[number], plan
        self.loop: SpeedLoop = CurrentLoop(plan) if plan.takes_current else ControllersLoop(plan)
        self.feedback, self.heard_at = Feedback(0.0), -math.inf
        self.angle = self.speed = 0.0  # rad and rad/s
        self.target: float | None = None  # rad/s; None while it is let go
        self.runs_away = self._has_jumped = False
        self._without_temperature = 0  # reports
        self._hot, self._overloaded, self._gaining = Lasting(0.05), Lasting(0.3), Lasting(0.06)
        self._slowest = math.inf  # rad/s, since it has been faster than its target
        self._gained_at = 0.0  # rad/s when the gain was first seen

    @property
    def caveat(self) -> str:
        could_report = self._plan.controller == "vesc" and not self._plan.is_ethercat
        if could_report and self._without_temperature > _THERMOMETER_WITHIN:
            return f"status message 4 of VESC {self.id} is off, so its temperature is not watched"
        return self.loop.caveat

    def hear(self, feedback: Feedback, now: float) -> tuple[str, str] | None:
        """Returns a fault. Speeds are added up, not angles, which wrap too soon to survive a lost frame."""
        plan, speed = self._plan, feedback.speed / rpm_of(1.0, self.ratio)
        self._has_jumped = abs(speed - self.speed) > _JUMP and not self._has_jumped
        if self._has_jumped:
            return None
        self._without_temperature = self._without_temperature + 1 if feedback.temperature is None else 0
        if now - self.heard_at <= _LONGEST_GAP:
            self.angle += (self.speed + speed) / 2 * (now - self.heard_at)
        self.feedback, self.heard_at, self.speed = feedback, now, speed
        degrees, amperes = feedback.temperature or 0.0, abs(feedback.current or 0.0)
        if self._is_running_away(now):
            self.runs_away = True
            causes = (
                "its speed is reported with the wrong sign or under another id, or the robot is being pushed"
            )
            return "motor_runaway", f"motor {self.id} sped up while it was being slowed: {causes}"
        if self._hot(degrees > plan.max_temperature, now):
            limit = f"above the max_temperature of {plan.max_temperature:g}"
            return (
                "motor_too_hot",
                f"motor {self.id} is at {degrees:.0f} degrees Celsius, {limit}; let it cool",
            )
        if self._overloaded(not plan.takes_current and amperes > plan.max_current, now):
            limit = f"above the max_current of {plan.max_current:g}"
            return (
                "motor_overloaded",
                f"motor {self.id} draws {amperes:.0f} A, {limit}; is its wheel blocked?",
            )
        return None

    def _is_running_away(self, now: float) -> bool:
        pace = abs(self.speed)
        being_slowed = self.target is not None and (self.target - self.speed) * self.speed < 0
        self._slowest = min(self._slowest, pace) if being_slowed else math.inf
        lasts = self._gaining(pace > self._slowest + _RUNAWAY, now)
        if self._gaining.reports == 1:
            self._gained_at = pace
        if lasts and pace < 0.95 * self._gained_at:  # a jolt or a late report, and it is slowing again
            self._slowest, lasts = pace, False
        return lasts


class Chassis:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.wheels = [Wheel(number, plan) for number in plan.ratios]
        self.order = Order(-math.inf, None)
        self.fault: tuple[str, str] | None = None
        self.silent = list(plan.ratios)  # ids
        self.let_go = True  # every motor is sent zero
        self._driven_at = self._stepped_at = -math.inf

    def step(self, heard: dict[int, Feedback], now: float) -> dict[int, Demand]:
        seconds, self._stepped_at = min(now - self._stepped_at, _LONGEST_STEP), now
        for wheel in self.wheels:
            if wheel.id in heard:
                fault = wheel.hear(heard[wheel.id], now)
                self.fault = self.fault or fault
        self.silent = [wheel.id for wheel in self.wheels if now - wheel.heard_at > self._plan.silent_after]
        if self.order.speeds is None or now - self.order.at > PATIENCE or self.fault or self.silent:
            return self._halt(now)
        self._driven_at, self.let_go = now, False
        demands = {}
        for wheel, speed in zip(self.wheels, self.order.speeds, strict=True):
            wheel.target = speed
            target, age = rpm_of(speed, wheel.ratio), now - wheel.heard_at
            demands[wheel.id] = wheel.loop.follow(target, wheel.feedback, age, seconds)
        return demands

    def _halt(self, now: float) -> dict[int, Demand]:
        """Brake, since zero current only coasts. Then let go, so that nothing is left pushing."""
        shortest, longest = _BRAKING
        # Our own braking would only speed up a wheel that runs away.
        braked = [wheel for wheel in self.wheels if not (wheel.runs_away and self._plan.takes_current)]
        still = all(abs(wheel.speed) < _STILL for wheel in braked)
        self.let_go |= now - self._driven_at > (shortest if still else longest)
        demands = {}
        for wheel in self.wheels:
            braking = wheel.loop.brake(wheel.feedback, now - wheel.heard_at)
            wheel.target = None if self.let_go or wheel not in braked else 0.0
            demands[wheel.id] = ZERO if wheel.target is None else braking
        return demands
