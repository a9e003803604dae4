"""A base's delay, lag, dead band and braking, from a log of straight starts and stops."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from missiontree.core.geometry import Floats, clamp

_STEP = 0.01  # s
_NOISE = 0.01  # m/s
_STARTS_WEIGH = 0.1
_FIRST_DELAYS = (0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.55, 0.8)  # s
_STANDING = 0.002  # m/s
_MOVING = 0.015  # m/s
_SLOWEST = 2.0  # s of delay, and of lag
_HARDEST = 50.0  # m/s^2


class StepResponse(NamedTuple):
    delay: float  # s
    lag: float  # s
    dead_band: float  # m/s
    braking: float  # m/s^2: the hardest that the stops showed
    brakes_at_limit: bool  # or else the lag alone shaped the stops, and it may be able to brake harder


def fit_response(sent: Floats, measured: Floats) -> StepResponse:
    """Each is N x 2: times and forward speeds. The log begins with a slow ramp from rest.

    Unlike the learner that runs in a mission, this takes the accelerations for unknown.
    """
    times, speeds = measured.T
    grid = np.arange(sent[0, 0], times[-1] + _STEP, _STEP)
    held = np.concatenate(([0.0], np.cumsum(sent[:-1, 1] * np.diff(sent[:, 0]))))
    told = np.diff(np.interp(grid, sent[:, 0], held)) / _STEP  # the mean over each step
    # The stops tell most. A start depends on which step of its ramp first passes the dead band.
    weights = np.where(np.interp(times, *sent.T) == 0, 1.0, _STARTS_WEIGH)

    def errors(values: Floats, band: float) -> Floats:
        delay, lag, push, brake, gain = values.tolist()
        model = _driven(np.where(abs(told) < band, 0.0, told), lag, math.exp(push), math.exp(brake))
        misfit: Floats = gain * np.interp(times - delay, grid, model) - speeds
        return weights * misfit

    bounds = ((0, 0, -4, -4, 0.2), (_SLOWEST, _SLOWEST, math.log(_HARDEST), math.log(_HARDEST), 5))

    def fitted(guess: Floats) -> tuple[float, Floats, float]:
        band = _dead_band(sent, measured, guess[0] + 0.15 * guess[1])
        fit = least_squares(
            errors, guess, bounds=bounds, args=(band,), loss="soft_l1", f_scale=_NOISE, xtol=1e-4, max_nfev=30
        )
        return fit.cost, fit.x, band

    def first_guess(lag: float) -> Floats:
        """From far off, a long lag can pass for weak brakes, and the fit would stay there."""
        guesses = (np.array((delay, lag, gentle, gentle, gain)) for delay in _FIRST_DELAYS)
        return min(guesses, key=lambda guess: float(np.abs(errors(guess, 0.0)).sum()))

    # The fit begins below the accelerations that were seen: a limit that never binds would not move.
    steepest = np.percentile(np.abs(np.diff(speeds) / np.diff(times)), 97)
    gain = clamp(float(abs(speeds).max() / abs(told).max()), 0.25, 4.0)
    gentle = math.log(clamp(0.95 * steepest / gain, 0.05, _HARDEST))
    fits = [fitted(first_guess(lag)) for lag in (0.03, 0.12, 0.3)]
    _, values, band = fitted(min(fits, key=lambda fit: fit[0])[1])  # the dead band depends on the delay
    delay, lag, _, brake, gain = values.tolist()
    by_lag = float(abs(told).max()) / max(lag, _STEP)
    return StepResponse(delay, lag, band, gain * min(math.exp(brake), by_lag), math.exp(brake) < 0.7 * by_lag)


def _driven(told: Floats, lag: float, push: float, brake: float) -> list[float]:
    closed, speed, speeds = -math.expm1(-_STEP / max(lag, 1e-4)), 0.0, [0.0]
    for wanted in told.tolist():
        change = (wanted - speed) * closed
        most = _STEP * (brake if change * speed < 0 else push)
        speed += most if change > most else -most if change < -most else change
        speeds.append(speed)
    return speeds


def _dead_band(sent: Floats, measured: Floats, delay: float) -> float:
    """What the ramp had reached when the wheels last stood."""
    speeds = np.abs(measured[:, 1])
    standing = np.flatnonzero(speeds[: int((speeds > _MOVING).argmax())] <= _STANDING)
    stood_at = measured[standing[-1] if len(standing) else 0, 0]
    reached = float(np.interp(stood_at - delay, *sent.T))
    return reached if reached > 3 * _STANDING else 0.0
