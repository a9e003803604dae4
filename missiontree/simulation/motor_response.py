"""What a base's motors make of their commands, by the robot file's response."""

from __future__ import annotations

import math
from collections import deque

from missiontree.core.base import Base
from missiontree.core.geometry import STOP, Twist


class MotorResponse:
    """Commands arrive late, wheels that are told too little stand, and the rest settle exponentially."""

    def __init__(self, base: Base) -> None:
        self._base, self._delay, self._band = base, base.true_response.delay, base.true_response.dead_band
        self._wheels, self._holonomic = base.wheels, base.holonomic
        self._time = 0.0
        self._told = self._arrived = STOP
        self._under_way: deque[tuple[float, Twist]] = deque()

    @property
    def idle(self) -> bool:
        """Whether a stop has arrived, with nothing behind it."""
        return not self._under_way and self._arrived == STOP

    def reset(self) -> None:
        self._told = self._arrived = STOP
        self._under_way.clear()

    def spans(self, told: Twist, seconds: float) -> list[tuple[Twist, float]]:
        """The wheels' set-points over the next `seconds`, each with how long it holds."""
        if not (self._delay or self._under_way):
            self._told, self._arrived = told, self._past_dead_band(told)
            return [(self._arrived, seconds)]
        if told.vx != self._told.vx or told.wz != self._told.wz or told.vy != self._told.vy:
            self._told = told
            self._under_way.append((self._time + self._delay, self._past_dead_band(told)))
        spans, left = [], seconds
        while self._under_way and (wait := self._under_way[0][0] - self._time) < left - 1e-9:
            if wait > 1e-9:
                spans.append((self._arrived, wait))
                self._time, left = self._time + wait, left - wait
            self._arrived = self._under_way.popleft()[1]
        self._time += left
        spans.append((self._arrived, left))
        return spans

    def _past_dead_band(self, twist: Twist) -> Twist:
        band, wheels = self._band, self._wheels
        if not band:
            return twist
        if wheels:
            speeds = wheels.speeds(twist)
            turning = [speed if abs(speed) * wheels.radius >= band else 0.0 for speed in speeds]
            return twist if turning == speeds else wheels.twist(turning)
        half = self._base.half_track
        if self._holonomic:
            return twist if math.hypot(twist.speed, twist.wz * half) >= band else STOP
        left, right = twist.vx - twist.wz * half, twist.vx + twist.wz * half
        if abs(left) >= band and abs(right) >= band:
            return twist
        left, right = left if abs(left) >= band else 0.0, right if abs(right) >= band else 0.0
        return Twist((left + right) / 2, 0.0, (right - left) / (2 * half))
