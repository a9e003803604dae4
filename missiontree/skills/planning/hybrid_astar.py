"""Paths for a robot that is not round, or cannot turn on the spot: arcs and lines that its footprint fits along."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from missiontree.core.errors import SkillFailure
from missiontree.core.footprint import Footprint
from missiontree.core.geometry import Floats, Pose, wrap_angles
from missiontree.core.grid import Grid
from missiontree.core.kernels import compile_kernels
from missiontree.core.path import Path
from missiontree.skills.planning import lattice
from missiontree.skills.planning.astar import bordered
from missiontree.skills.planning.costmap import Costmap
from missiontree.skills.planning.curves import along_arc
from missiontree.skills.planning.kept_estimates import costs_to_goal
from missiontree.skills.planning.planner import cell_of, occupied_goal, place_of, prepare_planning
from missiontree.skills.planning.settings import PlanningSettings

_SPACING = 0.025  # m between the points of a path
_BIN = (0.08, 0.25)  # m; a quarter of the turning radius, within these bounds
_TRIED_HEADINGS = 24  # at a goal that may have any
_TOUCHING = 0.005  # m


def prepare_hybrid(grid: Grid) -> None:
    """Do the slow one-off work ahead of the first plan."""
    prepare_planning(grid)
    compile_kernels(along_arc, lattice.search_poses)


def plan_hybrid(
    grid: Grid, sensed: Floats, footprint: Footprint, settings: PlanningSettings,
    start: Pose, goal: Pose, turning_radius: float, reverse: bool, slowness: NDArray[np.float32] | None = None,
) -> Path:  # fmt: skip
    """`sensed` is N x 2 obstacle points beyond those on the map. The path has `headings`."""
    cell_of(grid, start, "start_outside_map")
    goal_cell = cell_of(grid, goal, "goal_outside_map")
    hybrid, size = settings.hybrid, grid.resolution
    costmap = Costmap.of(grid, sensed, footprint.outer_radius + hybrid.margin, settings.with_unknown())
    costmap = costmap.on_known_floor(settings, start, footprint)
    room, outline = costmap.room, np.vstack((footprint.outline(min(size, 0.05)), (0.0, 0.0)))
    first, last = start.relative_to(grid.origin), goal.relative_to(grid.origin)
    bin_size = float(np.clip(turning_radius / 4, *_BIN))
    setup = np.array((
        size, footprint.outer_radius, hybrid.margin, 0.0, settings.clearance + hybrid.margin,
        settings.clearance_cost, turning_radius, reverse, bin_size,
        first.x, first.y, first.yaw, last.x, last.y, math.nan if goal.any_yaw else last.yaw,
    ))  # fmt: skip

    yaws = np.linspace(0, math.tau, _TRIED_HEADINGS, endpoint=False) if goal.any_yaw else [last.yaw]
    at_goal = max(lattice.gap_at(room, outline, setup, last.x, last.y, yaw) for yaw in yaws)
    if at_goal < _TOUCHING or room[goal_cell[::-1]] < footprint.inner_radius - size:
        raise occupied_goal(costmap, goal)
    at_start = lattice.gap_at(room, outline, setup, first.x, first.y, first.yaw)
    setup[lattice.END_MARGIN] = min(hybrid.margin, at_start, at_goal) - _TOUCHING

    # The estimate is the cheapest way for a disc of the footprint's half width, which can turn at will.
    squeeze = np.clip(1 - (room - footprint.inner_radius) / setup[lattice.CLEARANCE], 0, 1)
    costs = (1 + settings.clearance_cost * squeeze**2).astype(np.float32)
    costs[room <= max(footprint.inner_radius - size, 0.0)] = np.inf
    to_go = costs_to_goal(grid, bordered(costs if slowness is None else costs + slowness - 1), goal_cell)
    slowness = np.empty((0, 0), np.float32) if slowness is None else slowness
    bins = [int(cells * size / bin_size) + 1 for cells in room.shape]
    slots = np.zeros((*bins, lattice.HEADINGS), np.int32)
    nodes, finish = np.zeros((hybrid.max_poses + 2, 7)), np.zeros((3, 2))
    index = lattice.search_poses(room, slowness, to_go, outline, setup, slots, nodes, finish)
    if index <= 0:
        limit = f" among {hybrid.max_poses:,} poses; see skills.planning.hybrid.max_poses" if index else ""
        way = f"from {place_of(start)} to {place_of(goal)} with a turning radius of {turning_radius:g} m"
        raise SkillFailure("no_path", f"no way {way}{limit}")
    chain = [index]
    while chain[-1] > 1:
        chain.append(int(nodes[chain[-1], 6]))
    pieces = (
        _shortcut(partial(lattice.shoot, room, slowness, outline, setup), nodes[chain[::-1]])
        + finish.tolist()
    )
    return _drive_out(start, pieces, None if goal.any_yaw else goal.yaw)


def _shortcut(shoot: Callable[..., float], chain: Floats) -> list[list[float]]:
    """The curvature and length of each piece along a chain of nodes, with its wobbles cut by direct curves."""
    pieces: list[list[float]] = []
    here, curve = 0, np.zeros((3, 2))
    while here < len(chain) - 1:
        there = len(chain) - 1
        while there > here + 1:
            cost = chain[there, 5] - chain[here, 5]
            # Ending the other way round than the chain does would add a change of direction.
            if shoot(chain[here], chain[there], cost, curve) < cost and curve[2, 1] * chain[there, 4] >= 0:
                break
            there = here + (there - here) * 4 // 5
        pieces += curve.tolist() if there > here + 1 else [chain[there, 3:5].tolist()]
        here = there
    return pieces


def _drive_out(start: Pose, pieces: list[list[float]], final_yaw: float | None) -> Path:
    poses = [(start.x, start.y, start.yaw)]
    for curvature, length in pieces:
        origin, count = poses[-1], math.ceil((abs(length) - 1e-6) / _SPACING)
        poses += [along_arc(*origin, curvature, length * (step + 1) / count) for step in range(count)]
    table = np.array(poses)
    return Path(table[:, :2].copy(), final_yaw, wrap_angles(table[:, 2]))
