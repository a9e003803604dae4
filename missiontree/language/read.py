"""Stage one: a mission file and its includes become a `MissionFile`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from missiontree.behaviours.framework.ports import Input, Output
from missiontree.config.orders import OrderForm
from missiontree.core.errors import InputError, Place, Problem, suggest
from missiontree.core.files import Files, was_first_bundled
from missiontree.core.geometry import Pose
from missiontree.core.path import Path as Route
from missiontree.core.settings import OWN_KEY_PREFIX, read_document, validate
from missiontree.core.values import type_name
from missiontree.core.yaml_reader import Items, Scalar, Table, Yaml, is_null, plain
from missiontree.language.catalogue import Catalogue, spelling_of
from missiontree.language.expect import read_expect
from missiontree.language.expressions.kinds import list_of
from missiontree.language.expressions.parse import REFERENCE
from missiontree.language.library import LIBRARY
from missiontree.language.model import MissionFile, Named, Param, Subtree
from missiontree.language.read_nodes import NodeReader, collecting
from missiontree.language.read_values import key_name, read_input

MAX_INCLUDE_DEPTH = 50
FILE_KEYS = (
    "version",
    "name",
    "description",
    "robot",
    "world",
    "include",
    "params",
    "orders",
    "subtrees",
    "tree",
    "expect",
)
_SUBTREE_KEYS = ("description", "inputs", "outputs", "tree")
_PORT_KEYS = ("type", "default", "description")
_BASIC_TYPES = (float, int, bool, str, Pose, Route, list, dict, Any)


def read_mission(path: Path, catalogue: Catalogue, files: Files, problems: list[Problem]) -> MissionFile:
    """Faults that leave the file readable go to `problems`; the rest raise InputError."""
    return _Reader(catalogue, files, problems).read(path)


def port_types(catalogue: Catalogue) -> dict[str, Any]:
    """The types that a subtree can declare: the basic ones, and whatever the leaves' ports carry."""
    ports = [
        port for node in catalogue.nodes.values() for port in (*node.inputs.values(), *node.outputs.values())
    ]
    kinds = [*(port.kind for port in ports if isinstance(port.kind, type)), *_BASIC_TYPES]
    return {type_name(kind): kind for kind in kinds if kind is not object}


class _Reader:
    def __init__(self, catalogue: Catalogue, files: Files, problems: list[Problem]) -> None:
        self._catalogue = catalogue
        self._files = files
        self._problems = problems
        self._types = port_types(catalogue)
        self._reading: list[Path] = []
        self._exports: dict[Path, dict[str, Subtree]] = {}
        self._subtrees: list[Subtree] = []
        self._params: dict[str, Param] = {}

    def read(self, path: Path) -> MissionFile:
        document, nodes = self._read_file(path, None)
        mission = MissionFile(
            path, self._text(document, "name") or path.stem, self._text(document, "description")
        )
        mission.robot, mission.world = (self._named(document, key) for key in ("robot", "world"))
        mission.params, mission.subtrees = self._params, self._subtrees
        if "tree" in document.values:
            mission.tree = nodes.read(document.values["tree"])
        mission.expect = read_expect(self._table(document, "expect"), self._problems)
        if "orders" in document.values:
            mission.orders_place = document.key_places["orders"]
            with collecting(self._problems):
                mission.orders = validate(OrderForm, self._table(document, "orders"), [])
        return mission

    def _read_file(self, path: Path, asked_at: Place | None) -> tuple[Table, NodeReader]:
        document = read_document(self._files.read_text(path, asked_at), str(path), "mission", self._problems)
        self._only_keys(document, FILE_KEYS)
        if asked_at and "orders" in document.values:
            self._complain(document.key_places["orders"], "only the mission's own file declares orders")
        self._reading.append(path.resolve())
        try:
            visible = self._includes(document, path)
        finally:
            self._reading.pop()
        self._read_params(self._table(document, "params"))
        written = self._table(document, "subtrees")
        own = {name: self._declare(name, written) for name in written.values}
        by_spelling: dict[str, Subtree] = {}
        for subtree in own.values():
            if (other := by_spelling.setdefault(spelling_of(subtree.name), subtree)) is not subtree:
                self._complain(
                    subtree.place, f"'{subtree.name}' and '{other.name}' count as one name; rename one"
                )
        visible = self._exports[path.resolve()] = visible | by_spelling
        nodes = NodeReader(self._catalogue, visible, self._problems, spares_plugins=was_first_bundled(path))
        for name, subtree in own.items():
            definition = written.values[name]
            if isinstance(definition, Table) and "tree" in definition.values:
                subtree.body = nodes.read(definition.values["tree"])
            else:
                self._complain(subtree.place, f"the subtree '{name}' needs 'tree:' with its root node")
        self._subtrees += own.values()
        return document, nodes

    def _includes(self, document: Table, path: Path) -> dict[str, Subtree]:
        written = document.values.get("include")
        entries = written.items if isinstance(written, Items) else [written] if written else []
        visible: dict[str, Subtree] = {}
        for entry in entries:
            if is_null(entry):
                continue
            with collecting(self._problems):
                for spelling, subtree in self._include(entry, path).items():
                    if (other := visible.setdefault(spelling, subtree)) is not subtree:
                        message = f"the subtree '{subtree.name}' is also defined at {other.place}; rename one"
                        self._complain(subtree.place, message)
        return visible

    def _include(self, entry: Yaml, including: Path) -> dict[str, Subtree]:
        if not isinstance(entry, Scalar):
            raise InputError.at(entry.place, "an include is a library's name or a file's path")
        path = self._files.find(entry.text, "library", LIBRARY, including.parent, entry.place)
        resolved = path.resolve()
        if resolved in self._reading:
            cycle = " -> ".join(p.name for p in [*self._reading[self._reading.index(resolved) :], resolved])
            raise InputError.at(entry.place, f"the includes form a cycle: {cycle}; remove one")
        if len(self._reading) > MAX_INCLUDE_DEPTH:
            raise InputError.at(entry.place, f"includes are nested past the limit of {MAX_INCLUDE_DEPTH}")
        if resolved not in self._exports:
            self._read_file(path, entry.place)
        return self._exports[resolved]

    def _read_params(self, params: Table) -> None:
        for name, written in params.values.items():
            place = params.key_places[name]
            if isinstance(written, Scalar) and REFERENCE.fullmatch(written.text):
                self._complain(
                    written.place, "a param is a plain value; share one with a YAML anchor instead"
                )
            with collecting(self._problems):
                self._params[key_name(name, place)] = Param(plain(written, infer=True), place)

    def _declare(self, name: str, subtrees: Table) -> Subtree:
        subtree, definition = Subtree(name, subtrees.key_places[name]), subtrees.values[name]
        if not isinstance(definition, Table):
            return subtree
        self._only_keys(definition, _SUBTREE_KEYS)
        subtree.description = self._text(definition, "description")
        for side in ("inputs", "outputs"):
            ports = self._table(definition, side)
            for port_name, written in ports.values.items():
                subtree.port_places[port_name] = ports.key_places[port_name]
                with collecting(self._problems):
                    self._declare_port(
                        subtree, side, key_name(port_name, ports.key_places[port_name]), written
                    )
        required = [port for port in subtree.inputs.values() if port.required] or list(
            subtree.inputs.values()
        )
        if len(required) == 1:
            required[0].options["main"] = True
        return subtree

    def _declare_port(self, subtree: Subtree, side: str, name: str, written: Yaml) -> None:
        if name == "name":
            raise InputError.at(subtree.port_places[name], "'name' names the node; call the port otherwise")
        details = written if isinstance(written, Table) else Table(written.place, {"type": written})
        if details is written:
            self._only_keys(details, _PORT_KEYS if side == "inputs" else ("type", "description"))
        kind = Any
        with collecting(self._problems):
            kind = self._type(self._text(details, "type"), details.values.get("type", details).place)
        description = self._text(details, "description")
        port: Input[Any] | Output[Any]
        if side == "outputs":
            port = subtree.outputs[name] = Output(kind, description)
        else:
            port = subtree.inputs[name] = Input(kind, description, unit=None)
        port.name = name
        if isinstance(port, Input) and "default" in details.values:
            if is_null(details.values["default"]) and kind not in (str, Any):
                port.default = None  # not given, so the ports that it is passed to keep their own defaults
                return
            default = read_input(details.values["default"], port)
            if default.op != "const":
                raise InputError.at(default.place, "a default is a plain value, not a reference")
            port.default = default.value

    def _type(self, name: str, place: Place) -> Any:
        if match := re.fullmatch(r"list\[(\w+)\]", name.strip().lower()):
            return list_of(self._type(match[1], place))
        if name.lower() not in self._types:
            raise InputError.at(place, f"unknown type '{name}'; {suggest(name, self._types)}")
        return self._types[name.lower()]

    def _only_keys(self, table: Table, allowed: Iterable[str]) -> None:
        for key, place in table.key_places.items():
            if key not in allowed and not key.startswith(OWN_KEY_PREFIX):
                self._complain(place, f"unknown key '{key}'; {suggest(key, allowed)}")

    def _table(self, parent: Table, key: str) -> Table:
        written = parent.values.get(key)
        if isinstance(written, Table):
            return written
        if written is not None and not is_null(written):
            value = "type" if key in ("inputs", "outputs") else "value"
            self._complain(written.place, f"'{key}' is a map of 'name: {value}' pairs")
        return Table(parent.place)

    def _text(self, parent: Table, key: str) -> str:
        written = parent.values.get(key)
        if written is not None and not isinstance(written, Scalar):
            wanted = "a bundled name or a file's path" if key in ("robot", "world") else "plain text"
            self._complain(written.place, f"'{key}' is {wanted}")
        return written.text if isinstance(written, Scalar) and not written.is_null else ""

    def _named(self, document: Table, key: str) -> Named | None:
        name = self._text(document, key)
        return Named(name, document.values[key].place) if name else None

    def _complain(self, place: Place, message: str) -> None:
        self._problems.append(Problem(place, message))
