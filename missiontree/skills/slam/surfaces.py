"""A scan as short pieces of wall. Points of the plane are complex numbers, so that a turn is a product."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan

Surfaces = NDArray[np.complexfloating[Any, Any]]
"""N x 3: a point, the unit normal on the side that it was seen from, and where the lidar was."""

_REACH = 20.0  # m
_SPACING = 0.05  # m between kept beams, so that what is close does not outvote the rest
_RADIUS = 0.16  # m round a point within which its neighbours give the normal
_STRAIGHT = 0.1  # sine of the bend up to which three far-apart points count as one wall
_WIDEST_GAP = 1.5  # m between such points


def surfaces_of(scan: Scan) -> Surfaces:
    """In the base frame."""
    points = np.ascontiguousarray(scan.points).view(np.complex128).reshape(-1)
    return _with_normals(points, complex(scan.mount.x, scan.mount.y)).astype(np.complex64)


def placed(surfaces: Surfaces, pose: Pose) -> Surfaces:
    """Surfaces given in the frame of `pose`, expressed in the parent frame."""
    shift = complex(pose.x, pose.y)
    moved: Surfaces = surfaces.astype(np.complex128) * cmath.rect(1.0, pose.yaw) + (shift, 0, shift)
    return moved


def gathered(parts: list[Surfaces], poses: Floats) -> Surfaces:
    """Each part placed at its row of x, y, yaw."""
    counts = [len(part) for part in parts]
    whole: Surfaces = np.concatenate(parts) * np.repeat(np.exp(1j * poses[:, 2]), counts)[:, np.newaxis]
    whole[:, ::2] += np.repeat(poses[:, 0] + 1j * poses[:, 1], counts)[:, np.newaxis]
    return whole


@kernel("c16[:, ::1](c16[::1], c16)")
def _with_normals(points: NDArray[np.complex128], lidar: complex) -> NDArray[np.complex128]:
    total = len(points)
    kept, count, last = np.empty((total, 3), np.complex128), 0, 0j
    for index in range(total):
        point = points[index]
        # By the angle alone: picking points by their noisy ranges would twist each scan the same way.
        beam = point - lidar
        if abs(beam) > _REACH or (last != 0 and abs(beam - last * abs(beam)) < _SPACING):
            continue
        first = end = index
        while first > 0 and abs(points[first - 1] - point) < _RADIUS:
            first -= 1
        while end < total - 1 and abs(points[end + 1] - point) < _RADIUS:
            end += 1
        along = 0j
        if end - first >= 2:
            mean = spread = 0j
            for other in range(first, end + 1):
                mean += points[other] / (end + 1 - first)
            for other in range(first, end + 1):
                spread += (points[other] - mean) * (points[other] - mean)
            along = cmath.rect(1.0, math.atan2(spread.imag, spread.real) / 2)  # squaring doubled the angle
        else:
            # Beams lie far apart on a distant or slanting wall.
            for middle in (index, index - 1, index + 1):
                if along == 0 and 0 < middle < total - 1:
                    before, after = points[middle] - points[middle - 1], points[middle + 1] - points[middle]
                    bend = after * before.conjugate()
                    if abs(bend.imag) < _STRAIGHT * bend.real and max(abs(before), abs(after)) < _WIDEST_GAP:
                        along = (before + after) / abs(before + after)
        if along != 0:
            normal = along * 1j
            if (normal.conjugate() * (lidar - point)).real < 0:
                normal = -normal
            kept[count, 0], kept[count, 1], kept[count, 2] = point, normal, lidar
            count, last = count + 1, beam / abs(beam)
    return kept[:count]
