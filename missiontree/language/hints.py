"""What to tell someone whose YAML is valid, but does not have the shape that they meant."""

from __future__ import annotations

import re
from collections.abc import Collection

from missiontree.core.errors import suggest
from missiontree.core.yaml_reader import Scalar, Table
from missiontree.language.library import library_defining

_GLUED = re.compile(r"(\w+)(?:\s*[:=\uff1a]\s*|\s+)(\S.*)")  # `wait:2`, `vx=1`, `wait 2`, a full-width colon


def for_unknown_node(tag: str, known: Collection[str]) -> str:
    if library := library_defining(tag):
        return f"add 'include: [{library}]'"
    if tag.startswith("-"):
        return "put a space after the dash"
    hint = _unglued(tag, known) or suggest(tag, known)
    return "see 'missiontree nodes', or load your own with --plugin" if hint.startswith("choose") else hint


def for_unknown_port(name: str, known: Collection[str]) -> str:
    return _unglued(name, known) or (suggest(name, [*known, "name"]) if known else "it takes only 'name'")


def for_second_key(written: Table) -> str:
    first, second, *_ = written.values
    value = written.values[first]
    if second.startswith("-"):
        return "put a space after the dash"
    if isinstance(value, Scalar) and not value.is_null:
        return f"start '{second}' with '- ', or give '{first}' a map with all its ports"
    return f"indent '{second}' under '{first}', or start it with '- '"


def _unglued(text: str, known: Collection[str]) -> str:
    match = _GLUED.fullmatch(text)
    return f"write '{match[1]}: {match[2]}', with a colon and a space" if match and match[1] in known else ""
