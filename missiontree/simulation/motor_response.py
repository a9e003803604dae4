"""What a base's motors make of their commands, by the robot file's response."""

from __future__ import annotations

import math
from collections import deque

from missiontree.core.base import Base
from missiontree.core.geometry import STOP, Twist


class MotorResponse:
    """Commands arrive late, wheels that are told too little stand, and the rest settle exponentially."""

    def __init__(self, base: Base) -> None:
        self._base, self._response = base, base.true_response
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
        if not (self._response.delay or self._under_way):
            self._told, self._arrived = told, self._past_dead_band(told)
            return [(self._arrived, seconds)]
        if told != self._told:
            self._told = told
            self._under_way.append((self._time + self._response.delay, self._past_dead_band(told)))
        spans, left = [], seconds
        while self._under_way and (wait := self._under_way[0][0] - self._time) < left - 1e-9:
            if wait > 1e-9:
                spans.append((self._arrived, wait))
                self._time, left = self._time + wait, left - wait
            self._arrived = self._under_way.popleft()[1]
        self._time += left
        return [*spans, (self._arrived, left)]

    def _past_dead_band(self, twist: Twist) -> Twist:
        band, wheels = self._response.dead_band, self._base.wheels
        if not band:
            return twist
        if wheels:
            speeds = wheels.speeds(twist)
            turning = [speed if abs(speed) * wheels.radius >= band else 0.0 for speed in speeds]
            return twist if turning == speeds else wheels.twist(turning)
        half = self._base.half_track
        if self._base.holonomic:
            return twist if math.hypot(twist.speed, twist.wz * half) >= band else STOP
        rims = (twist.vx - twist.wz * half, twist.vx + twist.wz * half)
        if min(map(abs, rims)) >= band:
            return twist
        left, right = (rim if abs(rim) >= band else 0.0 for rim in rims)
        return Twist((left + right) / 2, 0.0, (right - left) / (2 * half))
