"""The mobile base: its kinematics, shape and limits."""

from __future__ import annotations

import math
from typing import Literal

from pydantic import Field

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Twist
from missiontree.core.settings import Acceleration, Settings, Speed, TurnAcceleration, TurnRate


class BaseLimits(Settings):
    speed: Speed = Field(default=0.5, gt=0)
    turn_rate: TurnRate = Field(default=1.5, gt=0)
    acceleration: Acceleration = Field(default=1.0, gt=0)
    """Also the braking that the safety gate counts on, so do not overstate it."""
    turn_acceleration: TurnAcceleration = Field(default=3.0, gt=0)


class Base(Settings):
    kinematics: Literal["differential", "omnidirectional"] = "differential"
    footprint: Footprint
    limits: BaseLimits = Field(default_factory=BaseLimits)

    @property
    def holonomic(self) -> bool:
        return self.kinematics == "omnidirectional"

    def capped(self, twist: Twist) -> Twist:
        """The fastest velocity on the same arc that this base may drive."""
        if twist.vy and not self.holonomic:
            twist = Twist(twist.vx, 0.0, twist.wz)
        excess = max(twist.speed / self.limits.speed, abs(twist.wz) / self.limits.turn_rate)
        return twist.scaled(1 / excess) if excess > 1 else twist

    def ramped(self, current: Twist, target: Twist, seconds: float) -> Twist:
        """As near to `target` as the acceleration limits allow; travel and turning ramp apart."""
        dx, dy, dw = target.vx - current.vx, target.vy - current.vy, target.wz - current.wz
        change, most = math.hypot(dx, dy), self.limits.acceleration * seconds
        vx, vy, wz = target.vx, target.vy, target.wz
        if change > most:
            vx, vy = current.vx + dx * most / change, current.vy + dy * most / change
        if abs(dw) > self.limits.turn_acceleration * seconds:
            wz = current.wz + math.copysign(self.limits.turn_acceleration * seconds, dw)
        return Twist(vx, vy, wz)
