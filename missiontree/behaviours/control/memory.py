"""Control nodes that carry something over from one run to the next, or from a halt."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import py_trees
from py_trees.common import Status

from missiontree.behaviours.framework.control import Composite, Decorator, Ticking
from missiontree.behaviours.framework.moves import Moves
from missiontree.behaviours.framework.node import FAILURE, INVALID, RUNNING, SUCCESS
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes, Routes, in_order


class SequenceWithMemory(Composite, py_trees.composites.Sequence):
    """A `sequence` that, after a failure or a halt, goes on from the child where it stopped."""

    forget_on_halt = Input(bool, "Start from the first child after a halt.", default=False)
    remembered = ("index", "holds_place", "done_ahead")
    index = 0
    done_ahead: Sequence[int] = ()  # children that had succeeded when an edit moved them behind `index`

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return in_order(routes, written)

    def follow_edit(self, moves: Moves) -> None:
        started = self.index in moves and self.children[moves[self.index]].active
        place = moves.place(self.index, started=started)
        self.done_ahead = moves.done_ahead(self.index, self.done_ahead, place)
        self.index, self.holds_place = place, place > 0 or bool(self.done_ahead)

    def decide(self) -> Ticking:
        if self._go_to(self.index):
            return SUCCESS  # a live edit removed all that was left to do
        while True:
            child = self.children[self.index]
            fresh = not child.active
            yield from child.tick()
            if child.status is not SUCCESS:
                return self.adopt(child)
            if self._go_to(self.index + 1):
                return SUCCESS
            if fresh:  # as in BehaviorTree.CPP: a guard above gets its turn between two instant steps
                return RUNNING

    def terminate(self, new_status: Status) -> None:
        if new_status is INVALID and self.forget_on_halt:
            self.forget_place()

    def _go_to(self, index: int) -> bool:
        """Go to the first child from `index` on that is yet to do. True if there is none."""
        while index in self.done_ahead:
            index += 1
        if index >= len(self.children):
            self.forget_place()
            return True
        self.index, self.holds_place = index, index > 0 or bool(self.done_ahead)
        return False

    def forget_place(self) -> None:
        self.index, self.holds_place, self.done_ahead = 0, False, ()


class RoundRobin(Composite, py_trees.composites.Selector):
    """A `fallback` that starts each run at the child after the one that last succeeded.

    A failure or a halt takes it back to the first child.
    """

    wrap = Input(
        bool, "False: fail when the last child ends, however it ends, instead of going round.", default=True
    )
    reasons = {"exhausted": "Without `wrap`, the last child has had its turn."}
    remembered = ("index", "failures", "failed_ahead")
    index = 0
    failures = 0  # of the children just before `index`, in this run
    failed_ahead: Sequence[int] = ()  # children that had failed in this run when an edit came

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        success = NEVER
        for child in routes.children:
            success &= child(written).success
        return Outcomes(success, written)

    def follow_edit(self, moves: Moves) -> None:
        failed = [(self.index - back) % moves.count_before for back in range(1, self.failures + 1)]
        self.failures, self.failed_ahead = 0, moves.of_all([*failed, *self.failed_ahead])
        self.index = moves.place(self.index, started=self.active)

    def decide(self) -> Ticking:
        while True:
            if self.index == len(self.children):  # as only an edit leaves it
                if not self.wrap:
                    return self.fail("exhausted")
                self.index = 0
            if self.failures + len(self.failed_ahead) >= len(self.children):
                return self.fail("failed", "an edit has left only children that had failed")
            if self.index in self.failed_ahead:
                self.failed_ahead = [index for index in self.failed_ahead if index != self.index]
                self.index, self.failures = self.index + 1, self.failures + 1
                continue
            child = self.children[self.index]
            yield from child.tick()
            if child.status is RUNNING:
                return self.adopt(child)
            self.index = (self.index + 1) % len(self.children)
            self.failures += child.status is FAILURE
            if self.index == 0 and not self.wrap:
                return self.adopt(child) if child.status is FAILURE else self.fail("exhausted")
            if child.status is SUCCESS or self.failures + len(self.failed_ahead) == len(self.children):
                return self.adopt(child)

    def terminate(self, new_status: Status) -> None:
        self.failures, self.failed_ahead = 0, ()
        if new_status is not SUCCESS:
            self.index = 0


class RunOnce(Decorator):
    """Runs its child to its end once in a mission, and from then on answers without it."""

    then = Input(Literal["same", "succeed", "fail"], "The answer after the first run.", default="same")
    reasons = {"already_run": "The child has had its one run."}
    remembered = ("holds_place", "succeeded")
    succeeded = False

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        success, failure = routes.children[0](written)
        then, either = routes.constant("then"), success & failure
        return Outcomes(
            success if then in ("same", "fail") else either,
            failure if then in ("same", "succeed") else either,
        )

    def decide(self) -> Ticking:
        if self.holds_place:
            succeeds = self.succeeded if self.then == "same" else self.then == "succeed"
            return SUCCESS if succeeds else self.fail("already_run")
        yield from self.child.tick()
        self.holds_place, self.succeeded = self.child.status is not RUNNING, self.child.status is SUCCESS
        return self.adopt(self.child)


class OnHalt(Decorator):
    """Runs its child, and writes a value to a key if it is halted before the child has ended."""

    value = Input(Any, "An expression, worked out at the halt.", expression=True)
    key = Output(object, "Where the value goes.")

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return routes.children[0](written)

    def decide(self) -> Ticking:
        yield from self.child.tick()
        return self.adopt(self.child)

    def terminate(self, new_status: Status) -> None:
        if new_status is INVALID:
            self.key = self.value
