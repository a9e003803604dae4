"""Small motions of the base that several leaves make within their `steps`."""

from __future__ import annotations

from collections.abc import Callable

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.core.geometry import Twist, wrap_angle
from missiontree.skills.tracking.forecast import Forecast, forecast
from missiontree.skills.tracking.turning import Turn

_STOPS_WITHIN = 3.0  # s
_TURN_GAIN = 2.5  # 1/s


def look_ahead(context: Context) -> Forecast:
    """What the commands that are under way will do. Steer from `pose.compose(step)`, and not from the pose."""
    odometry, velocity = context.observation.odometry, context.estimator.velocity
    if context.response is None or odometry is None:
        return Forecast(velocity=velocity)
    now = context.now
    oldest = now - context.robot.safety.stale_after
    return forecast(context.response, velocity, odometry.stamp if odometry.stamp > oldest else oldest, now)


def steer(leaf: Leaf, twist: Twist) -> None:
    """Like `drive`, but a command that the wheels would ignore is raised to one that they obey."""
    if response := leaf.context.response:
        twist = response.dead_band.cleared(twist)
        leaf.context.motion.probing = response.dead_band.may_swallow(twist)
    leaf.drive(twist)


def come_to_rest(leaf: Leaf) -> Steps:
    """Command nothing until the base stands, or for as long as any base needs to brake."""
    for _ in leaf.pause(_STOPS_WITHIN):
        if look_ahead(leaf.context).at_rest:
            return
        yield


def turn_to(
    leaf: Leaf, heading: float, yaw: Callable[[], float], *, rate: float, tolerance: float, timeout: float
) -> Steps:
    """Turn on the spot until `yaw()` rests at `heading`. At the timeout it just ends: the caller looks again."""
    turn = Turn(leaf.context.base.limits, _TURN_GAIN, rate)
    for _ in leaf.pause(timeout):
        ahead = look_ahead(leaf.context)
        error = wrap_angle(heading - yaw() - ahead.step.yaw)
        if (twist := turn.step(error, ahead.velocity.wz, ahead.at_rest, tolerance)) is None:
            return
        steer(leaf, twist)
        yield
