"""The types that ports and blackboard keys carry: conversion from what users write, and to plain data."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from enum import Enum
from typing import Any, Literal, get_args, get_origin

import numpy as np

from missiontree.core.errors import suggest
from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.core.units import Quantity, describe, to_number

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_POSE_UNITS = {"x": "m", "y": "m", "yaw": "rad"}
_PLAIN_DEPTH = 50


def convert(value: Any, kind: Any, unit: str | None = None) -> Any:
    """`value` as the type `kind`, or ValueError saying what would be right."""
    if kind is float:
        return to_number(value, unit)
    if kind in _CONVERTERS:
        return _CONVERTERS[kind](value)
    origin = get_origin(kind) or kind
    if origin is Literal:
        return _to_choice(value, get_args(kind))
    if origin is list:
        if not isinstance(value, list | tuple):
            raise ValueError(f"expected a list, not {describe(value)}")
        return [convert(item, item_type(kind), unit) for item in value]
    if kind is Any or isinstance(value, origin):
        return value
    if issubclass(origin, Enum):
        return kind[_to_choice(value, tuple(kind.__members__))]
    raise ValueError(f"expected {type_name(kind)}, not {describe(value)}")


def item_type(kind: Any) -> Any:
    """What a list type holds."""
    return get_args(kind)[0] if get_origin(kind) is list else Any


def type_name(kind: Any) -> str:
    """A type as missions spell it."""
    if get_origin(kind) is Literal:
        return " | ".join(map(str, get_args(kind)))
    if get_origin(kind) is list:
        return f"list[{type_name(item_type(kind))}]"
    return "any" if kind is Any else "map" if kind is dict else str(getattr(kind, "__name__", kind)).lower()


def to_pose(value: Any) -> Pose:
    """A pose from `[x, y]`, `[x, y, yaw]` or a map of those."""
    if isinstance(value, Pose):
        return value
    if isinstance(value, list | tuple) and len(value) in (2, 3):
        value = dict(zip(_POSE_UNITS, value, strict=False))
    if not isinstance(value, Mapping) or not {"x", "y"} <= value.keys():
        raise ValueError(f"expected a pose, [x, y], [x, y, yaw] or a map of those, not {describe(value)}")
    for key in value:
        if key not in _POSE_UNITS:
            raise ValueError(f"a pose has no '{key}'; {suggest(key, _POSE_UNITS)}")
    x, y, yaw = (to_number(value.get(key, 0.0), unit) for key, unit in _POSE_UNITS.items())
    return Pose(x, y, yaw, any_yaw="yaw" not in value)


def to_text(value: Any) -> str:
    """A value as a person would read it. A number from a file keeps the spelling it had there."""
    if isinstance(value, str):
        return value
    if isinstance(value, Quantity):
        return value.text
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, Path):
        return f"path of {value.length:.2f} m"
    plain = to_plain(value)
    if isinstance(plain, list):
        return f"[{', '.join(map(to_text, plain))}]"
    if isinstance(plain, dict):
        return "{" + ", ".join(f"{key}: {to_text(item)}" for key, item in plain.items()) + "}"
    return str(plain)


def to_plain(value: Any, _depth: int = 0) -> Any:
    """JSON-ready data for people and other programs. What has no such form becomes a placeholder."""
    if isinstance(value, Enum):
        return value.name
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Pose):
        value = [value.x, value.y] if value.any_yaw else [value.x, value.y, value.yaw]
    elif isinstance(value, Path):
        value = value.points.tolist()
    elif isinstance(value, np.ndarray | np.generic):
        return to_plain(value.tolist(), _depth)
    elif dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, list | tuple) and _depth < _PLAIN_DEPTH:
        return [to_plain(item, _depth + 1) for item in value]
    if isinstance(value, Mapping) and _depth < _PLAIN_DEPTH:
        return {str(key): to_plain(item, _depth + 1) for key, item in value.items()}
    return f"<{type(value).__name__}>"


def _to_int(value: Any) -> int:
    number = to_number(value, "")
    if not number.is_integer():
        raise ValueError(f"expected a whole number, not {number:g}")
    return int(number)


def _to_bool(value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value.lower() in _BOOLEANS:
        return _BOOLEANS[value.lower()]
    raise ValueError(f"expected true or false, not {describe(value)}")


def _to_str(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ValueError(f"expected text, not {describe(value)}")
    return to_text(value)


def _to_choice(value: Any, choices: tuple[str, ...]) -> str:
    text = _to_str(value)
    for choice in choices:
        if str(choice).lower() == text.lower():
            return choice
    raise ValueError(f"'{text}' is not a valid choice; {suggest(text, map(str, choices))}")


def _to_path(value: Any) -> Path:
    if isinstance(value, Path):
        return value
    if not isinstance(value, list | tuple) or not value:
        raise ValueError(f"expected a path, from a planner or as a list of poses, not {describe(value)}")
    poses = [to_pose(item) for item in value]
    return Path(np.array([(pose.x, pose.y) for pose in poses]), None if poses[-1].any_yaw else poses[-1].yaw)


_CONVERTERS: dict[Any, Any] = {int: _to_int, bool: _to_bool, str: _to_str, Pose: to_pose, Path: _to_path}
