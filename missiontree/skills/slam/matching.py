"""Laying surfaces on a submap, by point-to-line distances."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats, Pose, wrap_angle
from missiontree.core.kernels import kernel
from missiontree.skills.slam.surfaces import Surfaces

_BUCKET = 0.35  # m; also how far a point looks for its wall
_MERGED_WITHIN = 0.06  # m
_SAME_SIDE = 0.7  # cosine between normals; the two faces of a thin wall must not attract each other
_WIDEST, _NARROWEST = 0.25, 0.04  # m of misfit at which a point's pull is halved, at first and at last
_ROUNDS = 25
_NOISE = 0.04  # m, of one point
_ON_WALL = 0.08  # m
_CORRIDOR = 0.05  # ratio of the weakest direction's support to the strongest's
_ASKEW = 0.2  # sine up to which a normal's lean along a corridor is only noise
_INDEPENDENT = 40  # points; the errors of more are shared, and do not average out
_NO_PRIOR = np.diag((1.0, 1.0, 1.0))


class Match(NamedTuple):
    pose: Pose
    share: float  # of the points that lie on a wall
    information: Floats  # 3 x 3, along the axes of `pose`; nothing along a bare corridor


class Submap:
    """Surfaces of several scans, with those that coincide averaged into one."""

    def __init__(self, surfaces: Surfaces) -> None:
        points = surfaces[:, 0] if len(surfaces) else np.zeros(1, complex)
        self._corner = complex(points.real.min(), points.imag.min()) - (2 + 2j) * _BUCKET
        shape = (int(np.ptp(axis) / _BUCKET) + 5 for axis in (points.imag, points.real))
        self._first = np.full(tuple(shape), -1, np.int32)  # of each bucket's chain
        self._next = np.empty(len(surfaces), np.int32)
        self.surfaces: Surfaces = _merge(surfaces, self._corner, self._first, self._next)

    def match(
        self, surfaces: Surfaces, guess: Pose, expected: Pose | None = None, prior: Floats = _NO_PRIOR
    ) -> Match:
        """From `guess`, a few decimetres off at most. `prior` is the information that holds it to `expected`."""
        expected = expected or guess
        pose = np.array((guess.x, guess.y, expected.yaw + wrap_angle(guess.yaw - expected.yaw)), float)
        hessian = np.zeros((3, 3))
        on_wall = _align(
            self.surfaces, self._corner, self._first, self._next, np.ascontiguousarray(surfaces, complex),
            pose, np.array((expected.x, expected.y, expected.yaw), float), prior, hessian,
        )  # fmt: skip
        x, y, yaw = pose.tolist()
        turn = rotation(yaw)
        information = turn.T @ hessian @ turn * min(1.0, _INDEPENDENT / max(on_wall, 1.0))
        return Match(Pose(x, y, wrap_angle(yaw)), on_wall / max(len(surfaces), 1), information)


def rotation(yaw: float) -> Floats:
    """Takes a small change of x, y and yaw from a pose's own axes to its parent's."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array(((cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0)))


@kernel("c16[:, ::1](c16[:, ::1], c16, i4[:, ::1], i4[::1])")
def _merge(
    surfaces: Surfaces, corner: complex, first: NDArray[np.int32], following: NDArray[np.int32]
) -> Surfaces:
    merged, weights, count = np.empty_like(surfaces), np.ones(len(surfaces)), 0
    for index in range(len(surfaces)):
        point, normal = surfaces[index, 0], surfaces[index, 1]
        row, column = int((point - corner).imag / _BUCKET), int((point - corner).real / _BUCKET)
        other = first[row, column]
        while other >= 0:
            gap = point - merged[other, 0]
            alike = (normal * merged[other, 1].conjugate()).real > _SAME_SIDE
            if alike and gap.real * gap.real + gap.imag * gap.imag < _MERGED_WITHIN**2:
                break
            other = following[other]
        if other >= 0:
            weights[other] += 1
            merged[other, 0] += gap * (1 / weights[other])
            merged[other, 1] += (normal - merged[other, 1]) * (1 / weights[other])
        else:
            merged[count, 0], merged[count, 1], merged[count, 2] = point, normal, surfaces[index, 2]
            following[count], first[row, column] = first[row, column], count
            count += 1
    for index in range(count):
        merged[index, 1] *= 1 / abs(merged[index, 1])
    return merged[:count]


@kernel("i8(c16[:, ::1], c16, i4[:, ::1], i4[::1], c16, c16)")
def _nearest(
    walls: Surfaces, corner: complex, first: NDArray[np.int32], following: NDArray[np.int32],
    point: complex, normal: complex,
) -> int:  # fmt: skip
    """The index of the nearest surface that faces the same way, or -1."""
    down, across = (point - corner).imag / _BUCKET, (point - corner).real / _BUCKET
    best, least = -1, _BUCKET**2
    if 1 <= down < first.shape[0] - 1 and 1 <= across < first.shape[1] - 1:
        for row in range(int(down) - 1, int(down) + 2):
            for column in range(int(across) - 1, int(across) + 2):
                other = first[row, column]
                while other >= 0:
                    gap = point - walls[other, 0]
                    squared = gap.real * gap.real + gap.imag * gap.imag
                    if squared < least and (normal * walls[other, 1].conjugate()).real > _SAME_SIDE:
                        best, least = other, squared
                    other = following[other]
    return best


@kernel("f8(c16[:, ::1], c16, i4[:, ::1], i4[::1], c16[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1])")
def _align(
    walls: Surfaces, corner: complex, first: NDArray[np.int32], following: NDArray[np.int32],
    surfaces: Surfaces, pose: Floats, expected: Floats, prior: Floats, hessian: Floats,
) -> float:  # fmt: skip
    """Robust Gauss-Newton. Improves `pose`, fills `hessian`, and returns how many points lie on a wall."""
    on_wall, weakest = 0.0, 0j
    slope, pull, whole = np.empty(3), np.empty(3), np.empty((3, 3))
    for round_ in range(_ROUNDS):
        width = max(_NARROWEST, _WIDEST * 0.7**round_)
        turn, shift = cmath.rect(1.0, pose[2]), complex(pose[0], pose[1])
        hessian[:], pull[:] = 0.0, 0.0
        on_wall, support, lean = 0.0, 0.0, 0j
        for index in range(len(surfaces)):
            arm, facing = surfaces[index, 0] * turn, surfaces[index, 1] * turn
            other = _nearest(walls, corner, first, following, arm + shift, facing)
            if other < 0:
                continue
            normal = walls[other, 1]
            misfit = ((arm + shift - walls[other, 0]) * normal.conjugate()).real
            weight = 1 / (1 + (misfit / width) ** 2) ** 2
            on_wall += max(0.0, 1 - (misfit / _ON_WALL) ** 4)
            support, lean = support + weight, lean + weight * normal * normal
            slope[2] = (normal * arm.conjugate()).imag
            along = (normal * weakest.conjugate()).real
            if min(abs(along), abs((facing * weakest.conjugate()).real)) < _ASKEW:
                normal -= along * weakest
            slope[0], slope[1] = normal.real, normal.imag
            for row in range(3):
                pull[row] += weight * slope[row] * misfit / _NOISE**2
                for column in range(3):
                    hessian[row, column] += weight * slope[row] * slope[column] / _NOISE**2
        weakest = 0j
        if support - abs(lean) < _CORRIDOR * (support + abs(lean)):
            weakest = cmath.rect(1.0, (math.atan2(lean.imag, lean.real) + math.pi) / 2)
        for row in range(3):
            for column in range(3):
                whole[row, column] = hessian[row, column] + prior[row, column]
                pull[row] += prior[row, column] * (pose[column] - expected[column])
        moved = determinant = 0.0
        slope[:] = 0.0
        for row in range(3):  # the normal equations, by their cofactors
            for column in range(3):
                a, b, c, d = (row + 1) % 3, (row + 2) % 3, (column + 1) % 3, (column + 2) % 3
                cofactor = whole[a, c] * whole[b, d] - whole[a, d] * whole[b, c]
                slope[row] += cofactor * pull[column]
                determinant += cofactor * whole[row, column] / 3
        if round_ == 0 and weakest != 0:
            continue  # this round only found the corridor
        for row in range(3):
            pose[row] -= slope[row] / determinant
            moved += abs(slope[row] / determinant) * (4 if row == 2 else 1)
        if width == _NARROWEST and moved < 1e-3:
            break
    return on_wall
