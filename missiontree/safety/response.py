"""How late the loop, and how late and fast the base, have been measured to be, and what follows for a command."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator

from missiontree.core.base import Base
from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist
from missiontree.core.kernels import compile_kernels
from missiontree.skills.tracking.forecast import forecast
from missiontree.skills.tracking.response_fit import ResponseFit

_TICKS_KEPT_FOR = 5.0  # s
_GAINS_KEPT_FOR = 30.0  # s
_OBEYS_WITHIN = 1.0  # s; a velocity that was commanded this recently is no excess
_SCALE_ERROR = 1.03  # of healthy odometry
_SETTLES_IN = 0.3  # s
_NEAR_ENOUGH = 1.15  # times the commanded speed
_NOISE = 0.02  # m/s
_SUSPECTED_GAIN = 1.5
_LARGEST_GAIN = 3.0
_DOUBT = 0.25  # share by which the measured delay and lag may be too short


class _Peak:
    """The largest value of the last `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._falling: deque[tuple[float, float]] = deque()

    def add(self, now: float, value: float) -> float:
        falling = self._falling
        while falling and falling[-1][1] <= value:
            falling.pop()
        falling.append((now, value))
        while falling[0][0] < now - self._seconds:
            falling.popleft()
        return falling[0][1]


class _Gain:
    """How many times faster than commanded the base moves. At least 1.

    An excess does not show while the base is still speeding up, so one is suspected from the first motion
    until the base has settled at a commanded speed.
    """

    def __init__(self) -> None:
        self.seen = self.feared = 1.0
        self._commands, self._ratios = _Peak(_OBEYS_WITHIN), _Peak(_GAINS_KEPT_FOR)
        self._suspected: bool | None = None  # None until the base moves
        self._settling = (math.inf, 0.0)  # since when, and from what speed

    def update(self, now: float, sent: float, coasting: float, measured: float) -> None:
        most = self._commands.add(now, max(sent, coasting))
        too_fast = most > _NOISE and measured > most * _SCALE_ERROR + _NOISE
        since, speed = self._settling
        moves = measured > 2 * _NOISE
        ratio = min(measured / most, _LARGEST_GAIN) if too_fast else 1.0
        if not (moves and measured <= sent * _NEAR_ENOUGH and abs(measured - speed) <= _NOISE):
            self._settling = (now, measured)
            if too_fast or (moves and self._suspected is None):
                self._suspected = True
        elif now - since >= _SETTLES_IN:
            self._suspected, ratio = False, max(1.0, measured / sent)  # now even a slight excess is real
        self.seen = self._ratios.add(now, ratio)
        self.feared = max(self.seen, _SUSPECTED_GAIN) if self._suspected else self.seen


class Response:
    def __init__(self, base: Base, period: float, *, learns: bool = True) -> None:
        compile_kernels(forecast)
        self.step = period
        """Seconds by which to ramp: the tick's length if ticks are steadily slow, so a hiccup is no jump."""
        self.gain = _Gain()
        self.fit = ResponseFit(base)
        self._learns = learns  # without odometry, the robot file is all there is to go by
        self._base, self._period, self._radius = base, period, base.footprint.outer_radius
        self._limits = base.limits
        self._ticks = _Peak(_TICKS_KEPT_FOR)
        self._tick = self._elapsed = period  # the longest of late, and the last
        self._now = math.inf
        self._coasting = STOP  # what the commands alone imply: the base lags behind a sudden stop
        self._measured = STOP
        self._ahead = STOP  # that, at the end of the motion that is under way

    def update(self, now: float, sent: Twist, measured: Twist) -> None:
        """`sent` has been in force since the last call."""
        elapsed, radius, coasting = now - self._now, self._radius, self._coasting
        elapsed = round(elapsed, 6) if elapsed > self._period + 5e-7 else self._period
        self.step, self._elapsed, self._now = min(elapsed, self._elapsed), elapsed, now
        self._tick = self._ticks.add(now, elapsed)
        self.gain.update(now, _pace(sent, radius), _pace(coasting, radius), _pace(measured, radius))
        self._coasting = self._base.ramped(coasting, sent, elapsed)
        # An absurd report must not make the sweep for obstacles endless.
        limits = self._limits
        excess = max(measured.speed / limits.speed, abs(measured.wz) / limits.turn_rate) / _LARGEST_GAIN
        self._measured = self._ahead = measured.scaled(1 / excess) if excess > 1 else measured

    def look_ahead(self, reaction: float) -> tuple[Pose, float]:
        """The motion that is under way, and the seconds after it in which the base may still not obey.

        Together they last `reaction` at least. Call it once after `update`, and before `outcomes`.
        """
        fit, late = self.fit, self.fit.delay + self.fit.lag
        if not fit.confident:
            return ORIGIN, max(reaction, fit.slowest if self._learns else (1 + _DOUBT) * late)
        ahead = forecast(fit, self._measured, self._now, self._now, self.gain.seen)
        self._ahead = ahead.velocity
        return ahead.step, max(reaction, fit.slowest, (1 + _DOUBT) * late) - ahead.seconds

    def outcomes(self, command: Twist) -> Iterator[tuple[Twist, float]]:
        """Velocities that may follow `command`, each with the seconds for which it may last unbraked."""
        overrun, radius, gain = self._tick - self._period, self._radius, self.gain.feared
        if overrun:  # in a long tick the base has time to pick up speed before anyone looks
            unwatched = self._limits.acceleration * overrun / max(_pace(command, radius), 1e-9)
            gain = max(gain, min(_SUSPECTED_GAIN, self.gain.seen + unwatched))
        settled = command.scaled(gain)
        yield settled, self._tick
        for present in self._coasting, self._ahead.scaled(1 / _SCALE_ERROR):
            moving = self._base.ramped(present, settled, self._period)
            if moving is not settled and present != STOP:
                # Slowing to `settled` and stopping later covers no more ground than keeping on for this share.
                share = min(1.0, _pace(settled, radius) / max(_pace(moving, radius), 1e-9))
                yield moving, self._period + overrun * share


def _pace(twist: Twist, radius: float) -> float:
    """Travel and turning as one speed, in m/s."""
    return math.hypot(twist.vx, twist.vy, twist.wz * radius)
