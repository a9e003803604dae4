"""Following a route."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.obstacles import SensedObstacles
from missiontree.core.errors import SkillFailure
from missiontree.core.path import Path
from missiontree.skills.tracking.controller import Controller, Situation
from missiontree.skills.tracking.follower import PathFollower
from missiontree.skills.tracking.pid import PidController

_CONTROLLERS: dict[str, Callable[[], Controller]] = {"pid": PidController}


class FollowPath(Leaf):
    """Drives along a path to its end, turns to its final heading if it has one, and comes to rest."""

    path = Input(Path, "From a planner, or a list of poses. Read when following starts.", main=True)
    controller = Input(Literal["pid"], "The steering law.", default="pid")
    speed = Input(float, "Top speed, if lower than the robot's.", default=None, unit="m/s", above=0)
    tolerance = Input(float, "How near the end is near enough.", default=None, unit="m", above=0)
    needs = ("odometry",)
    commands = ("base",)
    reasons = {
        "path_blocked": "The lidar has found something on the path.",
        "bumped": "The bumper was pressed.",
        "no_progress": "The robot has stopped getting further.",
    }

    def setup(self, **kwargs: Any) -> None:
        self._obstacles = self.context.belief(SensedObstacles)

    def steps(self) -> Steps:
        context, path = self.context, self.path
        base, settings = context.base, context.robot.skills.tracking
        controller = _CONTROLLERS[self.controller]()
        follower = PathFollower(path, controller, base, settings, self.speed or base.limits.speed)
        tolerance = self.tolerance or settings.goal_tolerance
        context.overlays["path"] = path
        checked, was_pressed = None, True
        while (twist := follower.step(_situation(context), tolerance)) is not None:
            pressed = bool(context.observation.bumper and context.observation.bumper.pressed)
            if pressed and not was_pressed:
                raise SkillFailure("bumped", "the robot touched something")
            sensed = self._obstacles.memory.points
            if sensed is not checked and follower.is_blocked_by(sensed, base.footprint.inner_radius + 0.02):
                raise SkillFailure("path_blocked", "something stands on the path")
            checked, was_pressed = sensed, pressed
            self.feedback_message = f"{follower.remaining:.1f} m to go"
            self.progress = 1 - follower.remaining / max(path.length, 1e-9)
            context.overlays["tracking_error"] = follower.offset
            self.drive(twist)
            yield
        self.feedback_message = "arrived"


def _situation(context: Context) -> Situation:
    scan, robot = context.observation.scan, context.robot
    points = scan.points if scan else np.empty((0, 2))
    velocity = context.estimator.velocity
    return Situation(
        context.now, robot.period, context.pose, velocity, points, context.base, robot.skills.tracking
    )
