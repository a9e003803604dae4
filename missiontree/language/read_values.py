"""Reading: from what is written at a port to an expression or a key."""

from __future__ import annotations

import re
from typing import Any, Literal, get_origin

from missiontree.behaviours.framework.ports import Input
from missiontree.core.errors import InputError, Place
from missiontree.core.units import read_quantity
from missiontree.core.values import item_type
from missiontree.core.yaml_reader import Items, Scalar, Table, Yaml
from missiontree.language.expressions.parse import KEY, REFERENCE, parse_expression, parse_text
from missiontree.language.expressions.tree import ROBOT, Expr
from missiontree.language.model import Target


def read_input(written: Yaml, port: Input[Any]) -> Expr:
    """A literal comes out converted and range-checked. Raises InputError."""
    options = port.options
    if isinstance(written, Scalar) and options.get("any_value"):
        expr = parse_text(written.text, _text_place(written))
    elif options.get("any_value"):
        expr = Expr("text", written.place, (read_value(written),))
    else:
        expr = read_value(written, port.kind, as_expression=options.get("expression", False))
    if expr.op != "const":
        return expr
    try:
        return Expr("const", expr.place, value=port.accept(expr.value))
    except ValueError as error:
        raise InputError.at(written.place, f"{port.name}: {error}") from None


def read_value(written: Yaml, kind: Any = Any, *, as_expression: bool = False) -> Expr:
    if isinstance(written, Scalar):
        return _read_scalar(written, kind, as_expression)
    names = tuple(written.values) if isinstance(written, Table) else None
    items = written.items if isinstance(written, Items) else written.values.values()
    parts = tuple(read_value(item, item_type(kind), as_expression=as_expression) for item in items)
    if any(part.op != "const" for part in parts):
        return Expr("list" if names is None else "map", written.place, parts, names)
    values = [part.value for part in parts]
    return Expr(
        "const", written.place, value=values if names is None else dict(zip(names, values, strict=True))
    )


def read_target(written: Yaml, port: str) -> Target:
    """The key that an output goes to."""
    key = written.text.strip().removeprefix("$") if isinstance(written, Scalar) else ""
    if not re.fullmatch(KEY, key):
        raise InputError.at(
            written.place, f"'{port}' is an output; give the key that it writes, such as ${port}"
        )
    return Target(key_name(key, written.place), written.place)


def key_name(name: str, place: Place) -> str:
    """`name`, if it can name a key that a mission writes."""
    if name == ROBOT:
        raise InputError.at(place, "$robot is read-only; choose another name")
    if not re.fullmatch(KEY, name):
        raise InputError.at(
            place, f"'{name}' cannot name a key; use letters, digits and _, with no digit first"
        )
    return name


def _read_scalar(written: Scalar, kind: Any, as_expression: bool) -> Expr:
    text, place = written.text, _text_place(written)
    is_text = kind is str or get_origin(kind) is Literal
    if written.is_null:
        raise InputError.at(written.place, "a value is missing here")
    if REFERENCE.fullmatch(text.strip()):
        return parse_expression(text, place)
    if is_text:
        return parse_text(text, place)
    if as_expression and read_quantity(text) is None:
        return parse_expression(text, place)
    if "$" not in text:
        return Expr("const", written.place, value=written.inferred())
    try:
        return parse_expression(text, place)
    except InputError:
        if kind is not Any:
            raise
        return parse_text(text, place)


def _text_place(written: Scalar) -> Place:
    return written.place._replace(column=written.place.column + written.quoted)
