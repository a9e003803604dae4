"""Why a planner found no way, or no room at the goal, and what would help."""

from __future__ import annotations

import numpy as np

from missiontree.core.geometry import Pose
from missiontree.core.grid import UNKNOWN
from missiontree.core.rasters import label_regions
from missiontree.skills.planning.astar import bordered, way_between
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.interface import PlanRequest
from missiontree.skills.planning.planner import cell_of, place_of, width_of

_SHUT = 200.0  # the cost of a cell that the robot may not enter, so that the way which is least shut wins


def what_shuts_the_way(request: PlanRequest) -> str:
    """Empty if the way is open to a disc of the robot's half width."""
    grid, costmap, settings = request.floor or request.map, request.costmap, request.settings
    start, goal = (cell_of(grid, pose, "no_path") for pose in (request.start, request.goal))
    free = request.free
    mapped = Costmap.of(grid, np.empty((0, 2)), costmap.radius, settings.with_unknown()).room
    # Whatever is easiest to put right goes first: a way that the walls alone leave wide enough, then any gap.
    for passable in (free | (mapped >= costmap.inflation), free | (mapped > 0)):
        passable[goal[::-1]] = True
        regions = label_regions(passable)
        if regions[start[::-1]] == regions[goal[::-1]]:
            break
    else:
        return "the map's walls shut it off altogether"
    costs = np.select((free, passable), (1.0, _SHUT), np.inf).astype(np.float32)
    cells = way_between(bordered(costs), start, goal)
    shut = cells[~free[cells[:, 1], cells[:, 0]]]
    if not len(shut):
        return ""
    column, row = shut[mapped[shut[:, 1], shut[:, 0]].argmin()]
    if mapped[row, column] < costmap.inflation:
        where = place_of(Pose(*grid.centres_of(np.array([(column, row)]))[0].tolist()))
        needs = f"{width_of(request.footprint) + 2 * settings.margin:.2f} m with skills.planning.margin"
        return f"the gap at {where} is too narrow for the robot, which needs {needs}; widen it or lower that"
    spot = Pose(*grid.centres_of(shut[len(shut) // 2][np.newaxis])[0].tolist())
    if not settings.allow_unknown and (grid.cells[shut[:, 1], shut[:, 0]] == UNKNOWN).any():
        return f"the way leads through unknown space near {place_of(spot)}; map it, or set allow_unknown"
    what = _stranger_at(request, spot, costmap.inflation) or "something"
    return f"{what} is in the way at {place_of(spot)}; move it, or choose another goal"


def what_is_at_the_goal(request: PlanRequest) -> str:
    what = _stranger_at(request, request.goal, request.footprint.outer_radius) or "something on the map"
    more = "a larger tolerance" if request.tolerance else "a tolerance"
    return f"{what} is in the way; move the goal, or give {more}"


def _stranger_at(request: PlanRequest, pose: Pose, reach: float) -> str:
    """What is nearest, if it is within reach and no part of the map."""
    grid, point = request.floor or request.map, np.array([(pose.x, pose.y)])
    gaps = {
        "": min(reach + 2 * grid.resolution, float(grid.distances_at(point)[0]) + grid.resolution),
        "a keep-out zone": float(request.zones.gaps(point)[0]),
        "something that is not on the map": float(
            np.hypot(*(request.obstacles - point).T).min(initial=np.inf)
        ),
    }
    return min(gaps, key=lambda name: gaps[name])
