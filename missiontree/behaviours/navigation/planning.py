"""Planning a route."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from missiontree.behaviours.beliefs.obstacles import SensedObstacles
from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Choice, Input, Output
from missiontree.behaviours.navigation.choices import make_chosen, review_settings
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.skills.planning.bundled import AstarPlanner
from missiontree.skills.planning.hybrid_astar import plan_hybrid, prepare_hybrid
from missiontree.skills.planning.interface import Planner, PlanRequest, checked_plan
from missiontree.skills.planning.planner import prepare_planning
from missiontree.skills.planning.settings import PlanningSettings

ALLOW_UNKNOWN = "Whether a plan may cross what the map does not know; by default as the robot file says."


def prepare_planning_work(context: Context) -> None:
    """The slow part of getting ready for `planning_work`; call it before the first tick."""
    prepare_planning(context.planning_map)
    context.belief(SensedObstacles)


def planning_settings(context: Context, allow_unknown: bool | None) -> PlanningSettings:
    settings = context.robot.skills.planning
    return settings if allow_unknown is None else settings.model_copy(update={"allow_unknown": allow_unknown})


def planning_work(
    context: Context, start: Pose, goal: Pose, tolerance: float = 0.0,
    allow_unknown: bool | None = None, planner: Planner | None = None,
) -> Callable[[], Path]:  # fmt: skip
    """A plan on what is known at this tick, for any thread to carry out. The work may raise SkillFailure."""
    sensed, settings = (
        context.belief(SensedObstacles).memory.points,
        planning_settings(context, allow_unknown),
    )
    request = PlanRequest(
        start, goal, tolerance, context.planning_map, sensed, context.base.footprint, settings
    )
    return partial(checked_plan, planner or AstarPlanner(), request)


class PlanAstar(Leaf):
    """Plans from the robot's pose to a goal, on the map and round what the lidar has found."""

    goal = Input(Pose, "Where to go.", main=True)
    tolerance = Input(float, "How far an occupied goal may be moved.", default=0.0, unit="m", minimum=0)
    allow_unknown = Input(bool, ALLOW_UNKNOWN, default=None)
    planner = Choice(Planner, "The search, which may be a plugin's.", default="astar")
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
        prepare_planning_work(self.context)

    def steps(self) -> Steps:
        context, goal, planner = self.context, self.goal, make_chosen(self, "planner")
        self.feedback_message = "planning"
        work = planning_work(context, context.pose, goal, self.tolerance, self.allow_unknown, planner)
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
        self._obstacles = self.context.belief(SensedObstacles)

    def steps(self) -> Steps:
        context, settings = self.context, planning_settings(self.context, self.allow_unknown)
        known = (context.planning_map, self._obstacles.memory.points, context.base.footprint, settings)
        radius = self.turning_radius or settings.hybrid.turning_radius
        self.feedback_message = "planning"
        path = yield from self.in_background(
            partial(plan_hybrid, *known, context.pose, self.goal, radius, self.reverse), takes=0.3
        )
        self.path = context.overlays["path"] = path
        self.feedback_message = f"{path.length:.1f} m"
