"""Whether the base can still stop short of what the lidar sees."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from missiontree.core.base import Base
from missiontree.core.footprint import gap_to_point
from missiontree.core.geometry import ORIGIN, Floats, Pose, Twist
from missiontree.core.kernels import kernel

_SWEEP_STEP = 0.01  # m that any part of the footprint moves between two tests
OWN_BODY = 0.04  # m inside the footprint beyond which a lidar point is the robot itself
_HALVINGS = 5
_LONGEST_ARC = 5.0  # m; odometry that jumps must not make a sweep endless


def can_stop(
    base: Base, twist: Twist, points: Floats, reaction: float, margin: float, at: Pose = ORIGIN
) -> bool:
    """Whether `twist` for `reaction` seconds and then a full stop stays `margin` clear of `points`.

    `points` is N x 2, in a frame in which the base is `at`. Inside the margin the base may still move, but
    closer to no point.
    """
    footprint, limits = base.footprint, base.limits
    return _is_clear(
        footprint.corners, footprint.rounding, footprint.outer_radius, points, at.x, at.y, at.yaw,
        twist.vx, twist.vy, twist.wz, reaction, limits.acceleration, limits.turn_acceleration, margin,
    )  # fmt: skip


def runs_over(base: Base, step: Pose, points: Floats, at: Pose = ORIGIN) -> bool:
    """Whether the arc of `step`, begun `at`, takes one of `points` deep into the footprint."""
    x, y, yaw = step.x, step.y, step.yaw
    if not (x or y or yaw):
        return False
    footprint, cos, sin = base.footprint, math.cos(yaw / 2), math.sin(yaw / 2)
    seconds = _LONGEST_ARC / max(_LONGEST_ARC, math.hypot(x, y))
    return not _is_clear(
        footprint.corners, footprint.rounding, footprint.outer_radius, points, at.x, at.y, at.yaw,
        cos * x + sin * y, cos * y - sin * x, yaw, seconds, math.inf, math.inf, -OWN_BODY,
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


@kernel("b1(f8[:, ::1], f8, f8, f8[:, :], f8, f8, f8, f8, f8, f8, f8, f8, f8, f8)")
def _is_clear(
    corners: Floats, rounding: float, outer_radius: float, points: Floats, at_x: float, at_y: float, at_yaw: float,
    vx: float, vy: float, wz: float, reaction: float, braking: float, turn_braking: float, margin: float,
) -> bool:  # fmt: skip
    """Travel and turning fade apart, as in `Base.ramped`, so a stop leaves the arc that was being driven."""
    speed, cos, sin = math.hypot(vx, vy), math.cos(at_yaw), math.sin(at_yaw)
    travel_stops, turn_stops = speed / braking, abs(wz) / turn_braking
    reach = outer_radius + margin + speed * (reaction + travel_stops / 2)
    near = np.empty((len(points), 3))  # x, y, the least gap allowed
    count = 0
    for index in range(len(points)):
        dx, dy = points[index, 0] - at_x, points[index, 1] - at_y
        if dx * dx + dy * dy < reach * reach:
            x, y = cos * dx + sin * dy, cos * dy - sin * dx
            gap = gap_to_point(corners, rounding, x, y)
            if gap > -OWN_BODY:
                near[count, 0], near[count, 1], near[count, 2] = x, y, min(margin, gap - 1e-9)
                count += 1
    horizon = reaction + max(travel_stops, turn_stops)
    steps = max(1, math.ceil((speed + abs(wz) * outer_radius) * horizon / _SWEEP_STEP))
    dt = horizon / steps
    x = y = yaw = free = 0.0  # `free` metres of travel bring no point within the turning circle's margin
    for step in range(steps if count else 0):
        braked_for = max(0.0, (step + 0.5) * dt - reaction)
        travel = dt * max(0.0, 1 - braked_for / (travel_stops + 1e-12))
        turn = dt * wz * max(0.0, 1 - braked_for / (turn_stops + 1e-12))
        x += travel * (vx * math.cos(yaw + turn / 2) - vy * math.sin(yaw + turn / 2))
        y += travel * (vx * math.sin(yaw + turn / 2) + vy * math.cos(yaw + turn / 2))
        yaw += turn
        free -= travel * speed
        if free > 0:
            continue
        cos, sin, nearest = math.cos(yaw), math.sin(yaw), math.inf
        for index in range(count):
            dx, dy = near[index, 0] - x, near[index, 1] - y
            squared = dx * dx + dy * dy
            nearest = squared if squared < nearest else nearest
            if squared > (outer_radius + margin) ** 2:
                continue
            if gap_to_point(corners, rounding, cos * dx + sin * dy, cos * dy - sin * dx) < near[index, 2]:
                return False
        free = math.sqrt(nearest) - abs(outer_radius + margin)
    return True
