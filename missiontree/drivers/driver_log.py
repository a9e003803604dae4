"""What a driver tells the user. It is asked on every tick, so it repeats nothing."""

from __future__ import annotations

import logging

from missiontree.core.observation import LinkState

_log = logging.getLogger("missiontree")


class DriverLog:
    def __init__(self, name: str) -> None:
        self._name = name
        self._state: LinkState = "up"
        self._topics: set[str] = set()

    def warn(self, text: str) -> None:
        _log.warning("%s: %s", self._name, text)

    def warn_once(self, text: str, topic: str = "") -> None:
        """An empty text is no warning. Give a `topic` where the text holds a figure that changes."""
        if text and (topic or text) not in self._topics:
            self._topics.add(topic or text)
            self.warn(text)

    def note_link(self, state: LinkState, trouble: str) -> bool:
        """Returns whether the state has changed."""
        changed, self._state = state != self._state, state
        if changed:
            self.warn("the link is up again" if state == "up" else f"the link is {state}: {trouble}")
        return changed
