"""From an expression to a function that gives its current value."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import repeat
from operator import is_
from typing import Any, Protocol

from missiontree.core.geometry import Pose
from missiontree.core.values import convert, to_text
from missiontree.language.expressions.operations import MAX_ITEMS, OPERATIONS, get_field
from missiontree.language.expressions.tree import Expr

Reader = Callable[[], Any]
EVALUATION_ERRORS = (ValueError, TypeError, ArithmeticError)
_MAX_NESTING = 32
_FIXED = (float, int, str, Pose)
_NOTHING = object()


class KeySource(Protocol):
    def __getitem__(self, key: str, /) -> Any: ...
    def __contains__(self, key: str, /) -> bool: ...


def reader_for(expr: Expr, keys: KeySource) -> Reader:
    """The function raises one of EVALUATION_ERRORS for a value that the expression cannot take."""
    if expr.op == "accept":
        return _accepting(expr, keys)
    value = expr.value
    args = [reader_for(arg, keys) for arg in expr.args]
    match expr.op:
        case "const":
            return (lambda: _copy(value)) if isinstance(value, list | dict) else repeat(value).__next__
        case "key":
            return partial(keys.__getitem__, value)
        case "field":
            return _field_reader(args[0], value)
        case "list":
            return lambda: _bounded([arg() for arg in args])
        case "map":
            return lambda: _bounded({name: arg() for name, arg in zip(value, args, strict=True)})
        case "text":
            return lambda: _bounded("".join(to_text(arg()) for arg in args))
        case "pick":
            return lambda: args[1]() if isinstance(args[0](), list | tuple | dict) else args[2]()
        case "and":
            return lambda: all(convert(arg(), bool) for arg in args)
        case "or":
            return lambda: any(convert(arg(), bool) for arg in args)
        case "if":
            return lambda: args[1]() if convert(args[0](), bool) else args[2]()
        case "defined" | "default":
            # A subtree's input has been replaced by the caller's expression, and is always there.
            key = expr.args[0].value if expr.args[0].op == "key" else None
            if expr.op == "defined":
                return lambda: key is None or key in keys
            return lambda: args[0]() if key is None or key in keys else args[1]()
    compute = OPERATIONS[expr.op].compute
    assert compute is not None
    if len(args) == 2:
        first, second = args
        return lambda: compute(first(), second())
    return lambda: compute(*[arg() for arg in args])


def _field_reader(read: Reader, name: str) -> Reader:
    """A guard reads the same field of the same class on every tick, so that it has the field is checked once."""
    checked: type[Any] | None = None

    def read_field() -> Any:
        nonlocal checked
        owner = read()
        if owner.__class__ is checked:
            return getattr(owner, name)
        value = get_field(owner, name)
        if not isinstance(owner, (list, dict)):
            checked = owner.__class__
        return value

    return read_field


def _accepting(expr: Expr, keys: KeySource) -> Reader:
    """A port is read on every tick and seldom changes, so what cannot have changed is not converted again."""
    ports: list[Any] = []  # a value that is handed down passes the port of each subtree on its way
    while expr.op == "accept":
        ports.insert(0, expr.value)
        expr = expr.args[0]
    read = reader_for(expr, keys)
    last: Any = (
        _NOTHING  # the last value, or a copy of that list, if it and its result were of `_FIXED` things
    )
    result: Any = None

    def accepted() -> Any:
        nonlocal last, result
        value = read()
        if value is last or (
            type(value) is type(last) is list and len(value) == len(last) and all(map(is_, value, last))
        ):
            return result
        converted = value
        for port in ports:
            try:
                converted = port.accept(converted)
            except ValueError as error:
                raise ValueError(f"{port.name}: {error}") from None
        if isinstance(converted, _FIXED):
            if isinstance(value, _FIXED):
                last, result = value, converted
            elif type(value) is list and all(isinstance(item, _FIXED) for item in value):
                last, result = list(value), converted
        return converted

    return accepted


def _copy(value: Any) -> Any:
    """A behaviour that modifies what it reads must not change the mission."""
    if isinstance(value, list):
        return [_copy(item) for item in value]
    return {name: _copy(item) for name, item in value.items()} if isinstance(value, dict) else value


def _bounded(value: Any) -> Any:
    """A loop that keeps wrapping a value in itself must end with an error, not by filling the memory."""
    level, size = [value], 0
    for _ in range(_MAX_NESTING):
        size += sum(len(item) for item in level if isinstance(item, str | list | dict))
        if size > MAX_ITEMS:
            break
        nested = [
            item.values() if isinstance(item, dict) else item
            for item in level
            if isinstance(item, list | dict)
        ]
        if not nested:
            return value
        level = [item for items in nested for item in items]
    raise ValueError(f"the value is past the limit of {MAX_ITEMS:,} items and {_MAX_NESTING} levels")
