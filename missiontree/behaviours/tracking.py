"""Following a route."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.obstacles import SensedObstacles
from missiontree.behaviours.planning import (
    ALLOW_UNKNOWN,
    PlanAstar,
    planning_settings,
    planning_work,
    prepare_planning_work,
)
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.geometry import Pose
from missiontree.core.jobs import Job
from missiontree.core.kernels import compile_kernels
from missiontree.core.path import Path
from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.course import Leg
from missiontree.skills.tracking.detour import plan_detour
from missiontree.skills.tracking.follower import PathFollower
from missiontree.skills.tracking.fuzzy_pd import FuzzyPdController
from missiontree.skills.tracking.mpc import MpcController
from missiontree.skills.tracking.pid import PidController
from missiontree.skills.tracking.rollouts import improve

LOST = {"lost": "The scans have stopped fitting the map."}
_TOUCHING = 0.02  # m beside the footprint's half width below which a path is blocked
_WAIT_FOR_A_WAY = 2.0  # s that mpc looks for a detour before it gives up
_DRAWN_ROLLOUTS = 12


class FollowPath(Leaf):
    """Drives along a path to its end, turns to its final heading if it has one, and comes to rest."""

    path = Input(Path, "From a planner, or a list of poses. Read when following starts.", main=True)
    controller = Input(Literal["pid", "mpc", "fuzzy_pd"], "The steering law.", default="pid")
    speed = Input(float, "Top speed, if lower than the robot's.", default=None, unit="m/s", above=0)
    tolerance = Input(float, "How near the end is near enough.", default=None, unit="m", above=0)
    heading = Input(
        float,
        "fuzzy_pd only: the way to face while travelling; by default the path's final heading.",
        default=None,
        unit="rad",
    )
    replan = Input(
        bool, "When the path is blocked, plan anew to its end with A* while driving on.", default=False
    )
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
        controller = values.get("controller")
        if controller == "fuzzy_pd" and robot.base and not robot.base.holonomic:
            yield "controller", f"fuzzy_pd drives sideways, which robot '{robot.name}' cannot; use pid or mpc"
        if values.get("heading") is not None and controller not in (None, "fuzzy_pd"):
            yield "heading", f"only fuzzy_pd holds a heading; {controller} faces along the path"

    def setup(self, **kwargs: Any) -> None:
        compile_kernels(Leg, improve)
        prepare_planning_work(self.context)
        self._obstacles = self.context.belief(SensedObstacles)
        self._new_plan: Job[Path] | None = None

    def steps(self) -> Steps:
        context, path = self.context, self.path
        base, controller = context.base, self._make_controller(path)
        settings = context.robot.skills.tracking
        follower = PathFollower(path, controller, base, settings, self.speed or base.limits.speed)
        tolerance = self.tolerance or settings.goal_tolerance
        context.overlays["path"] = path
        checked, was_pressed = -math.inf, True
        self._first_map, self._free_at = context.map, context.now
        while (twist := follower.step(_situation(context), tolerance)) is not None:
            fail_if_lost(context)
            pressed = bool(context.observation.bumper and context.observation.bumper.pressed)
            if pressed and not was_pressed:
                raise SkillFailure("bumped", "the robot touched something")
            was_pressed = pressed
            if self._new_plan and self._new_plan.done:
                context.overlays["path"], self._new_plan = self._new_plan.result(), None
                follower.switch_to(context.overlays["path"])
            elif not self._new_plan and self._obstacles.updated_at > checked:
                checked = self._obstacles.updated_at
                self._mind_obstacles(follower, path.end)
            self.feedback_message = f"{follower.remaining:.1f} m to go"
            self.progress = max(0.0, 1 - follower.remaining / max(path.length, 1e-9))
            context.overlays["tracking_error"] = follower.offset
            if isinstance(controller, MpcController):
                # Rollouts x steps x 2 in the map frame, the chosen one first. Removed when following ends.
                context.overlays["rollouts"] = context.pose.to_parent(controller.trails[:_DRAWN_ROLLOUTS])
            self.drive(twist)
            yield
        self.feedback_message = "arrived"

    def terminate(self, new_status: Any) -> None:
        self.context.overlays.pop("rollouts", None)
        if self._new_plan:
            self.context.jobs.cancel(self._new_plan)
            self._new_plan = None

    def _make_controller(self, path: Path) -> Controller:
        if self.controller == "mpc":
            return MpcController(self.context.random("mpc"))
        if self.controller == "pid":
            return PidController()
        if not self.context.base.holonomic:
            raise RunFault("bad_value", "fuzzy_pd drives sideways, which this base cannot; use pid or mpc")
        return FuzzyPdController(path.final_yaw if self.heading is None else self.heading)

    def _mind_obstacles(self, follower: PathFollower, goal: Pose) -> None:
        context, sensed = self.context, self._obstacles.memory.points
        settings, radius = planning_settings(context, self.allow_unknown), context.base.footprint.inner_radius
        width = context.robot.skills.tracking.mpc.detour if self.controller == "mpc" else 0.0
        # Half the planner's margin: early enough to plan with room to spare, yet no new plan is blocked at once.
        needed = radius + (max(_TOUCHING, settings.margin / 2) if self.replan or width else _TOUCHING)
        new_map = None if context.map is self._first_map else context.map
        if follower.leg is None or not follower.is_blocked_by(sensed, new_map, needed, context.pose):
            self._free_at = context.now
        elif self.replan:
            self._new_plan = context.jobs.submit(
                planning_work(context, context.pose, goal, 0.0, self.allow_unknown)
            )
        elif not width:
            raise SkillFailure("path_blocked", "something stands on the path")
        elif found := plan_detour(follower.leg, context.pose, context.map, sensed, radius, settings, width):
            follower.take_detour(*found)
            self._free_at = context.now
        elif context.now - self._free_at > _WAIT_FOR_A_WAY:
            raise SkillFailure("path_blocked", "something stands on the path, with no short way round")


def fail_if_lost(context: Context) -> None:
    if context.estimator.state in ("lost", "ambiguous"):
        raise SkillFailure("lost", "the pose cannot be trusted")


def _situation(context: Context) -> Situation:
    robot, points = context.robot, context.belief(SensedObstacles).around()
    velocity = context.estimator.velocity
    return Situation(
        context.now, robot.period, context.pose, velocity, points, context.base, robot.skills.tracking
    )
