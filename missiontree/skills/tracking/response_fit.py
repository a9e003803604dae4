"""Learning how the base answers its commands, from its odometry.

A grid of imagined bases, one for each delay and lag, is given the same commands as the real one. The one whose
velocity has lately stayed nearest to the measured one is the estimate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from missiontree.core.base import Base, BaseResponse
from missiontree.core.geometry import Floats, Twist
from missiontree.core.observation import Odometry
from missiontree.skills.localization.measured_velocity import MeasuredVelocity
from missiontree.skills.tracking.commands_sent import CommandsSent
from missiontree.skills.tracking.dead_band import DeadBand

_DELAYS = np.arange(25) * 0.025  # s
_LAGS = np.array((0, 25, 50, 75, 100, 125, 150, 175, 200, 250, 300, 350, 400, 500, 650, 800)) / 1000  # s
_FEARED = 0.8  # s of delay and lag together that are allowed for before anything has been measured
_NOISE, _NOISE_SHARE = 0.02, 0.03  # m/s, and of the speed: errors that say little
_USUAL_STEP = 0.05  # s between readings; faster ones do not count for more
_SHORTEST_STEP, _LONGEST_STEP = 0.03, 1.0  # s between readings that are compared
_MEMORY = 6.0  # s of changing speed
_PLAUSIBLE = 5.0  # of misfit above the best, where one reading that is off by the noise adds 0.7
_GUESS_WEIGHT = 1.0  # misfit for each second between a model and the first guess
_SURE_WITHIN = 0.1  # s between the estimate and the slowest plausible response
_GAIN_PRIOR = 0.05  # (m/s)^2 of readings that the belief in a gain of 1 is worth
_STANDING = 0.01  # m/s
_SETTLED_AFTER = 3.0  # s of one command, after which no model differs from another


class ResponseFit:
    """It uses nothing but `sent` and `heard`, so a replay learns what the run did."""

    def __init__(self, base: Base) -> None:
        self.base = base
        self.commands = CommandsSent()
        self.dead_band = DeadBand(base)
        self.delay, self.lag = base.response.delay, base.response.lag
        self.slowest = max(_FEARED, self.delay + self.lag)
        """The most that delay and lag together may be, by the evidence so far."""
        self.confident = False
        """Whether delay and lag have been measured, and are no longer a guess."""
        self._delays, self._lags = np.union1d(_DELAYS, self.delay), np.union1d(_LAGS, self.lag)
        self._totals = self._delays[:, None] + self._lags
        self._prior = _GUESS_WEIGHT * (abs(self._delays - self.delay)[:, None] + abs(self._lags - self.lag))
        self._misfit = np.zeros_like(self._prior)
        # Arrays are axes x delays x lags. Turning counts as the speed of the rim, so that all is in m/s.
        limits, self._half = base.limits, base.half_track
        accelerations = (limits.turn_acceleration * self._half, limits.acceleration, limits.acceleration)
        self._axes = 3 if base.holonomic else 2
        self._most = np.array(accelerations[: self._axes])[:, None, None]
        self._models = np.zeros((self._axes, *self._prior.shape))
        self._products, self._squares = np.zeros_like(self._models), np.zeros_like(self._models)
        self._effects: dict[tuple[float, ...], tuple[float, ...]] = {}
        self._velocity = MeasuredVelocity()
        self._stamp = -math.inf

    @property
    def estimate(self) -> BaseResponse:
        return BaseResponse(delay=self.delay, lag=self.lag, dead_band=self.dead_band.width)

    def sent(self, time: float, twist: Twist) -> None:
        self.commands.add(time, twist)

    def heard(self, odometry: Odometry) -> None:
        """A reading may be passed again, and is then ignored."""
        now = odometry.stamp
        if now - self._stamp < _SHORTEST_STEP or (measured := self._velocity.of(odometry)) is None:
            return
        seconds, self._stamp = now - self._stamp, now
        late = self.delay + self.lag if self.confident else self.slowest
        self.dead_band.learn(self.commands, now, measured, late + seconds)
        pace, limits = self.dead_band.fastest_rim(measured), self.base.limits
        if seconds > _LONGEST_STEP or now - self.commands.changed_at > _SETTLED_AFTER:
            self._models[:] = np.array(self._rims(self.commands.last))[:, None, None]
            return
        self._follow_commands(now, seconds)
        # A base that stands may be blocked or switched off, which says nothing of its response.
        if _STANDING < pace < 3 * (limits.speed + limits.turn_rate * self._half):
            self._compare(np.array(self._rims(measured))[:, None, None], pace, seconds)

    def _rims(self, twist: Twist) -> tuple[float, ...]:
        return (twist.wz * self._half, twist.vx, twist.vy)[: self._axes]

    def _spans(self, start: float, end: float) -> Iterator[tuple[float, ...]]:
        """The seconds and the rim speeds of each command. Most of them were worked out for the last reading."""
        known, self._effects, width = self._effects, {}, self.dead_band.width
        for twist, span in self.commands.between(start, end):
            key = (twist.vx, twist.vy, twist.wz, width)
            rims = self._effects[key] = known.get(key) or self._rims(self.dead_band.effect_of(twist))
            yield span, *rims

    def _follow_commands(self, now: float, seconds: float) -> None:
        start = now - seconds - self._delays[-1]
        table = np.array([(0.0,) * (self._axes + 1), *self._spans(start, now)])
        times = start + table[:, 0].cumsum()
        travelled = (table[:, 1:] * table[:, :1]).cumsum(axis=0).T
        edges = np.array(((now - seconds,), (now,))) - self._delays
        ends = np.array([np.interp(edges, times, axis) for axis in travelled])
        told = (ends[:, 1] - ends[:, 0])[:, :, None] / seconds  # the mean since the last reading
        change = (told - self._models) * -np.expm1(-seconds / np.maximum(self._lags, 1e-6))
        most = self._most * seconds
        self._models += np.maximum(np.minimum(change, most), -most)

    def _compare(self, measured: Floats, pace: float, seconds: float) -> None:
        models, noise = self._models, _NOISE + _NOISE_SHARE * pace
        if abs(models[:, 0, 0] - models[:, -1, -1]).max() < noise:
            return  # at a steady speed nothing is learnt, and so nothing is forgotten
        kept, weight = math.exp(-seconds / _MEMORY), min(1.0, seconds / _USUAL_STEP)
        self._products = kept * self._products + models * measured
        self._squares = kept * self._squares + models * models
        # Each model has its own gains, or wheels of the wrong size would pass for a lag.
        errors = models * (self._products + _GAIN_PRIOR) / (self._squares + _GAIN_PRIOR) - measured
        # The logarithm keeps a push or a bump from outweighing all else.
        self._misfit = kept * self._misfit + weight * np.log1p((errors * errors).sum(axis=0) / noise**2)
        misfit = self._misfit + self._prior
        row, column = divmod(int(misfit.argmin()), len(self._lags))
        plausible = self._totals[misfit < misfit[row, column] + _PLAUSIBLE]
        total, slowest = float(self._totals[row, column]), float(plausible.max())
        self.confident = self.confident or slowest - float(plausible.min()) < 2 * _SURE_WITHIN
        self.slowest = slowest if self.confident else max(total, min(slowest, self.slowest))
        self.delay, self.lag = round(float(self._delays[row]), 6), float(self._lags[column])
