"""Leaves that wait for a key, or change a list."""

from __future__ import annotations

from typing import Any

from py_trees.common import Status

from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.behaviours.framework.routes import NEVER, Keys, Outcomes, Routes
from missiontree.core.clock import has_passed
from missiontree.core.errors import SkillFailure


class WaitUntil(Leaf):
    """Waits until an expression is true."""

    condition = Input(bool, "For example `$robot.battery > 0.9`.", main=True, expression=True)
    timeout = Input(float, "How long at most; by default for ever.", default=None, unit="s", minimum=0)
    reasons = {"timeout": "The expression was still false."}

    @classmethod
    def routes(cls, routes: Routes, written: Keys) -> Outcomes:
        holds, fails = routes.guard("condition", written)
        return Outcomes(holds, NEVER if fails == NEVER else written)

    def steps(self) -> Steps:
        started = self.context.now
        while not self.condition:
            if self.timeout is not None and has_passed(self.context.now - started, self.timeout):
                raise SkillFailure("timeout", f"still false after {self.timeout:g} s")
            yield


class Take(Leaf):
    """Takes one item out of a list: `take: {items: $queue, as: $next}`."""

    items = Input(list[Any], "The list.")
    index = Input(int, "Which item; -1 is the last.", default=0)
    rest = Output(list, "The list without the item. Left out, it goes back to the key of `items`.")
    as_ = Output(object, "The key that gets the item.")
    reasons = {"empty": "The list has no such item."}

    def update(self) -> Status:
        items = self.items
        if not -len(items) <= self.index < len(items):
            return self.fail("empty", f"there is no item {self.index} in a list of {len(items)}")
        self.as_ = items.pop(self.index)
        self.rest = items
        return Status.SUCCESS
