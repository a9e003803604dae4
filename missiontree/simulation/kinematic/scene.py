"""The solid things in the simulated world: what a beam hits and what the robot touches."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from missiontree.config.obstacles import Box, Circle
from missiontree.config.world import World
from missiontree.core.footprint import Footprint, gap_to_point
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.kernels import compile_kernels, kernel
from missiontree.core.scan import beam_directions
from missiontree.simulation.kinematic.raycast import cast_at_cells, cast_at_circles, cast_at_segments
from missiontree.simulation.scene import Scene

_OUTLINE_SPACING = 0.005  # m; how deep the corner of a box or a cell can poke in unnoticed is half of this


class _Room(NamedTuple):
    """Nothing solid is within `metres` of x and y, as long as the circles stay where they are."""

    x: float
    y: float
    metres: float
    circles: bytes


_NO_ROOM = _Room(0.0, 0.0, 0.0, b"")


class KinematicScene(Scene):
    def __init__(self, world: World) -> None:
        compile_kernels(KinematicScene, cast_at_cells)
        self.set_cells(world.solid_map)
        self.circles = np.empty((0, 3))
        self._boxes: list[Box] = []
        self._corners: Floats = np.empty((0, 4, 2))  # of each box
        self.add(world.layout.solid_shapes)
        self.add([surface.outline for surface in world.layout.surfaces.values() if surface.top > 0])

    def add(self, shapes: list[Circle | Box]) -> None:
        circles = [(shape.x, shape.y, shape.radius) for shape in shapes if isinstance(shape, Circle)]
        self.circles = np.vstack([self.circles, *circles])
        boxes = [shape for shape in shapes if isinstance(shape, Box)]
        self._boxes += boxes
        self._set_corners(np.vstack([self._corners, *([box.corners] for box in boxes)]))

    def remove(self, box: Box) -> None:
        index = self._boxes.index(box)
        del self._boxes[index]
        self._set_corners(np.delete(self._corners, index, axis=0))

    def set_cells(self, grid: Grid | None) -> None:
        self.cells = grid
        self._grid = grid if grid is not None and grid.occupied.any() else None
        self._room = _NO_ROOM

    def move_circle(self, row: int, x: float, y: float) -> None:
        self.circles[row, :2] = x, y

    def cast(self, pose: Pose, first: float, step: float, count: int, reach: float) -> Floats:
        ranges, directions = _no_returns(count).copy(), beam_directions(first, step, count)
        if len(self.circles):
            cast_at_circles(ranges, directions, reach, first, step, pose.x, pose.y, pose.yaw, self.circles)
        if len(self._segments):
            cast_at_segments(ranges, directions, reach, first, step, pose.x, pose.y, pose.yaw, self._segments)
        if (grid := self._grid) is not None:
            at = pose.relative_to(grid.origin)
            cast_at_cells(ranges, directions, reach, at.x, at.y, at.yaw, grid.distances, grid.resolution)
        return ranges

    def contact(self, footprint: Footprint, pose: Pose) -> float | None:
        x, y, metres, circles = self._room
        reach = footprint.outer_radius
        if math.hypot(pose.x - x, pose.y - y) + reach < metres and circles == self.circles.tobytes():
            return None
        box_gaps = np.empty(len(self._boxes))
        to_shapes = _nearest_shape(self._corners, self.circles, pose.x, pose.y, box_gaps) - _OUTLINE_SPACING
        to_cells = math.inf if self._grid is None else _room_among_cells(self._grid, pose)
        self._room = _Room(pose.x, pose.y, min(to_shapes, to_cells), self.circles.tobytes())
        if to_shapes <= reach and (bearing := self._shape_contact(footprint, pose, box_gaps)) is not None:
            return bearing
        if self._grid is not None and to_cells <= reach:
            outline = _outline(footprint)
            cells = self._grid.cells_at(pose.to_parent(outline))
            inside = self._grid.contains(cells)
            touching = outline[inside][self._grid.occupied[cells[inside, 1], cells[inside, 0]]]
            if len(touching):
                return _bearing(touching)
        return None

    def _set_corners(self, corners: Floats) -> None:
        self._corners = np.ascontiguousarray(corners)
        self._segments = np.dstack((corners, np.roll(corners, -1, axis=1))).reshape(-1, 4)
        self._room = _NO_ROOM

    def _shape_contact(self, footprint: Footprint, pose: Pose, box_gaps: Floats) -> float | None:
        corners, rounding, reach = footprint.corners, footprint.rounding, footprint.outer_radius
        if len(self.circles):
            bearing = _circle_contact(corners, rounding, reach, pose.x, pose.y, pose.yaw, self.circles)
            if not math.isnan(bearing):
                return bearing
        for box, gap in zip(self._boxes, box_gaps.tolist(), strict=True):
            if gap <= reach + _OUTLINE_SPACING:
                outline = _outline(footprint)
                touching = outline[box.gaps(pose.to_parent(outline)) <= _OUTLINE_SPACING / 2]
                if len(touching):
                    return _bearing(touching)
        return None


@lru_cache(maxsize=4)
def _no_returns(count: int) -> Floats:
    return np.full(count, np.inf)


@lru_cache(maxsize=8)
def _outlines(radius: float | None, polygon: tuple[tuple[float, float], ...] | None) -> Floats:
    # The inner rings catch an obstacle that starts wholly under the robot.
    edge = Footprint(radius=radius, polygon=polygon).outline(_OUTLINE_SPACING)
    return np.vstack([edge, *(edge[::8] * share for share in (0.75, 0.5, 0.25)), (0.0, 0.0)])


def _outline(footprint: Footprint) -> Floats:
    return _outlines(footprint.radius, footprint.polygon)


def _bearing(points: Floats) -> float:
    x, y = points.mean(axis=0)
    return math.atan2(y, x)


def _room_among_cells(grid: Grid, pose: Pose) -> float:
    """At most the metres to the nearest occupied cell."""
    at = pose.relative_to(grid.origin)
    column = min(max(int(at.x / grid.resolution), 0), grid.width - 1)
    row = min(max(int(at.y / grid.resolution), 0), grid.height - 1)
    return float(grid.distances[row, column]) - 1.42 * grid.resolution


@kernel("f8(f8[:, ::1], f8, f8, f8, f8, f8, f8[:, ::1])", rare=True)
def _circle_contact(
    corners: Floats, rounding: float, reach: float, x: float, y: float, yaw: float, circles: Floats
) -> float:
    cos, sin = math.cos(yaw), math.sin(yaw)
    for index in range(len(circles)):
        dx, dy, radius = circles[index, 0] - x, circles[index, 1] - y, circles[index, 2]
        if dx * dx + dy * dy < (reach + radius) ** 2:
            ahead, left = cos * dx + sin * dy, cos * dy - sin * dx
            if gap_to_point(corners, rounding, ahead, left) < radius:
                return math.atan2(left, ahead)
    return math.nan


@kernel("f8(f8[:, :, ::1], f8[:, ::1], f8, f8, f8[::1])")
def _nearest_shape(corners: Floats, circles: Floats, x: float, y: float, box_gaps: Floats) -> float:
    """Metres from the point to the nearest box or circle. Those to each box are written to `box_gaps`."""
    least = math.inf
    for box in range(len(corners)):
        box_gaps[box] = gap_to_point(corners[box], 0.0, x, y)
        least = min(least, box_gaps[box])
    for row in range(len(circles)):
        dx, dy = circles[row, 0] - x, circles[row, 1] - y
        least = min(least, math.sqrt(dx * dx + dy * dy) - circles[row, 2])
    return least
