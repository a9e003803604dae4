"""Nodes that run a child more than once.

A round that ends in the tick it began waits for the next tick, so no loop can hang the robot. After a longer
round the next begins at once, so the base is not left without a request in between.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import py_trees
from py_trees.common import Status

from missiontree.behaviours.framework.control import FOREVER, Composite, Control, Decorator, Ticking
from missiontree.behaviours.framework.node import FAILURE, INVALID, RUNNING, SUCCESS, Node
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes, Routes
from missiontree.core.clock import has_passed

_WORDS = {"forever": FOREVER}


class _Loop(Decorator):
    remembered: ClassVar[tuple[str, ...]] = ("rounds",)

    def initialise(self) -> None:
        self.rounds = 0

    @abstractmethod
    def before_round(self) -> Status | None:
        """The loop's status if no round is to start now; None starts one."""

    def after_round(self) -> Status | None:
        """The loop's status if the round that just ended was the last."""
        return self.adopt(self.child) if self.child.status is FAILURE else None

    def decide(self) -> Ticking:
        child, has_ticked = self.child, self._ended_child is not None
        while True:
            fresh = not (has_ticked or child.active)
            if fresh and (status := self.before_round()):
                return status
            if not has_ticked:
                yield from child.tick()
            has_ticked = False
            if child.status is RUNNING:
                return self.adopt(child)
            self.rounds += 1
            if status := self.after_round():
                return status
            if fresh:
                return RUNNING


class _Attempts(Control):
    attempts = Input(int, "Tries in all.", minimum=1, words=_WORDS)
    only = Input(list[str], "Try again only after one of these failure reasons.", default=None)

    def gives_up(self, job: Node, failures: int) -> bool:
        other_reason = self.only is not None and job.failure and job.failure.reason not in self.only
        return bool(other_reason) or 0 <= self.attempts <= failures


class Retry(_Attempts, _Loop):
    """Runs its child again when it fails. The last failure's reason is passed on."""

    _relays = True

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return routes.children[0](written)

    def before_round(self) -> None:
        self.feedback_message = f"attempt {self.rounds + 1}" if self.rounds else ""

    def after_round(self) -> Status | None:
        if self.child.status is SUCCESS or self.gives_up(self.child, self.rounds):
            return self.adopt(self.child)
        return None


class Repeat(_Loop):
    """Runs its child again when it succeeds, and fails when it fails."""

    times = Input(int, "Successes needed.", minimum=0, words=_WORDS)
    _relays = True

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        success, failure = routes.children[0](written)
        times = routes.constant("times")
        return Outcomes(NEVER if times == FOREVER else success if times else written, failure)

    def before_round(self) -> Status | None:
        self.feedback_message = f"round {self.rounds + 1}"
        return self._if_done()

    def after_round(self) -> Status | None:
        return super().after_round() or self._if_done()

    def _if_done(self) -> Status | None:
        return SUCCESS if 0 <= self.times <= self.rounds else None


class While(_Loop):
    """Tests the condition before each round; succeeds once it is false, and fails when the child fails."""

    condition = Input(bool, "An expression.", expression=True)
    _relays = True

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        holds, ends = routes.guard("condition", written)
        return Outcomes(ends, routes.children[0](holds).failure)

    def before_round(self) -> Status | None:
        return None if self.condition else SUCCESS


class ForEach(_Loop):
    """Runs its child once for each item, in order, and fails when it fails."""

    items = Input(list[Any], "The list, read when the loop starts.")
    remember = Input(bool, "After a halt, go on at the same item of the same list.", default=False)
    as_ = Output(object, "The key that holds the current item.")
    remembered = ("rounds", "queue")
    _relays = True

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        success, failure = routes.children[0](written | routes.outputs)
        return Outcomes(success if routes.constant("items") else written, failure)

    def initialise(self) -> None:
        if not self.holds_place:
            super().initialise()
            self.queue = self.items
        self.holds_place = False

    def terminate(self, new_status: Status) -> None:
        self.holds_place = new_status is INVALID and self.remember and hasattr(self, "queue")

    def forget_place(self) -> None:
        self.holds_place = False

    def saved_progress(self) -> dict[str, Any]:
        kept = {"rounds": self.rounds, "queue": self.queue, "holds_place": True} if self.holds_place else {}
        return super().saved_progress() | kept

    def load_progress(self, progress: Mapping[str, Any]) -> None:
        super().load_progress(progress)
        self.holds_place = progress.get("holds_place", False)

    def before_round(self) -> Status | None:
        if not self.queue:
            return SUCCESS
        self.as_ = self.queue[self.rounds]
        self.feedback_message = f"{self.rounds + 1} of {len(self.queue)}"
        return None

    def after_round(self) -> Status | None:
        return super().after_round() or (SUCCESS if self.rounds == len(self.queue) else None)


class Every(_Loop):
    """Starts its child at once and then once a period, for ever; fails when it fails. Use it in a parallel."""

    seconds = Input(float, "From one start to the next.", unit="s", above=0)
    remembered = ("rounds", "due")

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return Outcomes(NEVER, routes.children[0](written).failure)

    def initialise(self) -> None:
        super().initialise()
        self.due = self.context.now

    def before_round(self) -> Status | None:
        if not has_passed(self.context.now, self.due):
            return RUNNING
        late = has_passed(self.context.now, self.due + self.seconds)
        self.due = (self.context.now if late else self.due) + self.seconds
        return None


class Recovery(_Attempts, Composite, py_trees.composites.Selector):
    """Has two children: a job and a remedy. When the job fails, runs the remedy and tries the job again.

    It fails with the job's reason when the attempts are used up, and with the remedy's if that fails.
    """

    child_count = (2, 2)
    fixed_roles = True
    remembered = ("failures", "mending")
    _relays = True

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        job = routes.children[0](written)
        routes.children[1](job.failure)
        return job

    def initialise(self) -> None:
        self.failures, self.mending = 0, False

    def decide(self) -> Ticking:
        job, remedy = self.children
        if not self.mending:
            if job is not self._ended_child:
                yield from job.tick()
            self.failures += job.status is FAILURE
            if job.status is not FAILURE or self.gives_up(job, self.failures):
                return self.adopt(job)
            self.mending = True
            self.feedback_message = f"recovery {self.failures}"
            remedy.stop(INVALID)
        if remedy is not self._ended_child:
            yield from remedy.tick()
        self.mending = remedy.status is not SUCCESS
        return self.adopt(remedy) if self.mending else RUNNING
