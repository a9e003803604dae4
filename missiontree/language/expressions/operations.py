"""Every operator and function: what it computes, and what types it takes and gives."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import Any, get_origin

from missiontree.core.errors import suggest
from missiontree.core.geometry import Pose, wrap_angle
from missiontree.core.units import LARGEST, describe, read_quantity
from missiontree.core.values import convert, item_type, to_pose
from missiontree.language.expressions.kinds import (
    Record,
    common,
    fields_of,
    fits,
    is_list,
    is_unknown,
    list_of_any,
)

MAX_ITEMS = 100_000  # characters of a text, or items of a list, that an expression may build
Kinds = Sequence[Any]


@dataclass(frozen=True)
class Operation:
    compute: Callable[..., Any] | None  # None where the evaluator decides which arguments to look at
    kind: Callable[[Kinds], Any]  # the result's type; None if it cannot take these
    usage: str = ""
    counts: Container[int] = (1,)


def get_field(owner: Any, name: str) -> Any:
    if isinstance(owner, dict) and name in owner:
        return owner[name]
    if isinstance(owner, list | dict) and name in fields_of(Pose):
        owner = to_pose(owner)
    if name not in fields_of(owner.__class__) or isinstance(owner, list):
        raise ValueError(f"{describe(owner)} has no field '{name}'")
    return getattr(owner, name)


def _number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"expected a number, not {describe(value)}")
    if not abs(value) <= LARGEST:
        raise ValueError(f"a number grew past the limit of {LARGEST:g}")
    return value


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: _number(function(*map(_number, values)))


def _add(left: Any, right: Any) -> Any:
    if isinstance(left, str | list) and isinstance(right, str if isinstance(left, str) else list):
        if len(left) + len(right) > MAX_ITEMS:
            raise ValueError(f"the result is longer than the limit of {MAX_ITEMS:,}")
        return left + right  # type: ignore[operator]
    return _number(_number(left) + _number(right))


def _equal(left: Any, right: Any) -> bool:
    if isinstance(left, str) != isinstance(right, str):  # a quoted number in a file was read as a number
        left, right = (read_quantity(side) if isinstance(side, str) else side for side in (left, right))
    if isinstance(left, Pose) != isinstance(right, Pose):
        left, right = to_pose(left), to_pose(right)
    return bool(left == right)


def _contains(item: Any, within: Any) -> bool:
    if isinstance(within, str | dict):
        return convert(item, str) in within
    return any(_equal(item, candidate) for candidate in convert(within, list))


def _index(items: Any, index: Any) -> Any:
    if isinstance(items, dict):
        if (key := convert(index, str)) not in items:
            raise ValueError(f"the map has no key {describe(key)}; {suggest(key, map(str, items))}")
        return items[key]
    items, index = convert(items, list), convert(index, int)
    if not -len(items) <= index < len(items):
        raise ValueError(f"there is no item {index} in a list of {len(items)}")
    return items[index]


def _slice(items: Any, *ends: Any) -> Any:
    start, stop = (None if end is None else convert(end, int) for end in ends)
    return (items if isinstance(items, str) else convert(items, list))[start:stop]


def is_map(kind: Any) -> bool:
    return isinstance(kind, Record) or (get_origin(kind) or kind) is dict


def _is_key(kind: Any) -> bool:
    """A number serves too, since a key such as 101 is text in a file."""
    return fits(kind, str) or kind is int


def _numbers(result: Any = None) -> Callable[[Kinds], Any]:
    """Takes numbers. Without a stated result, it is whole if they all are."""

    def kind(kinds: Kinds) -> Any:
        if not all(fits(kind, float) for kind in kinds):
            return None
        return result or (Any if any(map(is_unknown, kinds)) else int if set(kinds) == {int} else float)

    return kind


def _all(expected: Any, result: Any) -> Callable[[Kinds], Any]:
    return lambda kinds: result if all(fits(kind, expected) for kind in kinds) else None


def _sum_kind(kinds: Kinds) -> Any:
    joinable = all(fits(kind, str) for kind in kinds) or all(fits(kind, list) for kind in kinds)
    return _numbers()(kinds) or (common(*kinds) if joinable else None)


def _equality_kind(kinds: Kinds) -> Any:
    return bool if common(*kinds) else None


def _membership_kind(kinds: Kinds) -> Any:
    item, within = kinds
    if is_map(within):
        return bool if _is_key(item) else None
    return _equality_kind((item, item_type(within))) if is_list(within) else _all(str, bool)((within,))


def _index_kind(kinds: Kinds) -> Any:
    owner, index = kinds
    if isinstance(owner, Record) and _is_key(index):
        return item_type(list_of_any([kind for _, kind in owner.fields]))
    if (is_map(owner) or is_unknown(owner)) and _is_key(index):
        return Any
    return item_type(owner) if fits(owner, list) and fits(index, int) else None


def _slice_kind(kinds: Kinds) -> Any:
    owner, *ends = kinds
    return owner if (fits(owner, list) or fits(owner, str)) and all(fits(end, int) for end in ends) else None


def _length_kind(kinds: Kinds) -> Any:
    return int if fits(kinds[0], list) or fits(kinds[0], str) or is_map(kinds[0]) else None


def _comparison(compare: Callable[[Any, Any], bool]) -> Operation:
    return Operation(lambda left, right: compare(_number(left), _number(right)), _numbers(bool))


def _maths(function: Callable[..., Any], usage: str, result: Any = float, counts: Any = (1,)) -> Operation:
    return Operation(_on_numbers(function), _numbers(result), usage, counts)


def _pose(*numbers: Any) -> Pose:
    return to_pose(numbers)


OPERATORS = {
    "+": Operation(_add, _sum_kind),
    "-": Operation(_on_numbers(operator.sub), _numbers()),
    "*": Operation(_on_numbers(operator.mul), _numbers()),
    "/": Operation(_on_numbers(operator.truediv), _numbers(float)),
    "//": Operation(_on_numbers(operator.floordiv), _numbers()),
    "%": Operation(_on_numbers(operator.mod), _numbers()),
    "**": Operation(_on_numbers(math.pow), _numbers(float)),
    "negate": Operation(_on_numbers(operator.neg), _numbers()),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "==": Operation(_equal, _equality_kind),
    "!=": Operation(lambda left, right: not _equal(left, right), _equality_kind),
    "in": Operation(_contains, _membership_kind),
    "not in": Operation(lambda item, within: not _contains(item, within), _membership_kind),
    "not": Operation(lambda value: not convert(value, bool), _all(bool, bool)),
    "and": Operation(None, _all(bool, bool)),
    "or": Operation(None, _all(bool, bool)),
    "if": Operation(None, lambda kinds: common(kinds[1], kinds[2]) if fits(kinds[0], bool) else None),
    "index": Operation(_index, _index_kind),
    "slice": Operation(_slice, _slice_kind),
}

FUNCTIONS = {
    "defined": Operation(None, lambda kinds: bool, "defined($key)"),
    "default": Operation(None, lambda kinds: common(*kinds), "default($key, value)", (2,)),
    "abs": _maths(abs, "abs(x)", None),
    "min": _maths(min, "min(a, b, ...)", None, range(2, 100)),
    "max": _maths(max, "max(a, b, ...)", None, range(2, 100)),
    "round": _maths(round, "round(x)", int),
    "floor": _maths(math.floor, "floor(x)", int),
    "ceil": _maths(math.ceil, "ceil(x)", int),
    "sqrt": _maths(math.sqrt, "sqrt(x)"),
    "sin": _maths(math.sin, "sin(angle)"),
    "cos": _maths(math.cos, "cos(angle)"),
    "atan2": _maths(math.atan2, "atan2(y, x)", float, (2,)),
    "hypot": _maths(math.hypot, "hypot(x, y)", float, (2,)),
    "wrap": _maths(wrap_angle, "wrap(angle)"),
    "len": Operation(len, _length_kind, "len(items)"),
    "place": Operation(to_pose, _all(Pose, Pose), "place(name)"),
    "pose": Operation(_pose, _numbers(Pose), "pose(x, y) or pose(x, y, yaw)", (2, 3)),
    "distance": Operation(
        lambda a, b: to_pose(a).distance_to(to_pose(b)), _all(Pose, float), "distance(pose, pose)", (2,)
    ),
}

OPERATIONS = OPERATORS | FUNCTIONS
