"""The figures by which a drive is judged."""

from __future__ import annotations

import math

from missiontree.core.geometry import Pose, Twist

_NEAR_START, _AWAY = 1.0, 2.0  # m; a pass is coming within the first after having been beyond the second


class Trip:
    def __init__(self, start: Pose, time: float) -> None:
        self.distance = 0.0
        self.bumps = 0
        self.start_passes = 0
        self._start, self._began, self._time = start, time, time
        self._turn_rate: float | None = None
        self._roughness = 0.0  # the integral of the squared turn acceleration
        self._away = False

    def update(self, time: float, pose: Pose, velocity: Twist) -> None:
        seconds, self._time = time - self._time, time
        self.distance += velocity.speed * seconds
        if self._turn_rate is not None and seconds > 0:
            self._roughness += (velocity.wz - self._turn_rate) ** 2 / seconds
        self._turn_rate = velocity.wz
        from_start = pose.distance_to(self._start)
        self.start_passes += self._away and from_start < _NEAR_START
        self._away = from_start >= (_NEAR_START if self._away else _AWAY)

    @property
    def mean_speed(self) -> float:
        return self.distance / max(self._time - self._began, 1e-9)

    @property
    def smoothness(self) -> float:
        """The root mean square of the turn acceleration, in rad/s^2: lower is smoother."""
        return math.sqrt(self._roughness / max(self._time - self._began, 1e-9))
