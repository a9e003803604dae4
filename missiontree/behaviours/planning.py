"""Planning a route."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from missiontree.behaviours.framework.context import Context
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.obstacles import SensedObstacles
from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.planner import plan_path, prepare_planning


def prepare_planning_work(context: Context) -> None:
    """The slow part of getting ready for `planning_work`; call it before the first tick."""
    prepare_planning(context.map)
    context.belief(SensedObstacles)


def planning_work(context: Context, start: Pose, goal: Pose, tolerance: float = 0.0) -> Callable[[], Path]:
    """A plan on what is known at this tick, for any thread to carry out. The work may raise SkillFailure."""
    grid, sensed = context.map, context.belief(SensedObstacles).memory.points
    radius, settings = context.base.footprint.inner_radius, context.robot.skills.planning
    return lambda: plan_path(Costmap.of(grid, sensed, radius, settings), start, goal, tolerance)


class PlanAstar(Leaf):
    """Plans from the robot's pose to a goal, on the map and round what the lidar has found."""

    goal = Input(Pose, "Where to go.", main=True)
    tolerance = Input(float, "How far an occupied goal may be moved.", default=0.0, unit="m", minimum=0)
    path = Output(Path, "The route.")
    aliases = ("plan_A*",)
    needs = ("base",)
    reasons = {
        "goal_occupied": "The robot does not fit at the goal.",
        "goal_outside_map": "The goal is not on the map.",
        "start_outside_map": "The robot is not on the map.",
        "no_path": "No way is wide enough.",
    }

    def setup(self, **kwargs: Any) -> None:
        prepare_planning_work(self.context)

    def steps(self) -> Steps:
        context, goal = self.context, self.goal
        self.feedback_message = "planning"
        path = yield from self.in_background(planning_work(context, context.pose, goal, self.tolerance))
        self.path = context.overlays["path"] = path
        self.feedback_message = f"{path.length:.1f} m"
        if (shift := path.end.distance_to(goal)) > 1e-6:
            context.say(f"the goal is occupied; planned to a spot {shift:.2f} m from it", warning=True)
