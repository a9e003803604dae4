"""The robot's body and the world's surfaces and walls, as the arm meets them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from missiontree.config.arm import PEDESTAL_HEIGHT
from missiontree.config.objects import Surface
from missiontree.config.obstacles import Box, Circle
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.geometry import ORIGIN, Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.observation import Joints
from missiontree.skills.arm.clearance import Block, Posts, Surroundings, Wall, spheres
from missiontree.skills.arm.kinematics import REACH

BODY = "the robot's body"
_NEARBY = REACH + 0.1  # m
ITS_OWN = 0.06  # m from a surface or an object within which a cell or a lidar point is taken for part of it
_MAPPED = "a wall of the map"


def surroundings(robot: Robot, surfaces: Mapping[str, Surface], base: Pose = ORIGIN) -> Surroundings:
    """What is within the arm's reach when the robot stands at `base` on the map."""
    arm = robot.arm
    assert arm is not None
    shoulder = base.compose(arm.mount)
    blocks = [
        Block(f"'{name}'", s.pose.relative_to(shoulder), s.top - arm.shoulder_height, s.width, s.depth)
        for name, s in surfaces.items()
        if s.top > 0 and shoulder.distance_to(s.pose) < _NEARBY + s.outline.reach
    ]
    if robot.base:
        # The body is the box round the footprint, or the footprint's circle, up to the arm's plate.
        footprint = robot.base.footprint
        low, high = footprint.corners.min(axis=0), footprint.corners.max(axis=0)
        centre = Pose(*((low + high) / 2).tolist()).relative_to(arm.mount)
        width, depth = (high - low).tolist()
        blocks.append(Block(BODY, centre, -PEDESTAL_HEIGHT, width, depth, footprint.rounding))
    return Surroundings(-arm.shoulder_height, tuple(blocks))


def at_the_start(robot: Robot, world: World) -> Surroundings:
    """With the world's surfaces and mapped walls."""
    assert robot.arm is not None
    layout = world.layout
    shapes = [obstacle.shape for obstacle in layout.obstacles if obstacle.on_map]
    walls = walls_near(layout.start.compose(robot.arm.mount), shapes, world.base_map, layout.surfaces)
    return replace(surroundings(robot, layout.surfaces, layout.start), walls=walls)


def walls_near(
    shoulder: Pose,
    shapes: Iterable[Circle | Box],
    grid: Grid | None,
    surfaces: Mapping[str, Surface],
    name: str = _MAPPED,
) -> tuple[Wall, ...]:
    """These shapes, and the occupied cells that show neither them nor a surface. None has a top."""
    at = np.array([(shoulder.x, shoulder.y)])
    close = [each for each in shapes if math.hypot(each.x - at[0, 0], each.y - at[0, 1]) < 1 + each.reach]
    near = [shape for shape in close if shape.gaps(at)[0] < _NEARBY]
    walls: list[Wall] = [
        Block(name, Pose(s.x, s.y, s.yaw).relative_to(shoulder), math.inf, s.width, s.height)
        if isinstance(s, Box)
        else Block(name, Pose(s.x, s.y).relative_to(shoulder), math.inf, rounding=s.radius)
        for s in near
    ]
    if grid is not None:
        cells = _beyond(_occupied_near(grid, at), close, grid.resolution)
        walls += posts(name, shoulder, cells, grid.resolution / 2, surfaces)
    return tuple(walls)


def posts(
    name: str, shoulder: Pose, points: Floats, radius: float, surfaces: Mapping[str, Surface]
) -> list[Posts]:
    """Those of the points on the map that are within reach and no part of a raised surface, if there are any."""
    raised = [surface.outline for surface in surfaces.values() if surface.top > 0]
    spots = shoulder.to_local(_beyond(points, raised, max(ITS_OWN, radius)))
    spots = spots[np.hypot(*spots.T) < _NEARBY + radius]
    return [Posts(name, spots, radius)] if len(spots) else []


def overhang(robot: Robot, joints: Joints, opening: float) -> float:
    """Metres by which the arm stands out over the base's footprint; negative if it is all inside."""
    assert robot.arm is not None
    assert robot.base is not None
    centres, radii = spheres(np.array([joints], dtype=np.float64), opening)
    spots = robot.arm.mount.to_parent(centres[0, :, :2]).tolist()
    gap = robot.base.footprint.gap_to
    return max(gap(x, y) + float(radius) for (x, y), radius in zip(spots, radii.tolist(), strict=True))


def _occupied_near(grid: Grid, at: Floats) -> Floats:
    centre, reach = grid.cells_at(at)[0], math.ceil(_NEARBY / grid.resolution) + 1
    low, high = np.maximum(centre - reach, 0), np.maximum(centre + reach + 1, 0)
    return grid.centres_of(np.argwhere(grid.occupied[low[1] : high[1], low[0] : high[0]])[:, ::-1] + low)


def _beyond(points: Floats, shapes: Sequence[Circle | Box], margin: float) -> Floats:
    for shape in shapes if len(points) else ():
        points = points[shape.gaps(points) > margin]
    return points
