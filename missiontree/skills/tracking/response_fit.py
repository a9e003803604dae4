"""Learning how the base answers its commands, from its odometry.

A grid of imagined bases, one for each delay and lag, is given the same commands as the real one. The one whose
velocity has lately stayed nearest to the measured one is the estimate.
"""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.base import Base, BaseResponse
from missiontree.core.geometry import Twist
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Odometry
from missiontree.skills.localization.measured_velocity import MeasuredVelocity
from missiontree.skills.tracking.commands_sent import CommandsSent
from missiontree.skills.tracking.dead_band import DeadBand
from missiontree.skills.tracking.response_models import compare, follow_commands

_DELAYS = np.arange(25) * 0.025  # s
_LAGS = np.array((0, 25, 50, 75, 100, 125, 150, 175, 200, 250, 300, 350, 400, 500, 650, 800)) / 1000  # s
_FEARED = 0.8  # s of delay and lag together that are allowed for before anything has been measured
_NOISE, _NOISE_SHARE = 0.02, 0.03  # m/s, and of the speed: errors that say little
_USUAL_STEP = 0.05  # s between readings; faster ones do not count for more
_SHORTEST_STEP, _LONGEST_STEP = 0.03, 1.0  # s between readings that are compared
_MEMORY = 6.0  # s of changing speed
_GUESS_WEIGHT = 1.0  # misfit for each second between a model and the first guess
_SURE_WITHIN = 0.1  # s between the estimate and the slowest plausible response
_STANDING = 0.01  # m/s
_SETTLED_AFTER = 3.0  # s of one command, after which no model differs from another
_TOLD_KEPT_FOR = 8.0  # s
_SPARE_ROWS = 256


class ResponseFit:
    """It uses nothing but `sent` and `heard`, so a replay learns what the run did."""

    def __init__(self, base: Base) -> None:
        compile_kernels(compare)
        self.base = base
        self.commands = CommandsSent()
        self.dead_band = DeadBand(base)
        self.delay, self.lag = base.response.delay, base.response.lag
        self.slowest = max(_FEARED, self.delay + self.lag)
        """The most that delay and lag together may be, by the evidence so far."""
        self.confident = False
        """Whether delay and lag have been measured, and are no longer a guess."""
        self._delays, self._lags = np.union1d(_DELAYS.round(6), self.delay), np.union1d(_LAGS, self.lag)
        self._totals = self._delays[:, None] + self._lags
        self._prior = _GUESS_WEIGHT * (abs(self._delays - self.delay)[:, None] + abs(self._lags - self.lag))
        self._misfit = np.zeros_like(self._prior)
        # Arrays are axes x delays x lags. Turning counts as the speed of the rim, so that all is in m/s.
        limits, self._half = base.limits, base.half_track
        accelerations = (limits.turn_acceleration * self._half, limits.acceleration, limits.acceleration)
        self._accelerations = np.array(accelerations)
        self._models = np.zeros((3 if base.holonomic else 2, *self._prior.shape))
        self._products, self._squares = np.zeros_like(self._models), np.zeros_like(self._models)
        self.told, self.latest = np.zeros((_SPARE_ROWS, 5)), 0
        """`commands` for kernels, up to the row `latest`: the time, the fastest wheel's speed, and each axis's."""
        self.told[0, 0] = -math.inf
        self._fastest = 3 * (
            limits.speed + limits.turn_rate * self._half
        )  # m/s; more is a jump of the odometry
        self._closed, self._closed_in = np.zeros_like(self._lags), 0.0
        self._velocity = MeasuredVelocity()
        self._stamp = -math.inf

    @property
    def estimate(self) -> BaseResponse:
        return BaseResponse(delay=self.delay, lag=self.lag, dead_band=self.dead_band.width)

    def sent(self, time: float, twist: Twist) -> None:
        if not self.commands.add(time, twist):
            return
        if self.latest + 1 == len(self.told):
            over = int(self.told[:, 0].searchsorted(time - _TOLD_KEPT_FOR)) - 1
            self.told = np.concatenate((self.told[over:], np.zeros((_SPARE_ROWS, 5))))
            self.told[0, 0], self.latest = -math.inf, self.latest - over
        self.latest += 1
        since, rim = self.commands.changed_at, self.dead_band.fastest_rim(twist)
        self.told[self.latest] = since, rim, twist.wz * self._half, twist.vx, twist.vy

    def heard(self, odometry: Odometry) -> None:
        """A reading may be passed again, and is then ignored."""
        now = odometry.stamp
        if now - self._stamp < _SHORTEST_STEP or (measured := self._velocity.of(odometry)) is None:
            return
        seconds, self._stamp = now - self._stamp, now
        late = self.delay + self.lag if self.confident else self.slowest
        pace = self.dead_band.fastest_rim(measured)
        self.dead_band.learn(self.commands, now, pace, late + seconds)
        if seconds > _LONGEST_STEP or now - self.commands.changed_at > _SETTLED_AFTER:
            self._models[:] = self.told[self.latest, 2 : 2 + len(self._models), None, None]
            return
        if abs(seconds - self._closed_in) > 1e-9:
            self._closed, self._closed_in = -np.expm1(-seconds / (self._lags + 1e-12)), seconds
        follow_commands(
            self._models, self._delays, self._closed, self._accelerations, self.told, self.latest,
            self.dead_band.width, now, seconds,
        )  # fmt: skip
        # A base that stands may be blocked or switched off, which says nothing of its response.
        if _STANDING < pace < self._fastest:
            self._compare(measured, pace, seconds)

    def _compare(self, measured: Twist, pace: float, seconds: float) -> None:
        row, column, fastest, slowest = compare(
            self._models, self._products, self._squares, self._misfit, self._prior, self._totals,
            measured.wz * self._half, measured.vx, measured.vy, _NOISE + _NOISE_SHARE * pace,
            math.exp(-seconds / _MEMORY), min(1.0, seconds / _USUAL_STEP),
        )  # fmt: skip
        if row < 0:
            return
        total = self._totals.item(row, column)
        self.confident = self.confident or slowest - fastest < 2 * _SURE_WITHIN
        self.slowest = slowest if self.confident else max(total, min(slowest, self.slowest))
        self.delay, self.lag = self._delays.item(row), self._lags.item(column)
