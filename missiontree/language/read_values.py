"""Reading: from what is written at a port to an expression or a key."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Literal, get_origin

from missiontree.behaviours.framework.ports import Input
from missiontree.core.errors import InputError, Place
from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.core.units import read_quantity
from missiontree.core.values import item_type
from missiontree.core.yaml_reader import Items, Scalar, Table, Yaml
from missiontree.language.expressions.evaluate import EVALUATION_ERRORS, reader_for
from missiontree.language.expressions.parse import REFERENCE, WORD, parse_expression, parse_text
from missiontree.language.expressions.tree import ROBOT, Expr
from missiontree.language.model import Target
from missiontree.language.places import holds_names


def read_input(written: Yaml, port: Input[Any]) -> Expr:
    """A literal comes out converted and range-checked. Raises InputError."""
    options = port.options
    if isinstance(written, Scalar) and options.get("any_value"):
        expr = parse_text(written.text, _text_place(written))
    elif options.get("any_value"):
        expr = Expr("text", written.place, (read_value(written),))
    else:
        expr = read_value(written, port.kind, as_expression=options.get("expression", False))
    if port.kind is Pose and isinstance(written, Scalar) and expr.op == "const":
        expr = Expr("const", expr.place, value=written.text)  # a place may be called 101
    if expr.op != "const" or holds_names(expr.value, port.kind):  # the world is not known yet
        return expr
    try:
        return Expr("const", expr.place, value=port.accept(expr.value))
    except ValueError as error:
        is_word = isinstance(expr.value, str) and WORD.fullmatch(expr.value)
        hint = f"; for a key, write ${expr.value}" if is_word and str(error).startswith("expected") else ""
        raise InputError.at(written.place, f"{port.name}: {error}{hint}") from None


def read_value(written: Yaml, kind: Any = Any, *, as_expression: bool = False) -> Expr:
    if isinstance(written, Scalar):
        return _read_scalar(written, kind, as_expression)
    names = tuple(written.values) if isinstance(written, Table) else None
    items = written.items if isinstance(written, Items) else written.values.values()
    part_kind = float if kind is Pose else Pose if kind is Path else item_type(kind)
    parts = tuple(read_value(item, part_kind, as_expression=as_expression) for item in items)
    if any(part.op != "const" for part in parts):
        return Expr("list" if names is None else "map", written.place, parts, names)
    values = [part.value for part in parts]
    return Expr(
        "const", written.place, value=values if names is None else dict(zip(names, values, strict=True))
    )


def read_target(written: Yaml, port: str) -> Target:
    """The key that an output goes to."""
    key = written.text.strip().removeprefix("$") if isinstance(written, Scalar) else ""
    if not WORD.fullmatch(key):
        raise InputError.at(
            written.place, f"'{port}' is an output; give the key that it writes, such as ${port}"
        )
    return Target(key_name(key, written.place), written.place)


def key_name(name: str, place: Place) -> str:
    """`name`, if it can name a key that a mission writes."""
    if name == ROBOT:
        raise InputError.at(place, "$robot is read-only; choose another name")
    if not WORD.fullmatch(name):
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
        value = written.inferred()
        if kind in (float, int) and isinstance(value, str):
            with suppress(InputError, *EVALUATION_ERRORS):  # the port then says that it wants a number
                value = reader_for(parse_expression(text, place), {})()
        return Expr("const", written.place, value=value)
    try:
        return parse_expression(text, place)
    except InputError:
        if kind is not Any:
            raise
        return parse_text(text, place)


def _text_place(written: Scalar) -> Place:
    return written.place._replace(column=written.place.column + written.quoted)
