"""How the base moved between two scans, from the scans alone. No map is needed."""

from __future__ import annotations

import math
import statistics
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.bearings import bearing_of
from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan, beam_directions
from missiontree.skills.localization.symmetric import inverse, times, with_outer

_MOST_BEAMS = 360  # neighbouring beams of a denser lidar are merged, which also bridges its dropouts
_PATCH = 0.1  # m either side of a point, over which its surface is fitted
_FLAT_LENGTH, _FLAT_SCATTER = 0.6, 0.035  # m; no person is so flat for so long
_WIDEST_SHARE = 0.15  # m of surface that one point may stand for
_REACH = 4  # degrees to each side, for which a point stands in where there is none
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
    if len(ranges) > _MOST_BEAMS:
        beams = beams[np.diff(beams // math.ceil(len(ranges) / _MOST_BEAMS), prepend=-1) > 0]
    points = beam_directions(scan.angle_min, scan.angle_step, len(ranges))[beams] * ranges[beams, np.newaxis]
    normals, lengths, flat = np.zeros((len(beams), 2)), np.zeros(len(beams)), np.zeros(len(beams), np.bool_)
    scatter, nearest = np.full(len(beams), -1.0), np.full(360, -1, np.int64)
    _fit_surfaces(points, normals, lengths, flat, scatter)
    _index_by_bearing(points, nearest, np.full(360, _REACH, np.int64))
    measured = scatter[scatter >= 0].tolist()
    noise = statistics.median(measured) if measured else 0.0  # NumPy's would import all of its masked arrays
    return Outline(points, normals, lengths, flat, nearest, noise)


def misfits(before: Outline, after: Outline, motion: Pose) -> Floats:
    """How far each point of `after` lies off `before`, had the lidar moved so. NaN where `before` is blind."""
    distances = np.empty(len(after.points))
    _measure_misfits(
        before.points, before.normals, before.flat, before.nearest, after.points, after.flat,
        motion.x, motion.y, motion.yaw, distances,
    )  # fmt: skip
    return distances


def refined(before: Outline, after: Outline, guess: Pose) -> Pose:
    """The best fit near `guess`. What the surfaces leave open, as along a corridor, stays as guessed."""
    fit = _refine(before.points, before.normals, before.nearest, after.points, guess.x, guess.y, guess.yaw)
    return Pose(*fit)


@kernel("UniTuple(f8, 2)(f8[:, ::1], i8, i8)")
def _line(points: Floats, first: int, last: int) -> tuple[float, float]:
    """The direction of the line that fits these rows best, and their standard deviation from it."""
    mean_x = mean_y = xx = xy = yy = 0.0
    count = last + 1 - first
    for i in range(first, last + 1):
        mean_x, mean_y = mean_x + points[i, 0], mean_y + points[i, 1]
    mean_x, mean_y = mean_x / count, mean_y / count
    for i in range(first, last + 1):
        dx, dy = points[i, 0] - mean_x, points[i, 1] - mean_y
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    across = max(0.0, xx + yy - math.sqrt((xx - yy) ** 2 + 4 * xy * xy)) / 2
    return bearing_of(xx - yy, 2 * xy) / 2, math.sqrt(across / max(1, count - 2))


@kernel("f8(f8[:, ::1], i8, i8)")
def _apart(points: Floats, one: int, other: int) -> float:
    return math.sqrt((points[one, 0] - points[other, 0]) ** 2 + (points[one, 1] - points[other, 1]) ** 2)


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], b1[::1], f8[::1])")
def _fit_surfaces(
    points: Floats, normals: Floats, lengths: Floats, flat: NDArray[np.bool_], scatter: Floats
) -> None:
    """Fills the last four wherever a point has the neighbours for it."""
    count, first = len(points), 0
    for last in range(count):
        reach = math.sqrt(points[last, 0] ** 2 + points[last, 1] ** 2)
        if last + 1 < count and _apart(points, last, last + 1) < 0.15 + 0.08 * reach:
            continue
        # The points from `first` to `last` are one unbroken surface.
        for i in range(first, last + 1):
            low, high = max(first, i - 1), min(last, i + 1)
            while low > first and _apart(points, low, i) < _PATCH:
                low -= 1
            while high < last and _apart(points, high, i) < _PATCH:
                high += 1
            if high == low:
                continue
            lengths[i] = min(_apart(points, low, high) / (high - low), _WIDEST_SHARE)
            along, spread = _line(points, low, high)
            normals[i, 0], normals[i, 1] = -math.sin(along), math.cos(along)
            if high - low > 2:
                scatter[i] = spread
        end = first
        for i in range(first, last + 1):
            while end <= last and _apart(points, end, i) < _FLAT_LENGTH:
                end += 1
            if i + 2 < end <= last and _line(points, i, end)[1] < _FLAT_SCATTER:
                for each in range(i, end + 1):
                    flat[each] = True
        first = last + 1


@kernel("i8(f8, f8)")
def _degree(x: float, y: float) -> int:
    degree = int(math.degrees(bearing_of(x, y)) + 180.0)
    return degree if 0 < degree < 360 else 0


@kernel("void(f8[:, ::1], i8[::1], i8[::1])")
def _index_by_bearing(points: Floats, nearest: NDArray[np.int64], misses: NDArray[np.int64]) -> None:
    """Fills `nearest`. `misses` holds the degrees by which each entry is off, or may be."""
    for i in range(len(points)):
        degree = _degree(points[i, 0], points[i, 1])
        for offset in range(-_REACH, _REACH + 1):
            slot = (degree + offset) % 360
            if abs(offset) <= misses[slot]:
                nearest[slot], misses[slot] = i, abs(offset)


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


@kernel("void(f8[:, ::1], f8[:, ::1], b1[::1], i8[::1], f8[:, ::1], b1[::1], f8, f8, f8, f8[::1])")
def _measure_misfits(
    points: Floats, normals: Floats, flat: NDArray[np.bool_], nearest: NDArray[np.int64],
    moved: Floats, moved_flat: NDArray[np.bool_], x: float, y: float, yaw: float, distances: Floats,
) -> None:  # fmt: skip
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(len(moved)):
        px, py = x + cos * moved[i, 0] - sin * moved[i, 1], y + sin * moved[i, 0] + cos * moved[i, 1]
        partner, distance = _partner(points, normals, nearest, px, py)
        # A wall that somebody stood in front of was not seen then.
        seen = partner >= 0 and (flat[partner] or not moved_flat[i])
        distances[i] = abs(distance) if seen else math.nan


@kernel("UniTuple(f8, 3)(f8[:, ::1], f8[:, ::1], i8[::1], f8[:, ::1], f8, f8, f8)")
def _refine(
    points: Floats, normals: Floats, nearest: NDArray[np.int64], moved: Floats, x: float, y: float, yaw: float
) -> tuple[float, float, float]:
    """Point-to-line ICP with a robust weight, damped so that noise does not slide it along a wall."""
    for round_ in range(_ROUNDS):
        scale = (
            0.1 if round_ < _ROUNDS // 2 else 0.03
        )  # m; wide to catch the fit, then narrow to shed outliers
        cos, sin = math.cos(yaw), math.sin(yaw)
        normal = (2.0, 0.0, 0.0, 2.0, 0.0, 2.0)
        bx = by = bw = 0.0
        for i in range(0, len(moved), 1 + len(moved) // 200):
            rx, ry = cos * moved[i, 0] - sin * moved[i, 1], sin * moved[i, 0] + cos * moved[i, 1]
            partner, distance = _partner(points, normals, nearest, x + rx, y + ry)
            if partner < 0:
                continue
            nx, ny = normals[partner, 0], normals[partner, 1]
            nw, weight = ny * rx - nx * ry, 1 / (1 + (distance / scale) ** 2) ** 2
            normal, pull = with_outer(normal, weight, nx, ny, nw), weight * distance
            bx, by, bw = bx + pull * nx, by + pull * ny, bw + pull * nw
        dx, dy, turn = times(inverse(normal), bx, by, bw)
        x, y, yaw = x - dx, y - dy, yaw - turn
    return x, y, yaw
