"""What a BehaviorTree.CPP file and its includes define: trees and node models."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.files import MAX_TEXT_BYTES, Files
from missiontree.language.groot.xml_reader import Element, read_xml
from missiontree.language.read import MAX_INCLUDE_DEPTH

XML_SUFFIXES = (".xml", ".btproj", ".bt")
GENERIC_TAGS = ("Action", "Condition", "Control", "Decorator", "SubTree", "SubTreePlus")
PRECONDITIONS = ("_failureIf", "_successIf", "_skipIf", "_while")
POSTCONDITIONS = ("_onHalted", "_onFailure", "_onSuccess", "_post")
_ONLY_IN_V4 = {
    *PRECONDITIONS,
    *POSTCONDITIONS,
    "_autoremap",
    "success_count",
    "SequenceWithMemory",
}


@dataclass(frozen=True)
class PortModel:
    reads: bool
    writes: bool
    type: str = ""
    default: str | None = None
    description: str = ""


@dataclass
class Document:
    root: Element
    trees: dict[str, Element] = field(default_factory=dict)
    mains: list[str] = field(default_factory=list)  # as the given files name them
    version_4: set[str] = field(default_factory=set)  # the files in that format
    models: dict[str, dict[str, PortModel]] = field(default_factory=dict)
    categories: dict[str, str] = field(default_factory=dict)  # of the models: Action, Control and so on
    skipping: set[str] = field(default_factory=set)  # the trees whose root can end as SKIPPED
    problems: list[Problem] = field(default_factory=list)

    def id_of(self, element: Element) -> str:
        """`<Spin/>` and `<Action ID="Spin"/>` are the same node."""
        return element.attributes.get("ID", element.tag) if element.tag in GENERIC_TAGS else element.tag

    def is_call(self, element: Element) -> bool:
        if element.tag in GENERIC_TAGS:
            return element.tag.startswith("SubTree")
        return element.tag in self.trees and not element.children and not self.is_version_4(element)

    def is_version_4(self, element: Element) -> bool:
        return element.place.file in self.version_4

    def can_skip(self, element: Element) -> bool:
        """Whether the node can end as SKIPPED."""
        return bool({"_skipIf", "_while"} & element.attributes.keys()) or self.skips_within(element)

    def skips_within(self, element: Element) -> bool:
        """The same, leaving its own pre-conditions aside. A called tree must have been noted in `skipping`."""
        name, children = self.id_of(element), element.children
        if self.is_call(element):
            return name in self.skipping
        if name == "RunOnce" and element.attributes.get("then_skip", "true").lower() in ("true", "1"):
            return True
        if "SKIPPED" in element.attributes.values():
            return True
        if name in ("IfThenElse", "WhileDoElse", "RecoveryNode") or name.startswith("Switch"):
            return any(map(self.can_skip, children))
        return bool(children) and name != "KeepRunningUntilFailure" and all(map(self.can_skip, children))

    def note(self, place: Place, message: str) -> None:
        self.problems.append(Problem(place, message, warning=True))


def read_document(paths: Sequence[Path]) -> Document:
    """A folder stands for the BehaviorTree.CPP files in and below it."""
    roots: dict[Path, Element] = {}
    notes: list[Problem] = []
    for path in paths:
        roots |= _roots_in(path, notes) if path.is_dir() else {path: read_xml(path, notes)}
    document, seen = Document(next(iter(roots.values())), problems=notes), set()
    for path, root in roots.items():
        if (main := root.attributes.get("main_tree_to_execute")) is not None and main not in document.mains:
            document.mains.append(main)
        if path.resolve() not in seen:
            seen.add(path.resolve())
            _gather(document, root, path, seen, 0)
    if not document.trees:
        raise InputError.at(document.root.place, "there is no <BehaviorTree> in this file")
    return document


def _roots_in(folder: Path, notes: list[Problem]) -> dict[Path, Element]:
    """A package's folder holds other XML too, which need not even be readable here."""
    files = sorted(
        path for path in folder.rglob("*") if path.suffix.lower() in XML_SUFFIXES and path.is_file()
    )
    marked = (
        p for p in files if re.search(rb"<root\b", Files().read_bytes(p, MAX_TEXT_BYTES).replace(b"\0", b""))
    )
    roots = {path: root for path in marked if (root := read_xml(path, notes)).tag == "root"}
    if not roots:
        raise InputError.at(str(folder), "there is no BehaviorTree.CPP file in this folder")
    return roots


def key_name(written: str) -> str:
    """A blackboard entry's name as a mission's key."""
    name = re.sub(r"\W", "_", written.removeprefix("@"))
    return (
        f"{name}_key" if name in ("name", "robot") else name if re.match(r"[^\W\d]", name) else f"key_{name}"
    )


def _gather(document: Document, root: Element, path: Path, seen: set[Path], depth: int) -> None:
    if root.tag != "root":
        raise InputError.at(root.place, f"a BehaviorTree.CPP file starts with <root>, not <{root.tag}>")
    version = root.attributes.get("BTCPP_format")
    if version not in (None, "3", "4"):
        raise InputError.at(root.place, f"BTCPP_format is '{version}'; only 3 and 4 can be read")
    if version == "4" or (not version and any(map(_is_only_in_v4, root.walk()))):
        document.version_4.add(root.place.file)
    for element in root.children:
        if element.tag == "BehaviorTree":
            name = element.attributes.get("ID", "MainTree")
            if (first := document.trees.setdefault(name, element)) is not element:
                raise InputError.at(
                    element.place, f"the tree '{name}' is also defined at {first.place}; rename one"
                )
        elif element.tag == "TreeNodesModel":
            document.models |= {node.attributes.get("ID", ""): _ports(node) for node in element.children}
            document.categories |= {node.attributes.get("ID", ""): node.tag for node in element.children}
        elif element.tag == "include":
            included = _included_path(element, path, depth)
            if included.resolve() not in seen:
                seen.add(included.resolve())
                other = read_xml(included, document.problems, element.place)
                _gather(document, other, included, seen, depth + 1)
        else:
            document.problems.append(
                Problem(element.place, f"<{element.tag}> means nothing here and is not translated")
            )


def _is_only_in_v4(element: Element) -> bool:
    is_script = element.tag in ("Script", "ScriptCondition") and "code" in element.attributes
    return is_script or bool(_ONLY_IN_V4 & {element.tag, *element.attributes})


def _included_path(element: Element, including: Path, depth: int) -> Path:
    if "ros_pkg" in element.attributes or "path" not in element.attributes:
        raise InputError.at(element.place, "give an include as a path from this file, without ros_pkg")
    if depth >= MAX_INCLUDE_DEPTH:
        raise InputError.at(element.place, f"includes are nested past the limit of {MAX_INCLUDE_DEPTH}")
    return including.parent / element.attributes["path"].replace("\\", "/")


def _ports(node: Element) -> dict[str, PortModel]:
    return {
        port.attributes["name"]: PortModel(
            port.tag != "output_port",
            port.tag != "input_port",
            port.attributes.get("type", ""),
            port.attributes.get("default"),
            " ".join(port.text.split()),
        )
        for port in node.children
        if port.tag.endswith("_port") and "name" in port.attributes
    }
