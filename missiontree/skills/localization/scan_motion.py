"""How the base moved between two scans, from the scans alone. No map is needed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan, beam_directions

_MOST_BEAMS = 360  # neighbouring beams of a denser lidar are merged, which also bridges its dropouts
_PATCH = 0.1  # m either side of a point, over which its surface is fitted
_FLAT_LENGTH, _FLAT_SCATTER = 0.6, 0.035  # m; no person is so flat for so long
_WIDEST_SHARE = 0.15  # m of surface that one point may stand for
_ROUNDS = 6


class Outline(NamedTuple):
    """The surfaces that a scan shows, in the lidar's frame."""

    points: Floats  # N x 2
    normals: Floats  # N x 2; zero for a point that has no neighbours
    lengths: Floats  # m of surface that each point stands for
    flat: NDArray[np.bool_]  # part of a wall or the like
    nearest: NDArray[np.int64]  # for each degree of bearing from -180, a point there, or -1
    noise: float  # m; the scatter of the points about their surfaces


def outline_of(scan: Scan) -> Outline:
    ranges = scan.ranges
    beams = np.flatnonzero((ranges > scan.range_min) & (ranges < scan.range_max))
    beams = beams[np.unique(beams // math.ceil(len(ranges) / _MOST_BEAMS), return_index=True)[1]]
    points = beam_directions(scan.angle_min, scan.angle_step, len(ranges))[beams] * ranges[beams, np.newaxis]
    normals, lengths, flat, scatter = _surfaces(points)
    scatter = scatter[scatter >= 0]
    noise = float(np.median(scatter)) if len(scatter) else 0.0
    return Outline(points, normals, lengths, flat, _index_by_bearing(points), noise)


def misfits(before: Outline, after: Outline, motion: Pose) -> Floats:
    """How far each point of `after` lies off `before`, had the lidar moved so. NaN where `before` is blind."""
    distances, partners = _misfits(
        before.points, before.normals, before.nearest, after.points, motion.x, motion.y, motion.yaw
    )
    # A wall that somebody stood in front of was not seen then.
    distances[after.flat & ~np.append(before.flat, False)[partners]] = math.nan
    return distances


def refined(before: Outline, after: Outline, guess: Pose) -> Pose:
    """The best fit near `guess`. What the surfaces leave open, as along a corridor, stays as guessed."""
    fit = _refine(before.points, before.normals, before.nearest, after.points, guess.x, guess.y, guess.yaw)
    return Pose(*fit)


@kernel("UniTuple(f8, 2)(f8[:, ::1])")
def _line(points: Floats) -> tuple[float, float]:
    """The direction of the line that fits best, and the points' standard deviation from it."""
    mean_x = mean_y = xx = xy = yy = 0.0
    for i in range(len(points)):
        mean_x, mean_y = mean_x + points[i, 0], mean_y + points[i, 1]
    mean_x, mean_y = mean_x / len(points), mean_y / len(points)
    for i in range(len(points)):
        dx, dy = points[i, 0] - mean_x, points[i, 1] - mean_y
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    across = max(0.0, xx + yy - math.hypot(xx - yy, 2 * xy)) / 2
    return math.atan2(2 * xy, xx - yy) / 2, math.sqrt(across / max(1, len(points) - 2))


@kernel("Tuple((f8[:, ::1], f8[::1], b1[::1], f8[::1]))(f8[:, ::1])")
def _surfaces(points: Floats) -> tuple[Floats, Floats, NDArray[np.bool_], Floats]:
    count = len(points)
    normals, lengths, scatter = np.zeros((count, 2)), np.zeros(count), np.full(count, -1.0)
    flat = np.zeros(count, np.bool_)
    first = 0
    for last in range(count):
        reach = math.hypot(points[last, 0], points[last, 1])
        if last + 1 < count:
            gap = math.hypot(points[last + 1, 0] - points[last, 0], points[last + 1, 1] - points[last, 1])
            if gap < 0.15 + 0.08 * reach:
                continue
        # The points from `first` to `last` are one unbroken surface.
        for i in range(first, last + 1):
            low, high = max(first, i - 1), min(last, i + 1)
            x, y = points[i, 0], points[i, 1]
            while low > first and math.hypot(points[low, 0] - x, points[low, 1] - y) < _PATCH:
                low -= 1
            while high < last and math.hypot(points[high, 0] - x, points[high, 1] - y) < _PATCH:
                high += 1
            if high == low:
                continue
            span = math.hypot(points[high, 0] - points[low, 0], points[high, 1] - points[low, 1])
            lengths[i] = min(span / (high - low), _WIDEST_SHARE)
            along, spread = _line(points[low : high + 1])
            normals[i, 0], normals[i, 1] = -math.sin(along), math.cos(along)
            if high - low > 2:
                scatter[i] = spread
        end = first
        for i in range(first, last + 1):
            x, y = points[i, 0], points[i, 1]
            while end <= last and math.hypot(points[end, 0] - x, points[end, 1] - y) < _FLAT_LENGTH:
                end += 1
            if i + 2 < end <= last and _line(points[i : end + 1])[1] < _FLAT_SCATTER:
                for each in range(i, end + 1):
                    flat[each] = True
        first = last + 1
    return normals, lengths, flat, scatter


@kernel("i8(f8, f8)")
def _degree(x: float, y: float) -> int:
    return int(math.degrees(math.atan2(y, x)) + 180.0) % 360


@kernel("i8[::1](f8[:, ::1])")
def _index_by_bearing(points: Floats) -> NDArray[np.int64]:
    nearest = np.full(360, -1, np.int64)
    for offset in (4, -4, 3, -3, 2, -2, 1, -1, 0):  # the nearer overwrite the farther
        for i in range(len(points)):
            nearest[(_degree(points[i, 0], points[i, 1]) + offset) % 360] = i
    return nearest


@kernel("Tuple((i8, f8))(f8[:, ::1], f8[:, ::1], i8[::1], f8, f8)")
def _partner(
    points: Floats, normals: Floats, nearest: NDArray[np.int64], x: float, y: float
) -> tuple[int, float]:
    """The point that was seen about where (x, y) lies, or -1, and the signed distance from its surface."""
    middle = nearest[_degree(x, y)]
    if middle < 0:
        return -1, 0.0
    best, least = -1, math.inf
    for i in range(max(0, middle - 5), min(len(points), middle + 6)):
        squared = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2
        if squared < least:
            best, least = i, squared
    if normals[best, 0] == 0.0 and normals[best, 1] == 0.0:
        return -1, 0.0
    if least > 0.5**2:
        return best, math.sqrt(least)
    return best, normals[best, 0] * (x - points[best, 0]) + normals[best, 1] * (y - points[best, 1])


@kernel("Tuple((f8[::1], i8[::1]))(f8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1], f8, f8, f8)")
def _misfits(
    points: Floats, normals: Floats, nearest: NDArray[np.int64], moved: Floats, x: float, y: float, yaw: float
) -> tuple[Floats, NDArray[np.int64]]:
    cos, sin = math.cos(yaw), math.sin(yaw)
    distances, partners = np.empty(len(moved)), np.empty(len(moved), np.int64)
    for i in range(len(moved)):
        px, py = x + cos * moved[i, 0] - sin * moved[i, 1], y + sin * moved[i, 0] + cos * moved[i, 1]
        partner, distance = _partner(points, normals, nearest, px, py)
        distances[i], partners[i] = abs(distance) if partner >= 0 else math.nan, partner
    return distances, partners


@kernel("UniTuple(f8, 3)(f8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1], f8, f8, f8)")
def _refine(
    points: Floats, normals: Floats, nearest: NDArray[np.int64], moved: Floats, x: float, y: float, yaw: float
) -> tuple[float, float, float]:
    """Point-to-line ICP with a robust weight, damped so that noise does not slide it along a wall."""
    stride = 1 + len(moved) // 200
    for turn in range(_ROUNDS):
        scale = 0.1 if turn < _ROUNDS // 2 else 0.03  # m; wide to catch the fit, then narrow to shed outliers
        cos, sin = math.cos(yaw), math.sin(yaw)
        xx = yy = ww = 2.0
        xy = xw = yw = bx = by = bw = 0.0
        for i in range(0, len(moved), stride):
            rx, ry = cos * moved[i, 0] - sin * moved[i, 1], sin * moved[i, 0] + cos * moved[i, 1]
            partner, distance = _partner(points, normals, nearest, x + rx, y + ry)
            if partner < 0:
                continue
            nx, ny = normals[partner, 0], normals[partner, 1]
            nw, weight = ny * rx - nx * ry, 1 / (1 + (distance / scale) ** 2) ** 2
            xx, xy, xw = xx + weight * nx * nx, xy + weight * nx * ny, xw + weight * nx * nw
            yy, yw, ww = yy + weight * ny * ny, yw + weight * ny * nw, ww + weight * nw * nw
            pull = weight * distance
            bx, by, bw = bx - pull * nx, by - pull * ny, bw - pull * nw
        # The symmetric 3 x 3 system, by its cofactors.
        cxx, cxy, cxw = yy * ww - yw * yw, xw * yw - xy * ww, xy * yw - xw * yy
        cyy, cyw, cww = xx * ww - xw * xw, xy * xw - xx * yw, xx * yy - xy * xy
        determinant = xx * cxx + xy * cxy + xw * cxw
        x += (cxx * bx + cxy * by + cxw * bw) / determinant
        y += (cxy * bx + cyy * by + cyw * bw) / determinant
        yaw += (cxw * bx + cyw * by + cww * bw) / determinant
    return x, y, yaw
