"""The progress of a plain py_trees tree as plain data, for state files."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

_NOT_PROGRESS = ("name", "status", "feedback_message", "blackboards", "children", "parent", "current_child")
_LIST_ITERATOR = type(iter([0]))
Attributes = dict[str, Any]


def attributes_of(behaviour: Behaviour) -> Attributes:
    """A copy of those that hold plain data."""
    own = vars(behaviour).items()
    return {name: copy.deepcopy(v) for name, v in own if name not in _NOT_PROGRESS and _is_plain(v)}


def save(
    parts: Sequence[Behaviour], as_made: Sequence[Attributes], ticking: Collection[Behaviour]
) -> Attributes:
    """`ticking` are those in the middle of a tick, whose status and current child are not yet up to date."""
    saved: Attributes = {}
    for index, (part, before) in enumerate(zip(parts, as_made, strict=False)):
        entry: Attributes = {}
        if changed := {n: v for n, v in attributes_of(part).items() if n not in before or before[n] != v}:
            entry["attributes"] = changed
        if left := {n: [*copy.copy(v)] for n, v in vars(part).items() if type(v) is _LIST_ITERATOR}:
            entry["iterators"] = left
        status = Status.RUNNING if part in ticking else part.status
        if status is not Status.INVALID:
            entry["status"] = status.name
            current = next((c for c in part.children if c in ticking), getattr(part, "current_child", None))
            if hasattr(part, "current_child") and current in part.children:
                entry["child"] = part.children.index(current)
        if entry:
            saved[f"{index} {type(part).__name__}"] = entry
    return saved


def load(parts: Sequence[Behaviour], saved: Mapping[str, Any], *, running: bool) -> None:
    """A behaviour without children that was running starts from its beginning, as every leaf does."""
    by_label = {f"{index} {type(part).__name__}": part for index, part in enumerate(parts)}
    if saved.keys() - by_label.keys():
        raise ValueError(f"the py_trees code of '{parts[-1].name}' now builds another tree")
    for label, entry in reversed([*saved.items()]):
        part, status = by_label[label], Status[entry.get("status", "INVALID")]
        if status is Status.RUNNING:
            if running and part.children:
                part.initialise()  # for whatever it makes there that is no plain data
            else:
                status = Status.INVALID
        vars(part).update(copy.deepcopy(entry.get("attributes", {})))
        vars(part).update({name: iter(items) for name, items in entry.get("iterators", {}).items()})
        part.status = status
        if "child" in entry:
            vars(part)["current_child"] = part.children[entry["child"]]


def _is_plain(value: Any, depth: int = 8) -> bool:
    if type(value) in (list, tuple, set, frozenset, dict):
        items = value.items() if type(value) is dict else value
        return depth > 0 and all(_is_plain(item, depth - 1) for item in items)
    return value is None or isinstance(value, bool | int | float | str | Enum)
