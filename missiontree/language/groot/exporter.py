"""From a mission to BehaviorTree.CPP's XML, version 4, with a model of the nodes for Groot's palette."""

from __future__ import annotations

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from missiontree.behaviours.control.branching import IfThenElse, WhileDoElse
from missiontree.behaviours.control.composites import (
    Fallback,
    Parallel,
    ReactiveFallback,
    ReactiveSequence,
    Sequence,
)
from missiontree.behaviours.control.decorators import AlwaysFail, AlwaysSucceed, Invert, Timeout
from missiontree.behaviours.control.loops import Repeat, Retry
from missiontree.behaviours.control.memory import SequenceWithMemory
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.general.basics import Condition, Fail, Set, Succeed, Wait
from missiontree.core.errors import InputError, Place
from missiontree.core.values import type_name
from missiontree.language.catalogue import Catalogue
from missiontree.language.expressions.parse import KEY
from missiontree.language.groot.scripts import script_text
from missiontree.language.groot.source import looks_like_pointer
from missiontree.language.model import MissionFile, NodeSpec, Subtree, keys_written
from missiontree.language.reference import COMPOSITE, DECORATOR, LEAF, Entry
from missiontree.language.unparse import flow_text, written_constant, written_ports

HEADER_MARK = "missiontree:"  # starts the comment that holds what XML has no place for
ASSIGNMENTS = "values"  # the one port of `set` and `compute`, as Groot needs fixed ports
_WITHOUT_PORTS: dict[type[Node] | None, str] = {
    Sequence: "Sequence",
    Fallback: "Fallback",
    ReactiveSequence: "ReactiveSequence",
    ReactiveFallback: "ReactiveFallback",
    SequenceWithMemory: "SequenceWithMemory",
    IfThenElse: "IfThenElse",
    WhileDoElse: "WhileDoElse",
    Invert: "Inverter",
    AlwaysSucceed: "ForceSuccess",
    AlwaysFail: "ForceFailure",
    Succeed: "AlwaysSuccess",
    Fail: "AlwaysFailure",
}
# The ID, the attribute, and how many of its units make one of ours.
_WITH_A_COUNT: dict[type[Node] | None, tuple[str, str, int]] = {
    Repeat: ("Repeat", "num_cycles", 1),
    Retry: ("RetryUntilSuccessful", "num_attempts", 1),
    Timeout: ("Timeout", "msec", 1000),
    Wait: ("Sleep", "msec", 1000),
}
_CATEGORIES = {COMPOSITE: "Control", DECORATOR: "Decorator", LEAF: "Action"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def export_xml(mission: MissionFile, catalogue: Catalogue) -> str:
    """`mission` has passed the check. Included subtrees come along if it calls them."""
    subtrees = _subtrees_used(mission)
    names = {subtree: subtree.name for subtree in subtrees}
    for subtree in subtrees:  # files that do not include each other can use one name twice
        while [*names.values()].count(names[subtree]) > 1:
            names[subtree] += "_2"
    root, model = Element("root", BTCPP_format="4"), Element("TreeNodesModel")
    if mission.tree:
        main = "MainTree" + "_" * [*names.values()].count("MainTree")
        root.set("main_tree_to_execute", main)
        SubElement(root, "BehaviorTree", ID=main).append(_Scope(names, set()).element(mission.tree))
        params = SubElement(model, "SubTree", ID=main)
        for name, param in mission.params.items():
            default = {} if param.value is None else {"default": _text(param.value, Any)}
            SubElement(params, "input_port", {"name": name, **default})
    for subtree in subtrees:
        assert subtree.body is not None
        tree = SubElement(root, "BehaviorTree", ID=names[subtree])
        if subtree.description:
            tree.set("_description", subtree.description)
        root_keys = mission.params.keys() - subtree.port_places.keys() - keys_written(subtree.body)
        tree.append(_Scope(names, root_keys).element(subtree.body))
        _add_ports(SubElement(model, "SubTree", ID=names[subtree]), Entry.of_subtree(subtree))
    model.extend(_model(kind) for _, kind in sorted(catalogue.nodes.items()))
    root.append(model)
    indent(root)
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{_header(mission)}\n{tostring(root, "unicode")}\n'
    if found := _NOT_IN_XML.search(text):
        message = f"XML cannot hold the control character {found[0]!r}; remove it from the mission's text"
        raise InputError.at(Place(str(mission.path)), message)
    return text


def _subtrees_used(mission: MissionFile) -> list[Subtree]:
    used = [subtree for subtree in mission.subtrees if subtree.place.file == str(mission.path)]
    bodies = [mission.tree, *(subtree.body for subtree in used)]
    for body in bodies:  # it grows on the way
        for node in body.walk() if body else ():
            if node.subtree and node.subtree not in used:
                used.append(node.subtree)
                bodies.append(node.subtree.body)
    return used


def _header(mission: MissionFile) -> str:
    header: dict[str, Any] = {"name": mission.name, "description": mission.description}
    header |= {
        key: named.name for key, named in (("robot", mission.robot), ("world", mission.world)) if named
    }
    header["expect"] = {when: [test.name for test in tests] for when, tests in mission.expect.items()}
    text = json.dumps({key: value for key, value in header.items() if value}, ensure_ascii=False)
    text = text.replace("--", "\\u002d\\u002d")  # a comment cannot hold two hyphens
    return f"<!-- {HEADER_MARK} {text} -->"


class _Scope:
    """One tree. `root_keys` are the params that it reads from the root blackboard."""

    def __init__(self, names: dict[Subtree, str], root_keys: set[str]) -> None:
        self._names, self._root_keys = names, root_keys

    def element(self, node: NodeSpec) -> Element:
        tag, attributes = self._builtin(node) or self._custom(node)
        element = Element(tag, attributes)
        if node.name != node.tag:
            element.set("name", node.name)
        element.extend(map(self.element, node.children))
        return element

    def _variable(self, key: str) -> str:
        return f"@{key}" if key in self._root_keys else key

    def _builtin(self, node: NodeSpec) -> tuple[str, dict[str, str]] | None:
        """BehaviorTree.CPP's own node, where one means exactly the same."""
        kind, exprs = node.kind, list(node.inputs.values())
        constant = exprs[0].value if len(exprs) == 1 and exprs[0].op == "const" else None
        if kind in _WITHOUT_PORTS and not exprs:
            return _WITHOUT_PORTS[kind], {}
        if kind in _WITH_A_COUNT and constant is not None:
            tag, attribute, scale = _WITH_A_COUNT[kind]
            count = round(constant * scale)
            return (tag, {attribute: str(count)}) if count / scale == constant and count < 2**31 else None
        if kind is Parallel and (constant is not None or not exprs):
            failures = len(node.children) - constant + 1 if constant else 1
            return "Parallel", {"success_count": str(constant or -1), "failure_count": str(failures)}
        scripts = [script_text(expr, self._variable) for expr in exprs]
        if kind is Condition and scripts[0]:
            return "ScriptCondition", {"code": scripts[0]}
        if kind and issubclass(kind, Set) and all(scripts) and "".join(node.inputs).isascii():
            pairs = zip(node.inputs, scripts, strict=True)
            return "Script", {"code": "; ".join(f"{key} := {script}" for key, script in pairs)}
        return None

    def _custom(self, node: NodeSpec) -> tuple[str, dict[str, str]]:
        ports, declared = written_ports(node), node.input_ports
        if node.kind and issubclass(node.kind, Set):
            return node.tag, {ASSIGNMENTS: flow_text(ports)[1:-1]}
        attributes = {"ID": self._names[node.subtree]} if node.subtree else {}
        for name, value in ports.items():
            if isinstance(value, str) and re.fullmatch(rf"\${KEY}", value):
                attributes[name] = f"{{{self._variable(value[1:])}}}"
            else:
                attributes[name] = _text(
                    value, str if declared[name].options.get("expression") else declared[name].kind
                )
        return "SubTree" if node.subtree else node.tag, attributes


def _text(value: Any, kind: Any) -> str:
    if isinstance(value, str) and looks_like_pointer(value):
        return f'"{value}"'
    is_plain = isinstance(value, str) and (kind is str or not value.startswith(("[", "{", '"')))
    return value if is_plain else flow_text(value)


def _model(kind: type[Node]) -> Element:
    entry = Entry.of_node(kind)
    model = Element("Condition" if kind is Condition else _CATEGORIES[entry.role], ID=entry.name)
    if issubclass(kind, Set):
        SubElement(model, "input_port", name=ASSIGNMENTS).text = "key: value, ..."
    _add_ports(model, entry)
    return model


def _add_ports(model: Element, entry: Entry) -> None:
    ports: dict[str, Input[Any] | Output[Any]] = {**entry.outputs, **entry.inputs}
    for name, port in ports.items():
        side = "output" if name not in entry.inputs else "inout" if name in entry.outputs else "input"
        attributes = {"name": name, "type": "any" if port.kind is object else type_name(port.kind)}
        if isinstance(port, Input) and not port.required and port.default is not None:
            attributes["default"] = _text(written_constant(port.default, port), port.kind)
        elif (
            isinstance(port, Input) and not port.required and model.tag == "SubTree" and port.kind is not Any
        ):
            attributes["default"] = "null"
        SubElement(model, f"{side}_port", attributes).text = port.description
