"""Sequences, fallbacks and the parallel. Their tick order is BehaviorTree.CPP's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import py_trees
from py_trees.common import ParallelPolicy, Status

from missiontree.behaviours.framework.control import Composite, Ticking
from missiontree.behaviours.framework.moves import Moves
from missiontree.behaviours.framework.node import FAILURE, INVALID, RUNNING, SUCCESS, Node
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.framework.routes import (
    Keys,
    Outcomes,
    Routes,
    after_any,
    in_order,
    until_one_succeeds,
)

_ALL = 0


class _Chain(Composite):
    """Goes from child to child for as long as each ends with `goes_on`."""

    goes_on: ClassVar[Status]
    remembered = ("index", "done_ahead")

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return (in_order if cls.goes_on is SUCCESS else until_one_succeeds)(routes, written)

    def initialise(self) -> None:
        self.index = 0
        self.done_ahead: list[int] = []  # children that had ended when an edit moved them behind `index`

    def follow_edit(self, moves: Moves) -> None:
        if self.active:
            place = moves.place(self.index)
            self.done_ahead = [] if self.reactive else moves.done_ahead(self.index, self.done_ahead, place)
            self.index = place

    def decide(self) -> Ticking:
        children, goes_on, was_at = self.children, self.goes_on, self.index
        child, ended = None, self._ended_child
        first = children.index(ended) if ended else 0 if self.reactive else was_at
        for index in range(first, len(children)):
            if index in self.done_ahead:
                continue
            child = children[index]
            if index > was_at:
                self.index = index  # a state may be saved during the child's tick
            if child is not ended:
                yield from child.tick()
            if child.status is not goes_on:
                break
        if child is None:
            return goes_on  # a live edit removed all that was left to do
        self.index = index
        if index < was_at:
            for pre_empted in children[index + 1 : was_at + 1]:
                pre_empted.stop(INVALID)
        return self.adopt(child)

    def _guards(self) -> tuple[tuple[Node, Status], ...]:
        earlier = range(self.index if self.reactive else 0)
        return tuple(
            (self.children[index], self.goes_on) for index in earlier if index not in self.done_ahead
        )


class Sequence(_Chain, py_trees.composites.Sequence):
    """Runs its children in order until one fails. It remembers its place."""

    goes_on = SUCCESS
    _relays = True


class Fallback(_Chain, py_trees.composites.Selector):
    """Tries its children in order until one succeeds. It remembers its place."""

    goes_on = FAILURE
    aliases = ("selector",)
    _relays = True


class ReactiveSequence(Sequence):
    """Starts from the first child on every tick, so a guard that fails halts the action after it."""

    reactive = True
    _relays = True


class ReactiveFallback(Fallback):
    """Starts from the first child on every tick, so an earlier child can take over from a later one."""

    reactive = True
    _relays = True


class Parallel(Composite, py_trees.composites.Parallel):
    """Runs its children together until enough have succeeded; fails once that is out of reach."""

    until = Input(int, "How many must succeed.", default=_ALL, minimum=1, words={"all": _ALL, "any": 1})
    concurrent = True
    remembered = ("succeeded", "failed")

    @classmethod
    def create(cls, name: str, children: list[Node]) -> Node:
        return cls(name=name, policy=ParallelPolicy.SuccessOnAll(), children=children)

    @classmethod
    def review_children(cls, values: Mapping[str, Any], count: int) -> Iterable[tuple[str, str]]:
        if values.get("until", _ALL) > count:
            yield "until", f"only {count} children can succeed; lower it, or write all"

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        ends = [child(written) for child in routes.children]
        until = routes.constant("until")
        needed = 1 if until is None else min(until or len(ends), len(ends))
        fatal = 1 if until is None else len(ends) - needed + 1
        return Outcomes(
            after_any(needed, [e.success for e in ends]), after_any(fatal, [e.failure for e in ends])
        )

    def initialise(self) -> None:
        self.succeeded: list[int] = []
        self.failed: list[int] = []
        if self.until == 1:
            self.policy = ParallelPolicy.SuccessOnOne()  # only so that py_trees' tools label it rightly

    def follow_edit(self, moves: Moves) -> None:
        if self.active:
            self.succeeded, self.failed = moves.of_all(self.succeeded), moves.of_all(self.failed)

    def decide(self) -> Ticking:
        needed = self.until or len(self.children)
        if needed > len(self.children):
            return self.fail("too_few_children", f"{needed} must succeed, of {len(self.children)}")
        if status := self._already_decided(needed, len(self.children) - needed + 1):
            return status
        ended = {*self.succeeded, *self.failed}
        for index, child in enumerate(self.children):
            if index in ended:
                continue
            yield from child.tick()
            if child.status is RUNNING:
                self.current_child = child
                continue
            (self.succeeded if child.status is SUCCESS else self.failed).append(index)
            if len(self.succeeded) >= needed or len(self.children) - len(self.failed) < needed:
                return self.adopt(child)
        return RUNNING

    def _already_decided(self, needed: int, fatal: int) -> Status | None:
        """After an edit or a change of a count, the children that have ended may be enough."""
        if len(self.succeeded) >= needed:
            return SUCCESS
        if self.failed and len(self.failed) >= fatal:
            self.failure = self.children[self.failed[-1]].failure
            return FAILURE
        return None
