"""Plays a script: orders and answers with nobody there, and stand-ins for leaves that talk to other programs."""

from __future__ import annotations

import json
import os
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from missiontree.behaviours.beliefs.orders import Question
from missiontree.behaviours.framework.leaf import Leaf, Steps
from missiontree.behaviours.framework.node import Node
from missiontree.config.orders import OrderField, OrderForm, Places
from missiontree.config.script import RandomScript, Script, ScriptedLeaf, ScriptedOrder
from missiontree.config.world import World
from missiontree.core.clock import has_passed, random_stream
from missiontree.core.errors import InputError, Problem, SkillFailure, suggest
from missiontree.core.files import Files
from missiontree.core.settings import read_document, validate
from missiontree.core.values import convert
from missiontree.language.model import NodeSpec
from missiontree.runtime.orders.journal import Record
from missiontree.runtime.orders.ledger import Ledger
from missiontree.runtime.orders.requests import Refusal, choice_for, read_order

OPTION = "--script"
ID_PREFIX = "script-"
_SLOWEST_ANSWER = 10.0  # s
_CANCELS_WITHIN = 60.0  # s
_RANGE = 9  # of a drawn number whose field leaves an end open
_TEXTS = ("parcel", "", "two words", "Größe 5", "<b>$x</b>")
GivenScript = str | os.PathLike[str] | Mapping[str, Any]


def read_script(given: GivenScript) -> Script:
    """From a file, from `{...}` as YAML, or from a mapping; `none` is an empty one. Raises InputError."""
    text, source = json.dumps(given) if isinstance(given, Mapping) else os.fspath(given), OPTION
    if text == "none":
        return Script()
    if not text.lstrip().startswith("{"):
        text, source = Files().read_text(Path(text)), text
    problems: list[Problem] = []
    return validate(Script, read_document(text, source, "script", problems), problems)


class ScriptPlayer:
    """Raises InputError for an order that does not suit the mission."""

    def __init__(self, script: Script, form: OrderForm | None, world: World, seed: int, source: str) -> None:
        self._script, self._random = script, random_stream(seed, "script.answers")
        self._used: Counter[int] = Counter()
        orders = [*script.orders]
        if script.random and form:
            orders += _drawn_orders(script.random, form, world, random_stream(seed, "script.orders"))
        events: list[tuple[float, Record | str]] = []
        for number, order in enumerate(orders, 1):
            body = {"id": f"{ID_PREFIX}{number}", "priority": order.priority, "fields": order.fields}
            try:
                events.append((order.at, read_order(body, form, world.site.places)))
            except Refusal as refusal:
                raise InputError.at(source, f"order {number}: {refusal.message}") from None
            if order.cancel_at is not None:
                events.append((max(order.at, order.cancel_at), f"{ID_PREFIX}{number}"))
        self._events = deque(sorted(events, key=lambda event: event[0]))

    @property
    def has_ended(self) -> bool:
        return not self._events

    def play(self, now: float, ledger: Ledger) -> None:
        while self._events and has_passed(now, self._events[0][0]):
            _, event = self._events.popleft()
            if isinstance(event, str):
                ledger.cancel_scripted(event)
            else:
                ledger.admit_scripted(event)

    def answer_to(self, question: Question) -> tuple[float, str | None] | None:
        """After how long, and what; nothing if it is left unanswered on purpose. Raises Refusal."""
        for index, rule in enumerate(self._script.answers):
            if rule.question.casefold() in question.text.casefold() and self._used[index] != rule.times:
                self._used[index] += 1
                return rule.after, choice_for(rule.answer or question.choices[0], question.choices)
        if (drawn := self._script.random) is None:
            return None
        if question.deadline is not None and self._random.random() < drawn.ignored:
            return 0.0, None
        return self._random.uniform(0.0, _SLOWEST_ANSWER), _one_of(question.choices, self._random)


def stand_in_for_leaves(tree: NodeSpec, leaves: Mapping[str, ScriptedLeaf], source: str) -> None:
    """Replaces external leaves in an expanded tree. Raises InputError."""
    for spec in tree.walk():
        name = spec.name if spec.name in leaves else spec.tag
        if spec.kind and spec.kind.external and name in leaves:
            spec.kind = _stand_in(spec.kind, leaves[name], _outputs(spec, leaves[name], f"{source}: {name}"))


def _outputs(spec: NodeSpec, leaf: ScriptedLeaf, source: str) -> dict[str, Any]:
    ports = spec.output_ports
    for port in spec.outputs if leaf.result == "success" else ():
        if port not in leaf.outputs:
            raise InputError.at(source, f"the mission reads its '{port}'; add outputs: {{{port}: ...}}")
    values = {}
    for port, value in leaf.outputs.items():
        if port not in ports:
            raise InputError.at(source, f"it has no output '{port}'; {suggest(port, ports)}")
        try:
            values[port] = convert(value, ports[port].kind)
        except ValueError as error:
            raise InputError.at(source, f"{port}: {error}") from None
    return values


def _stand_in(kind: type[Node], leaf: ScriptedLeaf, values: Mapping[str, Any]) -> type[Leaf]:
    class Scripted(Leaf):
        """Does what the script says."""

        def steps(self) -> Steps:
            yield from self.pause(leaf.after)
            if leaf.result != "success":
                raise SkillFailure(leaf.result, "as scripted")
            for port, value in values.items():
                self._set_output(port, value)

    Scripted.inputs, Scripted.outputs = kind.inputs, kind.outputs
    return Scripted


def _drawn_orders(
    drawn: RandomScript, form: OrderForm, world: World, random: np.random.Generator
) -> Iterator[ScriptedOrder]:
    places = world.layout.places or world.site.places  # nobody orders to a charger
    for at in np.sort(random.uniform(0.0, drawn.within, drawn.orders)).tolist():
        fields = {name: _drawn_value(field, places, random) for name, field in form.fields.items()}
        cancel_at = at + random.uniform(0.0, _CANCELS_WITHIN) if random.random() < drawn.cancelled else None
        yield ScriptedOrder(at=at, fields=fields, priority=_one_of([0, 0, 0, 1], random), cancel_at=cancel_at)


def _drawn_value(field: OrderField, places: Places, random: np.random.Generator) -> Any:
    """None, which means the default, where there is nothing to draw from."""
    if field.type in ("int", "float"):
        high = field.maximum if field.maximum is not None else (field.minimum or 0) + _RANGE
        low = field.minimum if field.minimum is not None else min(0.0, high)
        if field.type == "float":
            return random.uniform(low, high)
        return int(random.integers(np.ceil(low), max(np.ceil(low), np.floor(high)), endpoint=True))
    others: list[Any] = {"bool": [True, False], "str": [*_TEXTS]}.get(field.type, [*places])  # type: ignore[assignment]
    return _one_of([*field.choices] or others or [None], random)


def _one_of(options: list[Any], random: np.random.Generator) -> Any:
    return options[random.integers(len(options))]
