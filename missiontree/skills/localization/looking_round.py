"""Where a robot that cannot trust its pose may safely go for a different view. Points are in the base frame."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from missiontree.core.base import Base
from missiontree.core.geometry import Floats, Pose, Twist, wrap_angle, wrap_angles
from missiontree.core.grid import Grid
from missiontree.core.scan import Scan, beam_directions
from missiontree.skills.avoidance.braking import can_stop
from missiontree.skills.tracking.sweep import walls_near

_BEARINGS = 36
_FAR_ENOUGH = 3.0  # m
_TURN_COST = 0.5  # m of room that a turn of one radian must gain
_MARGIN = 0.08  # m round the footprint
_TURN_MARGIN = 0.04
_SLOW = 0.05  # m/s or rad/s, at which braking adds nothing to a sweep
_LANE = 0.25  # m to each side
_IN_VIEW = 0.35  # rad to each side of straight ahead that the lidar must cover


def mapped_points(grid: Grid, poses: Iterable[Pose], reach: float) -> Floats:
    """The map's walls within `reach`, as the robot would have them round it at each of these poses."""
    return np.vstack([np.empty((0, 2)), *(pose.to_local(walls_near(grid, pose, reach)) for pose in poses)])


def bearing_of_landmark(grid: Grid, pose: Pose, axis: float, sight: float, reach: float) -> float | None:
    """Towards the nearest wall across `axis`, or failing that something roughly along it that is out of sight."""
    points = mapped_points(grid, [pose], sight + reach)
    (along, aside), away = np.abs(Pose(yaw=axis).to_local(points).T), np.hypot(*points.T)
    for chosen in (aside < _LANE, (along > aside) & (away > sight)):
        if (chosen := chosen & (away < sight + reach)).any():
            x, y = points[chosen][away[chosen].argmin()]
            return math.atan2(y, x)
    return None


def sees_ahead(scan: Scan) -> bool:
    sweep = scan.angle_step * len(scan.ranges)
    return abs(wrap_angle(scan.mount.yaw + scan.angle_min + sweep / 2)) + _IN_VIEW <= abs(
        sweep
    ) / 2 or sees_all(scan)


def sees_all(scan: Scan) -> bool:
    return abs(scan.angle_step * len(scan.ranges)) > math.tau - _IN_VIEW


def may_drive(base: Base, points: Floats, distance: float) -> bool:
    """Straight on; backwards if negative."""
    return can_stop(base, Twist(math.copysign(_SLOW, distance)), points, abs(distance) / _SLOW, _MARGIN)


def may_turn(base: Base, points: Floats, angle: float) -> bool:
    if base.footprint.radius:
        return True
    return can_stop(base, Twist(wz=math.copysign(_SLOW, angle)), points, abs(angle) / _SLOW, _TURN_MARGIN)


def roomiest_bearing(base: Base, points: Floats, wanted: float = 0.0) -> float:
    """The direction of a long free lane, near `wanted`, to which the body can turn."""
    footprint, step = base.footprint, math.tau / _BEARINGS
    nose, half_width = np.abs(footprint.corners).max(axis=0) + footprint.rounding + _MARGIN
    lanes, bearings = (
        beam_directions(0.0, step, _BEARINGS),
        wrap_angles(np.arange(_BEARINGS, dtype=np.float64) * step),
    )
    along, aside = points @ lanes.T, points @ (lanes[:, ::-1] * (-1, 1)).T
    room = np.where((along > 0) & (np.abs(aside) < half_width), along - nose, _FAR_ENOUGH)
    worth = room.min(axis=0, initial=_FAR_ENOUGH) - _TURN_COST * np.abs(wrap_angles(bearings - wanted))
    limits = [-math.inf, math.inf]  # the turns to each side that have proved too far
    for bearing in bearings[np.argsort(-worth, kind="stable")].tolist():
        if limits[0] < bearing < limits[1]:
            if may_turn(base, points, bearing):
                return float(bearing)
            limits[bearing > 0] = bearing
    return 0.0
