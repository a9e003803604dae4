"""How views, traces and recordings follow a run."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from missiontree.behaviours.framework.events import Message, Transition
from missiontree.core.commands import Commands
from missiontree.core.geometry import Pose
from missiontree.core.observation import Observation
from missiontree.runtime.changes import Change
from missiontree.runtime.result import Result

if TYPE_CHECKING:
    from missiontree.runtime.session import Session

_log = logging.getLogger("missiontree")


@dataclass(frozen=True, slots=True)
class Frame:
    """What happened in one tick."""

    number: int
    observation: Observation
    pose: Pose  # as estimated
    requests: dict[str, Any]  # by actuator, before the safety gate
    commands: Commands
    objection: str  # of the safety gate
    events: list[Transition | Message]
    delivered_jobs: list[int]
    changed_keys: set[str]
    paused: bool  # the tree was not ticked
    busy: float  # s of host time that estimating, the tree and the gate took
    changes: Sequence[Change] = ()  # made from outside since the tick before
    raw: Observation | None = None  # as the drivers gave it; `observation` has been cleaned


class Observer:
    """Every hook is optional, runs on the control loop's thread and must not block."""

    def start(self, session: Session) -> None:
        """The tree is built and the devices are open; the first tick comes next."""

    def tick(self, frame: Frame) -> None:
        """The commands have been sent."""

    def idle(self) -> None:
        """Called once a period while the run is paused."""

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        """The robot has been stopped. `events` followed the last tick. `start` may not have been called."""


class Observers:
    """An observer that raises is dropped with a warning; it never ends the mission."""

    def __init__(self, observers: Iterable[Observer]) -> None:
        self._all = list(observers)
        self._attending = list(self._all)

    def tell(self, hook: str, *news: Any) -> None:
        for observer in self._all if hook == "finish" else self._attending:
            try:
                getattr(observer, hook)(*news)
            except Exception as error:
                _log.warning("%s has stopped: %s: %s", type(observer).__name__, type(error).__name__, error)
                self._attending = [other for other in self._attending if other is not observer]
