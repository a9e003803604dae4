"""The velocity in a stream of odometry."""

from __future__ import annotations

from missiontree.core.geometry import STOP, Twist
from missiontree.core.observation import Odometry


class MeasuredVelocity:
    """Some odometry leaves its twist at zero. Its poses must tell then."""

    def __init__(self) -> None:
        self._last: Odometry | None = None
        self._gives_twist = False

    def of(self, odometry: Odometry) -> Twist | None:
        """None unless the reading is newer than the last."""
        last = self._last
        if last and odometry.stamp <= last.stamp:
            return None
        self._last = odometry
        self._gives_twist = self._gives_twist or odometry.twist != STOP
        if self._gives_twist or last is None:
            return odometry.twist
        step = odometry.pose.relative_to(last.pose)
        chord = Twist(step.x, step.y, step.yaw).seen_from(step.yaw / 2)
        return chord.scaled(1 / max(odometry.stamp - last.stamp, 1e-3))
