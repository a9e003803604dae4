"""The gate of every actuator but the base and the arm. All that it knows is the device's `DeviceKind`."""

from __future__ import annotations

from typing import Any

from missiontree.config.robot import Safety
from missiontree.core.devices import DeviceKind
from missiontree.core.errors import RunFault, suggest
from missiontree.core.observation import Observation, kept, reading_name
from missiontree.safety.repairs import is_sound


class DeviceGate:
    def __init__(self, kind: DeviceKind, safety: Safety) -> None:
        self.kind = kind
        self.objection = ""
        self._stale_after = safety.stale_after

    def admit(self, request: Any, observation: Observation) -> Any:
        """`request` is None when nobody commands the device."""
        kind, self.objection = self.kind, ""
        if request is None:
            return kind.idle
        self._insist_on_command(request, "was asked for")
        if reason := self._why_idle(observation):
            self.objection = f"the {kind.name} {reason}" if _differs(request, kind.idle) else ""
            return kind.idle
        if kind.limit is None:
            return request
        command = kind.limit(kept(request), observation)
        self._insist_on_command(command, "has a limit that returned")
        if _differs(command, request):
            self.objection = f"the {kind.name} is at its limit"
        return command

    def _why_idle(self, observation: Observation) -> str:
        kind = self.kind
        if not observation.link_is_up(kind.name):
            return f"has a link that is {observation.links[kind.name]}"
        if (flaw := observation.flaws.get(reading_name(kind.name))) and flaw.grave:
            return flaw.text
        # A limit that went by an old reading would let the device run past it.
        reading = observation.get(kind.name) if kind.limit and not kind.lasting else None
        return "is silent" if reading and observation.time - reading.stamp > self._stale_after else ""

    def _insist_on_command(self, value: Any, how: str) -> None:
        kind = self.kind
        if not kind.is_command(value):
            fix = suggest(str(value), kind.words) if kind.words else f"it takes a {kind.command.__name__}"
            raise RunFault("bad_command", f"the {kind.name} {how} {value!r}; {fix}")
        if not is_sound(value):
            raise RunFault("bad_command", f"the {kind.name} {how} {value!r}, which is not finite")


def _differs(one: Any, other: Any) -> bool:
    """By their text, since `==` cannot compare data classes that hold arrays."""
    return one is not other and repr(one) != repr(other)
