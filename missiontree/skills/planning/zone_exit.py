"""The shortest way out of the keep-out zones, for a robot that stands in one."""

from __future__ import annotations

import numpy as np

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid, distances_to
from missiontree.core.path import Path
from missiontree.skills.planning.astar import way_to_nearest
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.planner import cell_of, place_of, smooth_path
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.zones import Zones

_SPARE = 0.05  # m beyond the planner's margin


def way_out(
    grid: Grid, zones: Zones, sensed: Floats, footprint: Footprint, settings: PlanningSettings, start: Pose
) -> Path:
    """Round the obstacles, to where the robot can turn, or else to where it fits. Raises SkillFailure.

    The nearest edge of a zone is often a wall, so the way may lead deeper in at first.
    """
    costmap = Costmap.of(grid, sensed, footprint.inner_radius, settings)
    costs, start_cell = costmap.costs(), cell_of(grid, start, "start_outside_map")
    fits = np.isfinite(costs)
    costmap.open_margin(costs, start_cell)
    gaps = distances_to(zones.drawn_on(grid).occupied & ~grid.occupied, grid.resolution)
    for radius in (footprint.outer_radius, footprint.inner_radius):
        cells = way_to_nearest(costs, start_cell, fits & (gaps >= radius + settings.margin + _SPARE))
        if len(cells):
            x, y = grid.centres_of(cells[-1:])[0].tolist()
            return smooth_path(costmap, costs, cells, start, Pose(x, y, any_yaw=True))
    raise SkillFailure(
        "no_path", f"at {place_of(start)} the robot is in a keep-out zone, and no way leads out"
    )
