"""Composites that choose one child, or end on a count of their children's results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import py_trees

from missiontree.behaviours.control.composites import Parallel
from missiontree.behaviours.framework.control import Composite, Ticking
from missiontree.behaviours.framework.moves import Moves
from missiontree.behaviours.framework.node import FAILURE, INVALID, RUNNING, SUCCESS
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes, Routes
from missiontree.core.units import read_quantity
from missiontree.core.values import to_text


class _Choice(Composite, py_trees.composites.Selector):
    remembered = ("chosen",)

    def initialise(self) -> None:
        self.chosen = 0

    def follow(self, index: int) -> Ticking:
        """Tick this child, after halting the one chosen before."""
        for other in self.children:
            if other.active and other is not self.children[index]:
                other.stop(INVALID)
        self.chosen = index
        yield from self.children[index].tick()
        return self.adopt(self.children[index])


class IfThenElse(_Choice):
    """Runs its second child if the first succeeds, and else its third; without a third it then fails."""

    child_count = (2, 3)
    fixed_roles = True

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        test, then, *otherwise = routes.children
        passed, failed = test(written)
        first, second = then(passed), otherwise[0](failed) if otherwise else Outcomes(NEVER, failed)
        return Outcomes(first.success & second.success, first.failure & second.failure)

    def decide(self) -> Ticking:
        test, index = self.children[0], self.chosen
        if index == 0 or self.reactive:
            yield from test.tick()
            index = 1 if test.status is SUCCESS else 2
            if test.status is RUNNING or index == len(self.children):
                for branch in self.children[1:]:  # no branch may run on while its test is in doubt
                    branch.stop(INVALID)
                return self.adopt(test)
        elif index == len(self.children):
            return self.fail("failed", f"{test.name} failed, and an edit has removed the third child")
        return (yield from self.follow(index))


class WhileDoElse(IfThenElse):
    """Like `if_then_else`, but ticks the first child on every tick and changes branch with it."""

    reactive = True


class Switch(_Choice):
    """Runs the child whose case equals a value, or else the last child. It compares on every tick."""

    value = Input(Any, "What to compare.")
    cases = Input(list[Any], "One for each child but the last.")
    child_count = (2, None)

    @classmethod
    def review_children(cls, values: Mapping[str, Any], count: int) -> Iterable[tuple[str, str]]:
        if "cases" in values and len(values["cases"]) != count - 1:
            yield "cases", f"give {count - 1}: one for each child but the last, which is the default"

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        success = failure = NEVER
        for child in routes.children:
            succeeded, failed = child(written)
            success, failure = success & succeeded, failure & failed
        return Outcomes(success, failure)

    def follow_edit(self, moves: Moves) -> None:
        if self.active:
            self.chosen = moves.get(self.chosen, 0)

    def decide(self) -> Ticking:
        default = len(self.children) - 1
        value, cases = _comparable(self.value), [_comparable(case) for case in self.cases[:default]]
        return (yield from self.follow(cases.index(value) if value in cases else default))


class Quorum(Parallel):
    """A `parallel` that also fails once a number of children have failed. With `any` and 1 it is a race."""

    failures = Input(int, "How many failures end it.", minimum=1)

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return Outcomes(super().routes(routes, written).success, written)

    def decide(self) -> Ticking:
        count = len(self.children)
        needed = self.until or count
        fatal = min(self.failures, count - needed + 1)
        if status := self._already_decided(needed, fatal):
            return status
        for index in sorted(set(range(count)) - {*self.succeeded, *self.failed}):
            child = self.children[index]
            yield from child.tick()
            if child.status is not RUNNING:
                (self.succeeded if child.status is SUCCESS else self.failed).append(index)
                if len(self.succeeded) >= needed:
                    return SUCCESS
                if child.status is FAILURE and len(self.failed) >= fatal:
                    return self.adopt(child)
        return RUNNING if fatal > 0 else self.fail("too_few_children", f"{needed} must succeed, of {count}")


def _comparable(value: Any) -> Any:
    """`2`, `2.0` and `"2"` are one case, as are `true` and `"true"`."""
    if isinstance(value, str):
        number = read_quantity(value)
        return value if number is None else number
    return to_text(value) if isinstance(value, bool) else value
