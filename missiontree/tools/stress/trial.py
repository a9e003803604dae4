"""One run of a stress test, as a worker does it."""

from __future__ import annotations

import time
from dataclasses import dataclass

from missiontree.behaviours.framework.events import Call, Failure, Message, Transition
from missiontree.behaviours.framework.node import calls_above
from missiontree.core.errors import InputError, Place
from missiontree.runtime.launch import RunOptions, prepare
from missiontree.runtime.observer import Frame, Observer
from missiontree.runtime.result import Result, bad_input
from missiontree.runtime.session import Session
from missiontree.simulation.truth import collisions_in
from missiontree.tools.stress.plan import Case
from missiontree.tools.stress.subject import Subject


@dataclass(frozen=True)
class Trial:
    case: Case
    status: str
    failure: Failure | None
    mission_time: float
    wall_time: float
    collisions: int | None  # None where the truth does not count them
    ran: frozenset[str]  # the ids of the nodes that were ticked

    @property
    def kind(self) -> tuple[str, str, Place | None, Call | None] | None:
        """What failures have in common that count as one kind: the node, reason, place and user's line."""
        failure = self.failure
        return (failure.node, failure.reason, failure.place, failure.own_step) if failure else None


def try_case(subject: Subject, case: Case) -> Trial:
    began, watch = time.perf_counter(), _Watch(subject.time_limit)
    try:
        session = prepare(
            subject.load(case),
            RunOptions(case.seed, faults=case.faults, sim=subject.sim, script=subject.script),
            [watch],
        )
        session.context.writes_files = False
        result = session.run()
    except InputError as error:  # such as a drawn goal that the check refuses
        result = bad_input(error)
    collisions = collisions_in(result.truth or {})
    spent = time.perf_counter() - began
    return Trial(
        case, result.status, result.failure, result.mission_time, spent, collisions, frozenset(watch.ran)
    )


class _Watch(Observer):
    def __init__(self, time_limit: float) -> None:
        self.ran: set[str] = set()
        self._time_limit = time_limit

    def start(self, session: Session) -> None:
        self._session = session

    def tick(self, frame: Frame) -> None:
        if frame.events:
            self._note(frame.events)
        if frame.observation.time >= self._time_limit and self._session.root.active:
            node = self._session.running_leaf
            message = f"still running after {self._time_limit:g} s"
            failure = Failure("time_limit", message, node.name, node.wiring.place, calls_above(node))
            self._session.end("failure", failure)

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        self._note(events)

    def _note(self, events: list[Transition | Message]) -> None:
        self.ran.update(event.node.wiring.id for event in events if isinstance(event, Transition))
