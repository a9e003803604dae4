"""What the lidar has found beyond the map, and getting clear of it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from py_trees.common import Status

from missiontree.behaviours.framework.context import Belief, Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.core.clock import has_passed
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Floats, Twist
from missiontree.core.kernels import compile_kernels
from missiontree.core.observation import Bumper
from missiontree.skills.avoidance.blind_spot import BlindSpot
from missiontree.skills.avoidance.braking import can_stop
from missiontree.skills.mapping.obstacle_memory import ObstacleMemory

_UPDATE_PERIOD = 0.2  # s
_SEEN_WITHIN = 0.1  # m from a touch at which a lidar point accounts for it
_TOUCH_KEPT = 10.0  # s for which forget_obstacles spares a touch: the next plans must go round it
_BACKING_SPEED = 0.15  # m/s
_BACKING_REACTION = 0.2  # s


class SensedObstacles(Belief):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.memory = ObstacleMemory()
        self._blind_spot = BlindSpot()
        self._scanned = self.updated_at = -math.inf
        self._relocalizations = context.estimator.relocalizations
        self._pressed = False

    def sense(self) -> None:
        context, scan = self.context, self.context.observation.scan
        if self._relocalizations != context.estimator.relocalizations:
            self._relocalizations = context.estimator.relocalizations
            self.memory.clear()
        self._feel()
        if scan is None or scan.stamp <= self._scanned:
            return
        self._scanned = scan.stamp
        self._blind_spot.update(scan, context.estimator.odometry.track.at(scan.stamp))
        # Points placed from an unsettled pose would wall the robot in with copies of the real walls.
        if has_passed(scan.stamp - self.updated_at, _UPDATE_PERIOD) and context.estimator.settled:
            self.updated_at = scan.stamp
            self.memory.update(scan, context.estimator.pose_at(scan.stamp), context.map)
            context.overlays["obstacles"] = self.memory.points  # N x 2, map frame

    def around(self) -> Floats:
        """What the lidar sees, and lately saw where it is now blind: N x 2, in the base frame of this tick."""
        return self._blind_spot.points(self.context.estimator.odometry.pose)

    def _feel(self) -> None:
        """Remember what the bumper finds and the lidar does not, such as glass or a low step."""
        context, bumper = self.context, self.context.observation.bumper
        was_pressed, self._pressed = self._pressed, bool(bumper and bumper.pressed)
        if bumper and self._pressed and not was_pressed:
            point = touched_point(context, bumper)
            if np.hypot(*(context.pose.to_parent(self.around()) - point).T).min(initial=1.0) > _SEEN_WITHIN:
                self.memory.touch(point, context.now)


def touched_point(context: Context, bumper: Bumper) -> Floats:
    """Where a pressed bumper met something, in the map frame."""
    direction = np.array((math.cos(bumper.bearing), math.sin(bumper.bearing)))
    return context.pose.to_parent(context.base.footprint.outer_radius * direction)


class ForgetObstacles(Leaf):
    """Forgets the obstacles that are not on the map. Those still in view come back with the next scans.

    What only the bumper found is kept if that was within the last 10 s.
    """

    can_fail = False

    def update(self) -> Status:
        self.context.belief(SensedObstacles).memory.clear(self.context.now - _TOUCH_KEPT)
        return Status.SUCCESS


class BackOff(Leaf):
    """Creeps straight away from whatever the robot is up against. With room all round, it does not move."""

    distance = Input(float, "How far.", default=0.2, unit="m", above=0, main=True)
    needs = ("odometry",)
    commands = ("base",)
    reasons = {"no_progress": "The way out is blocked too."}

    def setup(self, **kwargs: Any) -> None:
        compile_kernels(can_stop)
        self.context.belief(SensedObstacles)

    def steps(self) -> Steps:
        yield from back_away(self, self.distance)


def back_away(leaf: Leaf, distance: float) -> Steps:
    """In the `steps` of a leaf that commands the base: what `back_off` does."""
    context, start = leaf.context, leaf.context.pose
    obstacles, bumper = context.belief(SensedObstacles), context.observation.bumper
    if bumper and bumper.pressed:
        bearing = bumper.bearing
    else:
        points = obstacles.around()
        ranges = np.hypot(*points.T)
        if ranges.min(initial=math.inf) >= context.base.footprint.outer_radius + distance / 2:
            return
        bearing = math.atan2(*points[ranges.argmin(), ::-1])
    twist = Twist(-math.copysign(_BACKING_SPEED, math.cos(bearing)))
    for _ in leaf.pause(1.0 + 2 * distance / min(_BACKING_SPEED, context.base.limits.speed)):
        if context.pose.distance_to(start) >= distance:
            return
        # The safety gate knows only what the lidar sees now, and backwards it may see nothing.
        if can_stop(context.base, twist, obstacles.around(), _BACKING_REACTION, context.robot.safety.margin):
            leaf.drive(twist)
        yield
    raise SkillFailure("no_progress", f"moved only {context.pose.distance_to(start):.2f} m")
