"""Planning a route."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Choice, Input, Output
from missiontree.behaviours.navigation.choices import make_chosen, review_settings
from missiontree.behaviours.navigation.manoeuvres import come_to_rest
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.errors import RunFault
from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.skills.planning.body_planner import prepare_body_planning
from missiontree.skills.planning.bundled import AstarPlanner, FootprintPlanner, HybridAstarPlanner
from missiontree.skills.planning.checking import checked_plan
from missiontree.skills.planning.hybrid_astar import prepare_hybrid
from missiontree.skills.planning.interface import Planner, PlanRequest
from missiontree.skills.planning.planner import prepare_planning
from missiontree.skills.planning.settings import PlanningSettings

ALLOW_UNKNOWN = "Whether a plan may cross what the map does not know; by default as the robot file says."
_NEARBY = 2.5  # m


def prepare_planning_work(context: Context) -> None:
    """The slow part of getting ready for `planning_work`; call it before the first tick."""
    prepare_planning(context.planning_map)
    context.belief(SensedObstacles)


def prepare_planner(leaf: Leaf) -> None:
    """`prepare_planning_work` for a leaf with a `planner` port, which may name the search over poses."""
    prepare_planning_work(leaf.context)
    base, lidar = leaf.context.robot.base, leaf.context.robot.lidar
    with suppress(RunFault):  # a key that is not written yet
        if leaf.get_input("planner") != "footprint":
            return
    if base and (not base.footprint.radius or (lidar and abs(lidar.mount.yaw) > lidar.field_of_view / 2)):
        prepare_body_planning()


def planning_settings(context: Context, allow_unknown: bool | None) -> PlanningSettings:
    settings = context.robot.skills.planning
    return settings if allow_unknown is None else settings.with_unknown(allow_unknown)


def planning_work(
    context: Context, start: Pose, goal: Pose, tolerance: float = 0.0,
    allow_unknown: bool | None = None, planner: Planner | None = None, speed: float | None = None,
) -> Callable[[], Path]:  # fmt: skip
    """A plan on what is known at this tick, for any thread to carry out. The work may raise SkillFailure."""
    obstacles, base, scan = context.belief(SensedObstacles), context.base, context.observation.scan
    settings, around, view = planning_settings(context, allow_unknown), obstacles.around(), (0.0, math.tau)
    if scan is not None:
        width = scan.angle_step * len(scan.ranges)
        view = (scan.mount.yaw + scan.angle_min + (width - scan.angle_step) / 2, abs(width))
    request = PlanRequest(
        start, goal, tolerance, context.planning_map, obstacles.memory.points, base.footprint, settings,
        floor=context.map, zones=context.site.zones, speed=min(speed or math.inf, base.limits.speed),
        holonomic=base.holonomic, view=view, nearby=context.pose.to_parent(around[np.hypot(*around.T) < _NEARBY]),
    )  # fmt: skip
    return partial(checked_plan, planner or AstarPlanner(), request)


class PlanAstar(Leaf):
    """Plans from the robot's pose to a goal, on the map and round what the lidar has found."""

    goal = Input(Pose, "Where to go.", main=True)
    tolerance = Input(float, "How far an occupied goal may be moved.", default=0.0, unit="m", minimum=0)
    allow_unknown = Input(bool, ALLOW_UNKNOWN, default=None)
    planner = Choice(Planner, "The search, which may be a plugin's.", default="astar")
    speed = Input(
        float, "The top speed, if lower than the robot's, against which slow zones are weighed.",
        default=None, unit="m/s", above=0,
    )  # fmt: skip
    path = Output(Path, "The route.")
    aliases = ("plan_A*", "plan_path")
    needs = ("base",)
    reasons = {
        "goal_occupied": "The robot does not fit at the goal.",
        "goal_outside_map": "The goal is not on the map.",
        "start_outside_map": "The robot is not on the map.",
        "no_path": "No way is wide enough.",
    }

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        return review_settings(cls, values, robot)

    def setup(self, **kwargs: Any) -> None:
        prepare_planner(self)

    def steps(self) -> Steps:
        context, planner = self.context, make_chosen(self, "planner")
        self.feedback_message = "planning"
        if isinstance(planner, FootprintPlanner) and not context.base.footprint.radius:
            yield from come_to_rest(self)  # a tight path holds only from the very pose at which it begins
        goal = self.goal
        work = planning_work(
            context, context.pose, goal, self.tolerance, self.allow_unknown, planner, self.speed
        )
        path = yield from self.in_background(work, planner.takes)
        self.path = context.overlays["path"] = path
        self.feedback_message = f"{path.length:.1f} m"
        if (shift := path.end.distance_to(goal)) > 1e-6:
            context.say(f"the goal is occupied; planned to a spot {shift:.2f} m from it", warning=True)


class PlanHybridAstar(Leaf):
    """Plans arcs and lines that the real footprint fits along, to the goal's heading if it has one."""

    goal = Input(Pose, "Where to go.", main=True)
    turning_radius = Input(
        float,
        "The tightest turn; by default as the robot file says.",
        default=None,
        unit="m",
        minimum=0.05,
        maximum=100,
    )
    reverse = Input(bool, "Whether the robot may drive backwards.", default=False)
    allow_unknown = Input(bool, ALLOW_UNKNOWN, default=None)
    path = Output(Path, "The route, with the heading at each point.")
    needs = ("base",)
    reasons = {**PlanAstar.reasons, "no_path": "No way fits the footprint and the turning radius."}

    def setup(self, **kwargs: Any) -> None:
        prepare_hybrid(self.context.planning_map)
        self.context.belief(SensedObstacles)

    def steps(self) -> Steps:
        context = self.context
        planner = HybridAstarPlanner()
        planner.turning_radius, planner.reverse = self.turning_radius, self.reverse
        self.feedback_message = "planning"
        work = planning_work(context, context.pose, self.goal, 0.0, self.allow_unknown, planner)
        path = yield from self.in_background(work, planner.takes)
        self.path = context.overlays["path"] = path
        self.feedback_message = f"{path.length:.1f} m"
