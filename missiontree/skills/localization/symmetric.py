"""Symmetric 3 x 3 matrices, mostly over x, y and yaw, as six numbers. NumPy takes ten times as long over so few."""

from __future__ import annotations

import math

from missiontree.core.kernels import kernel

Symmetric = tuple[float, float, float, float, float, float]
"""The upper half, row by row: xx, xy, xt, yy, yt and tt."""
Vector = tuple[float, float, float]


def independent(x: float, y: float, yaw: float) -> Symmetric:
    """The covariance of errors with these standard deviations."""
    return x * x, 0.0, 0.0, y * y, 0.0, yaw * yaw


def diagonal(matrix: Symmetric) -> Vector:
    return matrix[0], matrix[3], matrix[5]


def added(a: Symmetric, b: Symmetric) -> Symmetric:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5]


def principal_axis(matrix: Symmetric) -> tuple[float, float, float]:
    """Of the part over x and y: the bearing along which it is greatest, its value there, and that across."""
    xx, xy, _, yy, _, _ = matrix
    mean, excess = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    return math.atan2(2 * xy, xx - yy) / 2, mean + excess, mean - excess


def seen_from(matrix: Symmetric, yaw: float) -> Symmetric:
    """Along axes that are turned by `yaw`."""
    xx, xy, xt, yy, yt, tt = matrix
    cos, sin = math.cos(yaw), math.sin(yaw)
    ahead = cos * cos * xx + 2 * cos * sin * xy + sin * sin * yy
    mixed = cos * sin * (yy - xx) + (cos * cos - sin * sin) * xy
    return ahead, mixed, cos * xt + sin * yt, xx + yy - ahead, cos * yt - sin * xt, tt


@kernel("UniTuple(f8, 6)(UniTuple(f8, 6))")
def inverse(matrix: Symmetric) -> Symmetric:
    """By its cofactors."""
    xx, xy, xt, yy, yt, tt = matrix
    x, y, t = yy * tt - yt * yt, xt * yt - xy * tt, xy * yt - xt * yy
    scale = 1 / (xx * x + xy * y + xt * t)
    return (
        scale * x, scale * y, scale * t,
        scale * (xx * tt - xt * xt), scale * (xy * xt - xx * yt), scale * (xx * yy - xy * xy),
    )  # fmt: skip


@kernel("UniTuple(f8, 3)(UniTuple(f8, 6), f8, f8, f8)", rare=True)
def times(matrix: Symmetric, x: float, y: float, t: float) -> Vector:
    xx, xy, xt, yy, yt, tt = matrix
    return xx * x + xy * y + xt * t, xy * x + yy * y + yt * t, xt * x + yt * y + tt * t


@kernel("UniTuple(f8, 6)(UniTuple(f8, 6), f8, f8, f8, f8)", rare=True)
def with_outer(matrix: Symmetric, weight: float, x: float, y: float, t: float) -> Symmetric:
    """Plus `weight` times the outer product of a vector with itself, as one residual adds to normal equations."""
    xx, xy, xt, yy, yt, tt = matrix
    wx, wy = weight * x, weight * y
    return xx + wx * x, xy + wx * y, xt + wx * t, yy + wy * y, yt + wy * t, tt + weight * t * t
