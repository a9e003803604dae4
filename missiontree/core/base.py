"""The mobile base: its kinematics, shape and limits."""

from __future__ import annotations

import math
from typing import Literal

from pydantic import Field, model_validator

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Twist, clamp
from missiontree.core.settings import Acceleration, Settings, Speed, TurnAcceleration, TurnRate
from missiontree.core.wheels import Wheels


class BaseLimits(Settings):
    speed: Speed = Field(default=0.5, gt=0)
    turn_rate: TurnRate = Field(default=1.5, gt=0)
    acceleration: Acceleration = Field(default=1.0, gt=0)
    """Also the braking that the safety gate counts on, so do not overstate it."""
    turn_acceleration: TurnAcceleration = Field(default=3.0, gt=0)
    forward_ramp: Acceleration | None = Field(default=None, gt=0)
    """A lower limit than `acceleration` on speeding up along x. It never delays braking."""
    sideways_ramp: Acceleration | None = Field(default=None, gt=0)
    """The same along y."""


class Base(Settings):
    kinematics: Literal["differential", "omnidirectional"] = "differential"
    footprint: Footprint
    limits: BaseLimits = Field(default_factory=BaseLimits)
    wheels: Wheels | None = None

    @model_validator(mode="after")
    def _wheels_fit(self) -> Base:
        if self.wheels and self.holonomic and not self.wheels.holonomic:
            raise ValueError("these wheels cannot drive sideways; write 'kinematics: differential'")
        return self

    @property
    def holonomic(self) -> bool:
        return self.kinematics == "omnidirectional"

    def capped(self, twist: Twist) -> Twist:
        """The fastest velocity on the same arc that this base may drive."""
        if twist.vy and not self.holonomic:
            twist = Twist(twist.vx, 0.0, twist.wz)
        excess = max(twist.speed / self.limits.speed, abs(twist.wz) / self.limits.turn_rate)
        twist = twist.scaled(1 / excess) if excess > 1 else twist
        return self.wheels.saturated(twist) if self.wheels else twist

    def ramped(self, current: Twist, target: Twist, seconds: float) -> Twist:
        """As near to `target` as the acceleration limits allow; travel and turning ramp apart."""
        dx, dy, dw = target.vx - current.vx, target.vy - current.vy, target.wz - current.wz
        change, most = math.hypot(dx, dy), self.limits.acceleration * seconds
        vx, vy, wz = target.vx, target.vy, target.wz
        if change > most:
            vx, vy = current.vx + dx * most / change, current.vy + dy * most / change
        if abs(dw) > self.limits.turn_acceleration * seconds:
            wz = current.wz + math.copysign(self.limits.turn_acceleration * seconds, dw)
        if self.limits.forward_ramp:
            vx = _gaining_at_most(self.limits.forward_ramp * seconds, current.vx, vx)
        if self.limits.sideways_ramp:
            vy = _gaining_at_most(self.limits.sideways_ramp * seconds, current.vy, vy)
        return Twist(vx, vy, wz)


def _gaining_at_most(gain: float, current: float, wanted: float) -> float:
    return clamp(wanted, min(current, 0.0) - gain, max(current, 0.0) + gain)
