"""Turning on the spot to a heading."""

from __future__ import annotations

import math

from missiontree.core.base import BaseLimits
from missiontree.core.geometry import STOP, Twist

_AIM = 0.4  # share of the tolerance; the rest is for what the forecast gets wrong


class Turn:
    """It turns until a stop would end well within the tolerance, and starts again only from rest."""

    def __init__(self, limits: BaseLimits, gain: float, rate: float = math.inf) -> None:
        self._acceleration, self._gain, self._rate = limits.turn_acceleration, gain, rate
        self._way: float | None = None  # 1 or -1 while it turns, 0 while it stops

    def step(self, error: float, turn_rate: float, at_rest: bool, tolerance: float) -> Twist | None:
        """None once the base rests within `tolerance`. `error` and `turn_rate` are the forecast's."""
        left = error - turn_rate * abs(turn_rate) / (2 * self._acceleration)
        if self._way is None or (at_rest and not self._way):
            self._way = math.copysign(1.0, left) if abs(left) > tolerance else 0.0
        elif abs(left) > math.pi / 2 and self._way:  # either way round will do
            self._way = math.copysign(1.0, error)
        elif left * self._way <= (_AIM if abs(turn_rate) > tolerance else 1.0) * tolerance:
            self._way = 0.0
        if not self._way:
            return None if at_rest and abs(error) <= tolerance else STOP
        rate = min(self._rate, self._gain * abs(error), math.sqrt(self._acceleration * abs(error)))
        return Twist(wz=self._way * rate)
