"""The simulator behind the driver interface."""

from __future__ import annotations

from collections.abc import Sequence

from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.drivers.interface import DEVICES, Connection, Driver, DriverSetup, Readings
from missiontree.drivers.sim.simulator import Simulator


class SimDriver(Driver):
    serves = dict.fromkeys(DEVICES, ()) | {"base": ("odometry",)}

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        for connection in connections:
            if connection.device not in setup.robot.devices:
                message = f"robot '{setup.robot.name}' describes no {connection.device} to simulate"
                raise InputError.at(f"connection '{connection}'", message)
        self.simulator = Simulator(setup)

    def read(self, now: float) -> Readings:
        self.simulator.advance_to(now)
        return self.simulator.read()

    def write(self, commands: Commands) -> None:
        self.simulator.write(commands)

    def stop(self) -> None:
        super().stop()
        for part in self.simulator.parts:
            part.stop()
