"""The bumper and the battery."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from missiontree.config.robot import BatteryPack
from missiontree.config.site import Charger
from missiontree.core.geometry import Pose
from missiontree.core.observation import Battery, Bumper, Detection
from missiontree.drivers.interface import Readings
from missiontree.simulation.interface import Part, Simulator
from missiontree.simulation.parts.layout import TAG_HEIGHT

_IDLE_DRAW = 0.25  # share of the draw at top speed
_CONTACTS = 0.025  # m from the docked pose within which the contacts touch
_CONTACTS_TURN = math.radians(6)


class SimBumper(Part):
    device = "bumper"

    def read(self, readings: Readings) -> None:
        contact = self.simulator.body.contact
        readings["bumper"] = Bumper(self.simulator.time, contact is not None, contact or 0.0)


class SimBattery(Part):
    """Drains with use, and fills at the world's chargers. An empty one does not stop the simulated motors."""

    device = saved_as = "battery"

    def __init__(self, simulator: Simulator, pack: BatteryPack) -> None:
        super().__init__(simulator)
        self._runtime = pack.runtime
        self.charge = self._lowest = pack.charge
        base, chargers = simulator.robot.base, simulator.world.layout.chargers.values()
        self._top_speed = base.limits.speed if base else math.inf
        self._docks = (
            [(c, c.pose.compose(Pose(-c.standoff(base.footprint)))) for c in chargers] if base else []
        )
        self._tags = [Detection(c.tag, c.pose.x, c.pose.y, TAG_HEIGHT) for c, _ in self._docks if c.tag]

    @classmethod
    def attach(cls, simulator: Simulator) -> list[Part]:
        return [cls(simulator, simulator.robot.battery)] if simulator.robot.battery else []

    def step(self, seconds: float) -> None:
        if self._docks and (charger := self._charger()):
            self.charge = min(1.0, self.charge + seconds / charger.charge_time)
            return
        effort = self.simulator.body.velocity.speed / self._top_speed
        draw = _IDLE_DRAW + (1 - _IDLE_DRAW) * effort
        left = self.charge - draw * seconds / self._runtime
        self.charge = left if left > 0 else 0.0
        if self.charge < self._lowest:
            self._lowest = self.charge

    def read(self, readings: Readings) -> None:
        charging = bool(self._docks and self._charger())
        readings["battery"] = Battery(self.simulator.time, self.charge, None, charging)

    def visible(self) -> Iterable[Detection]:
        return self._tags

    def report(self, truth: dict[str, Any]) -> None:
        if self._docks:
            truth["battery"] = {"charge": self.charge, "lowest": self._lowest}

    def save(self) -> Any:
        return self.charge

    def load(self, saved: Any) -> None:
        self.charge = self._lowest = float(saved)

    def _charger(self) -> Charger | None:
        pose = self.simulator.body.pose
        for charger, docked in self._docks:
            if pose.distance_to(docked) <= _CONTACTS and abs(pose.relative_to(docked).yaw) <= _CONTACTS_TURN:
                return charger
        return None
