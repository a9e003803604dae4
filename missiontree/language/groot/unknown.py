"""The nodes that a converted tree needs and nobody has supplied, and a plugin file to start them from.

- `OpenDoor` becomes `open_door`. A node whose name and ports suit one in the catalogue, or in a `--plugin`,
  is that node. If only the name does, it gets a prefix: Nav2's `FollowPath` becomes `custom_follow_path`.
- A node such as `Dock` or `Look`, whose name was bundled after 0.1.0, is yours and keeps its name, unless the file
  has the model of it that an export writes.
- A version 3 node that only shares its name with a later built-in one, such as a `Sleep` without `msec`, is
  yours too: `custom_sleep`.
- A port's direction comes from `<TreeNodesModel>`, which may be in an `<include>`. Without a model, Nav2's
  outputs and ports named `out_*`, `output*`, `*_out`, `*_output` or `result` are outputs. The rest are
  inputs.
- An `inout_port` `x` becomes `x` and `x_out`. A reserved name such as `id` becomes `id_port`.
- Values stay as written, so `1;2;0` is text for your node to split. For a bundled node it becomes a list.
"""

from __future__ import annotations

import keyword
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from missiontree.behaviours.framework.control import Decorator
from missiontree.behaviours.framework.leaf import Leaf
from missiontree.behaviours.framework.node import GRAMMAR_WORDS, INSTANCE_ATTRIBUTES, snake_case
from missiontree.core.errors import Place, printable
from missiontree.language.groot.document import PortModel
from missiontree.language.groot.draft import Draft
from missiontree.language.groot.source import Source
from missiontree.language.reference import COMPOSITE, DECORATOR, LEAF

# Without a node model only names tell outputs from inputs. These are Nav2's, as "Node.port".
_OUTPUTS = re.compile(
    r".*\.(out(put)?(_.*)?|.*_out(put)?|result|error_code_id|error_msg|selected_.*|tracking_feedback)"
    r"|Compute\w*\.(path|route|planning_time|last_reached_index|execution_duration|rerouted)"
    r"|ComputeAndTrackRoute\.\w+_(node|edge)_id|SmoothPath\.(smoothed_path|smoothing_duration|was_completed)"
    r"|GetPoseFromPath\.pose|GetCurrentPose\.current_pose|ExtractRouteNodesAsGoals\.goals"
    r"|ValidatePath\.collision_poses|(Dock|Undock)Robot\.(success|num_retries)|FollowObject\.total_elapsed_time"
)
_USED_ATTRIBUTES = {*dir(Leaf), *dir(Decorator), *vars(Leaf("probe")), "tag", "decorated"}
_BASES = {LEAF: "Leaf", DECORATOR: "Decorator", COMPOSITE: "Composite"}
_HEADER = '''"""Nodes that a converted tree needs. Each stops the run with a fault until you have written it.

Give the ports their types. A node that moves the robot says so: commands = ("base",).
A leaf must set each of its outputs before it succeeds.
"""
'''
_LEAF_BODY = """\
    def update(self) -> Status:
        raise NotImplementedError("{tag} is not written yet")
"""
_CONTROL_BODY = """\
    @classmethod
    def routes(cls, routes, written):
        # For the check: this sets its outputs first, and succeeds only once its children have, in order.
        return Outcomes(in_order(routes, written | routes.outputs).success, written)

    def decide(self):
        # Tick a child with `yield from child.tick()`; pass its status on with `return self.adopt(child)`.
        raise NotImplementedError("{tag} is not written yet")
"""


@dataclass
class Unknown:
    id: str  # in the XML
    tag: str
    role: str
    place: Place  # of its first use
    inputs: dict[str, PortModel] = field(default_factory=dict)
    outputs: dict[str, PortModel] = field(default_factory=dict)

    def __str__(self) -> str:
        ports = [
            f"{side}: {', '.join(ports)}"
            for side, ports in (("in", self.inputs), ("out", self.outputs))
            if ports
        ]
        listed = f" ({'; '.join(ports)})" if ports else ""
        return printable(f"{self.place}: {self.role} {self.id} -> {self.tag}{listed}")

    def use(self, source: Source) -> Draft:
        """This node where `source` has it. The ports given there are added to the known ones."""
        least, most = {LEAF: (0, 0), DECORATOR: (1, 1), COMPOSITE: (1, None)}[self.role]
        draft = Draft(self.tag, children=source.children(least, most), decorates=self.role == DECORATOR)
        models = source.document.models.get(source.id, {})
        for attribute, model in models.items():  # BehaviorTree.CPP wires a default such as {path} too
            if attribute not in source.unread and model.default and source.pointer(attribute, model.default):
                source.unread[attribute] = model.default
        for attribute, text in list(source.unread.items()):
            key = source.pointer(attribute, text)
            writes = bool(key and _OUTPUTS.fullmatch(f"{source.id}.{attribute}"))
            model, port = models.get(attribute, PortModel(not writes, writes)), port_name(attribute)
            if model.reads:
                self.inputs[port] = model
                draft.inputs[port] = source.value(attribute)
                port = f"{port}_out"
            source.unread.pop(attribute, None)
            if model.writes and (key or (not model.reads and text.isidentifier())):
                self.outputs[port] = model
                draft.outputs[port] = key or source.key(text)
            elif not model.reads and text:
                source.note(f"the output {attribute}='{text[:40]}' names no key and is left out")
        return draft


def identifier(written: str) -> str:
    """A snake_case name that both Python and missions take."""
    name = re.sub(
        r"_+", "_", "".join(c if f"a{c}".isidentifier() else "_" for c in snake_case(written))
    ).strip("_")
    return name if name.isidentifier() else f"n_{name}".rstrip("_")


def port_name(attribute: str) -> str:
    name = (
        attribute if attribute.isidentifier() and attribute == attribute.strip("_") else identifier(attribute)
    )
    return f"{name}_port" if name in GRAMMAR_WORDS + INSTANCE_ATTRIBUTES else name


def plugin_text(unknown: Sequence[Unknown]) -> str:
    bases = {_BASES[node.role] for node in unknown}
    imports = ["from typing import Any", "", "from missiontree import Input, Leaf, Output, Status"]
    if controls := sorted(bases - {"Leaf"}):
        imports.append(f"from missiontree.behaviours import {', '.join(controls)}, Outcomes, in_order")
    return "\n\n".join([_HEADER + "\n" + "\n".join(imports) + "\n", *map(_class_text, unknown)])


def _class_text(node: Unknown) -> str:
    """Text from the XML gets in only as identifiers and through repr()."""
    name = "".join(word[:1].upper() + word[1:] for word in node.tag.split("_"))
    if keyword.iskeyword(name) or name in ("Any", "Input", "Output", "Status", "Outcomes", *_BASES.values()):
        name += "Node"
    lines = [
        f"class {name}({_BASES[node.role]}):",
        f'    """Stands for {node.id if node.id.isidentifier() else identifier(node.id)} of the XML tree."""',
        "",
    ]
    if snake_case(name) != node.tag:
        lines.append(f"    tag = {node.tag!r}")
    for port, model in node.inputs.items():
        default = None if (model.default or "").startswith("{") else model.default
        lines.append(f"    {_attribute(port)} = Input(Any, {_meaning(model)!r}, default={default!r})")
    lines += [
        f"    {_attribute(port)} = Output(object, {_meaning(model)!r})"
        for port, model in node.outputs.items()
    ]
    body = (_LEAF_BODY if node.role == LEAF else _CONTROL_BODY).format(tag=node.tag)
    return "\n".join(lines).rstrip() + "\n\n" + body


def _attribute(port: str) -> str:
    return f"{port}_" if keyword.iskeyword(port) or port in _USED_ATTRIBUTES else port


def _meaning(model: PortModel) -> str:
    return f"{model.description} ({model.type})".strip() if model.type else model.description
