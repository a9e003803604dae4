"""Decorators that change a child's result or limit its time, and the call of a subtree."""

from __future__ import annotations

from missiontree.behaviours.framework.control import Decorator, Ticking
from missiontree.behaviours.framework.node import FAILURE, RUNNING, SUCCESS, nodes_below
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes, Routes
from missiontree.behaviours.framework.wiring import Wiring
from missiontree.core.clock import has_passed


class Timeout(Decorator):
    """Halts its child and fails once the time is up."""

    seconds = Input(float, "Mission time allowed.", unit="s", above=0)
    reasons = {"timeout": "The child was still running."}
    remembered = ("started",)

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return Outcomes(routes.children[0](written).success, written)

    def initialise(self) -> None:
        self.started = self.context.now

    def decide(self) -> Ticking:
        if has_passed(self.context.now - self.started, self.seconds) and self.status is RUNNING:
            return self.fail("timeout", f"{self.child.name} took longer than {self.seconds:g} s")
        yield from self.child.tick()
        return self.adopt(self.child)


class Invert(Decorator):
    """Turns its child's success into failure and its failure into success."""

    aliases = ("inverter",)
    reasons = {"inverted": "The child succeeded."}

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        success, failure = routes.children[0](written)
        return Outcomes(failure, success)

    def decide(self) -> Ticking:
        yield from self.child.tick()
        if self.child.status is SUCCESS:
            return self.fail("inverted", f"{self.child.name} succeeded")
        return SUCCESS if self.child.status is FAILURE else RUNNING


class AlwaysSucceed(Decorator):
    """Succeeds when its child ends, however it ends."""

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        success, failure = routes.children[0](written)
        return Outcomes(success & failure, NEVER)

    def decide(self) -> Ticking:
        yield from self.child.tick()
        return RUNNING if self.child.status is RUNNING else SUCCESS


class AlwaysFail(Decorator):
    """Fails when its child ends, however it ends."""

    reasons = {"forced": "The child succeeded."}

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        success, failure = routes.children[0](written)
        return Outcomes(NEVER, success & failure)

    def decide(self) -> Ticking:
        yield from self.child.tick()
        return self.fail("forced") if self.child.status is SUCCESS else self.adopt(self.child)


class SubtreeCall(Decorator):
    """Stands where a mission calls a subtree. Every call starts with none of the subtree's own keys."""

    tag = "_subtree"  # missions call it by the subtree's name
    _relays = True

    _listed_for: Wiring | None = None  # a live edit gives every node new wiring

    def initialise(self) -> None:
        if self._listed_for is not self.wiring:  # a guard is called on every tick
            self._listed_for, self._below = self.wiring, nodes_below(self)
        if not any(node.holds_place for node in self._below):
            self.wiring.forget_locals()

    def decide(self) -> Ticking:
        if self._ended_child is None:
            yield from self.child.tick()
        return self.adopt(self.child)
