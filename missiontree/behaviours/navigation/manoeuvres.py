"""Small motions of the base that several leaves make within their `steps`."""

from __future__ import annotations

from collections.abc import Callable

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.core.geometry import Twist, clamp, wrap_angle

_AT_REST = 0.01  # m/s and rad/s
_STOPS_WITHIN = 3.0  # s
_TURN_GAIN = 2.5  # 1/s


def come_to_rest(leaf: Leaf) -> Steps:
    """Command nothing until the base stands, or for as long as any base needs to brake."""
    for _ in leaf.pause(_STOPS_WITHIN):
        velocity = leaf.context.estimator.velocity
        if max(velocity.speed, abs(velocity.wz)) < _AT_REST:
            return
        yield


def turn_to(
    leaf: Leaf, heading: float, yaw: Callable[[], float], *, rate: float, tolerance: float, timeout: float
) -> Steps:
    """Turn on the spot until `yaw()` is `heading`. At the timeout it just ends: the caller looks again anyway."""
    for _ in leaf.pause(timeout):
        error = wrap_angle(heading - yaw())
        if abs(error) < tolerance:
            return
        leaf.drive(Twist(wz=clamp(_TURN_GAIN * error, -rate, rate)))
        yield
