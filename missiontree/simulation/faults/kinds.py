"""Which faults can strike in a run, and how one is written."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from pydantic.alias_generators import to_snake

from missiontree.core.errors import InputError, suggest
from missiontree.core.units import to_number
from missiontree.drivers.interface import DriverSetup
from missiontree.drivers.registry import SIMULATOR
from missiontree.simulation.faults.effects import KINDS, Effect
from missiontree.simulation.interface import Part

FOREVER = "forever"
_FORM = re.compile(r"([^@]*)@([^+]+)(?:\+(.+))?")


@dataclass(frozen=True)
class Fault:
    kind: str
    time: float  # s of mission time
    duration: float | None = None

    def __str__(self) -> str:
        start = f"{self.kind}@{self.time:.10g}"
        if self.duration is None:
            return start
        return f"{start}+{FOREVER}" if math.isinf(self.duration) else f"{start}+{self.duration:.10g}"


class FaultKinds:
    """The bundled kinds and the plugins'. A plugin's replaces a bundled one of the same name."""

    def __init__(self, setup: DriverSetup) -> None:
        self.effects = KINDS | {
            to_snake(kind.__name__): kind for kind in setup.plugins if issubclass(kind, Effect)
        }
        self._robot = setup.robot
        parts = [kind for kind in setup.plugins if issubclass(kind, Part)]
        self._needs = {name: effect.needed(parts) for name, effect in self.effects.items()}
        # A fault in a device that another driver serves would change nothing, and pass for survived.
        self._elsewhere = {c.device for c in setup.connections if c.driver != SIMULATOR}
        devices = setup.robot.devices - self._elsewhere
        absent = bool(setup.connections) and all(c.driver != SIMULATOR for c in setup.connections)
        self.possible = [
            name for name, needs in self._needs.items() if not absent and (not needs or devices & {*needs})
        ]

    def parse(self, text: str) -> Fault:
        place = f"--fault {text}"
        match = _FORM.fullmatch(text)
        kind = (match[1] if match else text.partition("@")[0]).strip()
        if kind not in self.effects:
            raise InputError.at(place, f"unknown fault '{kind}'; {suggest(kind, self.effects)}")
        if match is None:
            raise InputError.at(place, f"write KIND@TIME[+DURATION], such as {kind}@10+2")
        if kind not in self.possible:
            raise InputError.at(place, self._why_not(kind))
        try:
            time, duration = to_number(match[2], "s"), _duration(match[3])
        except ValueError as error:
            raise InputError.at(place, str(error)) from None
        if time < 0 or (duration is not None and duration <= 0):
            raise InputError.at(place, "the time must be 0 or more, and the duration above 0")
        return Fault(kind, time, duration)

    def _why_not(self, kind: str) -> str:
        needs = self._needs[kind]
        if needs and not (self._robot.devices | self._elsewhere) & {*needs}:
            return f"robot '{self._robot.name}' has no {' or '.join(needs)}"
        return f"faults act on the built-in simulator, and no {' or '.join(needs) or 'device'} is connected to it"


def _duration(text: str | None) -> float | None:
    if text is None:
        return None
    return math.inf if text.strip() == FOREVER else to_number(text, "s")
