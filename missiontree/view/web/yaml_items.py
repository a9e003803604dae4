"""Adds, changes and removes single entries of a YAML text, so that the comments round them stay.

The text has plain line ends. Callers check the result, since an alias cannot be changed apart from its anchor.
"""

from __future__ import annotations

import re
from typing import Any

import yaml

from missiontree.core.errors import InputError
from missiontree.core.yaml_editor import end_of, inline, updated
from missiontree.core.yaml_reader import with_plain_spaces

Location = tuple[str | int, ...]
_COMMA_AFTER = re.compile(r"\s*,[ \t]*")


def changed(text: str, location: Location, old: Any, new: Any) -> str:
    """Rewrites only the parts in which `new` differs from `old`."""
    if old == new:
        return text
    node = _entry(text, location)[2]
    if isinstance(node, yaml.MappingNode) and isinstance(new, dict) and old.keys() == new.keys():
        parts: list[Any] = [*new]
    elif isinstance(node, yaml.SequenceNode) and len(old) == len(new):
        parts = [*range(len(new))]
    else:
        indent = "  " if isinstance(node, yaml.SequenceNode) and not node.flow_style else ""
        return text[: node.start_mark.index] + indent + inline(new) + text[end_of(node) :]
    for part in parts:
        text = changed(text, (*location, part), old[part], new[part])
    return text


def with_item(text: str, section: str, value: Any, file: str) -> str:
    items = _child(_root(text), section)[1]
    if items is None:
        text, line = updated(text, {section: []}, file), f"\n  - {inline(value)}"
        key, items = _child(_root(text), section)
        assert key is not None
        assert items is not None
        if not _root(text).flow_style:
            return f"{text[: key.end_mark.index]}:{line}{text[end_of(items) :]}"
    if not isinstance(items, yaml.SequenceNode) or not items.value:
        return updated(text, {section: [value]}, file)
    end = end_of(items.value[-1])
    if items.flow_style:
        return f"{text[:end]}, {inline(value)}{text[end:]}"
    end = _line_end(text, end)
    return f"{text[:end]}\n{' ' * items.start_mark.column}- {inline(value)}{text[end:]}"


def without(text: str, location: Location) -> str:
    parent, first, last = _entry(text, location)
    start, end = first.start_mark.index, end_of(last)
    if not parent.flow_style:
        start = text.rfind("-", 0, start) if isinstance(parent, yaml.SequenceNode) else start
        return text[: text.rfind("\n", 0, start)] + text[_line_end(text, end) :]
    if comma := _COMMA_AFTER.match(text, end):
        return text[:start] + text[comma.end() :]
    return re.sub(r",[ \t]*\Z", "", text[:start]) + text[end:]


def _root(text: str) -> Any:
    documents = yaml.compose_all(with_plain_spaces(text), yaml.SafeLoader)
    return next(node for node in documents if isinstance(node, yaml.MappingNode))


def _child(node: Any, key: str | int) -> tuple[Any, Any]:
    """Its first node, which is the key in a map, and its value."""
    if isinstance(node, yaml.SequenceNode) and isinstance(key, int):
        return node.value[key], node.value[key]
    entries = node.value if isinstance(node, yaml.MappingNode) else ()
    return next((entry for entry in entries if entry[0].value == key), (None, None))


def _entry(text: str, location: Location) -> tuple[Any, Any, Any]:
    """The collection that holds it, its first node and its value."""
    parent = first = node = _root(text)
    for key in location:
        parent, (first, node) = node, _child(node, key)
        if node is None:
            raise InputError.at("the world", f"'{key}' comes from an anchor; edit the file by hand")
    return parent, first, node


def _line_end(text: str, index: int) -> int:
    return end if (end := text.find("\n", index)) >= 0 else len(text)
