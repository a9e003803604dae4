"""How fast the base may drive along an arc and still stop short of what the lidar sees."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.base import Base
from missiontree.core.footprint import gap_to_point
from missiontree.core.geometry import Floats, Twist
from missiontree.core.kernels import kernel

_SWEEP_STEP = 0.01  # m that any part of the footprint moves between two tests
_OWN_BODY = 0.04  # m inside the footprint beyond which a lidar point is the robot itself


def safe_share(base: Base, twist: Twist, points: Floats, reaction: float, margin: float) -> float:
    """The share of `twist`, 0 to 1, from which braking after `reaction` seconds ends `margin` short.

    `points` is N x 2 in the base frame. Inside the margin the base may still move, but never closer.
    """
    footprint, limits = base.footprint, base.limits
    braking = max(twist.speed / limits.acceleration, abs(twist.wz) / limits.turn_acceleration)
    horizon = reaction + braking / 2  # seconds at full speed that cover the same stretch as the stop
    free = _free_time(
        footprint.corners, footprint.rounding, footprint.outer_radius,
        points, twist.vx, twist.vy, twist.wz, horizon, margin,
    )  # fmt: skip
    if free >= horizon:
        return 1.0
    # The share s solves s * reaction + s^2 * braking / 2 = free.
    return 2 * free / (reaction + math.sqrt(reaction**2 + 2 * braking * free))


@kernel("f8(f8[:, ::1], f8, f8, f8[:, :], f8, f8, f8, f8, f8)")
def _free_time(
    corners: Floats, rounding: float, outer_radius: float,
    points: Floats, vx: float, vy: float, wz: float, horizon: float, margin: float,
) -> float:  # fmt: skip
    speed = math.hypot(vx, vy)
    reach = outer_radius + margin + speed * horizon
    near = np.empty((len(points), 2))
    count, allowed = 0, margin
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        if x * x + y * y < reach * reach:
            gap = gap_to_point(corners, rounding, x, y)
            if gap > -_OWN_BODY:
                near[count, 0], near[count, 1] = x, y
                count += 1
                allowed = min(allowed, gap - 1e-9)
    if count == 0:
        return horizon
    steps = max(1, math.ceil((speed + abs(wz) * outer_radius) * horizon / _SWEEP_STEP))
    dt = horizon / steps
    x = y = 0.0
    for step in range(steps):
        middle = wz * dt * (step + 0.5)
        x += dt * (vx * math.cos(middle) - vy * math.sin(middle))
        y += dt * (vx * math.sin(middle) + vy * math.cos(middle))
        cos, sin = math.cos(wz * dt * (step + 1)), math.sin(wz * dt * (step + 1))
        for index in range(count):
            dx, dy = near[index, 0] - x, near[index, 1] - y
            if dx * dx + dy * dy > (outer_radius + margin) ** 2:
                continue
            if gap_to_point(corners, rounding, cos * dx + sin * dy, cos * dy - sin * dx) < allowed:
                return step * dt
    return horizon
