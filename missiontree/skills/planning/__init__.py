"""Routes through a map."""

from missiontree.skills.planning.grid_search import GridSearch

__all__ = ["GridSearch"]
