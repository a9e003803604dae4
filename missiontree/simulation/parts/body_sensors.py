"""The bumper and the battery."""

from __future__ import annotations

from typing import Any

from missiontree.config.robot import BatteryPack
from missiontree.core.observation import Battery, Bumper
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, Simulator

_IDLE_DRAW = 0.25  # share of the draw at top speed


class SimBumper(Part):
    device = "bumper"

    def read(self, readings: Readings) -> None:
        contact = self.simulator.body.contact
        readings["bumper"] = Bumper(self.simulator.time, contact is not None, contact or 0.0)


class SimBattery(Part):
    """Only reports its charge: an empty one does not stop the simulated motors."""

    device = saved_as = "battery"

    def __init__(self, simulator: Simulator, pack: BatteryPack) -> None:
        super().__init__(simulator)
        self._runtime = pack.runtime
        self.charge = pack.charge

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.battery)] if simulator.robot.battery else []

    def step(self, seconds: float) -> None:
        base = self.simulator.robot.base
        effort = self.simulator.velocity.speed / base.limits.speed if base else 0.0
        draw = _IDLE_DRAW + (1 - _IDLE_DRAW) * effort
        self.charge = max(0.0, self.charge - draw * seconds / self._runtime)

    def read(self, readings: Readings) -> None:
        readings["battery"] = Battery(self.simulator.time, self.charge)

    def save(self) -> Any:
        return self.charge

    def load(self, saved: Any) -> None:
        self.charge = float(saved)
