"""Look-ahead PID on the heading, with speed scheduled by curvature, heading error and room."""

from __future__ import annotations

import math

from missiontree.core.geometry import Twist, clamp, wrap_angle
from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.course import Leg

_CREEP = 0.1  # m/s; the profile ends at zero, which alone would never arrive
_SQUEEZED_SPEED = 0.25  # m/s with no room to spare
_SPEED_PER_ROOM = 3.0  # m/s more for each metre of room


class PidController(Controller):
    def __init__(self) -> None:
        self._integral = 0.0

    def steer(self, leg: Leg, now: Situation) -> Twist:
        gains, base, pose, velocity = now.settings.pid, now.base, now.pose, now.velocity
        limits, windup = base.limits, gains.integral_limit
        x, y = leg.point_ahead(gains.lookahead * (1 + 2 * velocity.speed) / 3)
        facing = pose.yaw + math.pi * leg.backwards
        error = wrap_angle(math.atan2(y - pose.y, x - pose.x) - facing)
        self._integral = clamp(self._integral + error * now.period, -windup, windup)
        # Damping acts on the measured turn: the error itself jumps with every correction of the pose.
        turn = gains.kp * error + gains.ki * self._integral - gains.kd * velocity.wz
        most = min(limits.turn_rate, math.sqrt(limits.turn_acceleration * abs(error)))

        speed = leg.speed
        if speed < _CREEP + leg.offset:
            speed = max(speed, min(_CREEP + leg.offset, float(leg.speeds.max()) + _CREEP))
        if speed > _SQUEEZED_SPEED:
            room = now.nearest - base.footprint.inner_radius
            speed = min(speed, _SQUEEZED_SPEED + _SPEED_PER_ROOM * max(room, 0.0))
        speed *= max(0.0, 1 - (error / gains.stop_angle) ** 2)
        return Twist(-speed if leg.backwards else speed, 0.0, clamp(turn, -most, most))
