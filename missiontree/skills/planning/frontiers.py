"""Where to go next to see more of a map that is still being made."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import UNKNOWN, Grid
from missiontree.core.path import Path
from missiontree.skills.planning.astar import costs_from, way_to_nearest
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.planner import cell_of, place_of, smooth_path
from missiontree.skills.planning.settings import PlanningSettings

_PATCH = 0.25  # m; the side of the square round a cell in which unknown floor is counted
_LEAST_UNKNOWN = 0.35  # of that square; less is a speck between two beams
_GIVEN_UP_WITHIN = 0.5  # m of a frontier that has been tried
_TRIED_WITHIN = 0.2  # m; the same, once nothing else is left
_TRAPS_ON_THE_SPOT = 3  # frontiers in a row that the robot may fail to set out for
_ON_THE_SPOT = 0.5  # m
_ONE_STRETCH = 0.25  # m by which frontier cells are widened to see which belong together


class Frontiers(NamedTuple):
    way: Path | None  # to the one to go to next
    places: Floats  # N x 2
    tight: bool  # the way passes a gap that the robot may not manage
    left: tuple[
        Pose, ...
    ] = ()  # where there is no way: a place on each stretch of frontier, the longest first
    shut_in: bool = False  # there is no way, and the robot has no floor to move on either


class FrontierSearch:
    """Finds the next frontier, and remembers what has been tried in vain."""

    def __init__(self) -> None:
        self._tried: Floats = np.empty((0, 2))
        self._shut: Floats = np.empty((0, 2))  # in the tight gaps that trapped the robot
        self._traps, self._trapped_at = 0, Pose()

    def find(
        self, grid: Grid, sensed: Floats, footprint: Footprint,
        settings: PlanningSettings, margin: float, start: Pose,
    ) -> Frontiers:  # fmt: skip
        """For a robot that steers with `margin` beyond its turning circle. Roomy ways come before tight ones."""
        turning = footprint.outer_radius - footprint.inner_radius
        for tight, within in ((False, _GIVEN_UP_WITHIN), (True, _GIVEN_UP_WITHIN), (False, _TRIED_WITHIN)):
            # A live map draws walls about half a cell too thick.
            spare = max(0.0, margin - grid.resolution / 2) if tight else margin + grid.resolution
            # The planner must find the way back, even once later scans have drawn the gap a cell narrower.
            needed = max(turning + spare, settings.margin + grid.resolution if tight else 0.0)
            strict = settings.model_copy(update={"allow_unknown": False, "margin": needed})
            points = np.vstack((sensed, self._shut)) if tight else sensed
            costmap = Costmap.of(grid, points, footprint.inner_radius, strict)
            way, places = way_to_frontier(costmap, start, self._tried, within)
            if way:
                return Frontiers(way, places, tight)
        # What the robot's own traps have shut, or where it only just fits, is still left.
        snug = Costmap.of(grid, sensed, footprint.inner_radius, strict.model_copy(update={"margin": 0.0}))
        left, shut_in = _stretches(grid, _frontier_cells(grid, snug.costs())), _is_shut_in(costmap, start)
        if shut_in and not left and is_frontier(grid, start):
            left = (Pose(start.x, start.y, any_yaw=True),)
        return Frontiers(None, places, tight, left, shut_in)

    def give_up(self, frontier: Pose) -> None:
        self._tried = np.vstack((self._tried, (frontier.x, frontier.y)))

    def note_trap(self, pose: Pose, ahead: Floats, tight: bool) -> None:
        """The robot got no further towards the point `ahead`. Raises no_progress if it seems stuck for good."""
        if tight:
            self._shut = np.vstack((self._shut, ahead))
            return
        self._traps = self._traps + 1 if pose.distance_to(self._trapped_at) < _ON_THE_SPOT else 1
        self._trapped_at = pose
        if self._traps == _TRAPS_ON_THE_SPOT:
            raise SkillFailure("no_progress", f"trapped at {place_of(pose)}")


def way_to_frontier(
    costmap: Costmap, start: Pose, tried: Floats, within: float = _GIVEN_UP_WITHIN
) -> tuple[Path | None, Floats]:
    """The way to the nearest frontier, if one can be reached, and all frontiers as N x 2 map-frame points.

    A frontier is a cell at the edge of the unknown at which the robot fits, and not `within` metres
    of the N x 2 places `tried`.
    """
    grid, costs = costmap.grid, costmap.costs()
    cells = np.argwhere(_frontier_cells(grid, costs))[:, ::-1]
    places = grid.centres_of(cells)
    for place in tried:
        untried = np.hypot(*(places - place).T) >= within
        cells, places = cells[untried], places[untried]
    if not len(cells):
        return None, places
    frontier = np.zeros(costs.shape, np.bool_)
    frontier[cells[:, 1], cells[:, 0]] = True
    start_cell = cell_of(grid, start, "start_outside_map")
    costmap.open_margin(costs, start_cell)
    way = way_to_nearest(costs, start_cell, frontier)
    if not len(way):
        return None, places
    x, y = grid.centres_of(way[-1:])[0].tolist()
    return smooth_path(costmap, costs, way, start, Pose(x, y, any_yaw=True)), places


def is_frontier(grid: Grid, place: Pose) -> bool:
    """Whether there is still unknown floor worth seeing at a place on the map."""
    reach = _patch_cells(grid)
    return len(_unknown_round(grid, place, reach)) >= _LEAST_UNKNOWN * (2 * reach + 1) ** 2 / 2


def bearing_of_unknown(grid: Grid, frontier: Pose, start: Pose) -> float:
    """In the map frame, from `start` to the unknown floor at a place that `is_frontier`."""
    x, y = grid.centres_of(_unknown_round(grid, frontier, 2 * _patch_cells(grid))).mean(axis=0)
    return math.atan2(y - start.y, x - start.x)


def _unknown_round(grid: Grid, place: Pose, reach: int) -> NDArray[np.int64]:
    column, row = grid.cells_at(np.array([(place.x, place.y)]))[0]
    left, bottom = max(0, column - reach), max(0, row - reach)
    patch = grid.cells[bottom : row + reach + 1, left : column + reach + 1]
    cells: NDArray[np.int64] = np.argwhere(patch == UNKNOWN)[:, ::-1] + (left, bottom)
    return cells


def _frontier_cells(grid: Grid, costs: NDArray[np.float32]) -> NDArray[np.bool_]:
    from scipy import ndimage

    share = ndimage.uniform_filter((grid.cells == UNKNOWN).astype(np.float32), 2 * _patch_cells(grid) + 1)
    frontier: NDArray[np.bool_] = np.isfinite(costs) & (share >= _LEAST_UNKNOWN)
    return frontier


def _stretches(grid: Grid, frontier: NDArray[np.bool_]) -> tuple[Pose, ...]:
    from scipy import ndimage

    widened = ndimage.maximum_filter(frontier, 2 * math.ceil(_ONE_STRETCH / grid.resolution) + 1)
    labels, places = ndimage.label(widened)[0][frontier], grid.centres_of(np.argwhere(frontier)[:, ::-1])
    stretches = sorted((places[labels == label] for label in np.unique(labels)), key=len, reverse=True)
    middles = (each[np.hypot(*(each - each.mean(axis=0)).T).argmin()] for each in stretches)
    return tuple(Pose(float(x), float(y), any_yaw=True) for x, y in middles)


def _is_shut_in(costmap: Costmap, start: Pose) -> bool:
    grid, costs = costmap.grid, costmap.costs()
    start_cell = cell_of(grid, start, "start_outside_map")
    costmap.open_margin(costs, start_cell)
    reached = grid.centres_of(np.argwhere(np.isfinite(costs_from(costs, start_cell)))[:, ::-1])
    return bool(np.hypot(*(reached - (start.x, start.y)).T).max(initial=0.0) < _ON_THE_SPOT)


def _patch_cells(grid: Grid) -> int:
    return max(1, round(_PATCH / 2 / grid.resolution - 0.01))
