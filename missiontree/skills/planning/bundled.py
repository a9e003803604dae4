"""The planners that come with the package."""

from __future__ import annotations

from missiontree.core.path import Path
from missiontree.skills.planning.body_planner import plan_for_body, plan_for_disc
from missiontree.skills.planning.hybrid_astar import plan_hybrid
from missiontree.skills.planning.interface import Planner, PlanRequest


class AstarPlanner(Planner):
    def plan(self, request: PlanRequest) -> Path:
        return plan_for_disc(request)


class FootprintPlanner(Planner):
    """A* where a disc is enough; elsewhere lines, arcs and turns on the spot that the real footprint fits along."""

    def plan(self, request: PlanRequest) -> Path:
        return plan_for_body(request)


class HybridAstarPlanner(Planner):
    """By default forwards only, with the robot file's turning radius."""

    takes = 0.3
    turning_radius: float | None = None
    reverse = False

    def plan(self, request: PlanRequest) -> Path:
        known = (request.map, request.obstacles, request.footprint, request.settings)
        radius = self.turning_radius or request.settings.hybrid.turning_radius
        return plan_hybrid(*known, request.start, request.goal, radius, self.reverse, request.slowness)
