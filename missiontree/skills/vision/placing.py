"""Where along its ray a thing is, by its apparent size and by what it may stand on."""

from __future__ import annotations

import math
from collections.abc import Iterable

from missiontree.core.geometry import Floats
from missiontree.skills.vision.interface import Shot

_TILT = math.radians(1.0)  # by which a mount is commonly off
_FAR_TOO_SMALL = 1.4  # times the distance to the floor


def distance_to_level(shot: Shot, ray: Floats, z: float) -> float:
    """Along a unit ray of the base frame; infinite if it never gets to that height."""
    drop = z - float(shot.lens[2])
    return drop / float(ray[2]) if drop * ray[2] > 0 else math.inf


def settled(shot: Shot, ray: Floats, by_size: float, doubt: float, levels: Iterable[float]) -> float | None:
    """The distance of a centre, or None for a thing so small that it would have to be under the floor.

    `doubt` is the relative error of `by_size`, and `levels` are the heights at which the centre may be.
    """
    levels = sorted(levels)
    if shot.lens[2] <= max(0.0, levels[0]):  # the robot file gives no height
        return by_size
    grazing = _TILT * math.hypot(ray[0], ray[1]) / max(abs(float(ray[2])), 1e-9)  # a level's relative error
    allowed = 2 * math.hypot(doubt, grazing)
    if shot.mounted and by_size > distance_to_level(shot, ray, levels[0]) * (_FAR_TOO_SMALL + allowed):
        return None
    nearest = min((distance_to_level(shot, ray, z) for z in levels), key=lambda each: abs(each - by_size))
    return nearest if grazing < 2 * doubt and abs(nearest / by_size - 1) < allowed else by_size
