"""A drivable path from a pose to a goal, or a named reason why there is none."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose, as_complex
from missiontree.core.grid import UNKNOWN, Grid
from missiontree.core.kernels import compile_kernels
from missiontree.core.path import Path
from missiontree.core.rasters import label_regions
from missiontree.skills.planning.astar import Cells, way_between
from missiontree.skills.planning.best_first import spread
from missiontree.skills.planning.costmap import Costmap, cell_under
from missiontree.skills.planning.smoothing import round_corners, straighten
from missiontree.skills.planning.tiles import measure

_SPACING = 0.05  # m between the points of a path
_SMOOTHING_PASSES = 40


def prepare_planning(grid: Grid) -> None:
    """Do the slow one-off work ahead of the first plan."""
    compile_kernels(Costmap, measure, spread, straighten, label_regions)
    grid.distances  # noqa: B018 - fills the cache


def plan_path(costmap: Costmap, start: Pose, goal: Pose, tolerance: float = 0.0) -> Path:
    """An occupied goal is moved only within `tolerance` metres; the path's end tells where it went."""
    grid = costmap.grid
    start_cell = cell_of(grid, start, "start_outside_map")
    end = _usable_goal(costmap, goal, tolerance)
    goal_cell = cell_of(grid, end, "goal_outside_map")
    walled = costmap.bordered_costs()
    costs = walled[1:-1, 1:-1]
    costmap.open_margin(costs, goal_cell)
    costmap.open_margin(costs, start_cell)
    cells = way_between(walled, start_cell, goal_cell)
    if not len(cells):
        raise SkillFailure("no_path", f"no way wide enough from {place_of(start)} to {place_of(goal)}")
    return smooth_path(costmap, costs, cells, start, Pose(end.x, end.y, goal.yaw, any_yaw=goal.any_yaw))


def smooth_path(costmap: Costmap, costs: NDArray[np.float32], cells: Cells, start: Pose, end: Pose) -> Path:
    """The drivable line along the `cells` that a search over `costs` found from `start` to `end`."""
    grid = costmap.grid
    ends = grid.origin.to_local(np.array([(start.x, start.y), (end.x, end.y)])) / grid.resolution
    line = np.empty((max(2, len(cells)), 2))
    np.add(cells, 0.5, out=line)
    line[0], line[-1] = ends
    points = _evenly_spaced(line[: straighten(costs, line)], _SPACING / grid.resolution)
    round_corners(costmap.room, points, costmap.inflation + costmap.settings.clearance / 2, _SMOOTHING_PASSES)
    return Path(grid.origin.to_parent(points * grid.resolution), None if end.any_yaw else end.yaw)


def _evenly_spaced(line: Floats, spacing: float) -> Floats:
    """The points of `Path.resampled`, in a third of the time."""
    corners, stations = as_complex(line)[:, 0], np.zeros(len(line))
    np.add.accumulate(abs(corners[1:] - corners[:-1]), out=stations[1:])
    length = stations.item(-1)
    steps = max(1, math.ceil(length / spacing))
    points = np.interp(np.arange(steps + 1) * (length / steps), stations, corners)
    points[-1] = corners[-1]
    pairs: Floats = points.view(np.float64).reshape(-1, 2)
    return pairs


def cell_of(grid: Grid, pose: Pose, reason: str) -> tuple[int, int]:
    """The (column, row) under `pose`; fails with `reason` outside the grid."""
    column, row = cell_under(grid, pose)
    if not (0 <= column < grid.width and 0 <= row < grid.height):
        raise SkillFailure(reason, f"{place_of(pose)} is outside the map")
    return column, row


def _usable_goal(costmap: Costmap, goal: Pose, tolerance: float) -> Pose:
    column, row = cell_of(costmap.grid, goal, "goal_outside_map")
    if costmap.room[row, column] >= costmap.radius:
        return goal
    places, shifts = roomy_places(costmap, goal, tolerance)
    if len(shifts) and shifts.min() <= tolerance:
        return Pose(*places[shifts.argmin()].tolist())
    raise occupied_goal(costmap, goal)


def roomy_places(costmap: Costmap, goal: Pose, tolerance: float) -> tuple[Floats, Floats]:
    """The centres of the uninflated cells in the square of `tolerance` round the goal, and how far off each is."""
    grid = costmap.grid
    column, row = cell_of(grid, goal, "goal_outside_map")
    reach = math.ceil(tolerance / grid.resolution)
    top, left = max(0, row - reach), max(0, column - reach)
    roomy = costmap.room[top : row + reach + 1, left : column + reach + 1] >= costmap.inflation
    places = grid.centres_of(np.argwhere(roomy)[:, ::-1] + (left, top))
    return places, np.hypot(places[:, 0] - goal.x, places[:, 1] - goal.y)


def occupied_goal(costmap: Costmap, goal: Pose) -> SkillFailure:
    column, row = cell_of(costmap.grid, goal, "goal_outside_map")
    if costmap.grid.cells[row, column] == UNKNOWN and not costmap.settings.allow_unknown:
        return SkillFailure("goal_occupied", f"{place_of(goal)} is in unknown space; see allow_unknown")
    return SkillFailure("goal_occupied", f"the robot does not fit at {place_of(goal)}")


def width_of(footprint: Footprint) -> float:
    """Across or along the body, whichever is less."""
    return float(np.ptp(footprint.corners, axis=0).min()) + 2 * footprint.rounding


def place_of(pose: Pose) -> str:
    """For messages."""
    return f"({pose.x:.2f}, {pose.y:.2f})"
