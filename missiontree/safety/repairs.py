"""What can be saved of a reading whose numbers are not all finite."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from missiontree.core.geometry import STOP, Pose
from missiontree.core.observation import ArmState, Battery, Bumper, Flaw, Imu, Joystick, Odometry
from missiontree.core.scan import Scan

_ALWAYS = frozenset((bool, int, str, type(None)))  # sound
# For the readings that come on every tick: a sum that is finite only if all their numbers are.
_SUMS: dict[type, Callable[[Any], float]] = {
    Odometry: lambda r: r.stamp + _sum_of(r.pose) + r.twist.vx + r.twist.vy + r.twist.wz,
    Imu: lambda r: r.stamp + r.yaw_rate + (r.yaw or 0.0) + sum(r.acceleration or ()),
    Bumper: lambda r: r.stamp + r.pressed + r.bearing,
    Battery: lambda r: r.stamp + r.charge + (r.volts or 0.0) + (r.charging or 0.0),
    ArmState: lambda r: r.stamp + sum(r.joints) + r.gripper + (r.gripper_load or 0.0),
    Scan: lambda r: r.angle_min + r.angle_step + r.range_min + r.range_max + r.sweep + _sum_of(r.mount),
}


class Unusable(Exception):
    def __init__(self, flaw: Flaw) -> None:
        self.flaw = flaw


def is_finite(value: Any) -> bool:
    return isinstance(value, (float, Real)) and math.isfinite(value)


def repaired(reading: Any) -> Any:
    """The same object if nothing is wrong with it. Raises Unusable.

    A spoilt field that defaults to None becomes None, and a list of data classes loses its spoilt items.
    """
    if isinstance(reading, Scan):
        return _repaired_scan(reading)
    if _sums_finitely(reading) or is_sound(reading):
        return reading
    if isinstance(reading, Bumper) and not reading.pressed:
        return Bumper(reading.stamp, False)  # without a contact there is no bearing to get wrong
    mended: dict[str, Any] = {}
    for field in dataclasses.fields(reading):
        value = getattr(reading, field.name)
        if is_sound(value):
            continue
        if field.default is None:
            mended[field.name] = None
        elif isinstance(value, tuple | list) and all(map(dataclasses.is_dataclass, value)):
            mended[field.name] = type(value)(filter(is_sound, value))
        else:
            raise _not_finite(field.name)
    return replace(reading, **mended)


def safest_instead(refused: Any, now: float) -> Any:
    """What stands in for a refused reading that may have been a call to stop; otherwise None."""
    if isinstance(refused, Bumper) and refused.pressed:
        return Bumper(now, True, refused.bearing if is_finite(refused.bearing) else 0.0)
    return Joystick(now, STOP) if isinstance(refused, Joystick) else None


def _repaired_scan(scan: Scan) -> Scan:
    """Here infinity and NaN have a meaning. Minus infinity is something too close to measure (REP 117)."""
    ranges = np.asarray(scan.ranges, np.float64)
    if scan.range_max == math.inf:
        scan = replace(scan, range_max=max(Scan.range_max, 2 * ranges[np.isfinite(ranges)].max(initial=0.0)))
    if not _sums_finitely(scan):
        for name in ("angle_min", "angle_step", "range_min", "range_max", "mount", "sweep"):
            if not is_sound(getattr(scan, name)):
                raise _not_finite(name)
    if not scan.angle_step or scan.range_min >= scan.range_max:
        raise Unusable(Flaw("needs an angle_step, and a range_max above range_min"))
    if not scan.shortest > max(0.0, scan.range_min):
        if not (ranges > max(0.0, scan.range_min)).any():
            raise Unusable(Flaw("has no usable beam; is it covered?"))
        if (short := (ranges < scan.range_min) | (ranges <= 0)).any():
            ranges = np.where(ranges == -math.inf, scan.range_min, np.where(short, math.nan, ranges))
    return scan if ranges is scan.ranges else replace(scan, ranges=ranges)


def _sums_finitely(reading: Any) -> bool:
    """A quick proof that it is sound. False proves nothing."""
    try:
        return math.isfinite(_SUMS[type(reading)](reading))
    except (KeyError, AttributeError, TypeError, ValueError):
        return False


def _sum_of(pose: Pose) -> float:
    return pose.x + pose.y + pose.yaw + pose.any_yaw


def is_sound(value: Any) -> bool:
    if isinstance(value, (float, np.floating)):
        return math.isfinite(value)
    if value is None or isinstance(value, (int, str)):
        return True
    if names := _field_names(value.__class__):
        for name in names:
            part = getattr(value, name)
            if not (math.isfinite(part) if type(part) is float else type(part) in _ALWAYS or is_sound(part)):
                return False
        return True
    if isinstance(value, (tuple, list, dict)):
        return all(map(is_sound, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, np.ndarray) or value.dtype.kind != "f" or bool(np.isfinite(value).all())


@cache
def _field_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []


def _not_finite(name: str) -> Unusable:
    return Unusable(Flaw(f"reports no finite numbers as its {name}"))
