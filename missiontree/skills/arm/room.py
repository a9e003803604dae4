"""The clearance of a moving arm, cheaply enough to ask on every tick."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.core.kernels import compile_kernels, kernel
from missiontree.skills.arm.clearance import (
    FIRST_BEYOND_ELBOW,
    FIRST_OF_HAND,
    PEDESTAL,
    SPHERES,
    Block,
    Surroundings,
    jaw_corners,
    sphere_radii,
)
from missiontree.skills.arm.kinematics import LINKS, REACH, hand_axes

# The most metres that a sphere moves for one radian of each joint, and of the jaws.
_LEVERS = (REACH + 0.1, REACH + 0.1, 0.4, 0.25, 0.08, 0.08)


class RoomAround:
    """For an arm that moves by small steps: it is measured anew only once it may have used up its last gap."""

    def __init__(self, around: Surroundings) -> None:
        compile_kernels(RoomAround)
        things = around.blocks + around.walls
        blocks = [(PEDESTAL, FIRST_BEYOND_ELBOW), *((each, 0) for each in things if isinstance(each, Block))]
        self._blocks = np.array(
            [
                (b.pose.x, b.pose.y, b.pose.yaw, b.width / 2, b.depth / 2, b.rounding, b.top, first)
                for b, first in blocks
            ],
            np.float64,
        )
        self._posts = [each for each in things if not isinstance(each, Block)]
        self._floor, self._radii = around.floor, sphere_radii(around.load)
        self._drop = around.load - self._radii.item(len(SPHERES) - 1)
        self._measured_at, self._gap = (0.0,) * len(_LEVERS), 0.0

    def at_least(self, joints: Sequence[float], opening: float) -> float:
        """The clearance; while that is positive, perhaps a smaller positive number."""
        now = (*joints, opening)
        turns = zip(_LEVERS, now, self._measured_at, strict=True)
        if (left := self._gap - sum([lever * abs(angle - then) for lever, angle, then in turns])) > 0:
            return left
        self._measured_at, self._gap = now, self.measure(joints, opening)
        return self._gap

    def measure(self, joints: Sequence[float], opening: float) -> float:
        """`Surroundings.clearance` for one pose."""
        if not math.isfinite(sum(joints) + opening):
            return math.nan
        centres, jaws = np.empty((len(self._radii), 3)), jaw_corners(opening) @ hand_axes(joints)
        _place_spheres(np.array(joints, np.float64), LINKS, SPHERES, self._drop, jaws, centres)
        gap = _least_gap(centres, self._radii, self._floor, self._blocks)
        for posts in self._posts:
            gap = min(gap, float((posts.gaps(centres) - self._radii).min()))
        return gap


@kernel("void(f8[::1], f8[:, ::1], f8[:, ::1], f8, f8[:, ::1], f8[:, ::1])")
def _place_spheres(
    joints: Floats, links: Floats, spheres: Floats, drop: float, jaws: Floats, centres: Floats
) -> None:
    """`jaws` are their corners from the tip. The load's sphere, the last on the links, hangs `drop` lower."""
    cos, sin = math.cos(joints[0]), math.sin(joints[0])
    lean = out = up = 0.0
    for link in range(len(links)):
        lean += joints[link + 1]
        outwards = links[link, 0] * math.sin(lean) + links[link, 1] * math.cos(lean)
        upwards = links[link, 0] * math.cos(lean) - links[link, 1] * math.sin(lean)
        for row in range(len(spheres)):
            if spheres[row, 0] == link:
                centres[row, 0] = cos * (out + spheres[row, 1] * outwards)
                centres[row, 1] = sin * (out + spheres[row, 1] * outwards)
                centres[row, 2] = up + spheres[row, 1] * upwards
        out, up = out + outwards, up + upwards
    centres[len(spheres) - 1, 2] -= drop
    for corner in range(len(jaws)):
        centres[len(spheres) + corner, 0] = cos * out + jaws[corner, 0]
        centres[len(spheres) + corner, 1] = sin * out + jaws[corner, 1]
        centres[len(spheres) + corner, 2] = up + jaws[corner, 2]


@kernel("f8(f8[:, ::1], f8[::1], f8, f8[:, ::1])")
def _least_gap(centres: Floats, radii: Floats, floor: float, blocks: Floats) -> float:
    """Rows of `blocks` are x, y, yaw, half the width and depth, rounding, top, and the first sphere that counts."""
    least = math.inf
    for row in range(len(centres)):
        least = min(least, centres[row, 2] - radii[row] - floor)
        for upper in range(FIRST_BEYOND_ELBOW if row >= FIRST_OF_HAND else 0):
            squared = 0.0
            for axis in range(3):
                apart = centres[row, axis] - centres[upper, axis]
                squared += apart * apart
            least = min(least, math.sqrt(squared) - radii[row] - radii[upper])
    for block in range(len(blocks)):
        cos, sin = math.cos(blocks[block, 2]), math.sin(blocks[block, 2])
        for row in range(int(blocks[block, 7]), len(centres)):
            dx, dy = centres[row, 0] - blocks[block, 0], centres[row, 1] - blocks[block, 1]
            # Beyond a corner the gap is the diagonal, and elsewhere that to the nearer face.
            x, y = abs(cos * dx + sin * dy) - blocks[block, 3], abs(cos * dy - sin * dx) - blocks[block, 4]
            side = (math.sqrt(x * x + y * y) if x > 0 and y > 0 else max(x, y)) - blocks[block, 5]
            z = centres[row, 2] - blocks[block, 6]
            gap = math.sqrt(side * side + z * z) if side > 0 and z > 0 else max(side, z)
            least = min(least, gap - radii[row])
    return least
