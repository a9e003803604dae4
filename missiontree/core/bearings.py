"""Bearings for kernels that look up a beam for each of many points."""

from __future__ import annotations

import math

from missiontree.core.kernels import kernel

# Chebyshev's interpolation of atan(t) / t in powers of t squared, from the highest down, for t from 0 to 1.
_SERIES = (
    0.0027662835, -0.015731249, 0.0421376235, -0.0745685481, 0.1061837063,
    -0.1419779779, 0.1999187203, -0.3333303671, 0.9999999818,
)  # fmt: skip


@kernel("f8(f8, f8)")
def bearing_of(x: float, y: float) -> float:
    """`atan2(y, x)` to 1e-8 rad, in a fraction of its time."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-300)
    square, series = ratio * ratio, 0.0
    for coefficient in _SERIES:
        series = series * square + coefficient
    angle = ratio * series
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@kernel("f8(f8, f8, f8, f8)")
def beams_to(x: float, y: float, first: float, step: float) -> float:
    """How many of its steps a lidar turns from its `first` beam to a point of its own frame."""
    turns = (bearing_of(x, y) - first) * math.copysign(1 / math.tau, step)
    return (turns - math.floor(turns)) * (math.tau / abs(step))
