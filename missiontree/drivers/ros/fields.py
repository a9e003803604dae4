"""Between a mission's plain data and any message type.

rclpy does not check fields, and a wrong one can abort the whole process, so every value is checked here.
"""

from __future__ import annotations

import array
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from rosidl_parser import definition as idl
from std_msgs.msg import Header

from missiontree.core.errors import suggest
from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.core.units import describe, to_number
from missiontree.core.values import convert, to_pose
from missiontree.drivers.ros.geometry import path_message, pose_message, quaternion, time_message
from missiontree.drivers.ros.inbox import load_type

_LARGEST_FLOAT32 = 3.4e38
_NOT_FINITE = {"nan": math.nan, "inf": math.inf, "-inf": -math.inf}


def to_fields(value: Any) -> Any:
    """A message as maps, lists, numbers and text."""
    if hasattr(value, "get_fields_and_field_types"):
        return {name: to_fields(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if isinstance(value, np.ndarray | np.generic | array.array):
        return value.tolist()
    if isinstance(value, bytes):  # an octet
        return value[0]
    return [to_fields(item) for item in value] if isinstance(value, list | tuple) else value


class Composer:
    """Poses and paths stand for their message types, in `frame`. A time is seconds, or `now`."""

    def __init__(self, now: Any, frame: str) -> None:
        self._now, self._frame = now, frame

    def message(self, kind: Any, value: Any, where: str = "") -> Any:
        """Raises ValueError naming the field."""
        slots = dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True))
        if not (isinstance(value, Mapping) and value.keys() <= slots.keys()):
            try:
                return self._shorthand(kind, value, slots)
            except ValueError as error:
                raise ValueError(f"{where}: {error}" if where else error) from None
        prefix = f"{where}." if where else ""
        return kind(**{name: self._field(slots[name], item, prefix + name) for name, item in value.items()})

    def _shorthand(self, kind: Any, value: Any, slots: Mapping[str, Any]) -> Any:
        name = f"{kind.__module__.partition('.')[0]}/{kind.__name__}"
        # An unstamped header means "the latest" to TF, which holds whatever the two clocks say.
        header = Header(frame_id=self._frame)
        is_map = isinstance(value, Mapping)
        if isinstance(value, Pose | list | tuple) or (is_map and {"x", "y"} <= value.keys()):
            if name == "geometry_msgs/Pose":
                return pose_message(to_pose(value))
            if name == "geometry_msgs/PoseStamped":
                return kind(header=header, pose=pose_message(to_pose(value)))
        if name == "geometry_msgs/Point" and isinstance(value, Pose):
            return pose_message(value).position
        if name == "geometry_msgs/Quaternion" and is_map and [*value] == ["yaw"]:
            return quaternion(to_number(value["yaw"], "rad"))
        if name == "nav_msgs/Path" and isinstance(value, Path | list):
            return path_message(convert(value, Path), header)
        if name == "builtin_interfaces/Time" and value == "now":
            return self._now
        if name in ("builtin_interfaces/Time", "builtin_interfaces/Duration") and not is_map:
            seconds = to_number(value, "s")
            return time_message(_within(seconds, -(2**31), 2**31 - 1), kind)
        if is_map:
            unknown = next(key for key in value if key not in slots)
            raise ValueError(f"{name} has no field '{unknown}'; {suggest(str(unknown), slots)}")
        raise ValueError(
            f"expected a map with the fields of {name} ({', '.join(slots)}), not {describe(value)}"
        )

    def _field(self, slot: Any, value: Any, where: str) -> Any:
        if isinstance(slot, idl.NamespacedType):
            return self.message(load_type("/".join(slot.namespaced_name())), value, where)
        try:
            if not isinstance(slot, idl.AbstractNestedType):
                return _scalar(slot, value)
            _check_length(slot, value)
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
        return [self._field(slot.value_type, item, f"{where}[{index}]") for index, item in enumerate(value)]


def _check_length(slot: Any, value: Any) -> None:
    if not isinstance(value, list | tuple):
        raise ValueError(f"expected a list, not {describe(value)}")
    if isinstance(slot, idl.Array) and len(value) != slot.size:
        raise ValueError(f"expected {slot.size} values, not {len(value)}")
    if isinstance(slot, idl.BoundedSequence) and len(value) > slot.maximum_size:
        raise ValueError(f"expected at most {slot.maximum_size} values, not {len(value)}")


def _scalar(slot: Any, value: Any) -> Any:
    if isinstance(slot, idl.AbstractGenericString):
        text = convert(value, str)
        if slot.has_maximum_size() and len(text.encode()) > slot.maximum_size:
            raise ValueError(f"expected at most {slot.maximum_size} characters")
        if "\0" in text:
            raise ValueError("text cannot hold a null character")
        return text
    name = slot.typename
    if name == "boolean":
        return convert(value, bool)
    if name in idl.FLOATING_POINT_TYPES:
        number = _NOT_FINITE.get(value, value) if isinstance(value, str) else value
        if not isinstance(number, float) or hasattr(number, "unit"):
            return to_number(number)
        return float(number) if name != "float" or abs(number) < _LARGEST_FLOAT32 else number * math.inf
    whole = value if type(value) is int else convert(value, int)
    if name == "octet":
        return bytes([int(_within(whole, 0, 255))])
    limits = np.iinfo(name)
    return _within(whole, limits.min, limits.max)


def _within(number: float, least: int, most: int) -> float:
    if not least <= number <= most:
        raise ValueError(f"must be from {least} to {most}, not {number}")
    return number
