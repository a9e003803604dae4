"""Where the commands that are already under way will take the base."""

from __future__ import annotations

import math
from typing import NamedTuple

from missiontree.core.base import Base, Ramps, ramp
from missiontree.core.geometry import ORIGIN, STOP, Floats, Pose, Twist, wrap_angle
from missiontree.core.kernels import kernel
from missiontree.skills.tracking.response_fit import ResponseFit

_LONGEST_STEP = 0.1  # s
_STILL_SPEED, _STILL_TURN = 0.01, 0.02  # m/s and rad/s


class Forecast(NamedTuple):
    """A base that obeyed at once, `step` ahead of the real one and at `velocity`, would go the same way.

    So whatever steers well with no delay and no lag steers well from here.
    """

    step: Pose = ORIGIN  # in the base frame
    velocity: Twist = STOP
    seconds: float = 0.0  # by which it is ahead
    at_rest: bool = True  # the base stands, and no command is on its way to change that


def forecast(fit: ResponseFit, measured: Twist, since: float, now: float, gain: float = 1.0) -> Forecast:
    """From the velocity that was `measured` at the time `since`. The base drives `gain` times its commands."""
    base, delay, lag = fit.base, fit.delay, fit.lag
    if abs(measured.wz) < _STILL_TURN and measured.speed < _STILL_SPEED and fit.commands.last == STOP:
        unseen = delay if fit.confident else min(fit.slowest, max(delay, fit.slowest / 2))
        if since - fit.commands.changed_at >= unseen - 1e-9:
            return Forecast(ORIGIN, measured)
    x, y, yaw, vx, vy, wz = _driven_on(
        fit.told, fit.latest, since - delay, now, measured.vx, measured.vy, measured.wz,
        lag, gain, fit.dead_band.width, base.half_track, base.limits.ramps,
    )  # fmt: skip
    return Forecast(Pose(x, y, wrap_angle(yaw)), Twist(vx, vy, wz), now - since + delay + lag, False)


def resting_pose(base: Base, pose: Pose, velocity: Twist) -> Pose:
    """Where a stop brings a base that obeys at once."""
    travel = velocity.speed / (2 * base.limits.acceleration)
    turn = abs(velocity.wz) / (2 * base.limits.turn_acceleration)
    return pose.advanced(Twist(velocity.vx * travel, velocity.vy * travel, velocity.wz * turn), 1.0)


@kernel("UniTuple(f8, 6)(f8[:, ::1], i8, f8, f8, f8, f8, f8, f8, f8, f8, f8, UniTuple(f8, 4))")
def _driven_on(
    told: Floats, latest: int, start: float, end: float, vx: float, vy: float, wz: float,
    lag: float, gain: float, dead_band: float, half_track: float, ramps: Ramps,
) -> tuple[float, float, float, float, float, float]:  # fmt: skip
    """The step and the velocity after the commands from `start` to `end`, and then `lag` seconds more."""
    row, x, y, yaw = latest, 0.0, 0.0, 0.0
    while told[row, 0] > start:
        row -= 1
    while True:
        is_over = not start < end
        row = latest if is_over else row
        until = told[row + 1, 0] if row < latest and told[row + 1, 0] < end else end
        count = 1 if is_over else math.ceil((until - start) / _LONGEST_STEP)
        obeyed = gain if told[row, 1] >= dead_band else 0.0
        for _ in range(count):
            # With a lag, the point that is `lag` seconds ahead on the present arc moves just as it is told.
            seconds = lag if is_over else (until - start) / count
            closed = 1.0 if is_over or not lag else 1 - math.exp(-seconds / lag)
            wanted = (
                vx + closed * (obeyed * told[row, 3] - vx),
                vy + closed * (obeyed * told[row, 4] - vy),
                wz + closed * (obeyed * told[row, 2] / half_track - wz),
            )
            after = ramp((vx, vy, wz), wanted, seconds, ramps)
            if not is_over:
                vx, vy, wz = (vx + after[0]) / 2, (vy + after[1]) / 2, (wz + after[2]) / 2
            half_turn = wz * seconds / 2
            chord = seconds * (math.sin(half_turn) / half_turn if half_turn else 1.0)
            cos, sin = math.cos(yaw + half_turn), math.sin(yaw + half_turn)
            x, y, yaw = (
                x + chord * (cos * vx - sin * vy),
                y + chord * (sin * vx + cos * vy),
                yaw + 2 * half_turn,
            )
            vx, vy, wz = after
        if is_over:
            return x, y, yaw, vx, vy, wz
        start, row = until, row + 1
