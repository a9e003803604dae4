"""Driving an omnidirectional base with travel and heading apart.

Places and velocities are complex numbers, x + iy in the map frame.
"""

from __future__ import annotations

import cmath
import math

from missiontree.core.base import Base
from missiontree.core.geometry import Pose, Twist, clamp, wrap_angle

_TRAVEL_SHARE = 0.85  # of the acceleration limit; some is always left for turning
_BRAKING_SHARE = 0.55
_CLOSING_GAIN = 5.0  # 1/s over the last centimetres and degrees
_RUNS_AHEAD = 0.3  # s of acceleration by which the command may lead a base that is held back


def place_of(pose: Pose) -> complex:
    return complex(pose.x, pose.y)


def velocity_of(pose: Pose, twist: Twist) -> complex:
    return complex(twist.vx, twist.vy) * cmath.rect(1, pose.yaw)


def at_most(vector: complex, length: float) -> complex:
    return vector * length / abs(vector) if abs(vector) > length else vector


def closing_speed(gap: float, acceleration: float) -> float:
    """How fast a distance or an angle may be closed so as to come to rest at its end."""
    return min(_CLOSING_GAIN * gap, math.sqrt(2 * _BRAKING_SHARE * acceleration * gap))


def towards(way: complex, base: Base) -> complex:
    """The velocity that covers `way` in a straight line and stops there."""
    return cmath.rect(closing_speed(abs(way), base.limits.acceleration), cmath.phase(way))


class HolonomicDrive:
    """Turns map-frame velocities into twists that the base can follow exactly.

    Turning while travelling swings the velocity round in the body frame, which uses up acceleration. Travel
    comes first, and the turn gets what is left.
    """

    def __init__(self, base: Base, period: float) -> None:
        self._limits = base.limits
        self._period = period
        self._velocity: complex | None = None

    def twist(self, pose: Pose, measured: Twist, wanted: complex, heading: float) -> Twist:
        limits, period, actual = self._limits, self._period, velocity_of(pose, measured)
        # Ramping from the last command, as the measurement comes late over a serial link.
        lead = 0j if self._velocity is None else self._velocity - actual
        before = actual + at_most(lead, limits.acceleration * _RUNS_AHEAD)
        change = at_most(at_most(wanted, limits.speed) - before, _TRAVEL_SHARE * limits.acceleration * period)
        velocity = self._velocity = before + change

        error = wrap_angle(heading - pose.yaw)
        turn = math.copysign(
            min(limits.turn_rate, closing_speed(abs(error), limits.turn_acceleration)), error
        )
        if speed := abs(velocity):
            acceleration = change / period / (velocity / speed)  # along and across the travel
            spare = math.sqrt(limits.acceleration**2 - acceleration.real**2)
            turn = clamp(
                turn, min((acceleration.imag - spare) / speed, 0), max((acceleration.imag + spare) / speed, 0)
            )
        body = velocity / cmath.rect(1, pose.yaw + measured.wz * period)
        return Twist(body.real, body.imag, turn)
