"""YAML with a place for every value. Scalars stay text: only the reader of a field knows its type."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.units import read_quantity

MAX_DEPTH = 200
MAX_VALUES = 1_000_000  # counted with aliases expanded
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_HARMLESS_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map")}
_BLANK_OR_COMMENT_INDENT = re.compile(r"^[ \t]+(?=#|\r|$)", re.MULTILINE)
_STRUCTURAL_NO_BREAK_SPACE = re.compile(r"(^|[-:,])[ \xa0]+", re.MULTILINE)
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,14})")
_LEADING_ZERO = re.compile(r"0[0-9]+|[0-9]{16,}")


@dataclass(slots=True)
class Scalar:
    place: Place
    text: str
    quoted: bool = False
    forced_text: bool = False  # tagged !!str

    @property
    def is_null(self) -> bool:
        return not (self.quoted or self.forced_text) and self.text in ("", "~", "null")

    def inferred(self) -> Any:
        """The value where no type is expected. `no`, `on` and `007` are text; a quoted number is a number."""
        if self.forced_text or _LEADING_ZERO.fullmatch(self.text):
            return self.text
        if self.is_null:
            return None
        if not self.quoted and self.text.lower() in ("true", "false"):
            return self.text.lower() == "true"
        if _INTEGER.fullmatch(self.text):
            return int(self.text)
        quantity = read_quantity(self.text)
        return self.text if quantity is None else quantity


@dataclass(slots=True)
class Items:
    place: Place
    items: list[Yaml] = field(default_factory=list)


@dataclass(slots=True)
class Table:
    place: Place
    values: dict[str, Yaml] = field(default_factory=dict)
    key_places: dict[str, Place] = field(default_factory=dict)


Yaml = Scalar | Items | Table


def is_null(node: Yaml) -> bool:
    return isinstance(node, Scalar) and node.is_null


def plain(node: Yaml, *, infer: bool) -> Any:
    """Lists and dicts. Scalars are inferred, or left as text for a reader that knows their types."""
    if isinstance(node, Items):
        return [plain(item, infer=infer) for item in node.items]
    if isinstance(node, Table):
        return {key: plain(value, infer=infer) for key, value in node.values.items()}
    return node.inferred() if infer else None if node.is_null else node.text


def with_plain_spaces(text: str) -> str:
    """Tabs and no-break spaces that YAML would refuse become spaces. Every character keeps its place."""
    if "\t" in text:
        text = _BLANK_OR_COMMENT_INDENT.sub(lambda match: " " * len(match[0]), text)
    if "\xa0" in text:  # copied from a web page or typed with a modifier held
        text = _STRUCTURAL_NO_BREAK_SPACE.sub(lambda match: match[0].replace("\xa0", " "), text)
    return text


def read_yaml(text: str, file: str, problems: list[Problem]) -> Yaml:
    """Parse one document. Faults that leave it readable go to `problems`; the rest raise InputError."""
    text = with_plain_spaces(text)
    composer = _Composer(text, file, problems)
    try:
        return composer.document()
    except yaml.MarkedYAMLError as error:
        place = composer.place(error.problem_mark)
        raise InputError.at(place, _explain_syntax(error, place)) from None
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise InputError.at(Place(file, line, 1), "a control character: this is not a text file") from None


def _explain_syntax(error: yaml.MarkedYAMLError, place: Place) -> str:
    if "nesting depth" in str(error.problem):  # libyaml looks ahead, so it can get there first
        return _TOO_DEEP
    if place.source.startswith("```"):
        return "this line is a Markdown fence, not YAML; remove it"
    indent = place.source[: len(place.source) - len(place.source.lstrip())]
    if indent.strip(" "):
        return "indented with a tab or a special space; YAML needs plain spaces"
    opened = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return f"not valid YAML: {error.problem}{opened}; check the indentation, and quote text that holds ': '"


class _Composer:
    def __init__(self, text: str, file: str, problems: list[Problem]) -> None:
        self._file = file
        self._lines = text.split("\n")
        self._problems = problems
        self._events = yaml.parse(text, Loader=_LOADER)
        self._anchors: dict[str, tuple[Yaml, int, int]] = {}  # node, size, height
        self._values = 0
        self._deepest = 0

    def place(self, mark: Any) -> Place:
        source = self._lines[mark.line] if mark.line < len(self._lines) else ""
        return Place(self._file, mark.line + 1, mark.column + 1, source)

    def document(self) -> Yaml:
        nodes = (self._node(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent))
        documents = [node for node in nodes if not is_null(node)]
        if len(documents) > 1:
            raise InputError.at(documents[1].place, "a second YAML document; a file holds one")
        return documents[0] if documents else Scalar(Place(self._file, 1, 1), "")

    def _node(self, event: Any, depth: int) -> Yaml:
        place = self.place(event.start_mark)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError.at(place, f"*{event.anchor} needs a complete &{event.anchor} above it")
            node, size, height = self._anchors[event.anchor]
            self._count(size, depth + height, place)
            return node
        if event.tag and event.tag not in _HARMLESS_TAGS:
            raise InputError.at(place, f"YAML tags such as '{event.tag}' are not allowed; quote the text")
        values_before, deepest_before, self._deepest = self._values, self._deepest, depth
        self._count(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            node = Scalar(place, event.value, bool(event.style), (event.tag or "").endswith(":str"))
        else:
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self._node(child, depth + 1))
            is_table = isinstance(event, yaml.MappingStartEvent)
            if event.flow_style:
                self._refuse_decimal_commas(children, is_table)
            node = self._table(place, children) if is_table else Items(place, children)
        if event.anchor:
            self._anchors[event.anchor] = (node, self._values - values_before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _count(self, size: int, depth: int, place: Place) -> None:
        self._values += size
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise InputError.at(place, _TOO_DEEP)
        if self._values > MAX_VALUES:
            raise InputError.at(place, f"more values than the limit of {MAX_VALUES:,}, counting aliases")

    def _table(self, place: Place, children: list[Yaml]) -> Table:
        table = Table(place)
        merged: list[Yaml] = []
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key, Scalar):
                self._problems.append(Problem(key.place, "a key must be a plain name"))
            elif key.text == "<<" and not key.quoted:
                merged += value.items if isinstance(value, Items) else [value]
            elif key.text in table.values:
                first = table.key_places[key.text].line
                message = f"duplicate key '{key.text}' (first on line {first}); remove or rename one"
                self._problems.append(Problem(key.place, message))
            else:
                table.values[key.text], table.key_places[key.text] = value, key.place
        for source in merged:
            if not isinstance(source, Table):
                self._problems.append(Problem(source.place, "'<<' merges maps only"))
                continue
            for name, value in source.values.items():
                table.values.setdefault(name, value)
                table.key_places.setdefault(name, source.key_places[name])
        return table

    def _refuse_decimal_commas(self, children: list[Yaml], is_table: bool) -> None:
        """In brackets YAML splits `0,5` in two. That is meant only where no comma has a space after it."""
        glued, spaced = None, False
        for index, (left, right) in enumerate(zip(children, children[1:], strict=False)):  # noqa: RUF007
            if not (isinstance(left, Scalar) and isinstance(right, Scalar)):
                continue
            touching = right.place[1:3] == (left.place.line, left.place.column + len(left.text) + 1)
            spaced |= not touching
            is_split = touching and _INTEGER.fullmatch(left.text) and re.match(r"\d+(?![\d.])", right.text)
            if is_split and (not is_table or (index % 2 and is_null(children[index + 2]))):
                glued = glued or (left, right)
        if glued and spaced:
            left, right = glued
            raise InputError.at(
                left.place,
                f"'{left.text},{right.text}' is ambiguous; write a decimal with a point "
                f"({left.text}.{right.text}), or two values with a space after the comma",
            )
