"""The floor that the body covers on its way, and how near that comes to obstacles."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.footprint import Footprint, gap_to_point
from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.kernels import kernel

_MEASURED = 0.2  # m up to which gaps are measured


def body_gaps(footprint: Footprint, poses: Floats, points: Floats) -> Floats:
    """Metres from the body at each x, y and yaw to the nearest point, all in one frame."""
    return _body_gaps(footprint.corners, footprint.rounding, footprint.outer_radius, poses, points)


@kernel("f8[::1](f8[:, ::1], f8, f8, f8[:, :], f8[:, :])", rare=True)
def _body_gaps(corners: Floats, rounding: float, outer: float, poses: Floats, points: Floats) -> Floats:
    gaps = np.full(len(poses), _MEASURED)
    for index in range(len(poses)):
        cos, sin = math.cos(poses[index, 2]), math.sin(poses[index, 2])
        for point in range(len(points)):
            dx, dy = points[point, 0] - poses[index, 0], points[point, 1] - poses[index, 1]
            if dx * dx + dy * dy < (outer + gaps[index]) ** 2:
                gap = gap_to_point(corners, rounding, cos * dx + sin * dy, cos * dy - sin * dx)
                gaps[index] = min(gaps[index], gap)
    return gaps


def walls_near(grid: Grid, pose: Pose, reach: float) -> Floats:
    """The middles of the sides that occupied cells turn to open ones, within about `reach`: N x 2, map frame."""
    cell, extra = grid.cells_at(np.array([(pose.x, pose.y)]))[0], math.ceil(reach / grid.resolution) + 1
    (left, low), (right, high) = np.maximum(cell - extra, 0), np.maximum(cell + extra + 1, 0)
    solid = grid.occupied[low:high, left:right]
    sides = (
        np.argwhere(solid[:, 1:] != solid[:, :-1])[:, ::-1] + (1.0, 0.5),
        np.argwhere(solid[1:] != solid[:-1])[:, ::-1] + (0.5, 1.0),
    )
    return grid.origin.to_parent(np.add(np.vstack(sides), (left, low)) * grid.resolution)
