"""Forgetting sensed obstacles, and getting clear of them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from py_trees.common import Status

from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.navigation.lookout import FloorInView
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, look_ahead, steer
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Twist
from missiontree.core.kernels import compile_kernels
from missiontree.skills.avoidance.braking import can_stop
from missiontree.skills.localization.frame_watch import FrameWatch
from missiontree.skills.mapping.obstacle_memory import ObstacleMemory
from missiontree.skills.tracking.seen_floor import WORTH_A_LOOK
from missiontree.skills.tracking.sweep import walls_near

_TOUCH_KEPT = 10.0  # s for which forget_obstacles spares a touch: the next plans must go round it
_BACKING_SPEED = 0.15  # m/s
_BEYOND = 0.3  # m past its way in which the map is heeded


class ForgetObstacles(Leaf):
    """Forgets the obstacles that are not on the map. Those still in view come back with the next scans.

    What only the bumper found is kept if that was within the last 10 s.
    """

    can_fail = False

    def setup(self, **kwargs: Any) -> None:
        compile_kernels(ObstacleMemory)

    def update(self) -> Status:
        self.context.belief(SensedObstacles).memory.clear(self.context.now - _TOUCH_KEPT)
        return Status.SUCCESS


class BackOff(Leaf):
    """Creeps straight away from whatever the robot is up against. With room all round, it does not move.

    It stops short of the map's obstacles, even those that the lidar does not find, and of keep-out zones.
    """

    distance = Input(float, "How far.", default=0.2, unit="m", above=0, main=True)
    speed = Input(float, "Top speed, if lower than its own.", default=None, unit="m/s", above=0)
    needs = ("odometry",)
    commands = ("base",)
    reasons = {"no_progress": "The way out is blocked too."}

    def setup(self, **kwargs: Any) -> None:
        compile_kernels(can_stop)
        self.context.belief(SensedObstacles)
        self.context.belief(FloorInView)

    def steps(self) -> Steps:
        yield from back_away(self, self.distance, self.speed)


def back_away(leaf: Leaf, distance: float, top_speed: float | None) -> Steps:
    """In the `steps` of a leaf that commands the base: what `back_off` does."""
    context, start = leaf.context, leaf.context.pose
    obstacles, bumper = context.belief(SensedObstacles), context.observation.bumper
    if bumper and bumper.pressed:
        bearing = bumper.bearing
    else:
        points, footprint = obstacles.around(), context.base.footprint
        near = points[np.hypot(*points.T) < footprint.outer_radius + distance / 2].tolist()
        if not near:
            return
        x, y = min(near, key=lambda point: footprint.gap_to(*point))
        bearing = math.atan2(y, x)
    speed = min(_BACKING_SPEED, context.base.limits.speed, top_speed or math.inf)
    twist = Twist(-math.copysign(speed, math.cos(bearing)))
    if not (bumper and bumper.pressed) and _is_unseen(context, math.copysign(distance, twist.vx)):
        raise SkillFailure("no_progress", "the lidar has not seen the floor that it would back over")
    reach = context.base.footprint.outer_radius + distance + _BEYOND
    walls = walls_near(context.planning_map, start, reach)
    frame = FrameWatch(context.estimator)
    for _ in leaf.pause(1.0 + 2 * distance / speed):
        if shift := frame.shift():
            start = shift.compose(start)
            walls = walls_near(context.planning_map, start, reach)
        if context.pose.compose(look_ahead(context).step).distance_to(start) >= distance:
            yield from come_to_rest(leaf)
            return
        # The safety gate knows only what the lidar sees now, and backwards it may see nothing.
        points = np.vstack((obstacles.around(), context.pose.to_local(walls)))
        if can_stop(context.base, twist, points, obstacles.reaction, context.robot.safety.margin):
            steer(leaf, twist)
        yield
    raise SkillFailure("no_progress", f"moved only {context.pose.distance_to(start):.2f} m")


def _is_unseen(context: Context, ahead: float) -> bool:
    view = context.beliefs.get(FloorInView)
    if not isinstance(view, FloorInView) or not view.floor.is_narrow:
        return False
    way = np.linspace((0.0, 0.0, 0.0), (ahead, 0.0, 0.0), math.ceil(abs(ahead) / 0.05) + 1)
    return len(view.hidden(way)) >= WORTH_A_LOOK
