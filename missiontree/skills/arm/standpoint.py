"""Where a mobile base should stand so that its arm can reach a spot. Everything is in the base's frame."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from missiontree.core.geometry import Floats, Pose, wrap_angle, wrap_angles
from missiontree.skills.arm.clearance import Block, keeps_room

_DIRECTIONS = np.linspace(-math.pi, math.pi, 72, endpoint=False)
_LEAST_ROOM, _GOOD_ROOM = 0.035, 0.1  # m between the robot and anything else
_COST_OF_TURNING = 0.1  # m for a radian
_COST_OF_CRAMPING = 4.0  # m for each metre short of good room
_CHECK_EVERY = 0.02  # m


def choose_standpoint(
    target: tuple[float, float],
    distances: Sequence[float],
    bearing: float,
    radius: float,
    points: Floats,
    blocks: Sequence[Block],
) -> Pose | None:
    """The handiest pose with `target` at `bearing` and one of `distances`, and a free straight way to it.

    A robot of this `radius` keeps clear of the lidar's `points` and of `blocks`. None if there is no such pose.
    """
    nearby = points[np.hypot(*points.T) < math.hypot(*target) + max(distances, default=0.0) + 2 * radius]

    def room(spots: Floats) -> Floats:
        to_points = np.linalg.norm(spots[:, None] - nearby, axis=2).min(axis=1, initial=math.inf)
        gaps: Floats = np.min([to_points, *(block.side_gaps(spots) for block in blocks)], axis=0) - radius
        return gaps

    grids = np.meshgrid(_DIRECTIONS + math.atan2(target[1], target[0]), np.array(distances))
    towards, distance = (grid.ravel() for grid in grids)
    spots = target - distance[:, None] * np.column_stack((np.cos(towards), np.sin(towards)))
    yaws, gaps = towards - bearing, room(spots)
    # It drives there forwards or backwards, whichever needs less turning at the start.
    courses = wrap_angles(2 * np.arctan2(spots[:, 1], spots[:, 0])) / 2
    travel = np.hypot(*spots.T)
    turning = np.abs(courses) + np.abs(wrap_angles(yaws - courses))
    costs = travel + _COST_OF_TURNING * turning + _COST_OF_CRAMPING * np.maximum(_GOOD_ROOM - gaps, 0.0)
    roomy = np.flatnonzero(gaps >= _LEAST_ROOM)
    for index in roomy[costs[roomy].argsort()]:
        way = np.linspace((0.0, 0.0), spots[index], 2 + int(travel[index] / _CHECK_EVERY))
        if keeps_room(room(way), _LEAST_ROOM):
            x, y = spots[index].tolist()
            return Pose(x, y, wrap_angle(float(yaws[index])))
    return None
