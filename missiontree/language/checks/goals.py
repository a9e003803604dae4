"""Warns of a goal that is known before the run, and that the map or a zone rules out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from missiontree.behaviours.navigation.avoidance import VfhExplore
from missiontree.behaviours.navigation.tracking import FollowPath
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.path import Path
from missiontree.language.model import NodeSpec

_DRIVING = "missiontree.behaviours.navigation."  # a plugin's `goal` may be a thing to throw at
_PORTS = ("goal", "waypoints", "path")
_MOST_POINTS = 100  # of one input


def goal_warnings(
    node: NodeSpec, known: Mapping[str, list[Any]], robot: Robot | None, world: World | None
) -> Iterator[tuple[str, str]]:
    """Each with its port. It is given only where no heading, and no spot within the tolerance, would do."""
    if world is None or node.subtree or not (node.kind and node.kind.__module__.startswith(_DRIVING)):
        return
    radius = robot.base.footprint.inner_radius if robot and robot.base else 0.0
    plans = not issubclass(node.kind, VfhExplore | FollowPath)  # these can drive beyond the map
    tolerances = known.get("tolerance", [0.0])
    for port in _PORTS if tolerances else ():
        tolerance = 0.0 if port == "path" else max(each or 0.0 for each in tolerances)
        for x, y in [point for value in known.get(port, ()) for point in _points(value)][:_MOST_POINTS]:
            point = np.array([(x, y)])
            where = _in_zone(world, point, radius, tolerance) or _on_map(world, point, radius, tolerance)
            if where and (where != "off the map" or plans):
                yield port, f"{port}: [{x:g}, {y:g}] is {where}, so no path leads there; move it"


def _points(value: Any) -> list[tuple[float, float]]:
    if isinstance(value, Path):
        return [(x, y) for x, y in value.points.tolist()]
    poses = value if isinstance(value, list | tuple) else [value]
    return [(pose.x, pose.y) for pose in poses if isinstance(pose, Pose)]


def _in_zone(world: World, point: Floats, radius: float, tolerance: float) -> str:
    if (gap := world.site.zones.gaps(point)[0]) + tolerance >= radius:
        return ""
    return "inside a keep-out zone" if gap < 0 else "too near a keep-out zone for the robot"


def _on_map(world: World, point: Floats, radius: float, tolerance: float) -> str:
    """An empty floor may yet get a map from a driver or from the lidar."""
    grid = world.known_map
    if not grid.occupied.any():
        return ""
    if not grid.contains(grid.cells_at(point))[0]:
        return "off the map"
    if _gap_to(grid, point, tolerance, occupied=False) > tolerance:
        return "inside an obstacle"
    is_near = _gap_to(grid, point, radius, occupied=True) + tolerance + grid.resolution / 2 < radius
    return "too near an obstacle for the robot" if is_near else ""


def _gap_to(grid: Grid, point: Floats, within: float, *, occupied: bool) -> float:
    """To the nearest cell that is, or is not, occupied. The grid's distance field would load SciPy."""
    cell, reach = grid.cells_at(point)[0], math.ceil(within / grid.resolution)
    (left, bottom), (right, top) = np.maximum(cell - reach, 0), cell + reach + 1
    cells = np.argwhere(grid.occupied[bottom:top, left:right] == occupied)[:, ::-1] + (left, bottom)
    beyond = np.abs(cells + 0.5 - grid.origin.to_local(point) / grid.resolution) - 0.5
    return float(np.hypot(*np.maximum(beyond, 0.0).T).min(initial=math.inf)) * grid.resolution
