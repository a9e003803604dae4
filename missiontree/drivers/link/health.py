"""The states that a link goes through."""

from __future__ import annotations

from typing import Any, Literal, get_args

from transitions import Machine

from missiontree.core.observation import LinkState

Event = Literal["heard", "doubted", "lost"]

_TRANSITIONS: list[list[Any]] = [
    ["heard", ["connecting", "stale", "reconnecting"], "up"],
    ["doubted", "up", "stale"],  # the port is open, but the device is silent or unfit
    ["lost", ["up", "stale"], "reconnecting"],  # lasts until the device answers on a fresh port
]


class Health:
    state: LinkState

    def __init__(self) -> None:
        self._machine = Machine(
            self, list(get_args(LinkState)), "connecting", _TRANSITIONS, auto_transitions=False
        )

    def fire(self, event: Event) -> bool:
        """Returns whether the state changed; an event that means nothing in the present state is dropped."""
        applies = any(name == event for name in self._machine.get_triggers(self.state))
        return applies and self._machine.dispatch(event)
