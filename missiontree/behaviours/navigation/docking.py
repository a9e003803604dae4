"""Driving onto a charger, and off it.

`dock` drives in forwards. It finds the shape in the scan up to 0.8 m from where it expects it, lines up and
creeps in. If it comes to rest more than 12 mm or 2.2° off, or the battery does not charge, it backs out and
tries again. A flat face tells nothing of the position along it, so give the dock a notch or a step. With `by:
tag` the position comes from the camera and the heading from the localiser, so it is only as straight as that.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import numpy as np

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.navigation.charging import CHARGER, charger_named, review_charger
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, look_ahead, steer, turn_to
from missiontree.config.robot import Robot
from missiontree.config.site import Charger
from missiontree.config.world import World
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Pose, Twist, clamp, wrap_angle
from missiontree.skills.docking import DockFinder

_RUN_IN = 0.5  # m before the docked pose from which the robot drives along the dock's axis
_FARTHEST = 1.5  # m from the approach at which docking may begin
_LOOK_FOR = 3.0  # s
_ON_AXIS = 0.04  # m beside the axis that the run-in corrects by itself
_CRUISE, _RUN_IN_SPEED, _CREEP = 0.2, 0.12, 0.04  # m/s
_TURN_RATE = 0.8  # rad/s
_TO_AXIS = 7.0  # rad of heading for each metre beside the axis
_STEERING = 2.0  # 1/s
_SMOOTHING = 0.15  # weight of each sighting, once there are several
_POSITION_TOLERANCE, _HEADING_TOLERANCE = 0.012, math.radians(2.2)
_STALLED_AFTER = 4.0  # s without a centimetre of progress
_RISE = 0.002  # of the charge, where the battery does not say whether it charges
_BLOCKED = {"blocked": "Something is in the way."}


class _Sightings:
    """Where the docked pose is. It is kept in the odometry's frame, which unlike the map's never jumps."""

    def __init__(self, context: Context, charger: Charger, by_tag: bool) -> None:
        self._context, self._charger, self._by_tag = context, charger, by_tag
        self._finder = DockFinder(np.array(charger.shape))
        self._docked = Pose(-charger.standoff(context.base.footprint))
        self._stamp, self._count = -math.inf, 0
        self._face = self._expected()

    @property
    def robot(self) -> Pose:
        """As seen from the docked pose."""
        return self._context.estimator.odometry.pose.relative_to(self._face.compose(self._docked))

    @property
    def ahead(self) -> Pose:
        """The same, once the commands that are under way have acted."""
        return self.robot.compose(look_ahead(self._context).step)

    def find(self, leaf: Leaf) -> Steps:
        context, self._count, self._face = self._context, 0, self._expected()
        for _ in leaf.pause(_LOOK_FOR):
            scan = context.observation.scan
            if self._count or self._by_tag:
                self.update()
            elif scan is not None:
                then = context.estimator.odometry.track.at(scan.stamp)
                search = partial(self._finder.search, scan.points, self._face.relative_to(then))
                if found := (yield from leaf.in_background(search)):
                    self._blend(then.compose(found))
            if self._count >= 3:
                return
            yield
        what = f"the tag '{self._charger.tag}'" if self._by_tag else "the dock's shape"
        raise SkillFailure("dock_not_found", f"{what} is not to be seen where the charger should be")

    def update(self) -> None:
        observation, track = self._context.observation, self._context.estimator.odometry.track
        if self._by_tag and (seen := observation.detections) and seen.stamp > self._stamp:
            self._stamp, expected = seen.stamp, self._expected()
            # A detection has no heading, so that is the localiser's.
            tags = (tag for tag in seen.seen if tag.name == self._charger.tag)
            spots = [track.at(seen.stamp).compose(Pose(tag.x, tag.y)) for tag in tags]
            if spots and (spot := min(spots, key=expected.distance_to)).distance_to(expected) < _FARTHEST:
                self._blend(Pose(spot.x, spot.y, expected.yaw))
        elif not self._by_tag and (scan := observation.scan) and scan.stamp > self._stamp:
            self._stamp, then = scan.stamp, track.at(scan.stamp)
            if found := self._finder.follow(scan.points, self._face.relative_to(then)):
                self._blend(then.compose(found))

    def _expected(self) -> Pose:
        context = self._context
        return context.estimator.odometry.pose.compose(self._charger.pose.relative_to(context.pose))

    def _blend(self, seen: Pose) -> None:
        self._count += 1
        step, weight = seen.relative_to(self._face), max(_SMOOTHING, 1 / self._count)
        self._face = self._face.compose(Pose(step.x * weight, step.y * weight, step.yaw * weight))


class Dock(Leaf):
    """Drives the last half metre onto a charger, by its shape in the scan or its tag, until the battery charges.

    Bring the robot near first, with `navigate` to the charger's name.
    """

    charger = Input(str, CHARGER, default=None, main=True)
    by = Input(Literal["auto", "shape", "tag"], "`auto` takes the shape if there is a lidar.", default="auto")
    attempts = Input(int, "Tries in all; it backs out between them.", default=3, minimum=1)
    confirm_within = Input(float, "How long charging may take to show.", default=10.0, unit="s", above=0)
    needs = ("odometry", "battery", "lidar|camera")
    commands = ("base",)
    reasons = {
        "too_far": "The robot is not near the charger's approach.",
        "dock_not_found": "The dock's shape or tag is not to be seen.",
        "misaligned": "The robot came to rest beside the docked pose.",
        "not_charging": "The robot is in place, but the battery does not charge.",
        **_BLOCKED,
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        yield from review_charger(values, world)
        if charger := world.site.chargers.get(values.get("charger") or ""):
            if values.get("by") == "tag" and charger.tag is None:
                yield "by", "the charger has no 'tag'; add its name to the world"
            if charger.gap <= robot.safety.margin:
                yield (
                    "charger",
                    "its gap is within safety.margin, so the safety gate would stop the robot short",
                )

    def steps(self) -> Steps:
        context = self.context
        charger = charger_named(context, self.charger)
        if (battery := context.observation.battery) and battery.charging and _docked_at(context) is charger:
            return
        if (away := context.pose.distance_to(charger.approach_pose)) > _FARTHEST:
            raise SkillFailure("too_far", f"the approach is {away:.1f} m away; navigate there first")
        by_tag = self.by == "tag" or (self.by == "auto" and "lidar" not in context.devices)
        self._dock = _Sightings(context, charger, by_tag)
        for attempt in range(1, self.attempts + 1):
            try:
                yield from self._attempt(charger)
                self.feedback_message = "charging"
                return
            except SkillFailure as failure:
                if attempt >= self.attempts or failure.reason not in self.reasons:
                    raise
                context.say(f"{self.name}: {failure}; trying again", warning=True)
                if failure.reason == "dock_not_found":
                    yield from self._face_the_dock_by_the_map()

    def _attempt(self, charger: Charger) -> Steps:
        context, dock = self.context, self._dock
        if _docked_at(context):
            yield from _back_out(self, _RUN_IN + dock.robot.x)
        self.feedback_message = "looking for the dock"
        bearing = charger.pose.relative_to(context.pose)
        if abs(turn := math.atan2(bearing.y, bearing.x)) > math.radians(30):
            yield from self._turn_to(dock.robot.yaw + turn, 0.1)
        yield from come_to_rest(self)
        yield from dock.find(self)
        if abs(dock.robot.y) > _ON_AXIS:
            self.feedback_message = "lining up"
            yield from self._line_up()
        yield from self._turn_to(-_TO_AXIS * clamp(dock.robot.y, -_ON_AXIS, _ON_AXIS), 0.06)
        self.feedback_message = "driving in"
        yield from self._run_in()
        yield from self._watching(come_to_rest(self))
        yield from self._watching(self.pause(0.5))
        off, askew = math.hypot(dock.robot.x, dock.robot.y), abs(dock.robot.yaw)
        if off > _POSITION_TOLERANCE or askew > _HEADING_TOLERANCE:
            raise SkillFailure("misaligned", f"{off * 1000:.0f} mm and {math.degrees(askew):.1f} degrees off")
        yield from self._confirm_charging()

    def _face_the_dock_by_the_map(self) -> Steps:
        with suppress(SkillFailure):  # the next attempt says what is wrong
            yield from self._line_up()
            yield from self._turn_to(0.0, 0.1)

    def _line_up(self) -> Steps:
        """To the start of the run-in, forwards or backwards, whichever needs less turning."""
        dock, start = self._dock, self._dock.robot
        heading = math.atan2(-start.y, -_RUN_IN - start.x)
        way = 1 if abs(heading) <= math.radians(110) else -1
        heading = heading if way > 0 else wrap_angle(heading + math.pi)
        yield from self._turn_to(heading, 0.08)
        watch, goal = _Progress(self.context), Pose(-_RUN_IN, 0.0, heading)
        while (to_go := -way * (at := dock.ahead.relative_to(goal)).x) > _stopping_distance(self.context):
            watch.note(to_go)
            speed = clamp(to_go, _slowest(self.context), _CRUISE)
            steer(self, Twist(way * speed, 0.0, -_STEERING * (at.yaw + way * math.atan(4 * at.y))))
            yield
            dock.update()

    def _run_in(self) -> Steps:
        dock, watch = self._dock, _Progress(self.context)
        while (to_go := -(at := dock.ahead).x) > _stopping_distance(self.context):
            watch.note(to_go)
            # At the very end the heading matters more than the last millimetres sideways.
            heading = -math.atan(_TO_AXIS * at.y) * min(1.0, to_go / 0.12)
            speed = clamp(0.6 * to_go, _slowest(self.context), _RUN_IN_SPEED)
            steer(self, Twist(speed, 0.0, clamp(_STEERING * (heading - at.yaw), -_TURN_RATE, _TURN_RATE)))
            yield
            dock.update()

    def _turn_to(self, heading: float, tolerance: float) -> Steps:
        yaw = lambda: self._dock.robot.yaw  # noqa: E731
        return turn_to(self, heading, yaw, rate=_TURN_RATE, tolerance=tolerance, timeout=10.0)

    def _watching(self, steps: Steps) -> Steps:
        for _ in steps:
            yield
            self._dock.update()

    def _confirm_charging(self) -> Steps:
        self.feedback_message, lowest = "waiting for the charge", math.inf
        for _ in self.pause(self.confirm_within):
            if battery := self.context.observation.battery:
                lowest = min(lowest, battery.charge)
                if (
                    battery.charge >= min(1.0, lowest + _RISE)
                    if battery.charging is None
                    else battery.charging
                ):
                    return
            yield
        raise SkillFailure("not_charging", f"nothing after {self.confirm_within:g} s; is the charger on?")


class Undock(Leaf):
    """Backs straight out of a dock. A robot that is in none stays where it is."""

    distance = Input(float, "How far.", default=_RUN_IN, unit="m", above=0, main=True)
    needs = ("odometry",)
    commands = ("base",)
    reasons = _BLOCKED

    def steps(self) -> Steps:
        battery = self.context.observation.battery
        if (battery and battery.charging) or _docked_at(self.context):
            yield from _back_out(self, self.distance)


class _Progress:
    def __init__(self, context: Context) -> None:
        self._context, self._least, self._at = context, math.inf, context.now

    def note(self, to_go: float) -> None:
        if to_go < self._least - 0.01:
            self._least, self._at = to_go, self._context.now
        elif self._context.now - self._at > _STALLED_AFTER:
            raise SkillFailure("blocked", f"the robot is held {to_go:.2f} m short")


def _back_out(leaf: Leaf, distance: float) -> Steps:
    context = leaf.context
    leaf.feedback_message, start, watch = "backing out", context.estimator.odometry.pose, _Progress(context)
    while (to_go := distance + (at := context.estimator.odometry.pose.relative_to(start)).x) > 0:
        watch.note(to_go)
        steer(leaf, Twist(-clamp(2 * to_go, 2 * _slowest(context), _CRUISE), 0.0, -_STEERING * at.yaw))
        yield
    yield from come_to_rest(leaf)


def _docked_at(context: Context) -> Charger | None:
    """The charger that the robot is in, or so nearly in that it should not turn."""
    for charger in context.site.chargers.values():
        at, reach = context.pose.relative_to(charger.pose), context.base.footprint.outer_radius
        if -reach - charger.gap - _RUN_IN / 2 < at.x < 0 and abs(at.y) < reach and abs(at.yaw) < 0.6:
            return charger
    return None


def _slowest(context: Context) -> float:
    return max(_CREEP, 1.5 * context.base.response.dead_band)


def _stopping_distance(context: Context) -> float:
    speed = look_ahead(context).velocity.speed
    return speed * (context.robot.period + speed / context.base.limits.acceleration) / 2
