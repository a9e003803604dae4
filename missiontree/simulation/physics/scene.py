"""Everything solid in the floor plan. Beams see all of it; `walls.py` gives the engine its share."""

from __future__ import annotations

import math

import numpy as np

from missiontree.config.obstacles import Box, Circle
from missiontree.config.world import World
from missiontree.core.footprint import Footprint, gap_to_point
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.kernels import compile_kernels
from missiontree.simulation.physics.plan import (
    box_gaps,
    box_row,
    circle_gaps,
    merged_cells,
    shorten_beams,
)
from missiontree.simulation.scene import Scene

_OUTLINE_SPACING = 0.005  # m


class PhysicsScene(Scene):
    def __init__(self, world: World) -> None:
        compile_kernels(PhysicsScene, shorten_beams)
        self.circles = np.empty((0, 3))
        self.boxes: Floats = np.empty((0, 7))
        self._from_cells = 0  # how many of the first boxes
        self.set_cells(world.solid_map)
        raised = [box_row(surface.outline) for surface in world.layout.surfaces.values() if surface.top > 0]
        self._surfaces: Floats = np.array(raised).reshape(-1, 7)  # apart, as each has a height of its own
        self.stirred = math.inf  # m by which any shape may have moved since `Walls` last looked
        self.add(world.layout.solid_shapes)

    def add(self, shapes: list[Circle | Box]) -> None:
        circles = [(shape.x, shape.y, shape.radius) for shape in shapes if isinstance(shape, Circle)]
        self.circles = np.vstack([self.circles, *circles])
        self.boxes = np.vstack([self.boxes, *(box_row(shape) for shape in shapes if isinstance(shape, Box))])
        self.stirred = math.inf

    def remove(self, box: Box) -> None:
        self.boxes = np.delete(
            self.boxes, np.flatnonzero((self.boxes == box_row(box)).all(axis=1))[-1], axis=0
        )
        self.stirred = math.inf

    def set_cells(self, grid: Grid | None) -> None:
        merged = np.empty((0, 7)) if grid is None else merged_cells(grid)
        self.boxes = np.vstack((merged, self.boxes[self._from_cells :]))
        self.cells, self._from_cells, self.stirred = grid, len(merged), math.inf

    def move_circle(self, row: int, x: float, y: float) -> None:
        self.stirred += math.hypot(x - self.circles[row, 0], y - self.circles[row, 1])
        self.circles[row, :2] = x, y

    def cast(self, pose: Pose, first: float, step: float, count: int, reach: float) -> Floats:
        angles = pose.yaw + first + step * np.arange(count, dtype=np.float64)
        return self.cast_each(np.full(count, float(pose.x)), np.full(count, float(pose.y)), angles, reach)

    def cast_each(self, xs: Floats, ys: Floats, angles: Floats, reach: float) -> Floats:
        """As `cast`, for beams that each start from a place of their own."""
        ranges = np.full(len(angles), float(reach))
        for shapes in (self._surfaces, self.boxes, self.circles):
            if len(shapes):
                shorten_beams(ranges, xs, ys, angles, shapes)
        ranges[ranges >= reach] = np.inf
        return ranges

    def gap_at(self, x: float, y: float) -> float:
        """Metres from that point to the nearest shape."""
        gaps = [box_gaps(boxes, x, y).min() for boxes in (self.boxes, self._surfaces) if len(boxes)]
        return float(circle_gaps(self.circles, x, y).min(initial=min(gaps, default=math.inf)))

    def contact(self, footprint: Footprint, pose: Pose) -> float | None:
        reach = footprint.outer_radius
        boxes = np.vstack((self.boxes, self._surfaces))
        boxes = boxes[box_gaps(boxes, pose.x, pose.y) <= reach]
        circles = self.circles[circle_gaps(self.circles, pose.x, pose.y) <= reach]
        # A box counts as a point here, which finds one that lies wholly under the robot.
        discs = np.vstack((circles, boxes[:, :3] * (1, 1, 0)))
        for (x, y), radius in zip(pose.to_local(discs[:, :2]).tolist(), discs[:, 2], strict=True):
            if gap_to_point(footprint.corners, footprint.rounding, x, y) < radius:
                return math.atan2(y, x)
        if not len(boxes):
            return None
        outline = footprint.outline(_OUTLINE_SPACING)
        points = pose.to_parent(outline)
        touching = outline[(box_gaps(boxes, points[:, :1], points[:, 1:]) <= 0).any(axis=1)]
        return math.atan2(touching[:, 1].mean(), touching[:, 0].mean()) if len(touching) else None
