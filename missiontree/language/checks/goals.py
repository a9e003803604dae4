"""Warns of a planner's goal that is known before the run, and that the map rules out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from missiontree.behaviours.navigation.planning import PlanAstar
from missiontree.config.world import World
from missiontree.core.geometry import Pose
from missiontree.language.model import NodeSpec


def goal_warnings(node: NodeSpec, known: Mapping[str, list[Any]], world: World | None) -> Iterator[str]:
    """Only the goal's own point is tried. An empty floor may yet get a map from a driver or from the lidar."""
    if world is None or not (node.kind and issubclass(node.kind, PlanAstar)):
        return
    grid = world.known_map
    if not grid.occupied.any():
        return
    for goal in known.get("goal", ()) if known.get("tolerance") == [0] else ():
        if isinstance(goal, Pose):
            cell = grid.cells_at(np.array([[goal.x, goal.y]]))
            is_on_map = grid.contains(cell)[0]
            if not is_on_map or grid.occupied[cell[0, 1], cell[0, 0]]:
                where = "inside an obstacle" if is_on_map else "off the map"
                yield f"goal: [{goal.x:g}, {goal.y:g}] is {where}, so no path leads there; move it"
