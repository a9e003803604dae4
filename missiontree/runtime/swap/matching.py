"""Which nodes of an edited tree are those of the tree before."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cache
from typing import Any

from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.loops import ForEach
from missiontree.language.expressions.tree import Expr
from missiontree.language.model import NodeSpec
from missiontree.runtime.codec import encode


@dataclass
class Match:
    """A node that lives on, with its progress."""

    old: NodeSpec
    new: NodeSpec
    places: dict[int, int] = field(default_factory=dict)  # each child's new index, if it stayed or was edited
    children: dict[int, Match] = field(default_factory=dict)  # those that live on, by old index


def match(old: NodeSpec, new: NodeSpec) -> Match | None:
    """None where `new` has to start afresh."""

    @cache
    def whole(spec: NodeSpec) -> int:
        return hash((_identity(spec), _ports(spec), *map(whole, spec.children)))

    def pair(old: NodeSpec, new: NodeSpec) -> Match | None:
        if _identity(old) != _identity(new) or (_ports(old) != _ports(new) and not _rereads_ports(new)):
            return None
        found = Match(old, new)
        keys = [whole, _identity]
        found.places = dict(_align(dict(enumerate(old.children)), dict(enumerate(new.children)), keys))
        for before, after in found.places.items():
            if child := pair(old.children[before], new.children[after]):
                found.children[before] = child
        return found

    return pair(old, new)


def _align(old: dict[int, NodeSpec], new: dict[int, NodeSpec], keys: list[Any]) -> Iterator[tuple[int, int]]:
    """Pair siblings that agree in the first key; those left between them by the next; the rest in order."""
    if not keys:
        yield from zip(old, new, strict=False)
        return
    was, now = ([keys[0](spec) for spec in side.values()] for side in (old, new))
    for verdict, i, i_end, j, j_end in SequenceMatcher(None, was, now, autojunk=False).get_opcodes():
        before, after = dict([*old.items()][i:i_end]), dict([*new.items()][j:j_end])
        yield from _align(before, after, [] if verdict == "equal" else keys[1:])


def _identity(spec: NodeSpec) -> tuple[Any, ...]:
    return spec.kind, spec.tag, spec.name


def _rereads_ports(spec: NodeSpec) -> bool:
    """A new count or time limit takes effect in mid-run; a new goal or list of items does not."""
    assert spec.kind is not None
    return issubclass(spec.kind, Control) and spec.subtree is None and not issubclass(spec.kind, ForEach)


def _ports(spec: NodeSpec) -> str:
    inputs = {name: _written(expr) for name, expr in spec.inputs.items()}
    return json.dumps([inputs, {name: _key(target.key) for name, target in spec.outputs.items()}])


def _written(expr: Expr) -> Any:
    value = _key(expr.value) if expr.op == "key" else None if expr.op == "accept" else encode(expr.value)
    return [expr.op, value, *map(_written, expr.args)]


def _key(key: str) -> str:
    """A subtree's keys are numbered by call, and the numbers shift when a call is added."""
    return key[key.rfind("/") :] if "/" in key else key
