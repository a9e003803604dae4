"""A base that follows its commands within its limits, and stops dead at what it touches."""

from __future__ import annotations

from missiontree.config.robot import Robot
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import STOP, Pose, Twist
from missiontree.simulation.body import Body
from missiontree.simulation.scene import Scene

_LONGEST_STEP = 0.05  # s
_LONGEST_MOVE = 0.05  # m between two collision tests; less than any robot's width, so none jumps a wall
_CONTACT_ENDS_AFTER = 0.01  # m of free movement
_CONTACT_HALVINGS = 6  # of the step that ends in a collision, to find where the body comes to rest


class KinematicBody(Body):
    def __init__(self, robot: Robot, scene: Scene, start: Pose) -> None:
        super().__init__(start)
        self._base = robot.base
        self._scene = scene
        self._moved_since_contact = 0.0

    @property
    def longest_step(self) -> float:
        return min(_LONGEST_STEP, _LONGEST_MOVE / max(self.velocity.speed, 1e-9))

    def step(self, seconds: float) -> None:
        base, before = self._base, self.velocity
        if base is None or before == self.target == STOP:
            return
        after = self.velocity = base.ramped(before, self.target, seconds)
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
