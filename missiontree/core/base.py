"""The mobile base: its kinematics, shape and limits."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Literal

from pydantic import Field, model_validator

from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Twist
from missiontree.core.kernels import kernel
from missiontree.core.settings import (
    Acceleration,
    Number,
    Seconds,
    Settings,
    Speed,
    TurnAcceleration,
    TurnRate,
)
from missiontree.core.wheels import Wheels

Axes = tuple[float, float, float]  # a Twist's or a Pose's numbers
Ramps = tuple[float, float, float, float]

_WHEELS_AT = 0.85  # of the half width, where the robot file does not place them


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

    @cached_property
    def ramps(self) -> Ramps:
        """The four accelerations, as `ramp` takes them."""
        forward, sideways = self.forward_ramp or 0.0, self.sideways_ramp or 0.0
        return self.acceleration, self.turn_acceleration, forward, sideways


class BaseResponse(Settings):
    """How the motors answer a command."""

    delay: Seconds = Field(default=0.0, ge=0, le=2)
    """From sending a command until the wheels begin to obey it."""
    lag: Seconds = Field(default=0.0, ge=0, le=2)
    """The time constant with which their speed then settles."""
    dead_band: Speed = Field(default=0.0, ge=0, le=0.5)
    """A wheel that is told to roll more slowly than this stands."""


class Base(Settings):
    kinematics: Literal["differential", "omnidirectional"] = "differential"
    footprint: Footprint
    limits: BaseLimits = Field(default_factory=BaseLimits)
    wheels: Wheels | None = None
    response: BaseResponse = Field(default_factory=BaseResponse)
    """Simulators obey it. The robot takes it as a first guess, and measures its own as it drives."""
    command_timeout: Seconds | None = Field(default=0.25, gt=0)
    """How long a simulated base drives on once its link is lost. With null it keeps its last velocity."""
    simulated_response: BaseResponse | None = None
    """Simulators obey this instead, and the robot is not told: a rehearsal of a wrong first guess."""
    mass: Number | None = Field(default=None, ge=0.1, le=5000)
    """In kilograms, for `--sim physics`; by default 90 for each square metre of the footprint."""
    grip: Number = Field(default=0.9, ge=0.01, le=2)
    """The tyres' coefficient of friction, for `--sim physics`."""

    @model_validator(mode="after")
    def _wheels_fit(self) -> Base:
        if self.wheels and self.holonomic and not self.wheels.holonomic:
            raise ValueError("these wheels cannot drive sideways; write 'kinematics: differential'")
        return self

    @property
    def holonomic(self) -> bool:
        return self.kinematics == "omnidirectional"

    @property
    def true_response(self) -> BaseResponse:
        """For simulators only."""
        return self.simulated_response or self.response

    @cached_property
    def half_track(self) -> float:
        """The speed of a wheel's rim, in m/s, while the base turns on the spot at 1 rad/s."""
        if self.wheels:
            return max(map(abs, self.wheels.speeds(Twist(wz=1.0)))) * self.wheels.radius
        across = self.footprint.corners[:, 1]
        return _WHEELS_AT * (float(across.max() - across.min()) / 2 + self.footprint.rounding)

    def capped(self, twist: Twist) -> Twist:
        """The fastest velocity on the same arc that this base may drive."""
        if twist.vy and not self.holonomic:
            twist = Twist(twist.vx, 0.0, twist.wz)
        limits, wheels = self.limits, self.wheels
        excess = max(twist.speed / limits.speed, abs(twist.wz) / limits.turn_rate)
        twist = twist.scaled(1 / excess) if excess > 1 else twist
        return wheels.saturated(twist) if wheels else twist

    def ramped(self, current: Twist, target: Twist, seconds: float) -> Twist:
        """As near to `target` as the acceleration limits allow: that very object, if they allow all of it."""
        wanted = target.vx, target.vy, target.wz
        reached = _ramp((current.vx, current.vy, current.wz), wanted, seconds, self.limits.ramps)
        return target if reached == wanted else Twist(*reached)


def _ramp(current: Axes, target: Axes, seconds: float, ramps: Ramps) -> Axes:
    """Travel and turning ramp apart."""
    from_x, from_y, from_turn = current
    vx, vy, wz = target
    travel, turn, forward, sideways = ramps
    change, most, most_turn = math.hypot(vx - from_x, vy - from_y), travel * seconds, turn * seconds
    if change > most:
        vx, vy = from_x + (vx - from_x) * most / change, from_y + (vy - from_y) * most / change
    if abs(wz - from_turn) > most_turn:
        wz = from_turn + math.copysign(most_turn, wz - from_turn)
    if forward:
        vx = min(max(vx, min(from_x, 0.0) - forward * seconds), max(from_x, 0.0) + forward * seconds)
    if sideways:
        vy = min(max(vy, min(from_y, 0.0) - sideways * seconds), max(from_y, 0.0) + sideways * seconds)
    return vx, vy, wz


# `Base.ramped`, for other kernels to call.
ramp = kernel("UniTuple(f8, 3)(UniTuple(f8, 3), UniTuple(f8, 3), f8, UniTuple(f8, 4))")(_ramp)
