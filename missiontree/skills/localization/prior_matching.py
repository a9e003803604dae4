"""Scan matching that weighs the scan against what is known already: the update of an iterated Kalman filter.

Covariances are of (x, y, yaw) in the base frame. Points are one for each patch of surface.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import kernel
from missiontree.skills.localization.likelihood_field import Levels, LikelihoodField

_SHARP = 0.06  # m; the error of a patch on its wall. From 2.5 times that, it lies on something else.
_WIDEST = 0.2  # m
_ROUNDS = 8
_SUNK = (
    0.1,
    0.4,
)  # m beyond a wall's face, between which a point belongs to that face and not to the far one
_MORE_THAN_A_GLIMPSE = 20  # patches
_SHOWS_A_WAY = 4.0  # patches that face it
_PROBE = 0.25  # m to each side of a point, at which the map shows the way that its wall runs


class NearMatch(NamedTuple):
    pose: Pose
    support: float  # patches that lie on obstacles
    information: Floats  # the inverse of the covariance that the scan alone would give


def match_near(
    field: LikelihoodField, expected: Pose, covariance: Floats, points: Floats, mount: Pose
) -> NearMatch:
    """A point pulls only towards a wall that it could lie on, given how well `expected` is known."""
    size, at = field.grid.resolution, expected.relative_to(field.origin)
    # A glimpse may be of one thing that has been moved, and it comes again with every scan.
    worth = min(max(len(points), 1) / _MORE_THAN_A_GLIMPSE, 1.0) ** 2
    x, y, yaw = _settle(
        field.levels, field.metres_per_level, size, at.x, at.y, at.yaw, mount.x, mount.y,
        covariance, _inverse(covariance) / worth, points,
    )  # fmt: skip
    found, information = _weighed(field, expected.compose(Pose(x, y, yaw)), points, mount)
    # So may the few patches of a large scan that alone show the way along an aisle.
    (xx, xy, _), (_, yy, _), _ = information.tolist()
    patches = ((xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)) * max(_SHARP, size) ** 2
    if patches < _SHOWS_A_WAY and len(points) >= _MORE_THAN_A_GLIMPSE / 2:
        angle = (math.atan2(2 * xy, xx - yy) + math.pi) / 2
        way = np.array((math.cos(angle), math.sin(angle), 0.0))
        damping = np.eye(3) - (1 - max(patches, 0.0) / _SHOWS_A_WAY) * np.outer(way, way)
        information = damping @ information @ damping
        x, y, yaw = (damping @ damping @ (x, y, yaw)).tolist()
    return NearMatch(expected.compose(Pose(x, y, yaw)), found, worth * information)


def narrowed(covariance: Floats, match: NearMatch) -> Floats:
    return _inverse(_inverse(covariance) + match.information)


def support(field: LikelihoodField, pose: Pose, points: Floats, mount: Pose) -> float:
    return _weighed(field, pose, points, mount)[0]


def _weighed(field: LikelihoodField, pose: Pose, points: Floats, mount: Pose) -> tuple[float, Floats]:
    at, size = pose.relative_to(field.origin), field.grid.resolution
    return _weigh(field.levels, field.metres_per_level, size, at.x, at.y, at.yaw, mount.x, mount.y, points)


def surprise(offset: Pose, covariance: Floats) -> float:
    """Half the squared Mahalanobis distance, which is on the scale of `support`."""
    vector = np.array((offset.x, offset.y, offset.yaw))
    return float(vector @ _inverse(covariance) @ vector) / 2


@kernel("f8[:, ::1](f8[:, ::1])")
def _inverse(matrix: Floats) -> Floats:
    """Of a symmetric 3 x 3 matrix, by its adjugate."""
    result = np.empty((3, 3))
    for row in range(3):
        for column in range(3):
            a, b, c, d = (row + 1) % 3, (row + 2) % 3, (column + 1) % 3, (column + 2) % 3
            result[row, column] = matrix[a, c] * matrix[b, d] - matrix[a, d] * matrix[b, c]
    determinant = matrix[0, 0] * result[0, 0] + matrix[0, 1] * result[0, 1] + matrix[0, 2] * result[0, 2]
    for row in range(3):
        for column in range(3):
            result[row, column] /= determinant
    return result


@kernel("UniTuple(f8, 3)(u1[:, ::1], f8, f8)")
def _level_at(levels: Levels, u: float, v: float) -> tuple[float, float, float]:
    """Interpolated at a place in cells, and its slope along the columns and the rows."""
    u, v = u - 0.5, v - 0.5
    if not (0 <= u < levels.shape[1] - 1 and 0 <= v < levels.shape[0] - 1):
        return 255.0, 0.0, 0.0
    column, row = int(u), int(v)
    u, v = u - column, v - row
    a, b = float(levels[row, column]), float(levels[row, column + 1])
    c, d = float(levels[row + 1, column]), float(levels[row + 1, column + 1])
    low, high = a + u * (b - a), c + u * (d - c)
    return low + v * (high - low), b - a + v * (d - c - b + a), high - low


@kernel("UniTuple(f8, 3)(u1[:, ::1], f8, f8, f8, f8, f8)")
def _sunk(
    levels: Levels, size: float, u: float, v: float, du: float, dv: float
) -> tuple[float, float, float]:
    """Metres by which a beam along (du, dv) ends beyond a face, or 0; and the way into that face."""
    length = math.sqrt(du * du + dv * dv) + 1e-9
    du, dv, least = du / length, dv / length, max(_SUNK[0], 2 * size)
    for back in range(int(_SUNK[1] / size), int(least / size) - 1, -1):
        column, row = u - back * du, v - back * dv
        if 0 <= column < levels.shape[1] and 0 <= row < levels.shape[0] and not levels[int(row), int(column)]:
            _, across, up = _level_at(levels, column - 2 * du, row - 2 * dv)
            slope = math.sqrt(across * across + up * up) + 1e-9
            depth = -back * size * (du * across + dv * up) / slope
            return depth if depth >= 0.99 * least else 0.0, -across / slope, -up / slope
    return 0.0, 0.0, 0.0


@kernel("UniTuple(f8, 3)(u1[:, ::1], f8, f8, f8, f8, f8, f8, f8, f8[:, ::1], f8[:, ::1], f8[:, :])")
def _settle(
    levels: Levels, metres_per_level: float, size: float, x: float, y: float, yaw: float,
    lidar_x: float, lidar_y: float, covariance: Floats, prior: Floats, points: Floats,
) -> tuple[float, float, float]:  # fmt: skip
    """The most likely offset from (x, y, yaw), in that pose's frame."""
    sharp, slope = max(_SHARP, size), metres_per_level / size
    cos, sin = math.cos(yaw), math.sin(yaw)
    offset, pull, lever = np.zeros(3), np.empty(3), np.empty(3)
    normal = np.empty((3, 3))
    for round_ in range(_ROUNDS):
        for row in range(3):
            for column in range(3):
                normal[row, column] = prior[row, column]
            pull[row] = prior[row, 0] * offset[0] + prior[row, 1] * offset[1] + prior[row, 2] * offset[2]
        turn_cos, turn_sin = math.cos(offset[2]), math.sin(offset[2])
        for index in range(len(points)):
            px = turn_cos * points[index, 0] - turn_sin * points[index, 1]
            py = turn_sin * points[index, 0] + turn_cos * points[index, 1]
            ahead, left = px + offset[0], py + offset[1]
            u, v = (x + cos * ahead - sin * left) / size, (y + sin * ahead + cos * left) / size
            dx, dy = px - lidar_x, py - lidar_y
            gap, across, up = _sunk(levels, size, u, v, cos * dx - sin * dy, sin * dx + cos * dy)
            if not gap:
                level, across, up = _level_at(levels, u, v)
                gap, across, up = level * metres_per_level, across * slope, up * slope
            lever[0], lever[1] = cos * across + sin * up, cos * up - sin * across
            lever[2] = lever[1] * px - lever[0] * py
            doubt = 0.0
            for row in range(3):
                for column in range(3):
                    doubt += lever[row] * covariance[row, column] * lever[column]
            reach = max(sharp**2, min(sharp**2 + doubt * 0.6**round_, _WIDEST**2))
            weight = max(0.0, 1 - gap * gap / (6.25 * reach)) ** 2 / sharp**2  # Tukey's biweight
            for row in range(3):
                pull[row] += weight * lever[row] * gap
                for column in range(3):
                    normal[row, column] += weight * lever[row] * lever[column]
        inverse = _inverse(normal)
        for row in range(3):
            offset[row] -= inverse[row, 0] * pull[0] + inverse[row, 1] * pull[1] + inverse[row, 2] * pull[2]
    return offset[0], offset[1], offset[2]


@kernel("Tuple((f8, f8[:, ::1]))(u1[:, ::1], f8, f8, f8, f8, f8, f8, f8, f8[:, :])")
def _weigh(
    levels: Levels, metres_per_level: float, size: float, x: float, y: float, yaw: float,
    lidar_x: float, lidar_y: float, points: Floats,
) -> tuple[float, Floats]:  # fmt: skip
    """The support for a pose, and the information about it. A wall says nothing of the way along it.

    The field's own slope would: it is ragged wherever a wall is drawn in steps.
    """
    sharp, probe = max(_SHARP, size), max(_PROBE, 3 * size)
    cos, sin = math.cos(yaw), math.sin(yaw)
    found, information, rises = 0.0, np.zeros((3, 3)), np.empty(4)
    ways = np.empty((4, 2))
    for way in range(4):
        angle = yaw + way * math.pi / 4
        ways[way, 0], ways[way, 1] = math.cos(angle) * probe / size, math.sin(angle) * probe / size
    for index in range(len(points)):
        px, py = points[index, 0], points[index, 1]
        u, v = (x + cos * px - sin * py) / size, (y + sin * px + cos * py) / size
        level = _level_at(levels, u, v)[0]
        weight = max(0.0, 1 - (level * metres_per_level / (2.5 * sharp)) ** 2) ** 2
        dx, dy = px - lidar_x, py - lidar_y
        if not weight or _sunk(levels, size, u, v, cos * dx - sin * dy, sin * dx + cos * dy)[0]:
            continue
        found += weight
        for way in range(4):
            du, dv = ways[way, 0], ways[way, 1]
            highest = max(_level_at(levels, u + du, v + dv)[0], _level_at(levels, u - du, v - dv)[0])
            rises[way] = (max(highest - level, 0.0) * metres_per_level / probe) ** 2
        even, odd = rises[0] - rises[2], rises[1] - rises[3]
        xx, xy, yy = 0.5, 0.0, 0.5  # a post or a corner
        if min(rises[0], rises[1], rises[2], rises[3]) < 0.3:
            length = math.sqrt(even * even + odd * odd)
            if length < 0.2:  # among clutter, a point lies on something wherever it is
                continue
            xx, xy, yy = 0.5 + even / length / 2, odd / length / 2, 0.5 - even / length / 2
        xt, yt = xy * px - xx * py, yy * px - xy * py
        tensor = ((xx, xy, xt), (xy, yy, yt), (xt, yt, yt * px - xt * py))
        for row in range(3):
            for column in range(3):
                information[row, column] += weight / sharp**2 * tensor[row][column]
    return found, information
