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


def follows(before: Scan, old_patches: Floats, step: Pose, after: Scan, new_patches: Floats) -> bool:
    """False if much of what either scan shows is where the other saw open floor. `step` lies between them."""
    same, changed = _compare(before, step, new_patches)
    more_same, more_changed = _compare(after, Pose().relative_to(step), old_patches)
    same, changed = same + more_same, changed + more_changed
    return changed < max(min(_FEWEST_CHANGED, 1 + same), _MOST_CHANGED * (same + changed))


def _compare(scan: Scan, frame: Pose, points: Floats) -> tuple[int, int]:
    at = frame.relative_to(scan.mount)
    return _count(scan.ranges, scan.angle_min, scan.angle_step, scan.range_max, at.x, at.y, at.yaw, points)


@kernel("UniTuple(i8, 2)(Array(f8, 1, 'A', readonly=True), f8, f8, f8, f8, f8, f8, f8[:, :])")
def _count(
    ranges: Floats, first: float, step: float, reach: float, x: float, y: float, yaw: float, points: Floats
) -> tuple[int, int]:
    """How many points, of a frame at (x, y, yaw) from the lidar, its beams ended on; and passed through."""
    same = changed = 0
    cos, sin = math.cos(yaw), math.sin(yaw)
    for index in range(len(points) if step else 0):
        px = x + cos * points[index, 0] - sin * points[index, 1]
        py = y + sin * points[index, 0] + cos * points[index, 1]
        away = math.hypot(px, py)
        beam = round(((math.atan2(py, px) - first) * math.copysign(1.0, step)) % math.tau / abs(step))
        if not 2 <= beam < len(ranges) - 2:
            continue
        tolerance = _TOLERANCE[0] + _TOLERANCE[1] * away
        met, passed = False, True
        for measured in ranges[beam - 2 : beam + 3]:
            met = met or abs(measured - away) < tolerance
            passed = passed and measured > away and (measured < reach or away < _SURE_RANGE * reach)
        same += met
        changed += passed and not met
    return same, changed
