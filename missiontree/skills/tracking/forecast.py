"""Where the commands that are already under way will take the base."""

from __future__ import annotations

import math
from dataclasses import dataclass

from missiontree.core.base import Base
from missiontree.core.geometry import ORIGIN, STOP, Pose, Twist
from missiontree.skills.tracking.response_fit import ResponseFit

_LONGEST_STEP = 0.1  # s
_STILL_SPEED, _STILL_TURN = 0.01, 0.02  # m/s and rad/s


@dataclass(frozen=True, slots=True)
class Forecast:
    """A base that obeyed at once, `step` ahead of the real one and at `velocity`, would go the same way.

    So whatever steers well with no delay and no lag steers well from here.
    """

    step: Pose = ORIGIN  # in the base frame
    velocity: Twist = STOP
    seconds: float = 0.0  # by which it is ahead
    at_rest: bool = True  # the base stands, and no command is on its way to change that


def forecast(fit: ResponseFit, measured: Twist, since: float, now: float, gain: float = 1.0) -> Forecast:
    """From the velocity that was `measured` at the time `since`. The base drives `gain` times its commands."""
    base, lag = fit.base, fit.lag
    still = measured.speed < _STILL_SPEED and abs(measured.wz) < _STILL_TURN
    unseen = fit.delay if fit.confident else min(fit.slowest, max(fit.delay, fit.slowest / 2))
    at_rest = still and fit.commands.last == STOP and since - fit.commands.changed_at >= unseen - 1e-9
    if at_rest:
        return Forecast(ORIGIN, measured)
    step, velocity = ORIGIN, measured
    for command, span in fit.commands.between(since - fit.delay, now):
        command = fit.dead_band.effect_of(command).scaled(gain)
        count = math.ceil(span / _LONGEST_STEP)
        seconds = span / count
        for _ in range(count):
            wanted = _blend(velocity, command, -math.expm1(-seconds / lag)) if lag else command
            after = base.ramped(velocity, wanted, seconds)
            step, velocity = step.advanced(_blend(velocity, after, 0.5), seconds), after
    ahead = now - since + fit.delay + lag
    if not lag:
        return Forecast(step, velocity, ahead, False)
    # With a lag, the point that is `lag` seconds ahead on the present arc moves just as it is told.
    told = fit.dead_band.effect_of(fit.commands.last).scaled(gain)
    return Forecast(step.advanced(velocity, lag), base.ramped(velocity, told, lag), ahead, False)


def resting_pose(base: Base, pose: Pose, velocity: Twist) -> Pose:
    """Where a stop brings a base that obeys at once."""
    travel = velocity.speed / (2 * base.limits.acceleration)
    turn = abs(velocity.wz) / (2 * base.limits.turn_acceleration)
    return pose.advanced(Twist(velocity.vx * travel, velocity.vy * travel, velocity.wz * turn), 1.0)


def _blend(first: Twist, second: Twist, share: float) -> Twist:
    return Twist(
        first.vx + share * (second.vx - first.vx),
        first.vy + share * (second.vy - first.vy),
        first.wz + share * (second.wz - first.wz),
    )
