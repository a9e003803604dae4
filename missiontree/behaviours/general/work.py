"""Leaves that work for people: taking orders and asking questions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import py_trees

from missiontree.behaviours.beliefs.orders import OrderBook
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.node import Node
from missiontree.behaviours.framework.ports import Input, Output
from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.clock import has_passed
from missiontree.core.errors import RunFault, SkillFailure
from missiontree.core.values import to_pose


class NextOrder(Leaf):
    """Waits for the most urgent order. The steps after it in its sequence are the order's job.

    The order is done when that sequence succeeds, fails when it fails, and waits again when it is halted.
    Cancelling the order halts the sequence.
    """

    timeout = Input(float, "How long to wait; by default for ever.", default=None, unit="s", minimum=0)
    order = Output(dict, "Its fields, with `id` and `priority`. Left out, it goes to `$order`.")
    reasons = {
        "timeout": "No order came in time.",
        "no_more_orders": "None waits, the script has ended, and nobody can send one.",
    }

    def setup(self, **kwargs: Any) -> None:
        self._book = self.context.belief(OrderBook)

    def steps(self) -> Steps:
        context, book, job = self.context, self._book, self._job()
        self.feedback_message, started = "waiting", context.now
        while (value := self._take(job)) is None:
            if self.timeout is not None and has_passed(context.now - started, self.timeout):
                raise SkillFailure("timeout", f"no order came within {self.timeout:g} s")
            if book.closed:
                raise SkillFailure("no_more_orders", "to take orders, add --view, --listen or --ros")
            yield
        self.order, self.feedback_message = value, f"order {value['id']}"

    def _take(self, job: Node) -> dict[str, Any] | None:
        form, places = self.context.order_form, self.context.site.places
        assert form is not None  # the check sees to that
        while order := self._book.take(job):
            try:  # the mission or the world may have changed since the order was accepted
                fields = form.accept(order.fields, places)
            except ValueError as error:
                self._book.end(order, "failed", f"bad_order: {error}")
                continue
            for name, value in fields.items():
                if form.fields[name].type == "pose":
                    fields[name] = places[value] if isinstance(value, str) else to_pose(value)
            return {"id": order.id, "priority": order.priority, **fields}
        return None

    def _job(self) -> Node:
        """The nearest sequence in which something follows. With none, the order is done once it is taken."""
        node: Any = self
        while (parent := node.parent) is not None:
            if isinstance(parent, py_trees.composites.Sequence) and node is not parent.children[-1]:
                assert isinstance(parent, Node)
                return parent
            node = parent
        return self


class Ask(Leaf):
    """Asks a person, on the page, in the terminal or through `missiontree send`, and waits for the answer."""

    question = Input(str, "Text, in which each `$key` is replaced by its value.", main=True, any_value=True)
    choices = Input(list[str], "The possible answers.", default=["ok"])
    timeout = Input(float, "How long to wait; by default for ever.", default=None, unit="s", above=0)
    default = Input(str, "The answer to go on with when none comes.", default=None)
    answer = Output(str, "One of the choices, or the default.")
    reasons = {"no_answer": "Without a default: the time is up, or nobody can answer."}

    @classmethod
    def review(cls, values: Mapping[str, Any], robot: Robot, world: World) -> Iterable[tuple[str, str]]:
        if "choices" in values and (defect := _defect(values["choices"])):
            yield "choices", defect

    def setup(self, **kwargs: Any) -> None:
        self._book = self.context.belief(OrderBook)

    def steps(self) -> Steps:
        context, choices, timeout = self.context, self.choices, self.timeout
        if defect := _defect(choices):
            raise RunFault("bad_value", f"choices: {defect}")
        deadline = None if timeout is None else context.now + timeout
        question = self._book.ask(self, self.question, choices, deadline)
        self.feedback_message = question.text
        context.say(f"question {question.id}: {question.text} [{' / '.join(choices)}]")
        try:
            while question.answer is None:
                if question.hopeless if deadline is None else has_passed(context.now, deadline):
                    break
                yield
        finally:
            del self._book.questions[question.id]
        answer = self.default if question.answer is None else question.answer
        if answer is None:
            why = "nobody can answer; add --view or --script" if question.hopeless else "nobody answered"
            raise SkillFailure("no_answer", f"'{question.text}': {why}")
        self.answer = self.feedback_message = answer


def _defect(choices: list[str]) -> str:
    distinct = {choice.strip().casefold() for choice in choices} - {""}
    return "" if 0 < len(choices) == len(distinct) else "give at least one, none empty and no two alike"
