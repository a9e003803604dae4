"""Where along its ray a thing is, by its apparent size and by what it may stand on."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.skills.vision.interface import Box, Shot, as_position

_TILT = math.radians(1.0)  # by which a mount is commonly off
_FAR_TOO_SMALL = 1.4  # times the distance to the floor
_AT_THE_EDGE = 0.004  # of the picture's width; a network's box may end short of the edge that cuts it
_SHOWS_ITS_WIDTH = 0.55  # height over width, of a ball of which over half is in the picture
_FROM_ABOVE = math.radians(60)  # more steeply, a thing hides its own foot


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


def centre_of_box(shot: Shot, box: Box, width: float | None) -> tuple[float, float, float] | None:
    """By the thing's width if that is known, or else on the floor. None if the picture cuts off what would tell."""
    left, top, right, bottom = box
    x, y = (left + right) / 2, (top + bottom) / 2
    rays = shot.rays(np.array(((left, y), (right, y), (x, top), (x, bottom), (x, y))) - 0.5)
    sides, middle = rays[:4], rays[4]
    room = np.array((left, shot.camera.width - right, top, shot.camera.height - bottom))
    is_cut = room < _AT_THE_EDGE * shot.camera.width
    if width:
        if is_cut[:2].any() or (is_cut.any() and bottom - top < _SHOWS_ITS_WIDTH * (right - left)):
            return None
        return as_position(shot.lens + middle * width / np.linalg.norm(sides[1] - sides[0]))
    # Its foot is on the side that faces the floor, which a rolled camera does not have at the bottom.
    lowest = int(np.argmin(sides[:, 2]))
    foot = sides[lowest]
    if is_cut[lowest] or not np.isfinite(rays).all():
        return None
    if foot[2] < -math.sin(_FROM_ABOVE):  # it is taken to be as high as it is wide
        half = min(np.linalg.norm(sides[1] - sides[0]), np.linalg.norm(sides[3] - sides[2])) / 2
        distance = distance_to_level(shot, middle - (0, 0, half), 0.0)
    else:
        distance = distance_to_level(shot, foot, 0.0) * math.hypot(*foot[:2]) / math.hypot(*middle[:2])
    return as_position(shot.lens + middle * distance) if math.isfinite(distance) else None
