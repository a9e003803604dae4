"""When each fault begins and ends."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from missiontree.config.robot import Robot
from missiontree.core.clock import has_passed
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError, suggest
from missiontree.core.units import to_number
from missiontree.drivers.interface import Readings
from missiontree.simulation.faults.effects import KINDS, Effect

if TYPE_CHECKING:
    from missiontree.simulation.kinematic.simulator import Simulator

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


def kinds_for(robot: Robot) -> list[str]:
    """The faults that can befall this robot."""
    return [kind for kind, effect in KINDS.items() if robot.devices & set(effect.needs)]


def parse_fault(text: str, robot: Robot) -> Fault:
    place = f"--fault {text}"
    match = _FORM.fullmatch(text)
    kind = (match[1] if match else text.partition("@")[0]).strip()
    if kind not in KINDS:
        raise InputError.at(place, f"unknown fault '{kind}'; {suggest(kind, KINDS)}")
    if match is None:
        raise InputError.at(place, f"write KIND@TIME[+DURATION], such as {kind}@10+2")
    if kind not in kinds_for(robot):
        raise InputError.at(place, f"robot '{robot.name}' has no {' or '.join(KINDS[kind].needs)}")
    try:
        time, duration = to_number(match[2], "s"), _duration(match[3])
    except ValueError as error:
        raise InputError.at(place, str(error)) from None
    if time < 0 or (duration is not None and duration <= 0):
        raise InputError.at(place, "the time must be 0 or more, and the duration above 0")
    return Fault(kind, time, duration)


def _duration(text: str | None) -> float | None:
    if text is None:
        return None
    return math.inf if text.strip() == FOREVER else to_number(text, "s")


class FaultSchedule:
    """Stands between a simulator and its driver."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.pending = [parse_fault(text, simulator.robot) for text in simulator.setup.faults]
        self.active: list[tuple[Fault, Effect]] = []

    def skip_to(self, time: float) -> None:
        """For a resumed run: what struck before `time` does not strike again."""
        self.pending = [
            fault
            for fault in self.pending
            if fault.time >= time or not (KINDS[fault.kind].momentary or _is_over(fault, time))
        ]

    def step(self) -> None:
        simulator = self._simulator
        if not self.pending and not self.active:
            return
        for fault, effect in [*self.active]:
            once = effect.momentary and fault.duration is None
            if effect.struck if once else _is_over(fault, simulator.time):
                self.active.remove((fault, effect))
                effect.end()
        for fault in [fault for fault in self.pending if has_passed(simulator.time, fault.time)]:
            self.pending.remove(fault)
            # A stream of its own, so that a fault does the same whichever others accompany it.
            self.active.append((fault, KINDS[fault.kind](simulator, simulator.random(str(fault)))))
        # Late commands are released first, so that a dead link or a kidnapper has the last word.
        for _, effect in sorted(self.active, key=lambda pair: pair[0].kind != "latency"):
            effect.step()

    def lets_through(self, commands: Commands) -> Commands | None:
        passing: Commands | None = commands
        for _, effect in self.active:
            passing = passing and effect.lets_through(passing)
        return passing

    def alter(self, readings: Readings) -> None:
        for _, effect in self.active:
            effect.alter(readings)


def _is_over(fault: Fault, now: float) -> bool:
    return fault.duration is not None and has_passed(now, fault.time + fault.duration)
