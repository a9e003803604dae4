"""Steps that keep running behind later ones, as when a planner refreshes the path that is being followed."""

from __future__ import annotations

import py_trees

from missiontree.behaviours.framework.control import Composite, Decorator, Ticking
from missiontree.behaviours.framework.moves import Moves
from missiontree.behaviours.framework.node import FAILURE, INVALID, RUNNING, SUCCESS
from missiontree.behaviours.framework.ports import Input
from missiontree.behaviours.framework.routes import Keys, Outcomes, Routes, in_order
from missiontree.core.clock import has_passed


class Pipeline(Composite, py_trees.composites.Sequence):
    """A `sequence` that keeps ticking the children it has passed, starting each again when it succeeds.

    It succeeds when the last child does, and fails when any child does.
    """

    concurrent = True
    remembered = ("reached",)

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return in_order(routes, written)

    def initialise(self) -> None:
        self.reached = 0

    def follow_edit(self, moves: Moves) -> None:
        if self.active:
            self.reached = moves.place(self.reached)
            for child in self.children[self.reached + 1 :]:
                child.stop(INVALID)

    def decide(self) -> Ticking:
        for index, child in enumerate(self.children):
            self.reached = max(self.reached, index)  # a state may be saved during the child's tick
            yield from child.tick()
            if child.status is FAILURE or (child.status is RUNNING and index >= self.reached):
                return self.adopt(child)
        return SUCCESS


class Rate(Decorator):
    """Started again after its child succeeded, it first waits out a period. Use it in a `pipeline`."""

    hz = Input(float, "One over the pause after a success.", unit="Hz", above=0)
    remembered = ("due",)
    due = 0.0

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        return routes.children[0](written)

    def initialise(self) -> None:
        if self.status is not SUCCESS:  # a parent that starts afresh clears its children's statuses
            self.due = self.context.now

    def decide(self) -> Ticking:
        if not has_passed(self.context.now, self.due):
            return RUNNING
        yield from self.child.tick()
        if self.child.status is SUCCESS:
            self.due = self.context.now + 1 / self.hz
        return self.adopt(self.child)
