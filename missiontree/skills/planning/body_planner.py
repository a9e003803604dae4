"""Paths for any footprint: the disc's where the body can turn all along it, and otherwise one of poses."""

from __future__ import annotations

import math
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Floats, Pose, wrap_angle
from missiontree.core.grid import Grid
from missiontree.core.kernels import compile_kernels
from missiontree.core.path import Path
from missiontree.skills.planning import body_moves as moves
from missiontree.skills.planning.astar import blocked_border
from missiontree.skills.planning.body_search import COARSE, PARENT, SQUARE, search_body
from missiontree.skills.planning.body_smoothing import Move, Space, moves_of, poses_along, smoothed
from missiontree.skills.planning.costmap import Costmap, cell_under, gaps_to_points, unknown_cells
from missiontree.skills.planning.interface import PlanRequest
from missiontree.skills.planning.kept import kept
from missiontree.skills.planning.kept_costs import kept_costmap
from missiontree.skills.planning.kept_estimates import costs_to_goal
from missiontree.skills.planning.planner import (
    cell_of,
    occupied_goal,
    place_of,
    plan_path,
    roomy_places,
    width_of,
)

_TOUCHING = 0.015  # m
_BESIDE_ROUTE = 3.0  # m round the disc's path in which the first search stays
_FURTHER = 20.0  # m; the same for the second
_TRIED_HEADINGS = 72  # at a goal that may have any
_NOTCH = 0.06  # m that the furthest corner moves from one heading to the next
_UNMAPPED = 0.04  # m beyond a map's cell from which a near point counts


def prepare_body_planning() -> None:
    compile_kernels(moves.link, search_body)


def plan_for_disc(request: PlanRequest) -> Path:
    """For the largest disc that the footprint holds."""
    known = (request.map, request.obstacles, request.footprint.inner_radius, request.settings)
    with kept_costmap(*known, request.start, request.footprint, request.slowness) as costmap:
        return plan_path(costmap, request.start, request.goal, request.tolerance)


def plan_for_body(request: PlanRequest) -> Path:
    """For a footprint that is not round, the path has `gaps`; it has `headings` unless all of them are ample."""
    footprint, settings, grid = request.footprint, request.settings, request.map
    if footprint.radius and _front(request) > 0:
        return plan_for_disc(request)
    # The obstacle memory takes whatever is close to a mapped wall for that wall, which a tight path cannot afford.
    beside = request.nearby[grid.distances_at(request.nearby) > grid.resolution + _UNMAPPED]
    sensed = np.vstack((request.obstacles, beside))
    reach = footprint.outer_radius + max(0.0, settings.hybrid.margin + moves.AMPLE - settings.clearance)
    radius = max(0.0, footprint.inner_radius - grid.resolution / 2)
    placed = (request.start, footprint, request.slowness, reach)
    with ExitStack() as lent:
        whole = disc = lent.enter_context(kept_costmap(grid, sensed, radius, settings, *placed))
        if not settings.allow_unknown and kept(unknown_cells, grid) is not None:
            # Only the centre keeps to known floor, as the disc's does.
            whole = lent.enter_context(kept_costmap(grid, sensed, radius, settings.with_unknown(), *placed))
        return _plan(request, disc, whole.room, sensed)


def _plan(request: PlanRequest, disc: Costmap, room: moves.Cells, sensed: Floats) -> Path:
    grid = request.map
    goal = _usable_goal(
        request, replace(disc, radius=request.footprint.inner_radius, lent=None), room, sensed
    )
    route = plan_path(disc, request.start, goal)
    columns, rows = grid.cells_at(route.points).T
    if room[rows, columns].min() >= _turning_room(request) and _front(request) > 0:
        return replace(route, gaps=np.full(len(route.points), math.inf))
    window = _Window(request, disc, room, route.points, _BESIDE_ROUTE, goal)
    if (path := window.search()) is None:
        wider = _Window(request, disc, room, route.points, _FURTHER, goal)
        if wider.space.room.shape == window.space.room.shape or (path := wider.search()) is None:
            raise SkillFailure("no_path", window.why_not())
    return path


def _front(request: PlanRequest) -> float:
    """-1 for a robot whose lidar sees the way back and not the way ahead."""
    ahead, back = (
        abs(wrap_angle(course - request.view[0])) <= request.view[1] / 2 for course in (0, math.pi)
    )
    return -1.0 if back and not ahead else 1.0


def _turning_room(request: PlanRequest) -> float:
    return request.footprint.outer_radius + max(request.settings.margin, request.settings.hybrid.margin)


def _usable_goal(request: PlanRequest, disc: Costmap, room: moves.Cells, sensed: Floats) -> Pose:
    """The goal, or the nearest pose within the tolerance at which the body keeps its margin."""
    goal, grid, margin = request.goal, request.map, request.settings.hybrid.margin
    column, row = cell_of(grid, goal, "goal_outside_map")
    window = _Window(request, disc, room, np.array([(goal.x, goal.y)]), request.tolerance, goal)
    if (
        disc.room[row, column] >= disc.radius - grid.resolution / 2
        and window.gap_at(goal, sensed) >= _TOUCHING
    ):
        return goal
    places, shifts = roomy_places(disc, goal, request.tolerance)
    for x, y in places[np.argsort(shifts, kind="stable")[: (shifts <= request.tolerance).sum()]].tolist():
        if window.gap_at(spot := replace(goal, x=x, y=y), sensed) >= margin + _TOUCHING:
            return spot
    raise occupied_goal(disc, goal)


def _cut_out(cells: NDArray[Any], low: NDArray[np.int64], high: NDArray[np.int64]) -> NDArray[Any]:
    """A copy from one (column, row) up to another. Beyond the edge, the cells on it go on."""
    (left, top), (right, bottom) = low.tolist(), high.tolist()
    inside = cells[max(0, top) : bottom, max(0, left) : right]
    beyond = [(max(0, -top), max(0, bottom - len(cells))), (max(0, -left), max(0, right - cells.shape[1]))]
    return np.ascontiguousarray(np.pad(inside, beyond, "edge")) if any(map(any, beyond)) else inside.copy()


class _Window:
    """The part of the map within `border` of some points, where the centre may be, and room for the body round it."""

    def __init__(
        self,
        request: PlanRequest,
        disc: Costmap,
        room: moves.Cells,
        points: Floats,
        border: float,
        goal: Pose,
    ) -> None:
        grid, footprint, size = request.map, request.footprint, request.map.resolution
        cells, extra = grid.cells_at(points), math.ceil(border / size) + 1
        rim = math.ceil(footprint.outer_radius / size) + 2
        low = np.maximum(cells.min(axis=0) - extra, 0)
        high = np.minimum(cells.max(axis=0) + extra + 1, (grid.width, grid.height))
        inner = np.s_[low[1] : high[1], low[0] : high[0]]
        slowness = np.full((high - low + 2 * rim)[::-1], np.inf, np.float32)
        slow = np.float32(1) if disc.slowness is None else disc.slowness[inner]
        np.copyto(slowness[rim:-rim, rim:-rim], slow, where=disc.room[inner] > 0)
        corner = grid.origin.compose(Pose(*((low - rim) * size).tolist()))
        self._request, self._goal, self._corner = request, goal, tuple((low - rim).tolist())
        self._grid = Grid(_cut_out(grid.cells, low - rim, high + rim), size, corner)
        first, last = request.start.relative_to(corner), goal.relative_to(corner)
        setup = np.array((
            size, footprint.outer_radius, footprint.rounding, request.settings.hybrid.margin,
            request.settings.clearance_cost, request.holonomic, _front(request), request.view[0],
            request.view[1] / 2 + 1e-6, 0.0, 0.0,
            first.x, first.y, first.yaw, last.x, last.y, math.nan if goal.any_yaw else last.yaw,
        ))  # fmt: skip
        near = _cut_out(room, low - rim, high + rim)
        self.space = Space(near, slowness, footprint.corners, setup)
        self._furthest = request.start

    def gap_at(self, pose: Pose, sensed: Floats) -> float:
        """At the best heading, if any will do. Unlike the search's test, it finds what lies wholly under the body."""
        footprint, grid = self._request.footprint, self._grid
        reach, cell = math.ceil(footprint.outer_radius / grid.resolution) + 1, cell_under(grid, pose)
        left, top, right, bottom = (max(0, at + off) for off in (-reach, reach + 1) for at in cell)
        solid = grid.cells[top:bottom, left:right] >= self._request.settings.occupied_threshold
        points = np.vstack((sensed, grid.centres_of(np.argwhere(solid)[:, ::-1] + (left, top))))
        points = points[np.hypot(points[:, 0] - pose.x, points[:, 1] - pose.y) < footprint.outer_radius]
        yaws = np.linspace(0, math.tau, _TRIED_HEADINGS, endpoint=False) if pose.any_yaw else [pose.yaw]
        poses = [Pose(pose.x, pose.y, yaw) for yaw in yaws]
        for gap, index in sorted(
            ((self._gap(each), index) for index, each in enumerate(poses)), reverse=True
        ):
            if (
                gaps_to_points(footprint.corners, footprint.rounding, poses[index].to_local(points)) > 0
            ).all():
                return gap
        return 0.0

    def _gap(self, pose: Pose) -> float:
        at = pose.relative_to(self._grid.origin)
        return moves.body_gap(self.space.room, self.space.corners, self.space.setup, at.x, at.y, at.yaw)

    def search(self) -> Path | None:
        request, space, size = self._request, self.space, self._grid.resolution
        footprint, most = request.footprint, request.settings.hybrid.max_poses
        space.setup[moves.START_GAP] = self._gap(request.start)
        space.setup[moves.GOAL_GAP] = self.gap_at(self._goal, np.empty((0, 2)))
        column, row = cell_of(self._grid, request.start, "start_outside_map")
        space.slowness[row, column] = min(space.slowness[row, column], 1.0)
        to_go = self._estimates()
        headings = (
            2 * COARSE * min(18, max(4, math.ceil(math.tau * footprint.outer_radius / _NOTCH / 2 / COARSE)))
        )
        squares = np.zeros((*(int(cells * size / SQUARE) + 1 for cells in space.room.shape), 2), np.int32)
        slots, nodes, finish = np.zeros((most // 10, headings), np.int32), np.zeros((most, 7)), np.zeros(4)
        index = search_body(*space, to_go, squares, slots, nodes, finish)
        if index < 0:
            way = f"from {place_of(request.start)} to {place_of(self._goal)}"
            raise SkillFailure(
                "no_path", f"no way {way} among {most:,} poses; see skills.planning.hybrid.max_poses"
            )
        if not index:
            reached = nodes[1 : int(nodes[0, 0]), :2]
            columns, rows = (reached / size).astype(int).T
            self._furthest = self._grid.origin.compose(Pose(*reached[to_go[rows, columns].argmin()].tolist()))
            return None
        chain: list[Move] = []
        while index > 1:
            after, index = Pose(*nodes[index, :3].tolist()), int(nodes[index, PARENT])
            step = after.relative_to(Pose(*nodes[index, :3].tolist()))
            chain.append((round(step.x, 12), round(step.y, 12), round(step.yaw, 12)))
        return self._path(smoothed(space, chain[::-1] + moves_of(finish), self._goal.any_yaw))

    def _estimates(self) -> Floats:
        """The cost from each cell to the goal for a disc as wide as the body, which can turn at will."""
        space, request = self.space, self._request
        radius, least = (
            width_of(request.footprint) / 2,
            request.footprint.inner_radius - request.map.resolution,
        )
        walled, most = blocked_border(*space.room.shape), request.settings.clearance_cost
        moves.price_for_disc(space.room, space.slowness, radius, least, most, walled)
        goal = cell_of(self._grid, self._goal, "goal_outside_map")
        return costs_to_goal(request.map, walled, goal, self._corner)

    def _path(self, driven: list[Move]) -> Path:
        space, origin, goal = self.space, self._grid.origin, self._goal
        poses = poses_along(space, driven)
        gaps = np.empty(len(poses))
        moves.body_gaps(space.room, space.corners, space.setup, poses, gaps)
        columns, rows = (poses[:, :2] / self._grid.resolution).astype(int).T
        gaps[space.room[rows, columns] >= _turning_room(self._request)] = math.inf
        points = origin.to_parent(poses[:, :2])
        points[np.hypot(*(points - points[-1]).T) < 1e-5] = goal.x, goal.y
        return Path(points, None if goal.any_yaw else goal.yaw, poses[:, 2] + origin.yaw, gaps=gaps)

    def why_not(self) -> str:
        request, stuck = self._request, self._furthest
        if stuck.distance_to(self._goal) < 2 * request.footprint.outer_radius and not self._goal.any_yaw:
            trouble = f"there is no room to bring it to that heading at {place_of(self._goal)}"
            help_ = "give another heading or none, or make room"
        else:
            trouble = f"it cannot pass or turn near {place_of(stuck)}"
            help_ = f"make room there, or lower skills.planning.hybrid.margin ({request.settings.hybrid.margin:g} m)"
        new = np.hypot(*(request.obstacles - (stuck.x, stuck.y)).T) < 2 * request.footprint.outer_radius
        beside = ", beside something that is not on the map" if new.any() else ""
        return (
            f"the body does not fit along any way from {place_of(request.start)}: {trouble}{beside}; {help_}"
        )
