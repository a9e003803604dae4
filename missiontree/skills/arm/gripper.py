"""The RoArm's gripper: one jaw is fixed, and the other swings about a hinge on the roll axis.

Points are metres from the tip along the rows of `hand_axes`: towards the fixed jaw, along the hinge, and onwards.
The hinge is that of the maker's URDF; the plates are those of the RoArm-M2's meshes.
"""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import Floats

HINGE = 0.063393  # m behind the tip
FIXED_FACE = 0.010  # m from the roll axis to the fixed jaw's inner face
MOVING_FACE = 0.006  # m; the same for the moving jaw when it is shut, and on the same side
THICKNESS = 0.0015  # m
PLATE_START, TAPER_START, PLATE_END = 0.028, 0.054, 0.068  # m from the hinge
PLATE_WIDTH, END_WIDTH = 0.035, 0.008  # m
BEYOND_TIP = PLATE_END - HINGE
_DEEPEST = 0.05  # m of an object that can lie behind the tip

# Round a plate, from its end: metres from the hinge, and sideways.
_HALF = ((PLATE_END, END_WIDTH / 2), (TAPER_START, PLATE_WIDTH / 2), (PLATE_START, PLATE_WIDTH / 2))
PLATE: Floats = np.array([*_HALF, *((along, -side) for along, side in reversed(_HALF))])


def plate_outline(spacing: float) -> Floats:
    """`PLATE`, with points at most `spacing` apart along its edges."""
    edges = zip(PLATE, np.roll(PLATE, -1, axis=0), strict=True)
    return np.vstack([np.linspace(a, b, math.ceil(math.dist(a, b) / spacing), False) for a, b in edges])


def fixed_jaw(plate: Floats = PLATE) -> Floats:
    """N x 3: these points of its inner face."""
    return np.column_stack((np.full(len(plate), FIXED_FACE), plate[:, 1], plate[:, 0] - HINGE))


def moving_jaw(opening: float, plate: Floats = PLATE) -> Floats:
    """N x 3: these points of its inner face, at `opening` rad from shut."""
    cos, sin, along = math.cos(opening), math.sin(opening), plate[:, 0]
    return np.column_stack(
        (MOVING_FACE * cos - along * sin, plate[:, 1], along * cos + MOVING_FACE * sin - HINGE)
    )


def opening_for(width: float, depth: float) -> float:
    """The gripper's angle on something that lies against the fixed jaw, and reaches `depth` behind the tip.

    The slanted jaw meets its near edge, or else touches its side with its end.
    """
    across, along = width - FIXED_FACE, HINGE - min(depth, _DEEPEST)
    to_edge, to_end = math.hypot(across, along), math.hypot(PLATE_END, MOVING_FACE)
    if to_edge <= to_end:
        return math.atan2(across, along) + math.asin(MOVING_FACE / to_edge)
    return math.asin(min(1.0, across / to_end)) + math.atan2(MOVING_FACE, PLATE_END)


def width_at(opening: float, depth: float) -> float:
    """The inverse of `opening_for`."""
    cos, sin = math.cos(opening), math.sin(opening)
    to_edge = (HINGE - min(depth, _DEEPEST) - MOVING_FACE * sin) / max(cos, 1e-9)
    return FIXED_FACE - MOVING_FACE * cos + min(PLATE_END, to_edge) * sin


def centre_offset(width: float) -> float:
    """From the tip towards the fixed jaw, to the centre of something that lies against it."""
    return FIXED_FACE - width / 2
