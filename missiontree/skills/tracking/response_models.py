"""The arithmetic of `ResponseFit`'s imagined bases. Arrays are axes x delays x lags, in m/s at the rim."""

from __future__ import annotations

import math

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

_GAIN_PRIOR = 0.05  # (m/s)^2 of readings that the belief in a gain of 1 is worth
_PLAUSIBLE = 5.0  # of misfit above the best, where one reading that is off by the noise adds 0.7


@kernel("void(f8[:, :, ::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], i8, f8, f8, f8)")
def follow_commands(
    models: Floats, delays: Floats, closed: Floats, accelerations: Floats, told: Floats, latest: int,
    dead_band: float, now: float, seconds: float,
) -> None:  # fmt: skip
    """Drive each model through the last `seconds`, by the mean of the commands that reached it in that time.

    `closed` is the share of a change that each lag makes in that time. `told` and `latest` are `ResponseFit`'s.
    """
    for axis in range(len(models)):
        most, newest = accelerations[axis] * seconds, latest
        for delay in range(len(delays)):
            end = now - delays[delay]
            while told[newest, 0] > end:
                newest -= 1
            start, row, travel = end - seconds, newest, 0.0
            while end > start:
                since = told[row, 0] if told[row, 0] > start else start
                if told[row, 1] >= dead_band:
                    travel += told[row, 2 + axis] * (end - since)
                end, row = since, row - 1
            mean = travel / seconds
            for lag in range(len(closed)):
                change = (mean - models[axis, delay, lag]) * closed[lag]
                models[axis, delay, lag] += most if change > most else -most if change < -most else change


@kernel(
    "Tuple((i8, i8, f8, f8))(f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1],"
    " f8, f8, f8, f8, f8, f8)"
)
def compare(
    models: Floats, products: Floats, squares: Floats, misfit: Floats, prior: Floats, totals: Floats,
    turn: float, vx: float, vy: float, noise: float, kept: float, weight: float,
) -> tuple[int, int, float, float]:  # fmt: skip
    """Add a reading to `products`, `squares` and `misfit`, of which the share `kept` stays.

    Returns the best model's row and column, and the least and the most of the plausible `totals`.
    The row is -1 at a steady speed, where nothing is learnt, and so nothing is forgotten.
    """
    axes, rows, columns = models.shape
    measured = turn, vx, vy
    steady = True
    for axis in range(axes):
        steady &= -noise < models[axis, 0, 0] - models[axis, rows - 1, columns - 1] < noise
    if steady:
        return -1, -1, 0.0, 0.0
    best, best_row, best_column = math.inf, 0, 0
    for row in range(rows):
        for column in range(columns):
            squared = 0.0
            for axis in range(axes):
                model = models[axis, row, column]
                product = kept * products[axis, row, column] + model * measured[axis]
                square = kept * squares[axis, row, column] + model * model
                products[axis, row, column], squares[axis, row, column] = product, square
                # Each model has its own gains, or wheels of the wrong size would pass for a lag.
                error = model * (product + _GAIN_PRIOR) / (square + _GAIN_PRIOR) - measured[axis]
                squared += error * error
            # The logarithm keeps a push or a bump from outweighing all else.
            own = kept * misfit[row, column] + weight * math.log(1 + squared / (noise * noise))
            misfit[row, column] = own
            if own + prior[row, column] < best:
                best, best_row, best_column = own + prior[row, column], row, column
    least = most = totals[best_row, best_column]
    for row in range(rows):
        for column in range(columns):
            if misfit[row, column] + prior[row, column] < best + _PLAUSIBLE:
                total = totals[row, column]
                least, most = total if total < least else least, total if total > most else most
    return best_row, best_column, least, most
