"""A mission's tree as labelled boxes, and those as text and as Mermaid. Nothing here needs a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from missiontree.core.errors import printable
from missiontree.language.model import MissionFile, NodeSpec
from missiontree.language.reference import COMPOSITE, DECORATOR, LEAF, SUBTREE, Entry
from missiontree.language.unparse import flow_text, written_ports

_MERMAID_SHAPES = {COMPOSITE: ("[", "]"), DECORATOR: ("{{", "}}"), LEAF: ("([", "])"), SUBTREE: ("[[", "]]")}


@dataclass(frozen=True, eq=False)
class Box:
    """All its text is free of control characters."""

    role: str
    tag: str
    name: str  # empty unless the file gives one
    ports: tuple[str, ...]
    children: tuple[Box, ...]


def outline(mission: MissionFile) -> Box:
    """Each subtree is opened where it is first called. A library gives a box with all its subtrees."""
    opened = set()

    def box(node: NodeSpec) -> Box:
        assert node.kind is not None
        children = node.children
        if node.subtree and node.subtree.body and node.subtree not in opened:
            opened.add(node.subtree)
            children = [node.subtree.body]
        return Box(
            SUBTREE if node.subtree else Entry.of_node(node.kind).role,
            printable(node.tag),
            printable(node.name) if node.name != node.tag else "",
            tuple(printable(f"{port}: {_shown(value)}") for port, value in written_ports(node).items()),
            tuple(map(box, children)),
        )

    if mission.tree:
        return box(mission.tree)
    opened.update(mission.subtrees)
    subtrees = (Box(SUBTREE, printable(s.name), "", (), (box(s.body),)) for s in mission.subtrees if s.body)
    return Box(COMPOSITE, "library", printable(mission.name), (), tuple(subtrees))


def as_text(root: Box) -> str:
    def lines(box: Box, first: str, rest: str) -> Iterator[str]:
        name = f' "{box.name}"' if box.name else ""
        yield f"{first}{box.tag}{name}" + (f"  {{{', '.join(box.ports)}}}" if box.ports else "")
        for child in box.children:
            is_last = child is box.children[-1]
            yield from lines(
                child, rest + ("└─ " if is_last else "├─ "), rest + ("   " if is_last else "│  ")
            )

    return "\n".join(lines(root, "", "")) + "\n"


def as_mermaid(root: Box) -> str:
    nodes: list[str] = []
    links: list[str] = []

    def add(box: Box, parent: str) -> None:
        own = f"n{len(nodes)}"
        label = "<br/>".join(map(_mermaid_text, filter(None, (box.tag, box.name, *box.ports))))
        opening, closing = _MERMAID_SHAPES[box.role]
        nodes.append(f'    {own}{opening}"{label}"{closing}')
        if parent:
            links.append(f"    {parent} --> {own}")
        for child in box.children:
            add(child, own)

    add(root, "")
    return "\n".join(["flowchart TD", *nodes, *links]) + "\n"


def _shown(value: object) -> str:
    return value if isinstance(value, str) and value else flow_text(value, "{:.4g}".format)


def _mermaid_text(text: str) -> str:
    """Mermaid reads HTML, Markdown, maths and directives inside labels; its character codes are inert."""
    return "".join(c if c.isalnum() or c in " _.,-+=/" else f"#{ord(c)};" for c in text)
