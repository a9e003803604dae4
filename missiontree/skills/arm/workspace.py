"""The part of an upright slice through the arm's axis that the tip can reach."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats
from missiontree.skills.arm.kinematics import REACH, Tip, solutions
from missiontree.skills.arm.planner import ArmPlanner

ANY_PITCH = np.linspace(-math.pi, math.pi, 48, endpoint=False).tolist()


def reachable_slice(
    planner: ArmPlanner, xs: Floats, zs: Floats, pitches: Iterable[float]
) -> NDArray[np.bool_]:
    """A row for each z: whether the tip can be at (x, 0, z), at one of `pitches` and touching nothing."""
    reachable = np.zeros((len(zs), len(xs)), dtype=np.bool_)
    possible = np.hypot(xs, zs[:, None]) <= REACH
    for pitch in pitches:
        found = [
            (row, column, joints)
            for row, column in np.argwhere(possible & ~reachable).tolist()
            for joints in solutions(
                Tip(float(xs[column]), 0.0, float(zs[row]), pitch), ranges=planner.limits.ranges
            )
        ]
        if found:
            rows, columns, poses = map(np.array, zip(*found, strict=True))
            clear = planner.around.clearance(poses) >= 0
            reachable[rows[clear], columns[clear]] = True
    return reachable
