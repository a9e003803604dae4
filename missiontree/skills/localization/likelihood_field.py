"""How well a scan fits the map from a given pose."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose
from missiontree.core.grid import Grid
from missiontree.core.kernels import kernel
from missiontree.skills.localization.settings import LocalizationSettings

Levels = NDArray[np.uint8]
FAR = 255  # the level of a cell that is `reach` or more from every obstacle
_LEAST_REACH = 0.5  # m
_EXPLAINED_WITHIN = 0.12  # m from a mapped obstacle, or two cells of a coarse map
_BEHIND_COSTS = 0.3  # of what a point earns


class Fit(NamedTuple):
    """Shares of a scan's points. The rest lie on something new, or inside something that is gone."""

    explained: float  # on a mapped obstacle
    contradicted: float  # beyond one, and on nothing that the map shows
    behind: float = 0.0  # those of the explained that lie beyond one, which may be gone or only painted

    @property
    def agreement(self) -> float:
        """0 to 1. People, and furniture that has come or gone, leave this high."""
        prior = 0.05
        return (self.explained + prior) / (self.explained + self.contradicted + prior)

    @property
    def quality(self) -> float:
        """For comparing poses on one scan; at most 1."""
        return self.explained - self.contradicted - _BEHIND_COSTS * self.behind


class LikelihoodField:
    """`levels[row, column]` times `metres_per_level` is the distance to the nearest obstacle's skin."""

    def __init__(self, grid: Grid, settings: LocalizationSettings) -> None:
        self.grid = grid
        size = grid.resolution
        reach = max(_LEAST_REACH, 3 * settings.sigma_hit, 3 * size)
        stamp = _distance_stamp(math.ceil(reach / size), size / reach)
        self.border = len(stamp) // 2 + 2  # cells; the outermost stay FAR, and stand for all that lies beyond
        self.levels = np.full((grid.height + 2 * self.border, grid.width + 2 * self.border), FAR, np.uint8)
        self._occupied = np.ascontiguousarray(grid.occupied)
        _stamp_skins(self._occupied, stamp, self.levels)
        self.metres_per_level = reach / FAR
        self.origin = grid.origin.compose(Pose(-self.border * size, -self.border * size))
        distances = np.minimum(np.arange(FAR + 1) * self.metres_per_level, settings.laser_likelihood_max_dist)
        closeness = np.exp(-0.5 * (distances / settings.sigma_hit) ** 2)
        self._log_likelihood = np.log(settings.z_hit * closeness + settings.z_rand).astype(np.float32)

    def log_likelihoods(self, poses: Floats, points: Floats) -> Floats:
        """For each (x, y, yaw) in the map frame, of beams that end at `points` in the base frame."""
        origin, size = self.origin, self.grid.resolution
        return _sum_over_beams(
            self.levels, self._log_likelihood, origin.x, origin.y, origin.yaw, size, poses, points
        )

    def fit(self, pose: Pose, points: Floats, mount: Pose) -> Fit:
        """`points` and the lidar's `mount` are in the base frame."""
        explained, contradicted, behind, _ = self._trace(pose, points, mount, np.empty((len(points), 2)))
        count = max(len(points), 1)
        return Fit(explained / count, contradicted / count, behind / count)

    def crossings(self, pose: Pose, points: Floats, mount: Pose) -> Floats:
        """Where beams entered a mapped obstacle that did not stop them, in the map frame."""
        crossings = np.empty((len(points), 2))
        count = self._trace(pose, points, mount, crossings)[3]
        return self.origin.to_parent(crossings[:count] * self.grid.resolution)

    def _trace(self, pose: Pose, points: Floats, mount: Pose, crossings: Floats) -> tuple[int, int, int, int]:
        at = pose.relative_to(self.origin)
        return _trace_beams(
            self.levels, self._occupied, self.metres_per_level, self.grid.resolution,
            at.x, at.y, at.yaw, mount.x, mount.y, points, crossings,
        )  # fmt: skip


@kernel("UniTuple(f8, 3)(u1[:, ::1], f8, f8)", rare=True)
def level_at(levels: Levels, u: float, v: float) -> tuple[float, float, float]:
    """Interpolated at a place in cells, and its slope along the columns and the rows."""
    u, v = u - 0.5, v - 0.5
    if not (0 <= u < levels.shape[1] - 1 and 0 <= v < levels.shape[0] - 1):
        return float(FAR), 0.0, 0.0
    column, row = int(u), int(v)
    u, v = u - column, v - row
    a, b = float(levels[row, column]), float(levels[row, column + 1])
    c, d = float(levels[row + 1, column]), float(levels[row + 1, column + 1])
    low, high = a + u * (b - a), c + u * (d - c)
    return low + v * (high - low), b - a + v * (d - c - b + a), high - low


@lru_cache(maxsize=8)
def _distance_stamp(radius: int, share_per_cell: float) -> Levels:
    offsets = np.arange(-radius, radius + 1)
    shares = np.minimum(np.hypot(offsets, offsets[:, np.newaxis]) * share_per_cell, 1.0)
    stamp: Levels = np.rint(shares * FAR).astype(np.uint8)
    return stamp


@kernel("void(b1[:, ::1], u1[:, ::1], u1[:, ::1])")
def _stamp_skins(occupied: NDArray[np.bool_], stamp: Levels, levels: Levels) -> None:
    height, width = occupied.shape
    for row in range(height):
        for column in range(width):
            if not occupied[row, column]:
                continue
            # Beams end on an obstacle's skin. Scoring its inside would pull the robot into thick walls.
            if (
                occupied[max(row - 1, 0), column]
                and occupied[min(row + 1, height - 1), column]
                and occupied[row, max(column - 1, 0)]
                and occupied[row, min(column + 1, width - 1)]
            ):
                continue
            for down in range(len(stamp)):
                target, source = levels[row + down + 2, column + 2 :], stamp[down]
                for across in range(len(stamp)):
                    target[across] = min(target[across], source[across])


@kernel("f8[::1](u1[:, ::1], f4[::1], f8, f8, f8, f8, f8[:, ::1], f8[:, :])")
def _sum_over_beams(
    levels: Levels, table: NDArray[np.float32], x: float, y: float, yaw: float, size: float,
    poses: Floats, points: Floats,
) -> Floats:  # fmt: skip
    flat, count = levels.reshape(-1), len(points)
    width = np.int32(levels.shape[1])
    zero, right, top = np.float32(0), np.float32(levels.shape[1] - 1), np.float32(levels.shape[0] - 1)
    padded = -(-count // 32) * 32  # leaves the vector unit no remainder to do one by one
    ahead, aside = np.zeros(padded, np.float32), np.zeros(padded, np.float32)
    for beam in range(count):
        ahead[beam], aside[beam] = points[beam, 0] / size, points[beam, 1] / size
    frame_cos, frame_sin = math.cos(yaw) / size, math.sin(yaw) / size
    cells, sums = np.empty(padded, np.uint32), np.empty(len(poses))
    for index in range(len(poses)):
        dx, dy, heading = poses[index, 0] - x, poses[index, 1] - y, np.float32(poses[index, 2] - yaw)
        u, v = np.float32(frame_cos * dx + frame_sin * dy), np.float32(frame_cos * dy - frame_sin * dx)
        cos, sin = np.cos(heading), np.sin(heading)
        # Free of branches and apart from the look-ups, this loop runs on several beams at once.
        for beam in range(padded):
            column = min(max(zero, u + cos * ahead[beam] - sin * aside[beam]), right)
            row = min(max(zero, v + sin * ahead[beam] + cos * aside[beam]), top)
            cells[beam] = np.int32(row) * width + np.int32(column)
        even = odd = zero
        for pair in range(count // 2):
            even += table[flat[cells[2 * pair]]]
            odd += table[flat[cells[2 * pair + 1]]]
        sums[index] = even + odd + (table[flat[cells[count - 1]]] if count % 2 else zero)
    return sums


@kernel("UniTuple(i8, 4)(u1[:, ::1], b1[:, ::1], f8, f8, f8, f8, f8, f8, f8, f8[:, :], f8[:, ::1])")
def _trace_beams(
    levels: Levels, occupied: NDArray[np.bool_], metres_per_level: float, size: float,
    x: float, y: float, yaw: float, lidar_x: float, lidar_y: float, points: Floats, crossings: Floats,
) -> tuple[int, int, int, int]:  # fmt: skip
    """The counts for a `Fit`, and how many rows of `crossings` it has filled. It reckons in cells."""
    height, width = levels.shape
    border = (height - occupied.shape[0]) // 2
    cells_per_level, near = metres_per_level / size, max(_EXPLAINED_WITHIN / size, 2.0)
    cos, sin, stride = math.cos(yaw) / size, math.sin(yaw) / size, FAR * cells_per_level - 1
    u, v = x / size + cos * lidar_x - sin * lidar_y, y / size + sin * lidar_x + cos * lidar_y
    explained = contradicted = behind = crossed = 0
    for beam in range(len(points)):
        ahead, left = points[beam, 0] - lidar_x, points[beam, 1] - lidar_y
        du, dv = cos * ahead - sin * left, sin * ahead + cos * left
        length = math.sqrt(du * du + dv * dv) + 1e-9
        du, dv, gone, touched, through = du / length, dv / length, min(near, length), False, False
        while True:
            column, row = u + du * gone, v + dv * gone
            inside = 0 <= column < width and 0 <= row < height
            level = levels[int(row), int(column)] if inside else FAR
            # On open floor the next step does not depend on this look-up, so the processor need not wait for it.
            if level == FAR and not touched and gone + stride < length:
                gone += stride
                continue
            room = level * cells_per_level
            # A beam that grazes a wall stays beside it. One that goes through comes clear of it again.
            through = through or (touched and room > 1.5 * near)
            if room == 0 and not touched:
                touched, crossings[crossed, 0], crossings[crossed, 1] = True, column, row
            if gone >= length:
                break
            gone = length if through else min(gone + max(room - 1, 0.7), length)
        crossed += through
        if room <= near:
            explained += 1
            behind += through
        elif through:
            # The map cannot show the wall behind a cabinet, so a beam that ends within one says nothing.
            on_map = border <= column < width - border and border <= row < height - border
            contradicted += not (on_map and occupied[int(row) - border, int(column) - border])
    return explained, contradicted, behind, crossed
