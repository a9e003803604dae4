"""Reading: from YAML to a tree of nodes. Faults are collected, and reading goes on round them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from missiontree.behaviours.control.decorators import SubtreeCall
from missiontree.behaviours.framework.control import Control, Decorator
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.general.basics import Set
from missiontree.behaviours.general.keys import Take
from missiontree.behaviours.general.work import NextOrder
from missiontree.core.errors import InputError, Place, Problem
from missiontree.core.geometry import Pose
from missiontree.core.yaml_reader import Items, Scalar, Table, Yaml, is_null
from missiontree.language import hints
from missiontree.language.catalogue import Catalogue, is_later_node, spelling_of
from missiontree.language.expressions.parse import REFERENCE
from missiontree.language.expressions.tree import ROBOT, UNREADABLE, Expr
from missiontree.language.model import MAX_NODES, NodeSpec, Subtree, Target
from missiontree.language.read_values import key_name, read_input, read_target, read_value


@contextmanager
def collecting(problems: list[Problem]) -> Iterator[None]:
    """Note an InputError's problems and carry on after the block."""
    try:
        yield
    except InputError as error:
        problems.extend(error.problems)


class NodeReader:
    """`subtrees` are those that the file can see, by `spelling_of` their name. They hide nodes of that name.

    `spares_plugins` is for a bundled file that older plugins were written beside. A plugin's node does not take
    the place of a later bundled one there, and a replacement may lack the optional inputs.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        subtrees: Mapping[str, Subtree],
        problems: list[Problem],
        *,
        spares_plugins: bool = False,
    ) -> None:
        self._spares_plugins = spares_plugins
        self._catalogue = catalogue
        self._subtrees = subtrees
        self._problems = problems
        self._count = 0

    def read(self, written: Yaml) -> NodeSpec:
        self._count += 1
        if self._count > MAX_NODES:
            raise InputError.at(written.place, f"more nodes than the limit of {MAX_NODES:,}")
        if isinstance(written, Scalar) and not written.is_null:
            return self._node(written.text, written.place, Table(written.place))
        if isinstance(written, Table) and len(written.values) == 1:
            ((tag, body),) = written.values.items()
            return self._node(tag, written.key_places[tag], Table(written.place) if is_null(body) else body)
        if isinstance(written, Table) and written.values:
            _, second, *_ = written.key_places.values()
            self._complain(second, f"a node is a map with one key; {hints.for_second_key(written)}")
        elif isinstance(written, Items):
            self._complain(written.place, "expected one node, not a list; put the list under 'sequence:'")
        else:
            self._complain(written.place, "a node is missing here")
        return _faulty("?", written.place, written)

    def _node(self, tag: str, place: Place, body: Yaml) -> NodeSpec:
        subtree = self._subtrees.get(spelling_of(tag))
        bundled = self._catalogue.bundled(tag) if self._spares_plugins and not subtree else None
        kind = SubtreeCall if subtree else self._catalogue.find(tag)
        if bundled and is_later_node(tag):
            kind = bundled
        if kind is None:
            known = [*self._catalogue.nodes, *(subtree.name for subtree in self._subtrees.values())]
            self._complain(place, f"unknown node '{tag}'; {hints.for_unknown_node(tag, known)}")
            return self._unknown(tag, place, body)
        if defect := kind.defect():
            self._complain(place, f"the class {kind.__name__} {defect}")
        tag = subtree.name if subtree else kind.tag
        node = NodeSpec(kind, tag, tag, place, subtree=subtree)
        is_control = issubclass(kind, Control) and subtree is None
        try:
            entries = self._control_entries(node, body) if is_control else self._leaf_entries(node, body)
        except InputError as error:
            self._problems += error.problems
            return _faulty(tag, place, body)
        if "name" in entries.values:
            name = entries.values["name"]
            if isinstance(name, Scalar) and not name.is_null:
                node.name = name.text
            else:
                self._complain(name.place, "a node's name is plain text")
        if is_control:
            self._read_children(node, entries)
        ports = {
            key: value for key, value in entries.values.items() if key not in _reserved(node, is_control)
        }
        if bundled and bundled is not kind:
            self._leave_out_unknown_options(node, bundled, ports)
        if issubclass(kind, Set):
            self._read_assignments(node, ports, entries.key_places, kind.takes_expressions)
        else:
            self._read_ports(node, ports, entries.key_places)
        self._add_default_outputs(node)
        return node

    def _leave_out_unknown_options(self, node: NodeSpec, bundled: type[Node], ports: dict[str, Yaml]) -> None:
        options = {name for name, port in bundled.inputs.items() if not port.required}
        if lacking := [name for name in ports if name in options - node.input_ports.keys()]:
            message = f"your plugin's '{node.tag}' lacks these inputs, so they do not reach it: {', '.join(lacking)}"
            self._problems.append(Problem(node.place, message, warning=True))
            for name in lacking:
                del ports[name]

    def _add_default_outputs(self, node: NodeSpec) -> None:
        if node.kind and issubclass(node.kind, NextOrder):
            node.outputs.setdefault("order", Target("order", node.place))
        if node.kind and issubclass(node.kind, Take) and "rest" not in node.outputs:
            items = node.inputs.get("items")
            if items and items.op == "key" and items.value != ROBOT:
                node.outputs["rest"] = Target(items.value, items.place)
            elif items and items.op != UNREADABLE:
                self._complain(items.place, "items: give the key that holds the list, or add 'rest: $key'")

    def _control_entries(self, node: NodeSpec, body: Yaml) -> Table:
        """The node's body as a map, with the short forms written out. A slip is reported and read as meant."""
        key, ports = _children_key(node), node.input_ports
        required = [name for name, port in ports.items() if port.required]
        if isinstance(body, Scalar) and required:
            form = ", ".join(f"{name}: ..." for name in (*required, key))
            raise InputError.at(body.place, f"'{node.tag}' takes a map: {{{form}}}")
        if not isinstance(body, Table):
            return Table(body.place, {key: body}, {key: body.place})
        other = "children" if key == "do" else "do"
        if other in body.values and key not in body.values:
            self._complain(body.key_places[other], f"'{node.tag}' takes '{key}', not '{other}'")
            values = {key if name == other else name: value for name, value in body.values.items()}
            return Table(body.place, values, body.key_places)
        if not body.values or {key, "name", *ports} & body.values.keys():
            return body
        if key == "do" and not ports and len(body.values) == 1:  # `invert: {condition: ...}`
            return Table(body.place, {key: body}, {key: body.place})
        if key == "children" and all(map(self._is_node, body.values)):
            raise InputError.at(body.place, f"'{node.tag}' takes a list; start each child with '- '")
        return body

    def _is_node(self, tag: str) -> bool:
        return spelling_of(tag) in self._subtrees or self._catalogue.find(tag) is not None

    def _leaf_entries(self, node: NodeSpec, body: Yaml) -> Table:
        """The node's body as a map, with a main input that was given directly under its name."""
        ports = node.input_ports
        main = next((name for name, port in ports.items() if port.options.get("main")), None)
        if isinstance(body, Table):
            is_pose = main and ports[main].kind is Pose and {"x", "y"} <= body.values.keys() - ports.keys()
            if not is_pose:
                return body
        if main:
            return Table(body.place, {main: body}, {main: body.place})
        wanted = f"a map of its ports: {', '.join(ports)}" if ports else "a map"
        raise InputError.at(body.place, f"'{node.tag}' takes {wanted}")

    def _read_children(self, node: NodeSpec, entries: Table) -> None:
        assert node.kind is not None
        assert issubclass(node.kind, Control)
        key = _children_key(node)
        written = entries.values.get(key)
        listed = (
            written.items
            if isinstance(written, Items)
            else []
            if written is None or is_null(written)
            else [written]
        )
        node.children = [self.read(child) for child in listed]
        least, most = node.kind.child_count
        if least <= len(listed) <= (most or len(listed)):
            return
        if key == "do":
            wanted = "one child under 'do'" + ("; put several under 'sequence:'" if listed else "")
        else:
            wanted = f"{'exactly' if least == most else 'at least'} {least} in its list of children"
        self._complain(node.place, f"'{node.tag}' has {len(listed)} children but takes {wanted}")
        node.children += [_faulty("?", node.place, entries) for _ in range(least - len(listed))]
        if most and len(listed) > most:
            node.children[most - 1 :] = [
                NodeSpec(None, "?", "?", node.place, children=node.children[most - 1 :])
            ]

    def _read_ports(self, node: NodeSpec, ports: dict[str, Yaml], places: Mapping[str, Place]) -> None:
        inputs, outputs = node.input_ports, node.output_ports
        unused = [name for name in (*inputs, *outputs) if name not in ports]
        misspelt = ""
        for name, written in ports.items():
            if name in inputs:
                node.inputs[name] = Expr(UNREADABLE, written.place)
                with collecting(self._problems):
                    node.inputs[name] = read_input(written, inputs[name])
            if name in outputs:
                with collecting(self._problems):
                    node.outputs[name] = read_target(written, name)
            if name not in inputs and name not in outputs:
                hint = hints.for_unknown_port(name, unused or [*inputs, *outputs])
                self._complain(places[name], f"'{node.tag}' has no port '{name}'; {hint}")
                misspelt += "" if hint.startswith("choose") else hint
                node.outputs |= _possible_writes(written)
        for name, port in inputs.items():
            is_shared = node.subtree is not None and name in outputs  # the caller's own key, read and written
            is_hinted = f"'{name}'" in misspelt or f"'{name}:" in misspelt
            if (port.required or is_shared) and name not in node.inputs and not is_hinted:
                self._complain(node.place, f"'{node.tag}' needs the input '{name}'; add '{name}: ...'")

    def _read_assignments(
        self, node: NodeSpec, ports: dict[str, Yaml], places: Mapping[str, Place], as_expression: bool
    ) -> None:
        if not ports:
            fix = "'name' names the node, so write that key as $name"
            self._complain(node.place, f"'{node.tag}' needs at least one 'key: value'; {fix}")
        for name, written in ports.items():
            with collecting(self._problems):
                key = key_name(name.removeprefix("$"), places[name])
                node.outputs[key] = Target(key, places[name])
                node.inputs[key] = Expr(UNREADABLE, written.place)
                node.inputs[key] = read_value(written, Any, as_expression=as_expression)

    def _unknown(self, tag: str, place: Place, body: Yaml) -> NodeSpec:
        """Reads on below a misspelt composite or decorator, so that its children's faults show too."""
        below = body.values.get("children", body.values.get("do")) if isinstance(body, Table) else body
        if isinstance(below, Items) and any(isinstance(item, Table) for item in below.items):
            return NodeSpec(None, tag, tag, place, children=[self.read(item) for item in below.items])
        if isinstance(below, Table):
            return NodeSpec(None, tag, tag, place, children=[self.read(below)])
        return _faulty(tag, place, body)

    def _complain(self, place: Place, message: str) -> None:
        self._problems.append(Problem(place, message))


def _children_key(node: NodeSpec) -> str:
    return "do" if node.kind and issubclass(node.kind, Decorator) else "children"


def _reserved(node: NodeSpec, is_control: bool) -> tuple[str, ...]:
    return ("name", _children_key(node)) if is_control else ("name",)


def _faulty(tag: str, place: Place, body: Yaml) -> NodeSpec:
    return NodeSpec(None, tag, tag, place, outputs=_possible_writes(body))


def _possible_writes(written: Yaml) -> dict[str, Target]:
    """Keys that an unreadable part might write. Assuming it does keeps one fault from raising ten more."""
    if isinstance(written, Scalar):
        match = REFERENCE.fullmatch(written.text)
        return {f"?{match[1]}": Target(match[1], written.place)} if match and not match[2] else {}
    items = written.items if isinstance(written, Items) else written.values.values()
    return {name: target for item in items for name, target in _possible_writes(item).items()}
