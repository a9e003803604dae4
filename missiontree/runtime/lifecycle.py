"""The states that a run goes through. Task logic stays in the tree."""

from __future__ import annotations

from typing import Any, Literal

from transitions import Machine

State = Literal["unconfigured", "ready", "running", "paused", "stopping", "finished", "faulted"]
Event = Literal["configure", "start", "pause", "resume", "stop", "finish", "fault"]

_TRANSITIONS: list[list[Any]] = [
    ["configure", "unconfigured", "ready"],
    ["start", "ready", "running"],
    ["pause", "running", "paused"],
    ["resume", "paused", "running"],
    ["stop", ["unconfigured", "ready", "running", "paused"], "stopping"],
    ["finish", "stopping", "finished"],
    ["fault", "stopping", "faulted"],  # only through `stopping`: the robot stops before a fault is reported
]


class Lifecycle:
    state: State

    def __init__(self) -> None:
        states = ["unconfigured", "ready", "running", "paused", "stopping", "finished", "faulted"]
        self._machine = Machine(self, states, "unconfigured", _TRANSITIONS, auto_transitions=False)

    def fire(self, event: Event) -> None:
        """Raises transitions.MachineError if the present state does not allow the event."""
        self._machine.dispatch(event)
