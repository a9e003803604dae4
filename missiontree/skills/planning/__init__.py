"""Routes through a map."""

from missiontree.skills.planning.grid_search import GridSearch
from missiontree.skills.planning.interface import Planner, PlanRequest

__all__ = ["GridSearch", "PlanRequest", "Planner"]
