"""A bus servo with a 12-bit encoder, like the RoArm's."""

from __future__ import annotations

import math

from missiontree.core.geometry import clamp
from missiontree.skills.arm.kinematics import SERVO_STEP

TOP_SPEED = 4.0  # rad/s; an assumed figure for a servo under load
TOP_ACCELERATION = 254 * 100 * SERVO_STEP  # rad/s^2; the most that a command can ask for
_LONGEST_STEP = 0.01  # s


def in_steps(angle: float) -> float:
    """The nearest angle that the encoder can tell."""
    return round(angle / SERVO_STEP) * SERVO_STEP


class Servo:
    """Speeds up towards its goal, cruises, and brakes so as to stop on it. A new goal replaces the old."""

    def __init__(self, angle: float) -> None:
        self.angle = self.goal = in_steps(angle)
        self.velocity = 0.0
        self._speed, self._acceleration = TOP_SPEED, TOP_ACCELERATION

    def move_to(self, goal: float, speed: float = 0.0, acceleration: float = 0.0) -> None:
        """In rad, rad/s and rad/s^2. As on the real bus, 0 means as fast as it can."""
        self.goal = in_steps(goal)
        self._speed = min(speed, TOP_SPEED) if speed else TOP_SPEED
        self._acceleration = min(acceleration, TOP_ACCELERATION) if acceleration else TOP_ACCELERATION

    @property
    def resting(self) -> bool:
        return self.angle == self.goal and not self.velocity

    def block_at(self, angle: float) -> None:
        """Something stops it here; it keeps pushing towards its goal."""
        self.angle, self.velocity = angle, 0.0

    def step(self, seconds: float) -> None:
        count = math.ceil(seconds / _LONGEST_STEP - 1e-6) or 1
        interval = seconds / count
        angle, velocity, goal, top_speed = self.angle, self.velocity, self.goal, self._speed
        change = self._acceleration * interval
        for _ in range(count):
            left = goal - angle
            if not (left or velocity):
                break
            # The speed from which braking in whole intervals ends on the goal.
            stoppable = math.sqrt(change * change / 4 + 2 * self._acceleration * abs(left)) - change / 2
            wanted = math.copysign(stoppable if stoppable < top_speed else top_speed, left)
            velocity = clamp(wanted, velocity - change, velocity + change)
            if abs(left) <= change * interval and abs(velocity) <= 2 * change:
                angle, velocity = goal, 0.0
            else:
                angle += velocity * interval
        self.angle, self.velocity = angle, velocity
