"""From the model back to what a mission file would say, for pictures and for other formats."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.general.basics import Set
from missiontree.core.path import Path
from missiontree.core.units import Quantity
from missiontree.core.values import to_plain
from missiontree.language.expressions.parse import REFERENCE
from missiontree.language.expressions.tree import Expr
from missiontree.language.model import NodeSpec

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=", "in", "not in")
_LEVELS = (
    ("if",),
    ("or",),
    ("and",),
    ("not",),
    _COMPARISONS,
    ("+", "-"),
    ("*", "/", "//", "%"),
    ("negate",),
    ("**",),
)
_BINDING = {op: level for level, ops in enumerate(_LEVELS) for op in ops}
_TIGHTEST = len(_LEVELS)
_GOES_ON = re.compile(r"\w|\.[^\W\d]|\[[-\d:$'\"]")
_PLAIN = re.compile(r"(?:[\w$./(]|-(?=[\w$.(]))[\w$./()<>=!+*%;'° -]*(?<! )")


def expression_text(expr: Expr, least: int = 0) -> str:
    """In brackets if it binds more loosely than `least`."""
    op, level = expr.op, _BINDING.get(expr.op, _TIGHTEST)

    def part(index: int, binding: int = 0) -> str:
        return expression_text(expr.args[index], binding)

    if op == "const":
        text = literal_text(expr.value)
        level = _BINDING["negate"] if text.startswith("-") else level
    elif op == "key":
        text = f"${expr.value}"
    elif op == "field":
        text = f"{part(0, level)}.{expr.value}"
    elif op == "index":
        text = f"{part(0, level)}[{part(1)}]"
    elif op == "slice":
        start, stop = (
            "" if end.op == "const" and end.value is None else expression_text(end) for end in expr.args[1:]
        )
        text = f"{part(0, level)}[{start}:{stop}]"
    elif op == "pick":
        text = part(1)
    elif op == "braced":
        text = expr.value
    elif op == "if":
        text = f"{part(1, level + 1)} if {part(0, level + 1)} else {part(2)}"
    elif op in ("not", "negate"):
        text = f"not {part(0, _TIGHTEST)}" if op == "not" else f"-{part(0, level)}"
    elif op in _BINDING:
        first = level + (op in _COMPARISONS or op == "**")
        text = f" {op} ".join(part(index, level + 1 if index else first) for index in range(len(expr.args)))
    else:
        listed = ", ".join(map(expression_text, expr.args))
        text = f"[{listed}]" if op == "list" else f"{op}({listed})"
    return f"({text})" if level < least else text


def literal_text(value: Any) -> str:
    """A constant inside an expression."""
    if isinstance(value, str):
        return f'"{value}"' if "'" in value else f"'{value}'"
    return flow_text(value)


def written_value(expr: Expr, port: Input[Any] | None = None, *, as_expression: bool = False) -> Any:
    """Plain data that, written at this port, reads as `expr` again."""
    as_expression |= bool(port and port.options.get("expression"))
    if expr.op == "const":
        return written_constant(expr.value, port, as_expression=as_expression)
    if expr.op == "text":
        return _written_text(expr)
    if expr.op in ("list", "map"):
        items = [written_value(item, as_expression=as_expression) for item in expr.args]
        return items if expr.op == "list" else dict(zip(expr.value, items, strict=True))
    return expression_text(expr)


def _written_text(expr: Expr) -> str:
    """From the end, since a reference needs braces if what follows would seem to go on with it."""
    text = ""
    for part in reversed(expr.args):
        value = written_value(part)
        written = value if isinstance(value, str) else flow_text(value)
        is_reference = written.startswith("$") and part.op not in ("const", "text", "braced", "pick")
        if is_reference and (_GOES_ON.match(text) or not REFERENCE.fullmatch(written)):
            written = f"${{{written[1:]}}}"
        text = written + text
    return text


def written_constant(value: Any, port: Input[Any] | None = None, *, as_expression: bool = False) -> Any:
    for word, meaning in port.options.get("words", {}).items() if port else ():
        if meaning == value:
            return word
    if isinstance(value, Path) and value.final_yaw is not None:
        value = [*value.points[:-1].tolist(), value.end]
    if isinstance(value, list | tuple):
        return [written_constant(item, as_expression=as_expression) for item in value]
    if isinstance(value, dict):
        return {key: written_constant(item, as_expression=as_expression) for key, item in value.items()}
    if isinstance(value, str):
        return literal_text(value) if as_expression else value.replace("$", "$$")
    return value if isinstance(value, Quantity) else to_plain(value)


def written_ports(node: NodeSpec) -> dict[str, Any]:
    """What the file gives at each of the node's ports."""
    if node.kind and issubclass(node.kind, Set):
        computes = node.kind.takes_expressions
        return {key: written_value(expr, as_expression=computes) for key, expr in node.inputs.items()}
    declared = node.input_ports
    inputs = {name: written_value(expr, declared.get(name)) for name, expr in node.inputs.items()}
    return inputs | {name: f"${target.key}" for name, target in node.outputs.items()}


def flow_text(value: Any, number: Callable[[float], str] = repr) -> str:
    """Plain data as one line of YAML. Text that spells a number or a boolean is written as one."""
    if isinstance(value, list):
        return f"[{', '.join(flow_text(item, number) for item in value)}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow_text(k)}: {flow_text(v, number)}" for k, v in value.items()) + "}"
    if isinstance(value, Quantity):
        return value.text
    if isinstance(value, float):
        return number(value).removesuffix(".0")
    if not isinstance(value, str):
        return json.dumps(value)
    if _PLAIN.fullmatch(value) and value != "null" and value.isprintable():
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
