"""The catalogue as text for a terminal and as the Markdown page docs/nodes.md."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from missiontree.behaviours.framework.control import Control
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.framework.robot_state import RobotState
from missiontree.core.errors import printable
from missiontree.core.values import type_name
from missiontree.language.expressions.kinds import fields_of
from missiontree.language.expressions.operations import FUNCTIONS
from missiontree.language.reference import COMPOSITE, DECORATOR, LEAF, SUBTREE, Entry, one_line
from missiontree.language.unparse import flow_text, written_constant

_WIDTH = 110
_SECTIONS = {COMPOSITE: "Composites", DECORATOR: "Decorators", LEAF: "Leaves", SUBTREE: "Library subtrees"}
_RANGE_WORDS = {"minimum": "at least", "above": "above", "maximum": "at most"}
_MEANINGS = {
    "defined": "Whether the key has been written.",
    "default": "The key if it has been written, else the value.",
    "wrap": "The same direction from -pi to pi.",
    "len": "The length of a list or a text.",
    "pose": "A pose; without a yaw, any heading will do.",
    "distance": "Metres between two poses.",
}
_INTRODUCTION = """\
# Nodes

<!-- Generated: missiontree nodes --markdown > docs/nodes.md -->

`missiontree nodes [NAME...]` prints the same; `--plugin FILE.py` adds your own. Every node also takes `name`.
A composite takes a list, or a map with `children`; a decorator takes `do`. A *main* input can be given
directly, as in `wait: 2`. A node that fails because its child did passes on the child's reason.
"""


def as_text(entries: Sequence[Entry], *, with_expressions: bool) -> str:
    lines: list[str] = []
    for title, members in _sections(entries):
        lines += [title.upper(), ""]
        for entry in members:
            lines += [entry.name, *_wrapped(" ".join([entry.description, *_facts(entry)]), "    ")]
            for name, kind, default, meaning in _ports(entry):
                lines += _wrapped(
                    f"{name} ({kind}; {_default_in_words(default)}){meaning and ': '}{meaning}", "      ", 4
                )
            for reason, meaning in _reasons(entry):
                lines += _wrapped(f"fails with {reason}: {meaning}", "      ", 4)
            lines.append("")
    if with_expressions:
        lines += ["ROBOT STATE", "", *(f"{name} ({kind}): {text}" for name, kind, text in _robot_fields())]
        lines += ["", "FUNCTIONS", "", *(f"{usage}  {text}".rstrip() for usage, text in _functions())]
    return "\n".join(printable(line.replace("`", "")) for line in lines).rstrip() + "\n"


def as_markdown(entries: Sequence[Entry], *, with_expressions: bool) -> str:
    index = [
        (title, ", ".join(f"[`{entry.name}`](#{entry.name})" for entry in members))
        for title, members in _sections(entries)
    ]
    blocks = [_INTRODUCTION.rstrip(), _table(("Kind", "Nodes"), index)]
    for title, members in _sections(entries):
        blocks.append(f"## {title}")
        for entry in members:
            blocks += [
                f"### {entry.name}",
                "\n".join(_wrapped(" ".join([entry.description, *_facts(entry)]))),
            ]
            blocks.append(_table(("Port", "Type", "Default", "Meaning"), _coded(_ports(entry))))
            blocks.append(_table(("Fails with", "When"), _coded(_reasons(entry))))
    if with_expressions:
        blocks += ["## Robot state", _table(("Field", "Type", "Meaning"), _coded(_robot_fields()))]
        blocks += ["## Functions", _table(("In an expression", "Meaning"), _coded(_functions()))]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _sections(entries: Sequence[Entry]) -> Iterator[tuple[str, list[Entry]]]:
    for role, title in _SECTIONS.items():
        if members := [entry for entry in entries if entry.role == role]:
            yield title, members


def _facts(entry: Entry) -> Iterator[str]:
    kind = entry.kind
    if kind is None:
        yield f"Needs `include: [{entry.library}]`."
        return
    if kind.aliases:
        yield f"Also spelt {', '.join(f'`{alias}`' for alias in kind.aliases)}."
    if entry.role == COMPOSITE and issubclass(kind, Control) and kind.child_count != (1, None):
        least, most = kind.child_count
        yield f"Children: {least}{'' if most == least else f' to {most}' if most else ' or more'}."
    if kind.needs:
        yield f"Needs: {', '.join(kind.needs)}."
    if kind.commands:
        yield f"Commands: {', '.join(kind.commands)}."


def _ports(entry: Entry) -> Iterator[tuple[str, str, str, str]]:
    for name, port in entry.inputs.items():
        default = "required" if port.required else "optional"
        if not port.required and port.default is not None:
            default = f"`{flow_text(written_constant(port.default, port), '{:.6g}'.format)}`"
        yield name, _type_in_words(port), default, port.description
    for name, output in entry.outputs.items():
        yield name, "any" if output.kind is object else type_name(output.kind), "output", output.description


def _type_in_words(port: Input[Any]) -> str:
    options: Any = port.options
    words = [type_name(port.kind) + (f" in {options['unit']}" if options.get("unit") else "")]
    words += [f"{text} {options[option]:g}" for option, text in _RANGE_WORDS.items() if option in options]
    words += [f"or `{word}`" for word in options.get("words", ())]
    return ", ".join(words + ["main"] * bool(options.get("main")))


def _default_in_words(default: str) -> str:
    return f"default {default}" if default.startswith("`") else default


def _reasons(entry: Entry) -> Iterable[tuple[str, str]]:
    return entry.kind.reasons.items() if entry.kind else ()


def _robot_fields() -> Iterator[tuple[str, str, str]]:
    for name, kind in fields_of(RobotState).items():
        yield f"$robot.{name}", type_name(kind), one_line(getattr(RobotState, name).__doc__)


def _functions() -> Iterator[tuple[str, str]]:
    return ((function.usage, _MEANINGS.get(name, "")) for name, function in FUNCTIONS.items())


def _wrapped(text: str, indent: str = "", hanging: int = 0) -> list[str]:
    later = indent + " " * hanging
    return textwrap.wrap(text, _WIDTH, initial_indent=indent, subsequent_indent=later, break_on_hyphens=False)


def _coded(rows: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    return [(f"`{first}`", *rest) for first, *rest in rows]


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)
