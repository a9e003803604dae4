"""Puts each subtree's body in place of its call, giving one tree in which every key has one name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

from missiontree.core.errors import InputError
from missiontree.language.expressions.tree import ROBOT, Expr
from missiontree.language.model import MAX_NODES, MAX_TREE_DEPTH, NodeSpec, Subtree, Target, keys_written
from missiontree.language.places import Places


@dataclass(frozen=True)
class _Scope:
    inputs: Mapping[str, Expr]  # passed by reference: the body sees the caller's keys change
    keys: Mapping[str, str]  # the body's name -> the blackboard's; any other name is a top-level key

    def lacks(self, expr: Expr) -> bool:
        """Whether `expr` is just an optional input that the caller left out."""
        given = self.inputs.get(expr.value) if expr.op == "key" and expr.value not in self.keys else None
        return given is not None and given.op == "const" and given.value is None

    def rename(self, expr: Expr) -> Expr:
        if expr.op == "key" and expr.value != ROBOT:
            if expr.value in self.keys:
                return Expr("key", expr.place, value=self.keys[expr.value])
            return self.inputs.get(expr.value, expr)
        return (
            Expr(expr.op, expr.place, tuple(map(self.rename, expr.args)), expr.value) if expr.args else expr
        )


def expand(tree: NodeSpec, places: Places) -> NodeSpec:
    """The subtrees must be free of cycles. Raises InputError past the limits on size."""
    _refuse_oversize(tree)
    return _Expander(places).expand(tree, _Scope({}, {}), 1)


def _refuse_oversize(tree: NodeSpec) -> None:
    @cache
    def size(body: NodeSpec | None) -> int:
        return sum(1 + size(n.subtree.body if n.subtree else None) for n in body.walk()) if body else 0

    if size(tree) > MAX_NODES:
        raise InputError.at(
            tree.place, f"with its subtrees the tree exceeds the limit of {MAX_NODES:,} nodes"
        )


class _Expander:
    def __init__(self, places: Places) -> None:
        self._places = places
        self._calls: dict[str, int] = {}

    def expand(self, node: NodeSpec, scope: _Scope, depth: int) -> NodeSpec:
        if depth > MAX_TREE_DEPTH:
            raise InputError.at(node.place, f"the tree is nested past the limit of {MAX_TREE_DEPTH} levels")
        ports, places = node.input_ports, self._places
        inputs = {
            name: scope.rename(places.bound(places.in_functions(expr), ports.get(name)))
            for name, expr in node.inputs.items()
            if not (scope.lacks(expr) and name in ports and not ports[name].required)
        }
        defaults = {
            name: places.bound(
                Expr("const", node.place, value=port.default), None if name in inputs else port
            )
            for name, port in ports.items()
            if not port.required
        }
        expanded = replace(
            node,
            inputs=defaults | inputs,
            outputs={name: Target(scope.keys.get(t.key, t.key), t.place) for name, t in node.outputs.items()},
            shared={name: replace(use, key=scope.rename(use.key)) for name, use in node.shared.items()},
            children=[self.expand(child, scope, depth + 1) for child in node.children],
        )
        if node.subtree and node.subtree.body:
            expanded.children = [
                self.expand(node.subtree.body, self._scope(expanded, node.subtree), depth + 1)
            ]
        return expanded

    def _scope(self, call: NodeSpec, subtree: Subtree) -> _Scope:
        assert subtree.body is not None
        label = "".join(c if c.isalnum() else "_" for c in subtree.name)  # py_trees gives . and / a meaning
        self._calls[label] = self._calls.get(label, 0) + 1
        call.local_prefix = f"{label}_{self._calls[label]}/"
        own = keys_written(subtree.body) | subtree.outputs.keys()
        keys = {name: call.local_prefix + name for name in own}
        return _Scope(call.inputs, keys | {name: target.key for name, target in call.outputs.items()})
