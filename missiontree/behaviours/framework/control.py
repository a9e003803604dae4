"""The base classes of composites and decorators."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Generator, Iterable, Iterator, Mapping
from itertools import dropwhile
from typing import Any, ClassVar, NamedTuple

import py_trees
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from missiontree.behaviours.framework.moves import Moves
from missiontree.behaviours.framework.node import FAILURE, INVALID, RUNNING, Node
from missiontree.behaviours.framework.wiring import Wiring

Ticking = Generator[Behaviour, None, Status]
FOREVER = -1


class _Relay(NamedTuple):
    """A line of nodes that only hand a tick down to `end`, for as long as that runs and their guards pass."""

    end: Node
    parents: tuple[Control, ...]  # from the end's own upwards
    guards: tuple[tuple[Node, Status], ...]  # from the top down, each with the status that lets the tick pass
    wiring: Wiring  # of the topmost; a live edit gives every node new wiring


class Control(Node):
    """A node with children. Its progress is in the attributes that it lists as `remembered`.

    Of the others, state files keep those that hold plain data and have changed since `setup`.
    """

    child_count: ClassVar[tuple[int, int | None]] = (1, None)  # least and most
    reactive: ClassVar[bool] = False  # ticks earlier children again while a later one runs
    concurrent: ClassVar[bool] = False  # several children run at once
    fixed_roles: ClassVar[bool] = False  # a child's position is its role, so one that an edit moves is new

    resets_children: ClassVar[bool] = True  # clears their statuses when it starts

    children: list[Node]  # type: ignore[assignment]
    current_child: Behaviour | None = None
    _at_setup: dict[str, Any] | None = None  # its plain attributes before it first ran
    _just_resumed = False

    _relays: ClassVar[bool] = False
    """While `current_child` runs, `decide` would only tick `_guards` and it, so a relay does that. Not inherited."""
    _relay: _Relay | None = None
    _ended_child: Node | None = None  # has had this tick by a relay, so `decide` goes on from its result

    def __init_subclass__(cls, **options: Any) -> None:
        cls._relays = vars(cls).get("_relays", False)
        super().__init_subclass__(**options)

    @classmethod
    def review_children(cls, values: Mapping[str, Any], count: int) -> Iterable[tuple[str, str]]:
        """For the check: (port, complaint) about inputs that do not suit this number of children."""
        return ()

    @abstractmethod
    def decide(self) -> Ticking:
        """Tick children with `yield from child.tick()` and return this node's status."""

    def tick(self) -> Iterator[Behaviour]:
        if self._pending_result:
            yield self._hand_over_result()
            return
        relay = self._relay
        if relay is not None and relay.end.active and relay.wiring is self.wiring:
            end, parents, guards, _ = relay
            for guard, passes in guards:
                yield from guard.tick()
                if guard.status is not passes or not end.active:
                    yield from _hand_up(guard, parents)
                    return
            yield from end.tick()
            yield from parents if end.status is RUNNING else _hand_up(end, parents)
            return
        if not self.active:
            for child in self.children if self.resets_children else ():
                if child.status is not INVALID:
                    child.stop(INVALID)
            self._begin()
        self._settle((yield from self._decide_after_resume() if self._just_resumed else self.decide()))
        if self.active and self._relays:
            self._find_relay()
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

    def follow_edit(self, moves: Moves) -> None:
        """A live edit has rearranged `children`: bring every index that this node keeps up to date."""

    def forget_place(self) -> None:
        """For a node that goes on where it stopped: start from the beginning next time."""

    def can_follow_edit(self) -> bool:
        """False while it keeps something that may be an index, and does not say how to bring that up to date."""
        if type(self).follow_edit is not Control.follow_edit or self.fixed_roles:
            return True
        lasting = self._at_setup or {}
        return not any(self.active or hasattr(type(self), n) or n in lasting for n in self.saved_progress())

    def saved_progress(self) -> dict[str, Any]:
        """What a state file keeps of this node."""
        at_setup = self._at_setup or {}
        # With a value from its class or its constructor, an attribute lasts from one run to the next.
        names = [n for n in self.remembered if self.active or hasattr(type(self), n) or n in at_setup]
        if self._at_setup is not None:
            plain = self._plain_attributes().items()
            changed = (name for name, value in plain if name not in at_setup or at_setup[name] != value)
            names += [name for name in changed if name not in self.remembered]
        return {name: getattr(self, name) for name in names if hasattr(self, name)}

    def load_progress(self, progress: Mapping[str, Any]) -> None:
        """The inverse of `saved_progress`."""
        if self._at_setup is None:
            self._note_setup()
        for name, value in progress.items():
            if name in self.remembered or not _is_framework_attribute(name):
                vars(self)[name] = value

    def resume_running(self, progress: Mapping[str, Any]) -> None:
        self._begin()
        self.load_progress(progress)
        self._settle(RUNNING)
        self._just_resumed = True

    def _begin(self) -> None:
        if self._at_setup is None:
            self._note_setup()
        super()._begin()

    def _guards(self) -> tuple[tuple[Node, Status], ...]:
        """The children that are ticked before the running one, each with the status at which the tick goes on."""
        return ()

    def _find_relay(self) -> None:
        child = self.current_child
        if not (self.active and isinstance(child, Node) and child.active):
            self._relay = None
        elif isinstance(child, Control) and (below := child._relay):
            self._relay = _Relay(
                below.end, (*below.parents, self), self._guards() + below.guards, self.wiring
            )
        else:
            self._relay = _Relay(child, (self,), self._guards(), self.wiring)

    def _note_setup(self) -> None:
        self._at_setup = copy.deepcopy(self._plain_attributes())

    def _plain_attributes(self) -> dict[str, Any]:
        return {n: v for n, v in vars(self).items() if not _is_framework_attribute(n) and _is_plain(v)}

    def _decide_after_resume(self) -> Ticking:
        """A child's result from before the restart answers only until this node has gone past that child."""
        self._just_resumed, deciding = False, self.decide()
        try:
            while True:
                ticked = next(deciding)
                if isinstance(ticked, Node) and ticked.parent is self:
                    _drop_results(self.children[: self.children.index(ticked)])
                yield ticked
        except StopIteration as end:
            _drop_results(self.children)
            status: Status = end.value
            return status


def _hand_up(last: Node, parents: tuple[Control, ...]) -> Iterator[Behaviour]:
    """The rest of a tick that a relay cannot finish. `last` has had its tick, and is a child of one of `parents`."""
    child = last
    for parent in dropwhile(lambda parent: last not in parent.children, parents):
        if child is last or child.status is not RUNNING:
            parent._ended_child = child
            try:
                parent._settle((yield from parent.decide()))
            finally:
                parent._ended_child = None
        parent._find_relay()
        yield parent
        child = parent


def _drop_results(children: list[Node]) -> None:
    for child in children:
        if not child.active:
            child._pending_result = None


def _is_framework_attribute(name: str) -> bool:
    return name in ("name", "feedback_message", "blackboards", "_written") or hasattr(Control, name)


def _is_plain(value: Any) -> bool:
    if type(value) is dict:
        return all(map(_is_plain, value.items()))
    if type(value) in (list, tuple, set, frozenset):
        return all(map(_is_plain, value))
    return value is None or type(value) in (bool, int, float, str)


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
