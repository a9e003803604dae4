"""The motor board: it turns commands into wheel speeds, and encoder counts into odometry."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from missiontree.core.base import Base
from missiontree.core.geometry import ORIGIN, STOP, Floats, Twist, clamp
from missiontree.simulation.motor_response import MotorResponse
from missiontree.simulation.physics.chassis import SERVO_TIME, Chassis

if TYPE_CHECKING:
    from missiontree.simulation.physics.engine import Engine

_COUNT = math.tau / 20_000  # rad of a wheel for each count of its motor's encoder
_CATCH_UP = 0.08  # s in which the speed loop's integral makes up for lost turns
_STICKS = 0.002  # m/s and rad/s below which motors that are told to stand do
_WIDEST_TURN = 1.6  # rad of a wheel in one step, beyond which its roller would leave the floor


class Drive:
    def __init__(self, base: Base, chassis: Chassis, engine: Engine) -> None:
        self._base, self._motors = base, MotorResponse(base)
        model, data = engine.model, engine.data
        self._qpos, self._qvel, self._act, self._ctrl = data.qpos, data.qvel, data.act, data.ctrl
        names = [f"wheel {number}" for number in range(len(chassis.wheels))]
        self._angles = np.array([model.joint(name).qposadr[0] for name in names])
        self._rates = np.array([model.joint(name).dofadr[0] for name in names])
        self._servos = np.array([model.actuator(name).id for name in names])
        self._held = model.actuator_actadr[self._servos]
        self._to_wheels = chassis.rim_speeds / chassis.radius
        self._to_base = np.linalg.pinv(self._to_wheels, 1e-6)
        self.pose = ORIGIN  # by the encoders
        self.reset()

    def reset(self) -> None:
        """Forget the commands, and stop the wheels."""
        self._motors.reset()
        self._twist = self.velocity = STOP
        still = np.zeros(len(self._angles))
        self._speeds: Floats = still  # rad/s that the wheels should have now
        self._behind: Floats = still  # rad that they have lost
        self._uncounted: Floats = still
        self._from: Floats = still
        self._qvel[self._rates] = 0.0

    @property
    def idle(self) -> bool:
        return self._twist == STOP and self._motors.idle

    @property
    def longest_step(self) -> float:
        return _WIDEST_TURN / float(max(1e-9, *map(abs, self._speeds.tolist())))

    def power(self, told: Twist, seconds: float) -> None:
        """Set the wheels' servos for the next `seconds`."""
        for set_point, span in self._motors.spans(told, seconds):
            self._twist = self._towards(set_point, span)
        before = self._speeds
        after = self._speeds = self._to_wheels @ (self._twist.vx, self._twist.vy, self._twist.wz)
        slope, turn = (after - before) / seconds, (after + before) * (seconds / 2)
        self._act[self._held] = before + slope * SERVO_TIME + self._behind / _CATCH_UP
        self._ctrl[self._servos] = slope
        self._behind = self._behind + turn
        # A wheel looks the same at any angle. Turning it back brings the next of its rollers to the floor.
        self._qpos[self._angles] = self._from = turn / -2

    def count(self) -> None:
        """Read the encoders, once the engine has advanced."""
        turned = self._qpos[self._angles] - self._from
        self._behind = self._behind - turned
        due = self._uncounted + turned
        counted = np.trunc(due / _COUNT) * _COUNT
        self._uncounted = due - counted
        step = Twist(*(self._to_base @ counted).tolist())
        if step == STOP:
            self.velocity = STOP
        else:
            self.pose = self.pose.advanced(step, 1.0)
            self.velocity = Twist(*(self._to_base @ self._qvel[self._rates]).tolist())

    def _towards(self, wanted: Twist, seconds: float) -> Twist:
        """The speed settles by the lag, as far as the motors' acceleration allows."""
        now, limits, lag = self._twist, self._base.limits, self._base.true_response.lag
        if wanted == now or (wanted == STOP and max(now.speed, abs(now.wz)) < _STICKS):
            return wanted
        dx, dy, dw = wanted.vx - now.vx, wanted.vy - now.vy, wanted.wz - now.wz
        gap = math.hypot(dx, dy)
        left = _gap_after(seconds, gap, limits.acceleration, lag) / gap if gap else 0.0
        vx, vy = wanted.vx - dx * left, wanted.vy - dy * left
        if limits.forward_ramp:
            vx = clamp(vx, *_within(now.vx, limits.forward_ramp * seconds))
        if limits.sideways_ramp:
            vy = clamp(vy, *_within(now.vy, limits.sideways_ramp * seconds))
        turn_gap = _gap_after(seconds, abs(dw), limits.turn_acceleration, lag)
        return Twist(vx, vy, wanted.wz - math.copysign(turn_gap, dw))


def _gap_after(seconds: float, gap: float, acceleration: float, lag: float) -> float:
    """Of a speed to its set-point: it closes steadily while the motors are at their limit, then exponentially."""
    at_limit = clamp(gap / acceleration - lag, 0.0, seconds)
    gap -= acceleration * at_limit
    if at_limit == seconds:
        return gap
    return gap * math.exp((at_limit - seconds) / lag) if lag else 0.0


def _within(speed: float, gain: float) -> tuple[float, float]:
    return min(speed, 0.0) - gain, max(speed, 0.0) + gain
