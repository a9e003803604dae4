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
        self._drive = _Drive(robot.base) if robot.base else None
        self._motors = MotorResponse(robot.base) if robot.base else None
        self._scene = scene
        self._moved_since_contact = 0.0

    @property
    def longest_step(self) -> float:
        speed = self.velocity.speed
        return _LONGEST_MOVE / speed if speed * _LONGEST_STEP > _LONGEST_MOVE else _LONGEST_STEP

    @property
    def at_rest(self) -> bool:
        return self.velocity == STOP and (self._motors is None or self._motors.idle)

    def hold(self) -> None:
        super().hold()
        if self._motors:
            self._motors.reset()

    def step(self, seconds: float) -> None:
        if self._drive and self._motors:
            for set_point, span in self._motors.spans(self.target, seconds):
                now = self.velocity
                if now.vx or now.vy or now.wz or set_point.vx or set_point.vy or set_point.wz:
                    self._move(self._drive, set_point, span)

    def _move(self, drive: _Drive, set_point: Twist, seconds: float) -> None:
        before, footprint = self.velocity, drive.footprint
        after = self.velocity = drive.velocity_after(before, set_point, seconds)
        mean = Twist((before.vx + after.vx) / 2, (before.vy + after.vy) / 2, (before.wz + after.wz) / 2)
        pose = self.pose.advanced(mean, seconds)
        bearing = self._scene.contact(footprint, pose)
        if bearing is not None:
            if self.contact is None:
                self.collisions += 1
                self._close_in(footprint, mean, seconds)
            self.contact, self.velocity, self._moved_since_contact = bearing, STOP, 0.0
            return
        self.pose = pose
        self.distance += mean.speed * seconds
        if self.contact is not None:
            self._moved_since_contact += (mean.speed + abs(mean.wz) * footprint.outer_radius) * seconds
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


class _Drive:
    """How the velocity follows the wheels' set-point. The safety gate has a model of its own, which this is to test."""

    def __init__(self, base: Base) -> None:
        limits = base.limits
        self.footprint, self._lag = base.footprint, base.true_response.lag
        self._acceleration, self._turn_acceleration = limits.acceleration, limits.turn_acceleration
        self._forward_ramp, self._sideways_ramp = limits.forward_ramp, limits.sideways_ramp

    def velocity_after(self, now: Twist, set_point: Twist, seconds: float) -> Twist:
        lag, vx, vy, wz = self._lag, set_point.vx, set_point.vy, set_point.wz
        if lag and not (vx or vy or wz) and max(now.speed, abs(now.wz)) < _FRICTION_HOLDS:
            return STOP
        closed = -math.expm1(-seconds / lag) if lag else 1.0  # share of the gap, with torque to spare
        gap, most = math.hypot(vx - now.vx, vy - now.vy), self._acceleration * seconds
        if (share := most / gap if closed * gap > most else closed) < 1:
            vx, vy = now.vx + share * (vx - now.vx), now.vy + share * (vy - now.vy)
        gap, most = abs(wz - now.wz), self._turn_acceleration * seconds
        if (share := most / gap if closed * gap > most else closed) < 1:
            wz = now.wz + share * (wz - now.wz)
        if self._forward_ramp:
            vx = _ramped(now.vx, vx, self._forward_ramp * seconds)
        if self._sideways_ramp:
            vy = _ramped(now.vy, vy, self._sideways_ramp * seconds)
        return Twist(vx, vy, wz)


def _ramped(speed: float, wanted: float, most: float) -> float:
    """A ramp limits only the gain of speed, either way."""
    return clamp(wanted, min(speed, 0.0) - most, max(speed, 0.0) + most)
