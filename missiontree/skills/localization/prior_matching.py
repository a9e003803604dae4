"""Scan matching that weighs the scan against what is known already: the update of an iterated Kalman filter.

Covariances are of (x, y, yaw) in the base frame. Points are one for each patch of surface.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import kernel
from missiontree.skills.localization.likelihood_field import Levels, LikelihoodField, level_at
from missiontree.skills.localization.symmetric import (
    Symmetric,
    added,
    inverse,
    principal_axis,
    seen_from,
    times,
    with_outer,
)

_SHARP = 0.06  # m; the error of a patch on its wall. From 2.5 times that, it lies on something else.
_WIDEST = 0.2  # m
_ROUNDS = 8
_SETTLED = 1e-3  # m of a round's step, with a turn counted at a range of 5 m
# m beyond a wall's face, between which a point belongs to that face and not to the far one
_SUNK = (0.1, 0.4)
_MORE_THAN_A_GLIMPSE = 20  # patches
_SHOWS_A_WAY = 4.0  # patches that face it
_PROBE = 0.25  # m to each side of a point, at which the map shows the way that its wall runs


class NearMatch(NamedTuple):
    pose: Pose
    support: float  # patches that lie on obstacles
    information: Symmetric  # the inverse of the covariance that the scan alone would give


def match_near(
    field: LikelihoodField, expected: Pose, covariance: Symmetric, points: Floats, mount: Pose
) -> NearMatch:
    """A point pulls only towards a wall that it could lie on, given how well `expected` is known."""
    size, at = field.grid.resolution, expected.relative_to(field.origin)
    # A glimpse may be of one thing that has been moved, and it comes again with every scan.
    worth = min(max(len(points), 1) / _MORE_THAN_A_GLIMPSE, 1.0) ** 2
    x, y, yaw = _settle(
        field.levels, field.metres_per_level, size, at.x, at.y, at.yaw, mount.x, mount.y,
        covariance, worth, points,
    )  # fmt: skip
    pose = expected.compose(Pose(x, y, yaw))
    found, information = _weighed(field, pose, points, mount, worth)
    # So may the few patches of a large scan that alone show the way along an aisle.
    across, _, least = principal_axis(information)
    patches = least / worth * max(_SHARP, size) ** 2
    if patches < _SHOWS_A_WAY and len(points) >= _MORE_THAN_A_GLIMPSE / 2:
        way, share = across + math.pi / 2, max(patches, 0.0) / _SHOWS_A_WAY
        xx, xy, xt, yy, yt, tt = seen_from(information, way)
        information = seen_from((share**2 * xx, share * xy, share * xt, yy, yt, tt), -way)
        undone = (1 - share**2) * (x * math.cos(way) + y * math.sin(way))
        pose = expected.compose(Pose(x - undone * math.cos(way), y - undone * math.sin(way), yaw))
    return NearMatch(pose, found, information)


def narrowed(covariance: Symmetric, match: NearMatch) -> Symmetric:
    return inverse(added(inverse(covariance), match.information))


def support(field: LikelihoodField, pose: Pose, points: Floats, mount: Pose) -> float:
    return _weighed(field, pose, points, mount, 1.0)[0]


def _weighed(
    field: LikelihoodField, pose: Pose, points: Floats, mount: Pose, worth: float
) -> tuple[float, Symmetric]:
    at, size = pose.relative_to(field.origin), field.grid.resolution
    return _weigh(
        field.levels, field.metres_per_level, size, at.x, at.y, at.yaw, mount.x, mount.y, worth, points
    )


def surprise(offset: Pose, covariance: Symmetric) -> float:
    """Half the squared Mahalanobis distance, which is on the scale of `support`."""
    x, y, yaw = times(inverse(covariance), offset.x, offset.y, offset.yaw)
    return (x * offset.x + y * offset.y + yaw * offset.yaw) / 2


@kernel("UniTuple(f8, 3)(u1[:, ::1], f8, f8, f8, f8, f8, f8)")
def _sunk(
    levels: Levels, metres_per_level: float, size: float, u: float, v: float, du: float, dv: float
) -> tuple[float, float, float]:
    """Metres by which a beam along (du, dv) ends beyond a face, or 0; and the way into that face."""
    length = math.sqrt(du * du + dv * dv) + 1e-9
    du, dv, least = du / length, dv / length, max(_SUNK[0], 2 * size)
    back, nearest = int(_SUNK[1] / size), int(least / size)
    while back >= nearest:
        column, row = u - back * du, v - back * dv
        inside = 0 <= column < levels.shape[1] and 0 <= row < levels.shape[0]
        level = levels[int(row), int(column)] if inside else 1
        if not level:
            _, across, up = level_at(levels, column - 2 * du, row - 2 * dv)
            slope = math.sqrt(across * across + up * up) + 1e-9
            depth = -back * size * (du * across + dv * up) / slope
            return depth if depth >= 0.99 * least else 0.0, -across / slope, -up / slope
        # No face is nearer than the level says, less its rounding and the diagonal of a cell.
        back -= 1 + max(int((level - 0.5) * (metres_per_level / size) - 1.42), 0)
    return 0.0, 0.0, 0.0


@kernel("UniTuple(f8, 3)(u1[:, ::1], f8, f8, f8, f8, f8, f8, f8, UniTuple(f8, 6), f8, f8[:, :])")
def _settle(
    levels: Levels, metres_per_level: float, size: float, x: float, y: float, yaw: float,
    lidar_x: float, lidar_y: float, covariance: Symmetric, worth: float, points: Floats,
) -> tuple[float, float, float]:  # fmt: skip
    """The most likely offset from (x, y, yaw), in that pose's frame."""
    sharp, slope = max(_SHARP, size) ** 2, metres_per_level / size
    cos, sin, prior = math.cos(yaw), math.sin(yaw), inverse(covariance)
    ahead = left = turn = 0.0
    share = 1.0  # of the covariance, by which the walls' reach is widened in this round
    for _ in range(_ROUNDS):
        normal, (pull_x, pull_y, pull_t), widest = prior, times(prior, ahead, left, turn), 0.0
        turn_cos, turn_sin = math.cos(turn), math.sin(turn)
        for index in range(len(points)):
            px = turn_cos * points[index, 0] - turn_sin * points[index, 1]
            py = turn_sin * points[index, 0] + turn_cos * points[index, 1]
            u = (x + cos * (px + ahead) - sin * (py + left)) / size
            v = (y + sin * (px + ahead) + cos * (py + left)) / size
            dx, dy = px - lidar_x, py - lidar_y
            gap, across, up = _sunk(
                levels, metres_per_level, size, u, v, cos * dx - sin * dy, sin * dx + cos * dy
            )
            if not gap:
                level, across, up = level_at(levels, u, v)
                gap, across, up = level * metres_per_level, across * slope, up * slope
            gx, gy = cos * across + sin * up, cos * up - sin * across
            gt = gy * px - gx * py
            cx, cy, ct = times(covariance, gx, gy, gt)
            reach = max(sharp, min(sharp + share * (cx * gx + cy * gy + ct * gt), _WIDEST**2))
            weight = max(0.0, 1 - gap * gap / (6.25 * reach)) ** 2 * (worth / sharp)  # Tukey's biweight
            normal, pull, widest = with_outer(normal, weight, gx, gy, gt), weight * gap, max(widest, reach)
            pull_x, pull_y, pull_t = pull_x + pull * gx, pull_y + pull * gy, pull_t + pull * gt
        dx, dy, dt = times(inverse(normal), pull_x, pull_y, pull_t)
        ahead, left, turn, share = ahead - dx, left - dy, turn - dt, 0.6 * share
        if abs(dx) + abs(dy) + 5 * abs(dt) < _SETTLED and widest < 1.5 * sharp:
            break
    return ahead, left, turn


@kernel("f8(u1[:, ::1], f8, f8, f8, f8, f8)")
def _rise(levels: Levels, level: float, u: float, v: float, du: float, dv: float) -> float:
    """The square of how far the field climbs above `level`, on the steeper side of (u, v)."""
    highest = max(level_at(levels, u + du, v + dv)[0], level_at(levels, u - du, v - dv)[0])
    return max(highest - level, 0.0) ** 2


@kernel("Tuple((f8, UniTuple(f8, 6)))(u1[:, ::1], f8, f8, f8, f8, f8, f8, f8, f8, f8[:, :])")
def _weigh(
    levels: Levels, metres_per_level: float, size: float, x: float, y: float, yaw: float,
    lidar_x: float, lidar_y: float, worth: float, points: Floats,
) -> tuple[float, Symmetric]:  # fmt: skip
    """The support for a pose, and the information about it. A wall says nothing of the way along it.

    The field's own slope would: it is ragged wherever a wall is drawn in steps.
    """
    sharp, probe = max(_SHARP, size), max(_PROBE, 3 * size)
    cos, sin, steepness = math.cos(yaw), math.sin(yaw), (metres_per_level / probe) ** 2
    du, dv = cos * probe / size, sin * probe / size  # a probe straight ahead
    su, sv = (du - dv) / math.sqrt(2), (du + dv) / math.sqrt(2)  # and one that slants to the left
    found = xx = xy = xt = yy = yt = tt = 0.0
    for index in range(len(points)):
        px, py = points[index, 0], points[index, 1]
        u, v = (x + cos * px - sin * py) / size, (y + sin * px + cos * py) / size
        level = level_at(levels, u, v)[0]
        weight = max(0.0, 1 - (level * metres_per_level / (2.5 * sharp)) ** 2) ** 2
        dx, dy = px - lidar_x, py - lidar_y
        if (
            not weight
            or _sunk(levels, metres_per_level, size, u, v, cos * dx - sin * dy, sin * dx + cos * dy)[0]
        ):
            continue
        found += weight
        ahead, aside = _rise(levels, level, u, v, du, dv), _rise(levels, level, u, v, -dv, du)
        slanting, crossing = _rise(levels, level, u, v, su, sv), _rise(levels, level, u, v, -sv, su)
        even = odd = 0.0  # the cosine and sine of twice the way that the wall faces; 0 for a post or a corner
        if steepness * min(ahead, aside, slanting, crossing) < 0.3:
            length = math.sqrt((ahead - aside) ** 2 + (slanting - crossing) ** 2)
            if steepness * length < 0.2:  # among clutter, a point lies on something wherever it is
                continue
            even, odd = (ahead - aside) / length, (slanting - crossing) / length
        half = weight * worth / (2 * sharp**2)
        a, b, c = half * (1 + even), half * odd, half * (1 - even)
        turn_x, turn_y = b * px - a * py, c * px - b * py
        xx, xy, yy = xx + a, xy + b, yy + c
        xt, yt, tt = xt + turn_x, yt + turn_y, tt + turn_y * px - turn_x * py
    return found, (xx, xy, xt, yy, yt, tt)
