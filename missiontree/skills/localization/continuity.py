"""Whether one scan follows from the last. That needs no map, so it tells a wrong map from a moved robot."""

from __future__ import annotations

import math

from missiontree.core.bearings import beams_to
from missiontree.core.geometry import ORIGIN, Floats, Pose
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
    more_same, more_changed, _ = _compare(after, ORIGIN.relative_to(step), old_patches)
    same, changed = same + more_same, changed + more_changed
    return changed < max(min(_FEWEST_CHANGED, 1 + same), _MOST_CHANGED * (same + changed))


def met_by(scan: Scan, points: Floats) -> int:
    """On how many of these base-frame points its beams ended."""
    return _compare(scan, ORIGIN, points)[0]


def shows_slip(before: Scan, step: Pose, new_patches: Floats) -> bool:
    """Whether the scans fit each other clearly better with a shorter or longer travel than that of `step`."""
    same, changed, close = _compare(before, step, new_patches)
    needed = close + max(_SLIP_SHOWS[0], _SLIP_SHOWS[1] * len(new_patches))
    if same + changed >= needed:
        for scale in _SCALES:
            if _compare(before, step, new_patches, scale, needed)[2] >= needed:
                return True
    return False


def _compare(
    scan: Scan, frame: Pose, points: Floats, scale: float = 1.0, needed: float = 0.0
) -> tuple[int, int, int]:
    """`frame` is that of the points, seen from the base that took the scan; `scale` stretches the way to it."""
    mount = scan.mount
    return _count(
        scan.ranges, scan.angle_min + mount.yaw, scan.angle_step, scan.range_max,
        scale * frame.x - mount.x, scale * frame.y - mount.y, frame.yaw, points, needed,
    )  # fmt: skip


@kernel("UniTuple(i8, 3)(Array(f8, 1, 'A', readonly=True), f8, f8, f8, f8, f8, f8, f8[:, :], f8)")
def _count(
    ranges: Floats, first: float, step: float, reach: float,
    x: float, y: float, yaw: float, points: Floats, needed: float,
) -> tuple[int, int, int]:  # fmt: skip
    """How many points, of a frame at (x, y, yaw) from the lidar, its beams met, passed, and met closely.

    It gives up once the last count cannot reach `needed`.
    """
    same = changed = close = 0
    cos, sin = math.cos(yaw), math.sin(yaw)
    for index in range(len(points) if step else 0):
        if close + len(points) - index < needed:
            break
        px = x + cos * points[index, 0] - sin * points[index, 1]
        py = y + sin * points[index, 0] + cos * points[index, 1]
        away, place = math.sqrt(px * px + py * py), beams_to(px, py, first, step)
        if not 1.5 <= place < len(ranges) - 2.5:
            continue
        tolerance, nearest = _TOLERANCE[0] + _TOLERANCE[1] * away, int(place + 0.5)
        met, passed = False, True
        for offset in range(-2, 3):  # without branches, which could not be predicted
            measured = ranges[nearest + offset]
            met |= abs(measured - away) < tolerance
            passed &= (measured > away) & ((measured < reach) | (away < _SURE_RANGE * reach))
        same += met
        changed += passed & (not met)
        beam = int(place)
        between = ranges[beam] + (place - beam) * (ranges[beam + 1] - ranges[beam])
        close += abs(between - away) < _CLOSE[0] + _CLOSE[1] * away
    return same, changed, close
