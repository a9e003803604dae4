"""A base that follows its commands by its response and within its limits, and stops dead at what it touches."""

from __future__ import annotations

import math

from missiontree.config.robot import Robot
from missiontree.core.base import Base
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import STOP, Pose, Twist, clamp
from missiontree.simulation.body import Body
from missiontree.simulation.motor_response import MotorResponse
from missiontree.simulation.scene import Scene

_LONGEST_STEP = 0.05  # s
_LONGEST_MOVE = 0.05  # m between two collision tests; less than any robot's width, so none jumps a wall
_CONTACT_ENDS_AFTER = 0.01  # m of free movement
_CONTACT_HALVINGS = 6  # of the step that ends in a collision, to find where the body comes to rest
_FRICTION_HOLDS = 0.002  # m/s and rad/s below which a base that is told to stand does


class KinematicBody(Body):
    def __init__(self, robot: Robot, scene: Scene, start: Pose) -> None:
        super().__init__(start)
        self._base = robot.base
        self._motors = MotorResponse(robot.base) if robot.base else None
        self._scene = scene
        self._moved_since_contact = 0.0

    @property
    def longest_step(self) -> float:
        return min(_LONGEST_STEP, _LONGEST_MOVE / max(self.velocity.speed, 1e-9))

    @property
    def at_rest(self) -> bool:
        return self.velocity == STOP and (self._motors is None or self._motors.idle)

    def hold(self) -> None:
        super().hold()
        if self._motors:
            self._motors.reset()

    def step(self, seconds: float) -> None:
        if self._base and self._motors:
            for set_point, span in self._motors.spans(self.target, seconds):
                if not self.velocity == set_point == STOP:
                    self._move(self._base, set_point, span)

    def _move(self, base: Base, set_point: Twist, seconds: float) -> None:
        before = self.velocity
        after = self.velocity = _driven(base, before, set_point, seconds)
        mean = Twist((before.vx + after.vx) / 2, (before.vy + after.vy) / 2, (before.wz + after.wz) / 2)
        pose = self.pose.advanced(mean, seconds)
        bearing = self._scene.contact(base.footprint, pose)
        if bearing is not None:
            if self.contact is None:
                self.collisions += 1
                self._close_in(base.footprint, mean, seconds)
            self.contact, self.velocity, self._moved_since_contact = bearing, STOP, 0.0
            return
        self.pose = pose
        self.distance += mean.speed * seconds
        self._moved_since_contact += (mean.speed + abs(mean.wz) * base.footprint.outer_radius) * seconds
        if self._moved_since_contact > _CONTACT_ENDS_AFTER:
            self.contact = None

    def _close_in(self, footprint: Footprint, twist: Twist, blocked: float) -> None:
        """Move up to the obstacle that `twist` runs into within `blocked` seconds."""
        free = 0.0
        for _ in range(_CONTACT_HALVINGS):
            middle = (free + blocked) / 2
            if self._scene.contact(footprint, self.pose.advanced(twist, middle)) is None:
                free = middle
            else:
                blocked = middle
        self.pose = self.pose.advanced(twist, free)
        self.distance += twist.speed * free


def _driven(base: Base, now: Twist, set_point: Twist, seconds: float) -> Twist:
    """The velocity after `seconds`. The safety gate has a model of its own, which this one is to test."""
    limits, lag = base.limits, base.true_response.lag
    if set_point == STOP and lag and max(now.speed, abs(now.wz)) < _FRICTION_HOLDS:
        return STOP
    closed = -math.expm1(-seconds / lag) if lag else 1.0  # share of the gap, with torque to spare
    gap = math.hypot(set_point.vx - now.vx, set_point.vy - now.vy)
    travel = min(closed, limits.acceleration * seconds / gap) if gap else 1.0
    turn_gap = abs(set_point.wz - now.wz)
    turn = min(closed, limits.turn_acceleration * seconds / turn_gap) if turn_gap else 1.0
    return Twist(
        _axis(now.vx, set_point.vx, travel, seconds, limits.forward_ramp),
        _axis(now.vy, set_point.vy, travel, seconds, limits.sideways_ramp),
        _axis(now.wz, set_point.wz, turn, seconds),
    )


def _axis(speed: float, wanted: float, share: float, seconds: float, ramp: float | None = None) -> float:
    reached = wanted if share >= 1 else speed + share * (wanted - speed)
    if not ramp:
        return reached
    return clamp(reached, min(speed, 0.0) - ramp * seconds, max(speed, 0.0) + ramp * seconds)
