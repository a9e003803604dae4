"""What the lidar has found beyond the map, and getting clear of it."""

from __future__ import annotations

import math

import numpy as np
from py_trees.common import Status

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.core.clock import has_passed
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Twist
from missiontree.skills.mapping.obstacle_memory import ObstacleMemory

_UPDATE_PERIOD = 0.2  # s
_BACKING_SPEED = 0.15  # m/s


class SensedObstacles(Belief):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.memory = ObstacleMemory()
        self._stamp = -math.inf

    def sense(self) -> None:
        context, scan = self.context, self.context.observation.scan
        # Points placed from an unsettled pose would wall the robot in with copies of the real walls.
        if scan and has_passed(scan.stamp - self._stamp, _UPDATE_PERIOD) and context.estimator.settled:
            self._stamp = scan.stamp
            self.memory.update(scan, context.pose, context.map)
            context.overlays["obstacles"] = self.memory.points


class ForgetObstacles(Leaf):
    """Forgets the obstacles that are not on the map. Those still in view come back with the next scans."""

    can_fail = False

    def update(self) -> Status:
        self.context.belief(SensedObstacles).memory.clear()
        return Status.SUCCESS


class BackOff(Leaf):
    """Creeps straight away from whatever the robot is up against. With room all round, it does not move."""

    distance = Input(float, "How far.", default=0.2, unit="m", above=0, main=True)
    needs = ("odometry",)
    commands = ("base",)
    reasons = {"no_progress": "The way out is blocked too."}

    def steps(self) -> Steps:
        bearing = self._bearing_of_obstacle()
        if bearing is None:
            return
        start = self.context.pose
        for _ in self.pause(1.0 + 2 * self.distance / _BACKING_SPEED):
            if self.context.pose.distance_to(start) >= self.distance:
                return
            self.drive(Twist(-math.copysign(_BACKING_SPEED, math.cos(bearing))))
            yield
        raise SkillFailure("no_progress", f"moved only {self.context.pose.distance_to(start):.2f} m")

    def _bearing_of_obstacle(self) -> float | None:
        bumper, scan = self.context.observation.bumper, self.context.observation.scan
        if bumper and bumper.pressed:
            return bumper.bearing
        if scan is None or not len(scan.points):
            return None
        x, y = scan.points[np.hypot(*scan.points.T).argmin()]
        cramped = math.hypot(x, y) < self.context.base.footprint.outer_radius + self.distance / 2
        return math.atan2(y, x) if cramped else None
