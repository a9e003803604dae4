"""What a tree tells its observers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from missiontree.behaviours.framework.wiring import Wiring
from missiontree.core.errors import Place


class NodeView(Protocol):
    """As much of a node as it takes to say which one an event is about."""

    tag: ClassVar[str]
    name: str
    wiring: Wiring
    children: list[Behaviour]


class Call(NamedTuple):
    """Where a mission calls a subtree."""

    node: str
    place: Place


@dataclass(frozen=True)
class Failure:
    """Why a node failed. It travels up the tree unchanged, so it names the node where the trouble began."""

    reason: str
    message: str = ""
    node: str = ""
    place: Place | None = None
    calls: tuple[Call, ...] = field(default=(), compare=False)  # that lead to the node, outermost first

    @property
    def chain(self) -> list[Call]:
        """The calls, and then the node itself. It is empty if the failure has no place."""
        return [*self.calls, Call(self.node, self.place)] if self.place else []

    @property
    def own_step(self) -> Call | None:
        """The last of the chain that is in the mission's own file."""
        chain = self.chain
        return next((step for step in reversed(chain) if step.place.file == chain[0].place.file), None)


@dataclass(frozen=True, slots=True)
class Transition:
    """A node started, ended, or (with INVALID) was halted."""

    node: NodeView
    status: Status
    feedback: str
    failure: Failure | None


@dataclass(frozen=True, slots=True)
class Message:
    text: str
    warning: bool = False
