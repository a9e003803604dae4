"""Where a robot that cannot trust its map may safely go for a different view."""

from __future__ import annotations

import math

import numpy as np

from missiontree.core.geometry import Floats, wrap_angles
from missiontree.core.scan import Scan, beam_directions

_BEARINGS = 36
_FAR_ENOUGH = 3.0  # m
_TURN_COST = 0.5  # m of room that a turn of one radian must gain
_EDGE = 0.6  # rad inside the lidar's field of view, so that the whole lane is in sight


def room_ahead(scan: Scan, half_width: float) -> float:
    """Metres that the robot can drive straight on in a lane this wide; 0 where the lidar does not look."""
    return float(_room(scan, half_width)[0])


def roomiest_bearing(scan: Scan, half_width: float) -> float:
    """The direction, in the base frame, of a long free lane that needs little turning."""
    bearings = _bearings()
    return float(bearings[(_room(scan, half_width) - _TURN_COST * np.abs(bearings)).argmax()])


def _bearings() -> Floats:
    return wrap_angles(np.arange(_BEARINGS) * math.tau / _BEARINGS)


def _room(scan: Scan, half_width: float) -> Floats:
    lanes = beam_directions(0.0, math.tau / _BEARINGS, _BEARINGS)
    along, aside = scan.points @ lanes.T, scan.points @ (lanes[:, ::-1] * (-1, 1)).T
    in_lane = (along > 0) & (np.abs(aside) < half_width)
    room: Floats = np.where(in_lane, along - half_width, _FAR_ENOUGH).min(axis=0, initial=_FAR_ENOUGH)
    sweep = scan.angle_step * (len(scan.ranges) - 1)
    if abs(sweep) < math.tau - _EDGE:
        middle = scan.mount.yaw + scan.angle_min + sweep / 2
        room[np.abs(wrap_angles(_bearings() - middle)) > abs(sweep) / 2 - _EDGE] = 0.0
    return room
