"""Everything that a mission can name, in one shape for the catalogue, the schema and Groot's node model."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from missiontree.behaviours.framework.control import Control, Decorator
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.core.errors import InputError, suggest
from missiontree.core.files import Files
from missiontree.language.catalogue import Catalogue, spelling_of
from missiontree.language.library import LIBRARY
from missiontree.language.model import Subtree
from missiontree.language.read import read_mission

COMPOSITE, DECORATOR, LEAF, SUBTREE = "composite", "decorator", "leaf", "subtree"


@dataclass(frozen=True)
class Entry:
    name: str
    role: str
    description: str
    inputs: Mapping[str, Input[Any]]
    outputs: Mapping[str, Output[Any]]
    kind: type[Node] | None = None  # None for a subtree
    library: str = ""  # what to include for a subtree

    @classmethod
    def of_node(cls, kind: type[Node]) -> Entry:
        role = DECORATOR if issubclass(kind, Decorator) else COMPOSITE if issubclass(kind, Control) else LEAF
        return cls(kind.tag, role, one_line(kind.__doc__), kind.inputs, kind.outputs, kind)

    @classmethod
    def of_subtree(cls, subtree: Subtree, library: str = "") -> Entry:
        description = one_line(subtree.description)
        return cls(subtree.name, SUBTREE, description, subtree.inputs, subtree.outputs, library=library)

    @property
    def main_input(self) -> Input[Any] | None:
        return next((port for port in self.inputs.values() if port.options.get("main")), None)


def all_entries(catalogue: Catalogue) -> list[Entry]:
    """The nodes, then the subtrees of the bundled libraries, each by name."""
    entries = [Entry.of_node(kind) for _, kind in sorted(catalogue.nodes.items())]
    for path in sorted(LIBRARY.glob("*.yaml")):
        subtrees = read_mission(path, catalogue, Files(), []).subtrees
        own = sorted((s for s in subtrees if s.place.file == str(path)), key=lambda subtree: subtree.name)
        entries += [Entry.of_subtree(subtree, path.stem) for subtree in own]
    return entries


def entries_named(names: Iterable[str], catalogue: Catalogue) -> list[Entry]:
    """Names may be spelt as in a mission. Raises InputError for an unknown one."""
    entries = {spelling_of(entry.name): entry for entry in all_entries(catalogue)}
    found = []
    for name in names:
        kind = catalogue.find(name)
        entry = Entry.of_node(kind) if kind else entries.get(spelling_of(name))
        if entry is None:
            hint = suggest(name, (known.name for known in entries.values()))
            raise InputError.at("missiontree", f"unknown node '{name}'; {hint}")
        found.append(entry)
    return found


def one_line(text: str | None) -> str:
    return " ".join(inspect.cleandoc(text or "").split())
