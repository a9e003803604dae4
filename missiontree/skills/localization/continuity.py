"""Whether one scan follows from the last. That needs no map, so it tells a wrong map from a moved robot."""

from __future__ import annotations

import math

from missiontree.core.geometry import Floats, Pose
from missiontree.core.kernels import kernel
from missiontree.core.scan import Scan

_TOLERANCE = (0.1, 0.02)  # m, and more for each metre of range
_SURE_RANGE = 0.8  # of the lidar's, within which a beam without a return means open floor
_MOST_CHANGED = 0.25  # of the patches that both scans can speak of
_FEWEST_CHANGED = 4
_CLOSE = (0.03, 0.004)  # as the tolerance, for measuring the travel
_SCALES = (0.0, 0.35, 0.67, 1.4)  # of the odometry's step, that slipping wheels may really have made
_SLIP_SHOWS = (3, 0.06)  # patches, and a share of all, that must lie closer at such a scale


def follows(before: Scan, old_patches: Floats, step: Pose, after: Scan, new_patches: Floats) -> bool:
    """False if much of what either scan shows is where the other saw open floor. `step` lies between them."""
    same, changed, _ = _compare(before, step, new_patches)
    more_same, more_changed, _ = _compare(after, Pose().relative_to(step), old_patches)
    same, changed = same + more_same, changed + more_changed
    return changed < max(min(_FEWEST_CHANGED, 1 + same), _MOST_CHANGED * (same + changed))


def met_by(scan: Scan, points: Floats) -> int:
    """On how many of these base-frame points its beams ended."""
    return _compare(scan, Pose(), points)[0]


def shows_slip(before: Scan, step: Pose, new_patches: Floats) -> bool:
    """Whether the scans fit each other clearly better with a shorter or longer travel than that of `step`."""
    same, changed, close = _compare(before, step, new_patches)
    needed = close + max(_SLIP_SHOWS[0], _SLIP_SHOWS[1] * len(new_patches))
    return same + changed >= needed and any(
        _compare(before, Pose(scale * step.x, scale * step.y, step.yaw), new_patches)[2] >= needed
        for scale in _SCALES
    )


def _compare(scan: Scan, frame: Pose, points: Floats) -> tuple[int, int, int]:
    at = frame.relative_to(scan.mount)
    return _count(scan.ranges, scan.angle_min, scan.angle_step, scan.range_max, at.x, at.y, at.yaw, points)


@kernel("UniTuple(i8, 3)(Array(f8, 1, 'A', readonly=True), f8, f8, f8, f8, f8, f8, f8[:, :])")
def _count(
    ranges: Floats, first: float, step: float, reach: float, x: float, y: float, yaw: float, points: Floats
) -> tuple[int, int, int]:
    """How many points, of a frame at (x, y, yaw) from the lidar, its beams met, passed, and met closely."""
    same = changed = close = 0
    cos, sin = math.cos(yaw), math.sin(yaw)
    for index in range(len(points) if step else 0):
        px = x + cos * points[index, 0] - sin * points[index, 1]
        py = y + sin * points[index, 0] + cos * points[index, 1]
        away = math.hypot(px, py)
        place = ((math.atan2(py, px) - first) * math.copysign(1.0, step)) % math.tau / abs(step)
        beam = round(place)
        if not 2 <= beam < len(ranges) - 2:
            continue
        tolerance = _TOLERANCE[0] + _TOLERANCE[1] * away
        met, passed = False, True
        for measured in ranges[beam - 2 : beam + 3]:
            met = met or abs(measured - away) < tolerance
            passed = passed and measured > away and (measured < reach or away < _SURE_RANGE * reach)
        same += met
        changed += passed and not met
        low, high = ranges[int(place)], ranges[int(place) + 1]
        close += abs(low + (place % 1) * (high - low) - away) < _CLOSE[0] + _CLOSE[1] * away
    return same, changed, close
