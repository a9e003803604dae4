"""The base classes of composites and decorators."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Generator, Iterable, Iterator, Mapping
from typing import Any, ClassVar

import py_trees
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from missiontree.behaviours.framework.node import FAILURE, INVALID, Node

Ticking = Generator[Behaviour, None, Status]
FOREVER = -1


class Control(Node):
    """A node with children. All its progress is in the attributes that it lists as `remembered`."""

    child_count: ClassVar[tuple[int, int | None]] = (1, None)  # least and most
    reactive: ClassVar[bool] = False  # ticks earlier children again while a later one runs
    concurrent: ClassVar[bool] = False  # several children run at once

    children: list[Node]  # type: ignore[assignment]
    current_child: Behaviour | None = None

    @classmethod
    def review_children(cls, values: Mapping[str, Any], count: int) -> Iterable[tuple[str, str]]:
        """For the check: (port, complaint) about inputs that do not suit this number of children."""
        return ()

    @abstractmethod
    def decide(self) -> Ticking:
        """Tick children with `yield from child.tick()` and return this node's status."""

    def tick(self) -> Iterator[Behaviour]:
        if not self.active:
            for child in self.children:
                if child.status is not INVALID:
                    child.stop(INVALID)
            self._begin()
        self._settle((yield from self.decide()))
        yield self

    def update(self) -> Status:
        """py_trees demands this; `decide` does the work."""
        return self.status

    def adopt(self, child: Node) -> Status:
        """Take a child's status, and its reason if it failed."""
        self.current_child = child
        if child.status is FAILURE:
            self.failure = child.failure
        return child.status


class Composite(Control, py_trees.composites.Composite):
    """Also subclass py_trees' Sequence, Selector or Parallel, or its watchers draw the node as a leaf."""

    @classmethod
    def create(cls, name: str, children: list[Node]) -> Node:
        if issubclass(cls, py_trees.composites.Sequence | py_trees.composites.Selector):
            return cls(name=name, memory=not cls.reactive, children=children)
        return cls(name=name, children=children)


class Decorator(Control, py_trees.decorators.Decorator):
    child_count = (1, 1)

    @classmethod
    def create(cls, name: str, children: list[Node]) -> Node:
        return cls(name=name, child=children[0])

    @property
    def child(self) -> Node:
        return self.children[0]
