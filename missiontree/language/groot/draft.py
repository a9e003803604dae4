"""A mission in the making, and its text as a person would lay it out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from missiontree.behaviours.framework.control import Decorator
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.basics import Compute, Condition, Set
from missiontree.core.errors import printable
from missiontree.language.expressions.tree import Expr
from missiontree.language.unparse import flow_text, written_value
from missiontree.language.walkable import Walkable

_WIDTH = 110


@dataclass(eq=False)
class Draft(Walkable):
    """One node. `kind` is None for a call, and for a node that the user has to supply."""

    tag: str
    kind: type[Node] | None = None
    inputs: dict[str, Any] = field(default_factory=dict)  # plain data, as the file will have it
    outputs: dict[str, str] = field(default_factory=dict)  # port -> key
    children: list[Draft] = field(default_factory=list)
    name: str = ""
    comments: list[str] = field(default_factory=list)
    decorates: bool = False
    call: Call | None = None

    @property
    def depth(self) -> int:
        level, depth = [self], 0
        while level:
            level, depth = [child for draft in level for child in draft.children], depth + 1
        return depth


@dataclass(eq=False)
class Call:
    """How a subtree's keys relate to its caller's, before it is known which it reads and writes."""

    tree: Tree
    keys: dict[str, str]  # the subtree's -> the caller's
    values: dict[str, Any]
    shares_all: bool
    shares_private: bool


@dataclass(eq=False)
class Tree:
    name: str
    comments: list[str]
    description: str = ""
    body: Draft = field(default_factory=lambda: Draft("succeed"))
    root_keys: set[str] = field(default_factory=set)  # written as `@key`
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)  # each with its type and so on
    outputs: dict[str, dict[str, Any]] = field(default_factory=dict)


def node(kind: type[Node], *children: Draft, **inputs: Any) -> Draft:
    return Draft(kind.tag, kind, inputs, children=list(children), decorates=issubclass(kind, Decorator))


def test_of(expr: Expr) -> Draft:
    return node(Condition, expression=written_value(expr, as_expression=True))


def assignment(values: dict[str, Any], kind: type[Set] = Set) -> Draft:
    return Draft(kind.tag, kind, values, {key: key for key in values})


def assignments_of(statements: Iterable[tuple[str, Expr]]) -> list[Draft]:
    """As few nodes as keep the order; a key can stand only once in each."""
    groups: list[dict[str, Expr]] = []
    for key, expr in statements:
        if not groups or key in groups[-1]:
            groups.append({})
        groups[-1][key] = expr
    drafts = []
    for group in groups:
        computes = not all(map(_means_the_same_in_set, group.values()))
        values = {key: written_value(expr, as_expression=computes) for key, expr in group.items()}
        drafts.append(assignment(values, Compute if computes else Set))
    return drafts


def _means_the_same_in_set(expr: Expr) -> bool:
    if expr.op == "const" and isinstance(expr.value, str):  # `set` reads some texts as a number or a bool
        return not expr.value or (expr.value[0].isalpha() and expr.value.lower() not in ("true", "false"))
    return expr.op in ("const", "key")


def comment_lines(comments: Iterable[str]) -> list[str]:
    return [f"# {printable(line.strip())}" for text in comments for line in text.splitlines() if line.strip()]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" if line else "" for line in lines]


def subtree_lines(tree: Tree) -> list[str]:
    lines = [f"description: {flow_text(tree.description)}"] if tree.description else []
    for side, ports in (("inputs", tree.inputs), ("outputs", tree.outputs)):
        if ports:
            short = {name: port["type"] if len(port) == 1 else port for name, port in ports.items()}
            lines += _map_lines(side, short, 4)
    lines += ["tree:", *indented(node_lines(tree.body, 6))]
    return [*comment_lines(tree.comments), f"{flow_text(tree.name)}:", *indented(lines)]


def node_lines(draft: Draft, column: int, *, listed: bool = False) -> list[str]:
    first, *rest = _own_lines(draft, column + 2 * listed)
    lines = [f"- {first}", *indented(rest)] if listed else [first, *rest]
    return [*comment_lines(draft.comments), *lines]


def _own_lines(draft: Draft, column: int) -> list[str]:
    tag = flow_text(draft.tag)
    ports: dict[str, Any] = {"name": draft.name} if draft.name else {}
    ports |= draft.inputs
    if not (draft.kind and issubclass(draft.kind, Set)):
        ports |= {port: f"${key}" for port, key in draft.outputs.items()}
    if not draft.children:
        if not ports:
            return [tag]
        (port, value), *others = ports.items()
        declared = draft.kind.inputs.get(port) if draft.kind else None
        if declared and declared.options.get("main") and not others and not isinstance(value, dict):
            return [f"{tag}: {flow_text(value)}"]
        return _map_lines(draft.tag, ports, column)
    lines = [f"{flow_text(port)}: {flow_text(value)}" for port, value in ports.items()]
    if draft.decorates:
        return [f"{tag}:", *indented([*lines, "do:", *indented(node_lines(draft.children[0], column + 4))])]
    column += 4 if lines else 2
    children = [line for child in draft.children for line in node_lines(child, column, listed=True)]
    return [f"{tag}:", *indented([*lines, "children:", *indented(children)] if lines else children)]


def _map_lines(key: str, entries: dict[str, Any], column: int) -> list[str]:
    line = f"{flow_text(key)}: {flow_text(entries)}"
    if column + len(line) <= _WIDTH:
        return [line]
    return [f"{flow_text(key)}:", *(f"  {flow_text(k)}: {flow_text(v)}" for k, v in entries.items())]
