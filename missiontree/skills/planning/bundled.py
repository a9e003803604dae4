"""The planners that come with the package."""

from __future__ import annotations

from missiontree.core.path import Path
from missiontree.skills.planning.hybrid_astar import plan_hybrid
from missiontree.skills.planning.interface import Planner, PlanRequest
from missiontree.skills.planning.planner import plan_path


class AstarPlanner(Planner):
    def plan(self, request: PlanRequest) -> Path:
        return plan_path(request.costmap, request.start, request.goal, request.tolerance)


class HybridAstarPlanner(Planner):
    """Forwards only, with the robot file's turning radius."""

    takes = 0.3

    def plan(self, request: PlanRequest) -> Path:
        known = (request.map, request.obstacles, request.footprint, request.settings)
        return plan_hybrid(*known, request.start, request.goal, request.settings.hybrid.turning_radius, False)
