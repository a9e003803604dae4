"""When each fault begins and ends."""

from __future__ import annotations

from missiontree.core.clock import has_passed
from missiontree.core.commands import Commands
from missiontree.drivers.interface import Readings
from missiontree.simulation.faults.effects import Effect
from missiontree.simulation.faults.kinds import Fault, FaultKinds
from missiontree.simulation.interface import Simulator


class FaultSchedule:
    """Stands between a simulator and its driver."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.kinds = FaultKinds(simulator.setup)
        self.pending = [self.kinds.parse(text) for text in simulator.setup.faults]
        self.active: list[tuple[Fault, Effect]] = []

    def skip_to(self, time: float) -> None:
        """For a resumed run: what struck before `time` does not strike again."""
        self.pending = [
            fault
            for fault in self.pending
            if fault.time >= time or not (self.kinds.effects[fault.kind].momentary or _is_over(fault, time))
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
            self.active.append(
                (fault, self.kinds.effects[fault.kind](simulator, simulator.random(str(fault))))
            )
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
