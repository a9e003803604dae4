"""The arithmetic of `ResponseFit`'s imagined bases. Arrays are axes x delays x lags, in m/s at the rim."""

from __future__ import annotations

import math

from missiontree.core.geometry import Floats
from missiontree.core.kernels import kernel

_GAIN_PRIOR = 0.05  # (m/s)^2 of readings that the belief in a gain of 1 is worth
_PLAUSIBLE = 5.0  # of misfit above the best, where one reading that is off by the noise adds 0.7


@kernel("void(f8[:, :, ::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], f8, f8, f8)")
def follow_commands(
    models: Floats, delays: Floats, lags: Floats, accelerations: Floats, told: Floats,
    dead_band: float, now: float, seconds: float,
) -> None:  # fmt: skip
    """Drive each model through the last `seconds`, by the mean of the commands that reached it in that time.

    A row of `told` is a command's time, the speed of its fastest wheel, and its speed on each axis.
    """
    for axis in range(len(models)):
        most = accelerations[axis] * seconds
        for lag in range(len(lags)):
            closed = 1 - math.exp(-seconds / (lags[lag] + 1e-12))
            latest = len(told) - 1
            for delay in range(len(delays)):
                end = now - delays[delay]
                while told[latest, 0] > end:
                    latest -= 1
                start, row, travel = end - seconds, latest, 0.0
                while end > start:
                    since = told[row, 0] if told[row, 0] > start else start
                    if told[row, 1] >= dead_band:
                        travel += told[row, 2 + axis] * (end - since)
                    end, row = since, row - 1
                change = (travel / seconds - models[axis, delay, lag]) * closed
                models[axis, delay, lag] += most if change > most else -most if change < -most else change


@kernel(
    "Tuple((i8, i8, f8, f8))(f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1],"
    " UniTuple(f8, 3), f8, f8, f8)"
)
def compare(
    models: Floats, products: Floats, squares: Floats, misfit: Floats, prior: Floats, totals: Floats,
    measured: tuple[float, float, float], noise: float, kept: float, weight: float,
) -> tuple[int, int, float, float]:  # fmt: skip
    """Add a reading to `products`, `squares` and `misfit`, of which the share `kept` stays.

    Returns the best model's row and column, and the least and the most of the plausible `totals`.
    The row is -1 at a steady speed, where nothing is learnt, and so nothing is forgotten.
    """
    axes, rows, columns = models.shape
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
