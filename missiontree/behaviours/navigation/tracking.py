"""Following a route."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Choice, Input
from missiontree.behaviours.navigation.choices import chosen_class, make_chosen, review_settings
from missiontree.behaviours.navigation.manoeuvres import look_ahead, steer
from missiontree.behaviours.navigation.planning import (
    ALLOW_UNKNOWN,
    PlanAstar,
    planning_settings,
    planning_work,
    prepare_planning_work,
)
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import compile_kernels
from missiontree.core.path import Path
from missiontree.skills.avoidance.movers import Movers, ways_of
from missiontree.skills.localization.frame_watch import FrameWatch
from missiontree.skills.planning import Planner
from missiontree.skills.tracking.carrying import carried
from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.detour import plan_detour
from missiontree.skills.tracking.follower import PathFollower
from missiontree.skills.tracking.forecast import Forecast
from missiontree.skills.tracking.rollouts import improve

LOST = {"lost": "The scans have stopped fitting the map."}
_TOUCHING = 0.02  # m beside the footprint's half width below which a path is blocked
_WAIT_FOR_A_WAY = 2.0  # s that mpc looks for a detour before it gives up
_DETOUR_TAKES = 0.05  # s in the simulator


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
    planner = Choice(Planner, "The search for `replan`.", default="astar")
    allow_unknown = Input(bool, ALLOW_UNKNOWN, default=None)
    needs = ("odometry",)
    commands = ("base",)
    reasons = {
        "path_blocked": "The lidar has found something on the path; for mpc, with no short way round.",
        "bumped": "The bumper was pressed.",
        "no_progress": "The robot has stopped getting further.",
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
        compile_kernels(Leg, improve, Movers)
        prepare_planning_work(self.context)
        self._obstacles = self.context.belief(SensedObstacles)

    def steps(self) -> Steps:
        context, path = self.context, self.path
        base, controller = context.base, self._make_controller()
        self._controller, self._random = controller, context.random(self.controller)
        self._heading = path.final_yaw if self.heading is None else self.heading
        settings = context.robot.skills.tracking
        follower = PathFollower(path, controller, base, settings, self.speed or base.limits.speed)
        tolerance = self.tolerance or settings.goal_tolerance
        self._movers = Movers()
        obstacle_check = self._check_obstacles(follower, path.end)
        # A planner leaves its path on show. Any other is the user's own route, which no plan may replace.
        planned = path is context.overlays.get("path")
        self._route = context.overlays["path"] = path if planned else copy(path)
        frame = FrameWatch(context.estimator)
        was_pressed = True  # a robot that starts in contact may drive away
        try:
            while True:
                if (shift := frame.shift()) and follower.leg is not None:
                    self._switch(follower, carried(self._route, follower.remaining, shift))
                    obstacle_check.close()
                    obstacle_check = self._check_obstacles(
                        follower, path.end, outdated=planned or self.replan
                    )
                ahead = look_ahead(context)
                if (twist := follower.step(self._situation(ahead), tolerance, ahead.at_rest)) is None:
                    break
                fail_if_lost(context)
                pressed = bool(context.observation.bumper and context.observation.bumper.pressed)
                if pressed and not was_pressed:
                    raise SkillFailure("bumped", "the robot touched something")
                was_pressed = pressed
                next(obstacle_check)
                self.feedback_message = f"{follower.remaining:.1f} m to go"
                self.progress = max(0.0, 1 - follower.remaining / max(path.length, 1e-9))
                context.overlays["tracking_error"] = follower.offset
                if controller.trails is not None:
                    # Rollouts x steps x 2 in the map frame, the chosen one first.
                    context.overlays["rollouts"] = context.pose.compose(ahead.step).to_parent(
                        controller.trails
                    )
                steer(self, twist)
                yield
        finally:
            obstacle_check.close()
            context.overlays.pop("rollouts", None)
        self.feedback_message = "arrived"

    def _make_controller(self) -> Controller:
        controller: Controller = make_chosen(self, "controller")
        if controller.holonomic and not self.context.base.holonomic:
            raise RunFault(
                "bad_value", f"{self.controller} drives sideways, which this base cannot; use pid or mpc"
            )
        return controller

    def _situation(self, ahead: Forecast) -> Situation:
        context, robot, scan = self.context, self.context.robot, self.context.observation.scan
        if scan is not None and self._controller.foresees_movers:
            self._movers.update(scan, context.estimator.odometry.track.at(scan.stamp))
        pose, points = context.pose.compose(ahead.step), ahead.step.to_local(self._obstacles.around())
        movers = self._movers.discs(
            context.estimator.odometry.pose.compose(ahead.step), context.now + ahead.seconds
        )
        return Situation(
            context.now, robot.period, pose, ahead.velocity, points,
            context.base, robot.skills.tracking, movers, self._heading, self._random,
        )  # fmt: skip

    def _moving(self) -> Floats:
        return self._movers.discs(self.context.estimator.odometry.pose, self.context.now)

    def _switch(self, follower: PathFollower, path: Path) -> None:
        self._route = self.context.overlays["path"] = path
        follower.switch_to(path)

    def _replan(self, follower: PathFollower, goal: Pose) -> Steps:
        context, planner = self.context, make_chosen(self, "planner")
        work = planning_work(context, context.pose, goal, 0.0, self.allow_unknown, planner)
        self._switch(follower, (yield from self.in_background(work, planner.takes)))

    def _check_obstacles(self, follower: PathFollower, goal: Pose, *, outdated: bool = False) -> Steps:
        """Runs beside the driving, a step each tick, and gives the follower a new way when it needs one."""
        context, radius = self.context, self.context.base.footprint.inner_radius
        first_map, checked, free_at = context.map, -math.inf, context.now
        if outdated:
            yield from self._replan(follower, goal)
        while True:
            while (leg := follower.leg) is None or self._obstacles.updated_at <= checked:
                yield
            checked, sensed = self._obstacles.updated_at, self._obstacles.memory.points
            settings = planning_settings(context, self.allow_unknown)
            width = self._controller.detour_width(context.robot.skills.tracking)
            # Half the planner's margin: early enough to plan with room to spare, yet no new plan is blocked at once.
            needed = radius + (max(_TOUCHING, settings.margin / 2) if self.replan or width else _TOUCHING)
            new_map = None if context.map is first_map else context.map
            if not follower.is_blocked_by(sensed, new_map, needed, context.pose):
                free_at = context.now
            elif self.replan:
                yield from self._replan(follower, goal)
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


def fail_if_lost(context: Context) -> None:
    if context.estimator.state in ("lost", "ambiguous"):
        raise SkillFailure("lost", "the pose cannot be trusted")
