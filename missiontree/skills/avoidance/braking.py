"""Whether the base can still stop short of what the lidar sees."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from missiontree.core.base import Base
from missiontree.core.footprint import gap_to_point
from missiontree.core.geometry import Floats, Pose, Twist
from missiontree.core.kernels import kernel

_SWEEP_STEP = 0.01  # m that any part of the footprint moves between two tests
OWN_BODY = 0.04  # m inside the footprint beyond which a lidar point is the robot itself
_HALVINGS = 5
_LONGEST_ARC = 5.0  # m; odometry that jumps must not make a sweep endless


def can_stop(base: Base, twist: Twist, points: Floats, reaction: float, margin: float) -> bool:
    """Whether `twist` for `reaction` seconds and then a full stop stays `margin` clear of `points`.

    `points` is N x 2 in the base frame. Inside the margin the base may still move, but closer to no point.
    """
    footprint, limits = base.footprint, base.limits
    return _is_clear(
        footprint.corners, footprint.rounding, footprint.outer_radius, points, twist.vx, twist.vy, twist.wz,
        reaction, twist.speed / limits.acceleration, abs(twist.wz) / limits.turn_acceleration, margin,
    )  # fmt: skip


def runs_over(base: Base, step: Pose, points: Floats) -> bool:
    """Whether the arc from the origin to `step` takes one of `points` deep into the footprint."""
    if not (step.x or step.y or step.yaw):
        return False
    footprint, arc = base.footprint, Twist(step.x, step.y, step.yaw).seen_from(step.yaw / 2)
    arc = arc.scaled(_LONGEST_ARC / max(_LONGEST_ARC, arc.speed))
    return not _is_clear(
        footprint.corners, footprint.rounding, footprint.outer_radius, points, arc.vx, arc.vy, arc.wz,
        1.0, 0.0, 0.0, -OWN_BODY,
    )  # fmt: skip


def nearest_stoppable(
    base: Base, wanted: Twist, safe: Twist, points: Floats, reaction: float, margin: float
) -> Twist:
    """The velocity between `safe` and `wanted` that is nearest to `wanted` and passes `can_stop`."""
    return nearest_passing(wanted, safe, lambda twist: can_stop(base, twist, points, reaction, margin))


def nearest_passing(wanted: Twist, safe: Twist, passes: Callable[[Twist], bool]) -> Twist:
    for _ in range(_HALVINGS):
        middle = Twist((safe.vx + wanted.vx) / 2, (safe.vy + wanted.vy) / 2, (safe.wz + wanted.wz) / 2)
        safe, wanted = (middle, wanted) if passes(middle) else (safe, middle)
    return safe


@kernel("b1(f8[:, ::1], f8, f8, f8[:, :], f8, f8, f8, f8, f8, f8, f8)")
def _is_clear(
    corners: Floats, rounding: float, outer_radius: float, points: Floats, vx: float, vy: float, wz: float,
    reaction: float, travel_stops: float, turn_stops: float, margin: float,
) -> bool:  # fmt: skip
    """Travel and turning fade apart, as in `Base.ramped`, so a stop leaves the arc that was being driven."""
    speed = math.hypot(vx, vy)
    reach = outer_radius + margin + speed * (reaction + travel_stops / 2)
    near = np.empty((len(points), 3))  # x, y, the least gap allowed
    count = 0
    for index in range(len(points)):
        x, y = points[index, 0], points[index, 1]
        if x * x + y * y < reach * reach:
            gap = gap_to_point(corners, rounding, x, y)
            if gap > -OWN_BODY:
                near[count, 0], near[count, 1], near[count, 2] = x, y, min(margin, gap - 1e-9)
                count += 1
    horizon = reaction + max(travel_stops, turn_stops)
    steps = max(1, math.ceil((speed + abs(wz) * outer_radius) * horizon / _SWEEP_STEP))
    dt = horizon / steps
    x = y = yaw = 0.0
    for step in range(steps if count else 0):
        braked_for = max(0.0, (step + 0.5) * dt - reaction)
        travel = dt * max(0.0, 1 - braked_for / (travel_stops + 1e-12))
        turn = dt * wz * max(0.0, 1 - braked_for / (turn_stops + 1e-12))
        x += travel * (vx * math.cos(yaw + turn / 2) - vy * math.sin(yaw + turn / 2))
        y += travel * (vx * math.sin(yaw + turn / 2) + vy * math.cos(yaw + turn / 2))
        yaw += turn
        cos, sin = math.cos(yaw), math.sin(yaw)
        for index in range(count):
            dx, dy = near[index, 0] - x, near[index, 1] - y
            if dx * dx + dy * dy > (outer_radius + margin) ** 2:
                continue
            if gap_to_point(corners, rounding, cos * dx + sin * dy, cos * dy - sin * dx) < near[index, 2]:
                return False
    return True
