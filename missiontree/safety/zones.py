"""Keeps the base out of keep-out zones, and below the speed limit of the others."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from missiontree.config.robot import Robot
from missiontree.core.geometry import STOP, Floats, Pose, Twist
from missiontree.skills.avoidance.braking import nearest_passing
from missiontree.skills.zones import Zones, polygon_gaps, tested_points

_STEP = 0.02  # m that any part of the footprint moves between two tests
_LEAVING = 0.25  # m/s at most on the way out of a keep-out zone
_ROUNDING = 1e-9  # m


class ZoneGate:
    """It goes by the estimated pose, so a zone is kept only as well as the robot is localised."""

    def __init__(self, zones: Zones, robot: Robot, pose: Callable[[], Pose]) -> None:
        assert robot.base is not None
        self._zones, self._base, self._pose = zones, robot.base, pose
        self._margin = robot.safety.margin
        self._period, self._least_delay, footprint = robot.period, robot.safety.reaction, robot.base.footprint
        self._reaction = 0.0  # s until a command that follows this one takes effect
        self._outline = tested_points(footprint)

    def limit(self, twist: Twist, delay: float, leaving: bool = False) -> tuple[Twist, str]:
        """`twist`, slowed along its own arc if need be, and what to say about it. `delay` is the measured one.

        A base that is in a zone and `leaving` it may go anywhere slowly: the nearest edge may be a wall.
        """
        self._reaction = self._period + max(self._least_delay, delay)
        pose, fastest = self._pose(), self._speed_limit()
        if leaving := leaving and self._zones.footprint_gap(self._base.footprint, pose) < 0:
            fastest = min(fastest, _LEAVING)
        if twist.speed > fastest:
            twist = twist.scaled(fastest / twist.speed)
        if leaving or self._stays_out(twist, pose):
            return twist, ""
        return nearest_passing(
            twist, STOP, lambda t: self._stays_out(t, pose)
        ), "a keep-out zone is in the way"

    def _speed_limit(self) -> float:
        """Ahead of a slow zone: the speed from which the base can brake to its limit by the edge."""
        pose, braking, fastest = self._pose(), self._base.limits.acceleration, math.inf
        lost = braking * self._reaction
        for polygon, limit in self._zones.slow:
            gap = polygon_gaps(polygon, np.array([(pose.x, pose.y)]))[0] - self._base.footprint.outer_radius
            fastest = min(fastest, max(limit, math.sqrt(limit**2 + 2 * braking * max(gap, 0.0)) - lost))
        return fastest

    def _stays_out(self, twist: Twist, pose: Pose) -> bool:
        """Whether the base can still stop outside. One that is too near already may move, but no nearer."""
        limits, footprint = self._base.limits, self._base.footprint
        stopping = max(twist.speed / limits.acceleration, abs(twist.wz) / limits.turn_acceleration)
        seconds = self._reaction + stopping / 2
        sweep = (twist.speed + abs(twist.wz) * (footprint.outer_radius - footprint.rounding)) * seconds
        if (
            self._zones.gaps(np.array([(pose.x, pose.y)]))[0]
            > footprint.outer_radius + sweep + 2 * self._margin
        ):
            return True
        times = np.linspace(0.0, seconds, math.ceil(sweep / _STEP) + 2)
        outlines: Floats = np.vstack([pose.advanced(twist, time).to_parent(self._outline) for time in times])
        of_points = self._zones.gaps(outlines).reshape(len(times), -1)
        # With its centre inside, a base must be free to turn towards the way out.
        gaps = (of_points[:, 0] if of_points[0, 0] < 0 else of_points.min(axis=1)) - footprint.rounding
        return bool(gaps.min() >= min(self._margin, gaps[0] - _ROUNDING))
