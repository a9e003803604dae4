"""The types of expressions, as the check reasons about them."""

from __future__ import annotations

import dataclasses
import inspect
from dataclasses import dataclass
from enum import EnumMeta
from functools import lru_cache, reduce
from typing import Any, Literal, get_origin, get_type_hints

from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.core.values import item_type, type_name

_POSE_FIELDS = {"x": float, "y": float, "yaw": float}
_PATH_FIELDS = {"length": float, "end": Pose}


@dataclass(frozen=True)
class Record:
    """A map whose keys are known."""

    fields: tuple[tuple[str, Any], ...]

    @property
    def __name__(self) -> str:
        return "{" + ", ".join(name for name, _ in self.fields) + "}"


def list_of(item: Any) -> Any:
    return list[item]


def is_list(kind: Any) -> bool:
    return kind is list or get_origin(kind) is list


def is_unknown(kind: Any) -> bool:
    return kind is Any or kind is object


def kind_of(value: Any) -> Any:
    if isinstance(value, list):
        return list_of_any([kind_of(item) for item in value])
    if isinstance(value, dict):
        return Record(tuple((name, kind_of(item)) for name, item in value.items()))
    return Any if value is None else float if isinstance(value, float) else type(value)


def list_of_any(kinds: list[Any]) -> Any:
    """The type of a list that holds these; items that have nothing in common are of any type."""
    return list_of(reduce(lambda a, b: common(a, b) or Any, dict.fromkeys(kinds)) if kinds else Any)


def fits(actual: Any, expected: Any) -> bool:
    """Whether a value of type `actual` can be given where `expected` is wanted."""
    actual, expected = (str if get_origin(kind) is Literal else kind for kind in (actual, expected))
    if is_unknown(actual) or is_unknown(expected) or actual == expected:
        return True
    if isinstance(expected, EnumMeta):
        return actual is str
    if expected is float:
        return actual is int
    if expected is Pose:
        if isinstance(actual, Record):
            fields = dict(actual.fields)
            return {"x", "y"} <= fields.keys() <= {"x", "y", "yaw"} and all(
                fits(k, float) for k in fields.values()
            )
        return is_list(actual) and fits(item_type(actual), float)
    if expected is Path:
        return is_list(actual) and fits(item_type(actual), Pose)
    if is_list(expected):
        return is_list(actual) and fits(item_type(actual), item_type(expected))
    if isinstance(expected, Record):
        return bool(common(actual, expected) == expected)
    if (get_origin(expected) or expected) is dict:
        return isinstance(actual, Record) or (get_origin(actual) or actual) is dict
    return (
        inspect.isclass(actual)
        and inspect.isclass(expected)
        and actual is not bool
        and issubclass(actual, expected)
    )


def common(first: Any, second: Any) -> Any:
    """The type of a key that holds either; None where they clash."""
    if is_unknown(first) or is_unknown(second):
        return Any
    if is_list(first) and is_list(second):
        item = common(item_type(first), item_type(second))
        return item and list_of(item)
    if isinstance(first, Record) and isinstance(second, Record):
        ours, theirs = dict(first.fields), dict(second.fields)
        if ours.keys() == theirs.keys():
            fields = tuple((name, common(kind, theirs[name])) for name, kind in ours.items())
            return Record(fields) if all(kind for _, kind in fields) else None
    candidates = [kind for kind in (first, second, Pose) if not isinstance(kind, Record)]
    return next((kind for kind in candidates if fits(first, kind) and fits(second, kind)), None)


@lru_cache(maxsize=256)
def fields_of(kind: Any) -> dict[str, Any]:
    """What `$key.field` can name. Nothing else of an object is reachable from a mission."""
    if isinstance(kind, Record):
        return (_POSE_FIELDS if fits(kind, Pose) else {}) | dict(kind.fields)
    if kind is Path:
        return _PATH_FIELDS
    if fits(kind, Pose):
        return _POSE_FIELDS
    if not inspect.isclass(kind) or kind.__module__.partition(".")[0] in ("builtins", "numpy"):
        return {}
    found = {
        name: _hints(p.fget).get("return", Any) for name, p in vars(kind).items() if isinstance(p, property)
    }
    declared = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    found |= {name: _hints(kind).get(name, Any) for name in (*declared, *getattr(kind, "_fields", ()))}
    return {name: hint for name, hint in found.items() if not name.startswith("_")}


def a_kind(kind: Any) -> str:
    name = type_name(kind)
    return f"a map {name}" if isinstance(kind, Record) else f"{'an' if name[0] in 'aeiou' else 'a'} {name}"


def _hints(owner: Any) -> dict[str, Any]:
    try:
        return get_type_hints(owner)
    except (NameError, TypeError):
        return {}
