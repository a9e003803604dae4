"""Following a route."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from copy import copy
from functools import lru_cache, partial
from typing import Any

import numpy as np

from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Choice, Input
from missiontree.behaviours.navigation.choices import chosen_class, make_chosen, review_settings
from missiontree.behaviours.navigation.lookout import FloorInView, Lookout
from missiontree.behaviours.navigation.manoeuvres import come_to_rest, look_ahead, steer
from missiontree.behaviours.navigation.planning import (
    ALLOW_UNKNOWN,
    PlanAstar,
    planning_settings,
    planning_work,
    prepare_planner,
)
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import Floats, Pose, wrap_angle
from missiontree.core.kernels import compile_kernels
from missiontree.core.path import Path
from missiontree.skills.avoidance.movers import Movers, ways_of
from missiontree.skills.localization.frame_watch import FrameWatch
from missiontree.skills.planning import Planner
from missiontree.skills.planning.planner import place_of
from missiontree.skills.tracking.body_follower import BodyFollower
from missiontree.skills.tracking.carrying import carried
from missiontree.skills.tracking.controller import Controller, LazySituation, Situation
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.detour import plan_detour
from missiontree.skills.tracking.forecast import Forecast
from missiontree.skills.tracking.rollouts import improve
from missiontree.skills.tracking.sweep import body_gaps

LOST = {"lost": "The scans have stopped fitting the map."}
_TOUCHING = 0.02  # m beside the footprint's half width below which a path is blocked
_WAIT_FOR_A_WAY = 2.0  # s that mpc looks for a detour before it gives up
_DETOUR_TAKES = 0.05  # s in the simulator
_PLAN_FOR_THE_BODY = "make room there, or plan with `planner: footprint`"
_GOAL_PERIOD = 0.5  # s between two plans for a goal that keeps moving
_NO_MOVERS = np.empty((0, 5))
_BESIDE = 0.1  # m from the body within which something is blamed for a standstill


class FollowPath(Leaf):
    """Drives along a path to its end, turns to its final heading if it has one, and comes to rest."""

    path = Input(Path, "From a planner, or a list of poses. Read when following starts.", main=True)
    controller = Choice(Controller, "The steering law.", default="pid")
    speed = Input(float, "Top speed, if lower than the robot's.", default=None, unit="m/s", above=0)
    tolerance = Input(float, "How near the end is near enough.", default=None, unit="m", above=0)
    heading = Input(
        float,
        "For a holonomic controller: the way to face while travelling; by default the path's final heading.",
        default=None,
        unit="rad",
    )
    replan = Input(bool, "When the path is blocked, plan anew to its end while driving on.", default=False)
    planner = Choice(Planner, "The search for `replan` and `goal`.", default="astar")
    allow_unknown = Input(bool, ALLOW_UNKNOWN, default=None)
    goal = Input(
        Pose,
        "What the path is for. If this changes, it plans anew while driving on; `tolerance` then counts from it.",
        default=None,
    )
    look_first = Input(
        bool,
        "With a lidar of less than a full circle: turn to see unseen floor before driving over it.",
        default=False,
    )
    needs = ("odometry",)
    commands = ("base",)
    reasons = {
        "path_blocked": "The lidar has found something on the path; for mpc, with no short way round.",
        "bumped": "The bumper was pressed.",
        "no_progress": "The robot has stopped getting further.",
        "off_path": "The robot has strayed from a path of the `footprint` planner; plan again.",
        **LOST,
        **{
            reason: f"On replanning: {text[0].lower()}{text[1:]}"
            for reason, text in PlanAstar.reasons.items()
        },
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        yield from review_settings(cls, values, robot)
        if (kind := chosen_class(cls, "controller", values)) is None:
            return
        name = values["controller"]
        if kind.holonomic and robot.base and not robot.base.holonomic:
            yield "controller", f"{name} drives sideways, which robot '{robot.name}' cannot; use pid or mpc"
        if values.get("heading") is not None and not kind.holonomic:
            yield (
                "heading",
                f"only fuzzy_pd holds a heading, or a holonomic plugin; {name} faces along the path",
            )

    def setup(self, **kwargs: Any) -> None:
        compile_kernels(Leg, improve, Movers, body_gaps)
        prepare_planner(self)
        self._obstacles = self.context.belief(SensedObstacles)
        if self.context.robot.base and self.context.robot.lidar:
            self.context.belief(FloorInView)

    def steps(self) -> Steps:
        context, path = self.context, self.path
        base, self._controller = context.base, self._make_controller()
        self._random, self._movers = context.random(self.controller), Movers()
        settings = context.robot.skills.tracking
        follower = BodyFollower(path, self._controller, base, settings, self.speed or base.limits.speed)
        # A planner leaves its path on show. Any other is the user's own route, which no plan may replace.
        planned = path is context.overlays.get("path")
        self._route = context.overlays["path"] = path if planned else copy(path)
        self._path_end, self._length, self._waits = path.end, path.length, False
        self._planned_for: Pose | None = None
        self._lookout = Lookout(self, follower) if self.look_first and context.robot.lidar else None
        self._watch = self._check_the_way(follower)
        try:
            yield from self._drive(follower, planned)
        except SkillFailure as failure:
            if failure.reason != "no_progress":
                raise
            raise SkillFailure(failure.reason, failure.message + self._what_holds_it()) from None
        finally:
            self._watch.close()
            context.overlays.pop("rollouts", None)
        self.feedback_message = "arrived"

    def _drive(self, follower: BodyFollower, planned: bool) -> Steps:
        context, controller, frame = self.context, self._controller, FrameWatch(self.context.estimator)
        was_pressed = True  # a robot that starts in contact may drive away
        while True:
            lookout = self._lookout if self._lookout and self._lookout.is_needed else None
            if lookout and not self._waits:
                yield from lookout.look()
            if (shift := frame.shift()) and follower.leg is not None:
                if self._route.gaps is not None:
                    raise SkillFailure("off_path", "the map has shifted under a path that was fitted to it")
                self._switch(follower, carried(self._route, follower.remaining, shift))
                self._watch.close()
                self._watch = self._check_the_way(follower, outdated=planned or self.replan)
            ahead, twist = look_ahead(context), None
            if not self._waits:
                now = self._situation(ahead, self._heading(follower.leg if lookout else None))
                twist = follower.step(now, self._near_enough(), ahead.at_rest)
                if twist is None and not self._new_goal():
                    return
            fail_if_lost(context)
            pressed = (bumper := context.observation.bumper) is not None and bumper.pressed
            if pressed and not was_pressed:
                raise SkillFailure("bumped", "the robot touched something")
            was_pressed = pressed
            next(self._watch)
            remaining, length = follower.remaining, self._length
            self.feedback_message = _to_go(round(remaining * 10))
            self.progress = 1 - remaining / length if remaining < length else float(not remaining)
            context.overlays["tracking_error"] = follower.offset
            if controller.trails is None or follower.is_strict:
                context.overlays.pop("rollouts", None)
            else:
                # Rollouts x steps x 2 in the map frame, the chosen one first.
                context.overlays["rollouts"] = context.pose.compose(ahead.step).to_parent(controller.trails)
            if twist is not None:
                steer(self, lookout.limited(twist) if lookout else twist)
            yield

    def _near_enough(self) -> float:
        """Of the path's end, which may have used up some of the tolerance by lying off the goal."""
        usual, given = self.context.robot.skills.tracking.goal_tolerance, self.tolerance
        if given is None or (goal := self.goal) is None:
            return given or usual
        return max(given - goal.distance_to(self._path_end), min(given, usual))

    def _new_goal(self) -> Pose | None:
        """The `goal` input, if the path does not lead there."""
        goal, end = self.goal, self._path_end
        if goal is None or (goal.x == end.x and goal.y == end.y and goal.yaw == end.yaw and not end.any_yaw):
            return None
        if goal == self._planned_for:
            return None
        settings = self.context.robot.skills.tracking
        turned = not goal.any_yaw and (
            end.any_yaw or abs(wrap_angle(goal.yaw - end.yaw)) > settings.yaw_tolerance / 2
        )
        return (
            goal
            if turned or goal.distance_to(end) > (self.tolerance or settings.goal_tolerance / 2)
            else None
        )

    def _what_holds_it(self) -> str:
        """The end of a message."""
        context, footprint = self.context, self.context.base.footprint
        points = self._obstacles.around()
        near = points[np.hypot(*points.T) < footprint.outer_radius + _BESIDE].tolist()
        gap, nearest = min(((footprint.gap_to(x, y), (x, y)) for x, y in near), default=(math.inf, (0, 0)))
        if gap < _BESIDE:
            point = context.pose.to_parent(np.array([nearest]))
            mapped = context.map.distances_at(point)[0] < 2 * context.map.resolution
            what = "the map's obstacle" if mapped else "something that is not on the map"
            advice = (
                "make room there" if footprint.radius or self._route.gaps is not None else _PLAN_FOR_THE_BODY
            )
            return f"; {what} at {place_of(Pose(*point[0].tolist()))} is {max(gap, 0):.2f} m from the body: {advice}"
        record = context.motion.drives.get(self)
        return f"; {record.objection}" if record and record.objection and record.held else ""

    def _make_controller(self) -> Controller:
        controller: Controller = make_chosen(self, "controller")
        if controller.holonomic and not self.context.base.holonomic:
            raise RunFault(
                "bad_value", f"{self.controller} drives sideways, which this base cannot; use pid or mpc"
            )
        return controller

    def _situation(self, ahead: Forecast, heading: float | None) -> Situation:
        context, step = self.context, ahead.step
        robot, observation, movers = context.robot, context.observation, _NO_MOVERS
        if self._controller.foresees_movers:
            odometry = context.estimator.odometry
            if (scan := observation.scan) is not None:
                self._movers.update(scan, odometry.track.at(scan.stamp))
            movers = self._movers.discs(odometry.pose.compose(step), observation.time + ahead.seconds)
        fields = {
            "time": observation.time,
            "period": robot.period,
            "pose": context.estimator.pose.compose(step),
            "velocity": ahead.velocity,
            "base": robot.base,
            "settings": robot.skills.tracking,
            "movers": movers,
            "heading": heading,
            "random": self._random,
        }
        return LazySituation.of(self._obstacles.sighting(step), fields)

    def _heading(self, watched: Leg | None) -> float | None:
        """A robot with a narrow lidar faces along the `watched` leg, so that it sees where it goes."""
        if (heading := self.heading) is not None:
            return heading
        if watched and watched.remaining > _BESIDE:
            return float(watched.directions[watched.index]) + math.pi * watched.backwards
        return None if self._path_end.any_yaw else self._path_end.yaw

    def _moving(self) -> Floats:
        return self._movers.discs(self.context.estimator.odometry.pose, self.context.now)

    def _switch(self, follower: BodyFollower, path: Path) -> None:
        self._route = self.context.overlays["path"] = path
        follower.switch_to(path)

    def _replan(self, follower: BodyFollower, goal: Pose, tolerance: float = 0.0) -> Steps:
        context, planner = self.context, make_chosen(self, "planner")
        options = (goal, tolerance, self.allow_unknown, planner, self.speed)
        path = yield from self.in_background(planning_work(context, context.pose, *options), planner.takes)
        if path.gaps is not None and path.headings is not None and not look_ahead(context).at_rest:
            self._waits = True  # a tight path holds only from the very pose at which it begins
            yield from come_to_rest(self)
            path = yield from self.in_background(
                planning_work(context, context.pose, *options), planner.takes
            )
            self._waits = False
        self._path_end = path.end
        self._switch(follower, path)

    def _check_the_way(self, follower: BodyFollower, *, outdated: bool = False) -> Steps:
        """Runs beside the driving, a step each tick, and gives the follower a new way when it needs one."""
        context, self._waits = self.context, False
        first_map, checked, free_at, redirected = context.map, -math.inf, context.now, -math.inf
        if outdated:
            yield from self._replan(follower, self._path_end)
        while True:
            if context.now - redirected >= _GOAL_PERIOD and (goal := self._new_goal()):
                yield from self._replan(follower, goal, self.tolerance or 0.0)
                self._planned_for, self._length, redirected = goal, self._route.length, context.now
            if self._obstacles.updated_at <= checked or (leg := follower.leg) is None:
                yield
                continue
            checked, sensed = self._obstacles.updated_at, self._obstacles.memory.points
            settings, radius = planning_settings(context, self.allow_unknown), follower.radius
            width = self._controller.detour_width(context.robot.skills.tracking) * follower.may_detour
            # Half the planner's margin: early enough to plan with room to spare, yet no new plan is blocked at once.
            needed = radius + (max(_TOUCHING, settings.margin / 2) if self.replan or width else _TOUCHING)
            new_map = None if context.map is first_map else context.map
            if not follower.is_blocked_by(sensed, new_map, needed, context.pose):
                free_at = context.now
            elif self.replan:
                yield from self._replan(follower, self._path_end)
            elif not width:
                raise SkillFailure("path_blocked", "something stands on the path")
            else:
                sensed = np.vstack((sensed, context.pose.to_parent(ways_of(self._moving()))))
                known = (copy(leg), context.pose, context.planning_map, sensed, radius, settings, width)
                detour = yield from self.in_background(partial(plan_detour, *known), _DETOUR_TAKES)
                if detour and follower.leg is leg:
                    follower.take_detour(*detour)
                    free_at = context.now
                elif context.now - free_at > _WAIT_FOR_A_WAY:
                    raise SkillFailure(
                        "path_blocked", "something stands on the path, with no short way round"
                    )


@lru_cache(maxsize=4)
def _to_go(decimetres: int) -> str:
    return f"{decimetres / 10:.1f} m to go"


def fail_if_lost(context: Context) -> None:
    if context.estimator.state in ("lost", "ambiguous"):
        raise SkillFailure("lost", "the pose cannot be trusted")
