"""The bumper and the battery."""

from __future__ import annotations

from typing import Any

from missiontree.config.robot import BatteryPack
from missiontree.core.observation import Battery, Bumper
from missiontree.drivers.interface import Readings
from missiontree.simulation.kinematic.simulator import Part, Simulator

_IDLE_DRAW = 0.25  # share of the draw at top speed


class SimBumper(Part):
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    def read(self, readings: Readings) -> None:
        contact = self._simulator.contact
        readings["bumper"] = Bumper(self._simulator.time, contact is not None, contact or 0.0)


class SimBattery(Part):
    """Only reports its charge: an empty one does not stop the simulated motors."""

    saved_as = "battery"

    def __init__(self, simulator: Simulator, pack: BatteryPack) -> None:
        self._simulator = simulator
        self._runtime = pack.runtime
        self.charge = pack.charge

    def step(self, seconds: float) -> None:
        base = self._simulator.robot.base
        effort = self._simulator.velocity.speed / base.limits.speed if base else 0.0
        draw = _IDLE_DRAW + (1 - _IDLE_DRAW) * effort
        self.charge = max(0.0, self.charge - draw * seconds / self._runtime)

    def read(self, readings: Readings) -> None:
        readings["battery"] = Battery(self._simulator.time, self.charge)

    def save(self) -> Any:
        return self.charge

    def load(self, saved: Any) -> None:
        self.charge = float(saved)


def attach(simulator: Simulator) -> list[Part]:
    robot = simulator.robot
    parts: list[Part] = [SimBumper(simulator)] if robot.bumper else []
    return [*parts, SimBattery(simulator, robot.battery)] if robot.battery else parts
