"""The parts of a plain py_trees tree: its own behaviours, and slots for the mission's nodes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.blackboard import Client
from py_trees.common import Status

from missiontree.behaviours.framework.foreign.scope import within
from missiontree.behaviours.framework.node import INVALID, Node


class Slot(Behaviour):
    """Stands in a plain tree for a child that the mission gave. The check's slots have no node."""

    node: Node | None = None
    host: Any  # the node whose code holds it

    @property
    def status(self) -> Status:
        return self.node.status if self.node else INVALID

    @status.setter
    def status(self, status: Status) -> None:
        """A node's status is its own affair."""

    def update(self) -> Status:
        return self.status

    def tick(self) -> Iterator[Behaviour]:
        assert self.node is not None
        self.host.entered = self
        ticking = self.node.tick()
        while True:
            with within(None):
                ticked = next(ticking, None)
            if ticked is None:
                break
            yield ticked
        self.feedback_message = self.node.feedback_message
        yield self

    def stop(self, new_status: Status = INVALID) -> None:
        if self.node and self.node in self.host.children:  # a live edit may have given it another parent
            with within(None):
                self.node.stop(new_status)


def slots_named(names: Sequence[str]) -> list[Slot]:
    """Idioms make keys from their children's names, so no two are alike, and none holds a dot."""
    plain = [name.replace(".", "_") for name in names]
    alike = [name.lower().replace(" ", "_") for name in plain]
    return [Slot(f"{name} {i + 1}" if alike[i] in alike[:i] else name) for i, name in enumerate(plain)]


def parts_of(inner: Behaviour) -> list[Behaviour]:
    """Children first."""
    return [part for part in inner.iterate() if not isinstance(part, Slot)]


def clients_of(part: Behaviour) -> list[Client]:
    return [*part.blackboards, *(value for value in vars(part).values() if isinstance(value, Client))]
