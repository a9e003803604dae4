"""The solid things in the simulated world: what a beam hits and what the robot touches."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
_STRIDE = 0.3  # m; far from all boxes and cells, they are looked at only once in this distance


class _Look(NamedTuple):
    """Whether a footprint is clear of the boxes and of the cells anywhere within `_STRIDE` of a place."""

    footprint: Footprint | None
    x: float
    y: float
    clear_of_boxes: bool
    clear_of_cells: bool


_NO_LOOK = _Look(None, 0.0, 0.0, False, False)


class KinematicScene(Scene):
    def __init__(self, world: World) -> None:
        compile_kernels(KinematicScene, cast_at_cells)
        self.set_cells(world.solid_map)
        self.circles = np.empty((0, 3))
        self._boxes: list[Box] = []
        self._segments: Floats = np.empty((0, 4))
        self.add(world.layout.solid_shapes)
        self.add([surface.outline for surface in world.layout.surfaces.values() if surface.top > 0])

    def add(self, shapes: list[Circle | Box]) -> None:
        circles = [(shape.x, shape.y, shape.radius) for shape in shapes if isinstance(shape, Circle)]
        boxes = [shape for shape in shapes if isinstance(shape, Box)]
        edges = [np.hstack((box.corners, np.roll(box.corners, -1, axis=0))) for box in boxes]
        self.circles = np.vstack([self.circles, *circles])
        self._segments = np.vstack([self._segments, *edges])
        self._boxes += boxes
        self._look = _NO_LOOK

    def remove(self, box: Box) -> None:
        index = self._boxes.index(box)
        del self._boxes[index]
        self._segments = np.delete(self._segments, slice(4 * index, 4 * index + 4), axis=0)

    def set_cells(self, grid: Grid | None) -> None:
        self.cells = grid
        self._grid = grid if grid is not None and grid.occupied.any() else None
        self._look = _NO_LOOK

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
        reach = footprint.outer_radius
        if len(self.circles):
            corners, rounding = footprint.corners, footprint.rounding
            bearing = _circle_contact(corners, rounding, reach, pose.x, pose.y, pose.yaw, self.circles)
            if not math.isnan(bearing):
                return bearing
        look = self._look
        if look.footprint is not footprint or math.hypot(pose.x - look.x, pose.y - look.y) > _STRIDE:
            look = self._look = self._look_round(footprint, pose)
        if not look.clear_of_boxes:
            for index in _boxes_within(self._segments, pose.x, pose.y, reach).tolist():
                outline = _outline(footprint)
                touching = outline[self._boxes[index].gaps(pose.to_parent(outline)) <= _OUTLINE_SPACING / 2]
                if len(touching):
                    return _bearing(touching)
        if not look.clear_of_cells and self._grid is not None and _is_near_cells(self._grid, pose, reach):
            outline = _outline(footprint)
            cells = self._grid.cells_at(pose.to_parent(outline))
            inside = self._grid.contains(cells)
            touching = outline[inside][self._grid.occupied[cells[inside, 1], cells[inside, 0]]]
            if len(touching):
                return _bearing(touching)
        return None

    def _look_round(self, footprint: Footprint, pose: Pose) -> _Look:
        reach = footprint.outer_radius + _STRIDE
        near_boxes = bool(self._boxes) and len(_boxes_within(self._segments, pose.x, pose.y, reach)) > 0
        near_cells = self._grid is not None and _is_near_cells(self._grid, pose, reach)
        return _Look(footprint, pose.x, pose.y, not near_boxes, not near_cells)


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


def _is_near_cells(grid: Grid, pose: Pose, reach: float) -> bool:
    at = pose.relative_to(grid.origin)
    column = min(max(int(at.x / grid.resolution), 0), grid.width - 1)
    row = min(max(int(at.y / grid.resolution), 0), grid.height - 1)
    return bool(grid.distances[row, column] <= reach + 1.42 * grid.resolution)


@kernel("f8(f8[:, ::1], f8, f8, f8, f8, f8, f8[:, ::1])")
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


@kernel("i8[::1](f8[:, ::1], f8, f8, f8)")
def _boxes_within(segments: Floats, x: float, y: float, reach: float) -> NDArray[np.int64]:
    corners = np.empty((4, 2))
    near = np.empty(len(segments) // 4, np.int64)
    count = 0
    for box in range(len(near)):
        for corner in range(4):
            corners[corner, 0], corners[corner, 1] = (
                segments[4 * box + corner, 0],
                segments[4 * box + corner, 1],
            )
        if gap_to_point(corners, 0.0, x, y) <= reach + _OUTLINE_SPACING:
            near[count] = box
            count += 1
    return near[:count]
