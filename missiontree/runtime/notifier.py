"""Passes a run's news on to its observers."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

_log = logging.getLogger("missiontree")
Run = TypeVar("Run", contravariant=True)


class Listener(Protocol[Run]):
    """An `Observer`, as the run sees it. Observers know the session; the session does not know them."""

    def start(self, session: Run) -> None: ...


class Notifier:
    """An observer that raises is dropped with a warning; it never ends the mission."""

    def __init__(self, observers: Iterable[Listener[Any]]) -> None:
        self._all = list(observers)
        self._attending = list(self._all)

    def tell(self, hook: str, *news: Any) -> None:
        for observer in self._all if hook == "finish" else self._attending:
            try:
                getattr(observer, hook)(*news)
            except Exception as error:
                _log.warning("%s has stopped: %s: %s", type(observer).__name__, type(error).__name__, error)
                self._attending = [other for other in self._attending if other is not observer]
