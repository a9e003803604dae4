"""Carries orders and answers to the tree between two ticks, and its news back."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from missiontree.behaviours.beliefs.orders import Notice, OrderBook, Question
from missiontree.behaviours.framework.events import Message, Transition
from missiontree.config.script import Script
from missiontree.core.clock import SimClock, has_passed
from missiontree.core.errors import InputError, suggest
from missiontree.language.load import Mission
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.orders.journal import OPEN, Journal
from missiontree.runtime.orders.ledger import Ledger
from missiontree.runtime.orders.requests import Refusal, choice_for
from missiontree.runtime.orders.script import ID_PREFIX, OPTION, ScriptPlayer, stand_in_for_leaves
from missiontree.runtime.result import Result
from missiontree.runtime.session import Session

_log = logging.getLogger("missiontree")


class Channel(Observer):
    """A way for people to reach a run. It is given the run's `desk` before the run starts."""

    desk: Desk
    brings_orders = True
    brings_answers = True


class Desk(Observer):
    """Other threads may use `ledger`, `questions` and `answer`. Making one raises InputError for a bad script."""

    def __init__(
        self,
        mission: Mission,
        script: Script | None = None,
        channels: Sequence[Channel] = (),
        *,
        simulated: bool = True,
        seed: int = 0,
        state: Path | None = None,
        resume: bool = False,
    ) -> None:
        form = mission.file.orders
        journal = Journal(state, resume=resume) if state and form else None
        self.ledger = Ledger(form, mission.world.site.places, journal)
        self._player = _player(mission, script, simulated, seed)
        # A world's own script does not answer the questions of an order that a person gave.
        self._answers_for_people = script is not None
        self._channels, self._resume = channels, resume
        self._asking: dict[int, Question] = {}  # replaced, never changed
        self._answered: set[int] = set()
        self._due: dict[int, tuple[float, str | None]] = {}  # scripted answers, by question
        self._lock = threading.Lock()
        self._session: Session | None = None
        self._book: OrderBook | None = None
        self._said_closed = self._slowed = False
        for channel in channels:
            channel.desk = self

    def open(self) -> None:
        """Takes up the orders on disk. Call it before any channel can bring one."""
        try:
            self.ledger.begin(resume=self._resume)
        except OSError as error:
            raise InputError.at("--state", f"the orders cannot be kept beside it: {error.strerror}") from None

    def questions(self) -> list[dict[str, Any]]:
        """Those that are open, oldest first."""
        now = self._session.context.now if self._session else 0.0
        return [
            {
                "id": question.id,
                "text": question.text,
                "choices": question.choices,
                "order": question.order,
                "seconds_left": None if question.deadline is None else round(question.deadline - now, 1),
            }
            for question in self._asking.values()
            if question.id not in self._answered
        ]

    def answer(self, question_id: int, answer: Any) -> str:
        """The first answer counts. Returns it as the question spells it, or raises Refusal."""
        with self._lock:
            question = self._asking.get(question_id)
            if question is None or question_id in self._answered:
                raise Refusal("not_found", f"question {question_id} is not open")
            choice = choice_for(answer, question.choices)
            self._answered.add(question_id)
            self.ledger.notices.append(Notice("answer", [question_id, choice]))
        return choice

    def start(self, session: Session) -> None:
        self._session = session
        ledger = self.ledger
        self._player.play(session.start_time, ledger)
        self._take_news(session)
        for notice in [ledger.notices.popleft() for _ in range(len(ledger.notices))]:
            # The state may know of an ending that the list on disk has missed.
            if notice.kind != "order" or ledger.get(notice.data["id"])["status"] in OPEN:
                session.post(notice)
        self._exchange(session, session.start_time)
        for order_id in self._book.open_ids if self._book else ():  # those that jobs held before a restart
            if (record := self.ledger.find(order_id)) is None or record["status"] not in OPEN:
                session.post(Notice("drop", order_id))

    def tick(self, frame: Frame) -> None:
        assert self._session is not None
        self._exchange(self._session, frame.observation.time)

    def idle(self) -> None:
        assert self._session is not None
        self._exchange(self._session, self._session.context.now)

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        self._asking = {}
        if self._session:
            self._take_news(self._session)
        self.ledger.close()

    def _take_news(self, session: Session) -> OrderBook | None:
        """A tree that takes no orders and asks nothing has no book."""
        if self._book is None and OrderBook in session.context.beliefs:
            self._book = session.context.belief(OrderBook)
        while self._book and self._book.news:
            self.ledger.note(*self._book.news.popleft())
        return self._book

    def _exchange(self, session: Session, now: float) -> None:
        book, ledger = self._take_news(session), self.ledger
        if book is None:
            return
        self._player.play(now, ledger)
        if book.questions or self._asking:
            self._follow_questions(session, book, now)
        while ledger.notices:
            session.post(ledger.notices.popleft())
        if not self._said_closed and self._player.has_ended:
            self._said_closed = True
            if not any(channel.brings_orders for channel in self._channels):
                session.post(Notice("closed"))

    def _follow_questions(self, session: Session, book: OrderBook, now: float) -> None:
        if book.questions.keys() != self._asking.keys():
            self._due = {number: due for number, due in self._due.items() if number in book.questions}
            for number in sorted(book.questions.keys() - self._asking.keys()):
                self._consult_script(session, book.questions[number], now)
            with self._lock:
                self._asking = dict(book.questions)
                self._answered &= self._asking.keys()
        somebody, awaited = any(channel.brings_answers for channel in self._channels), False
        for number in sorted(self._asking.keys() - self._answered):
            at, answer = self._due.get(number, (math.inf if somebody else now, None))
            awaited |= somebody and number not in self._due
            if has_passed(now, at):
                with self._lock:
                    if number not in self._answered:
                        self._answered.add(number)
                        self.ledger.notices.append(Notice("answer", [number, answer]))
        # A racing simulation would be past the time-out before anybody had read the question.
        clock = session.clock
        if isinstance(clock, SimClock) and awaited != self._slowed and (self._slowed or clock.speed is None):
            self._slowed, clock.speed = awaited, 1.0 if awaited else None

    def _consult_script(self, session: Session, question: Question, now: float) -> None:
        if question.order and not question.order.startswith(ID_PREFIX) and not self._answers_for_people:
            return
        try:
            if scripted := self._player.answer_to(question):
                self._due[question.id] = (now + scripted[0], scripted[1])
        except Refusal as refusal:
            session.context.say(
                f"the script cannot answer '{question.text}': {refusal.message}", warning=True
            )


def _player(mission: Mission, given: Script | None, simulated: bool, seed: int) -> ScriptPlayer:
    """A world serves many missions, so its script need not suit this one. One that was asked for must."""
    form, world = mission.file.orders, mission.world
    if given is not None:
        external = {n for s in mission.tree.walk() if s.kind and s.kind.external for n in (s.name, s.tag)}
        for name in given.leaves.keys() - external:
            raise InputError.at(OPTION, f"no external leaf is called '{name}'; {suggest(name, external)}")
        stand_in_for_leaves(mission.tree, given.leaves, OPTION)
        return ScriptPlayer(given, form, world, seed, OPTION)
    script, source = (
        (simulated and world.layout.script) or Script(),
        f"the script of world '{world.layout.name}'",
    )
    stand_in_for_leaves(mission.tree, script.leaves, source)
    try:
        return ScriptPlayer(script, form, world, seed, source)
    except InputError as error:
        if form:
            _log.warning("%s; its orders are left out", error)
        return ScriptPlayer(Script(answers=script.answers), form, world, seed, source)
