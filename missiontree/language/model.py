"""The plain typed model that passes between the stages."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.config.orders import OrderForm
from missiontree.core.errors import Place
from missiontree.language.expressions.tree import Expr
from missiontree.language.walkable import Walkable

MAX_NODES = 100_000  # with subtrees expanded
MAX_TREE_DEPTH = 100


@dataclass(frozen=True, slots=True)
class Target:
    """The key that an output port writes."""

    key: str
    place: Place


@dataclass(frozen=True, slots=True)
class SharedKey:
    """A key that plain py_trees code registers."""

    key: Expr  # once expanded, whatever a subtree's caller passes for it
    reads: bool
    writes: bool
    removes: bool
    required: bool


@dataclass(eq=False, slots=True)
class NodeSpec(Walkable):
    """One node. `kind` is None where reading found a fault; the check then goes on round it."""

    kind: type[Node] | None
    tag: str
    name: str
    place: Place
    inputs: dict[str, Expr] = field(default_factory=dict)
    outputs: dict[str, Target] = field(default_factory=dict)
    children: list[NodeSpec] = field(default_factory=list)
    subtree: Subtree | None = None  # what it calls; once expanded, its body is the only child
    local_prefix: str = ""  # once expanded, what the keys that belong to this call start with
    shared: dict[str, SharedKey] = field(default_factory=dict)  # by the code's name for each; from the check

    @property
    def targets(self) -> list[Target]:
        """Every key that it changes."""
        changed = (use.key for use in self.shared.values() if use.writes or use.removes)
        return [*self.outputs.values(), *(Target(key.value, key.place) for key in changed if key.op == "key")]

    @property
    def input_ports(self) -> dict[str, Input[Any]]:
        return dict(self.subtree.inputs if self.subtree else self.kind.inputs if self.kind else {})

    @property
    def output_ports(self) -> dict[str, Output[Any]]:
        return dict(self.subtree.outputs if self.subtree else self.kind.outputs if self.kind else {})


@dataclass(eq=False)
class Subtree:
    name: str
    place: Place
    description: str = ""
    inputs: dict[str, Input[Any]] = field(default_factory=dict)
    outputs: dict[str, Output[Any]] = field(default_factory=dict)
    port_places: dict[str, Place] = field(default_factory=dict)
    body: NodeSpec | None = None


@dataclass(frozen=True)
class Param:
    value: Any  # None: the mission has no default, so a run must set it
    place: Place


@dataclass(frozen=True)
class Named:
    """A robot or a world, as a mission asks for it."""

    name: str
    place: Place


@dataclass(eq=False)
class MissionFile:
    """A mission as read, with its includes. A library has no `tree`."""

    path: Path
    name: str
    description: str = ""
    robot: Named | None = None
    world: Named | None = None
    params: dict[str, Param] = field(default_factory=dict)
    subtrees: list[Subtree] = field(default_factory=list)
    tree: NodeSpec | None = None
    expect: dict[str, list[NodeSpec]] = field(default_factory=dict)  # conditions, by when they must hold
    orders: OrderForm | None = None
    orders_place: Place | None = None  # also where `orders` has a fault


def keys_written(tree: NodeSpec) -> set[str]:
    return {target.key for node in tree.walk() for target in node.targets}
