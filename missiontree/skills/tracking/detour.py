"""A short way round whatever stands on the path, back on to the path behind it."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.planner import plan_path
from missiontree.skills.planning.settings import PlanningSettings
from missiontree.skills.tracking.course import Leg, gaps_along

_LONGEST = 6.0  # m of the path that one detour may skip
_REJOIN = 1.2  # m of free path behind the obstacle


def plan_detour(
    leg: Leg, pose: Pose, grid: Grid, sensed: Floats, radius: float, settings: PlanningSettings, width: float
) -> tuple[Leg, float] | None:
    """A leg from `pose` that ends as `leg` does, and how many of its last metres are shared with `leg`.

    It keeps to the map, and to a box `width` metres round the stretch that it skips. None if there is no way.
    """
    ahead, run_out = leg.ahead(_LONGEST), len(leg.ahead(_REJOIN))
    blocked = np.flatnonzero(gaps_along(ahead, sensed, radius) < radius + settings.margin / 2)
    # Obstacles with less than the run-out between them count as one.
    behind = blocked[np.append(np.diff(blocked) > run_out, True).argmax()] if len(blocked) else 0
    rejoin = min(int(behind) + run_out, len(ahead) - 1)
    window = _window(grid, np.vstack(((pose.x, pose.y), ahead[: rejoin + 1])), width)
    if not window.cells.size:
        return None
    try:
        way = plan_path(Costmap.of(window, sensed, radius, settings), pose, Pose(*ahead[rejoin].tolist()))
    except SkillFailure:
        return None
    rejoin += leg.index
    shared = leg.path.length - float(leg.path.stations[rejoin])
    return leg.rerouted(np.vstack((way.points, leg.path.points[rejoin + 1 :]))), shared


def _window(grid: Grid, points: Floats, border: float) -> Grid:
    cells, extra = grid.cells_at(points), math.ceil(border / grid.resolution)
    left, top = np.maximum(cells.min(axis=0) - extra, 0).tolist()
    right, bottom = np.maximum(cells.max(axis=0) + extra + 1, 0).tolist()
    corner = grid.origin.compose(Pose(left * grid.resolution, top * grid.resolution))
    return Grid(grid.cells[top:bottom, left:right], grid.resolution, corner)
