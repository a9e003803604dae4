"""Driving out of a keep-out zone."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, look_ahead, steer
from missiontree.core.commands import LEAVING_ZONE
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import ORIGIN, Pose, Twist, clamp, wrap_angle
from missiontree.core.kernels import compile_kernels
from missiontree.skills.avoidance.braking import can_stop
from missiontree.skills.localization.frame_watch import FrameWatch
from missiontree.skills.planning.planner import place_of, prepare_planning
from missiontree.skills.planning.zone_exit import way_out
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.sweep import walls_near

_SPEED = 0.2  # m/s
_LOOKAHEAD = 0.3  # m
_ARRIVED = 0.04  # m
_TURN_GAIN = 2.0  # 1/s
_STANDING_TURN = 0.5  # rad to turn from which the robot does not drive
_BEHIND = 2.1  # rad; well past abeam, so that a way to the side does not flip the direction
_VEER = 0.1  # rad/s
_BLIND_REVERSE = 0.6  # m that it backs where the lidar does not look
_PATIENCE = 3.0  # s without getting nearer, besides the time for half a turn
_PROGRESS = 0.03  # m


class LeaveZone(Leaf):
    """Drives out of a keep-out zone by the shortest free way. Outside one, it succeeds without moving."""

    speed = Input(float, "Top speed, if lower than its own.", default=None, unit="m/s", above=0)
    needs = ("base",)
    commands = ("base",)
    reasons = {
        "no_path": "No way out is wide enough.",
        "no_progress": "The way out is blocked.",
        "start_outside_map": "The robot is not on the map.",
    }

    def setup(self, **kwargs: Any) -> None:
        if self.context.site.zones.forbid_anything:
            compile_kernels(Leg, can_stop)
            prepare_planning(self.context.map)
            self.context.belief(SensedObstacles)

    def steps(self) -> Steps:
        yield from leave_zone(self, self.speed)


def leave_zone(leaf: Leaf, top_speed: float | None) -> Steps:
    """In the `steps` of a leaf that commands the base: what `leave_zone` does."""
    context = leaf.context
    if not _is_inside(context):
        return
    context.say(f"at {place_of(context.pose)} the robot is in a keep-out zone; it drives out", warning=True)
    leaf.feedback_message = "leaving a keep-out zone"
    yield from come_to_rest(leaf)
    known = (context.map, context.site.zones, context.belief(SensedObstacles).memory.points)
    way = yield from leaf.in_background(
        partial(way_out, *known, context.base.footprint, context.robot.skills.planning, context.pose)
    )
    context.overlays["path"] = way
    speed = min(_SPEED, context.base.limits.speed, top_speed or math.inf)
    yield from _follow(leaf, Leg(way, speed, 1.0, 1.0), speed)
    yield from come_to_rest(leaf)
    if _is_inside(context):
        raise SkillFailure("no_progress", f"stuck in a keep-out zone at {place_of(context.pose)}")


def _is_inside(context: Context) -> bool:
    return context.site.zones.footprint_gap(context.base.footprint, context.pose) < 0


def _follow(leaf: Leaf, leg: Leg, speed: float) -> Steps:
    context, base = leaf.context, leaf.context.base
    obstacles, frame = context.belief(SensedObstacles), FrameWatch(context.estimator)
    nearest, progressed_at = math.inf, context.now
    while context.now - progressed_at < _PATIENCE + math.tau / base.limits.turn_rate:
        pose = context.pose.compose(look_ahead(context).step).relative_to(frame.pending or ORIGIN)
        leg.advance(pose)
        if leg.remaining <= _ARRIVED:
            return
        if leg.remaining < nearest - _PROGRESS:
            nearest, progressed_at = leg.remaining, context.now
        twist = _towards(
            context, Pose(*leg.ahead(_LOOKAHEAD)[-1].tolist()).relative_to(pose), leg.path.length, speed
        )
        # The safety gate knows only what the lidar sees now.
        walls = walls_near(context.map, context.pose, base.footprint.outer_radius + _LOOKAHEAD)
        points = np.vstack((obstacles.around(), context.pose.to_local(walls)))
        # Beside a wall a long body cannot turn on the spot, but it can veer off.
        veering = Twist(math.copysign(speed / 2, twist.vx), 0.0, math.copysign(_VEER, twist.wz))
        for each in (twist, veering) if base.footprint.polygon else (twist,):
            if can_stop(base, each, points, obstacles.reaction, context.robot.safety.margin):
                context.requests.setdefault(LEAVING_ZONE, {})[leaf] = True
                steer(leaf, each)
                break
        yield


def _towards(context: Context, target: Pose, length: float, speed: float) -> Twist:
    """`target` is in the base frame, on a way of `length` metres."""
    base, lidar = context.base, context.robot.lidar
    bearing = math.atan2(target.y, target.x)
    may_back = length <= _BLIND_REVERSE or lidar is None or lidar.field_of_view > math.tau - 0.1
    if base.holonomic and may_back:
        return Twist(speed * math.cos(bearing), speed * math.sin(bearing))
    if base.footprint.polygon and may_back and abs(bearing) > _BEHIND:  # turning would sweep further in
        speed, bearing = -speed, wrap_angle(bearing + math.pi)
    turn = clamp(_TURN_GAIN * bearing, -base.limits.turn_rate / 2, base.limits.turn_rate / 2)
    return Twist(speed * max(0.0, 1 - abs(bearing) / _STANDING_TURN), 0.0, turn)
