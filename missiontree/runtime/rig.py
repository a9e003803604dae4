"""All of a run's drivers, handled as one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from missiontree.core.commands import Commands
from missiontree.core.geometry import STOP
from missiontree.core.observation import LinkState, Observation
from missiontree.drivers.interface import DEVICES, Driver
from missiontree.drivers.sim.driver import SimDriver
from missiontree.drivers.sim.simulator import Simulator

_LONGEST_COAST = 60.0  # s


class Rig:
    def __init__(self, drivers: Sequence[Driver]) -> None:
        self.drivers = list(drivers)
        self.devices = frozenset(device for driver in drivers for device in driver.devices)
        self._fields = [[field for d in driver.devices if (field := DEVICES[d])] for driver in drivers]

    @property
    def simulator(self) -> Simulator | None:
        """The simulator, if it is all there is."""
        only = self.drivers[0] if len(self.drivers) == 1 else None
        return only.simulator if isinstance(only, SimDriver) else None

    @property
    def world(self) -> Simulator | None:
        """The simulator in which the robot moves, be it through emulators. Known once the drivers are open."""
        return next((d.simulator for d in self.drivers if isinstance(d, SimDriver) and d.whole), None)

    def open(self) -> None:
        for driver in self.drivers:
            driver.open()

    def observe(self, now: float) -> Observation:
        """A driver's reading counts only for a device that the driver was given."""
        fields: dict[str, Any] = {}
        links: dict[str, LinkState] = {}
        for driver, wanted in zip(self.drivers, self._fields, strict=True):
            readings = driver.read(now)
            fields |= {name: readings.get(name) for name in wanted}
            if "links" in readings:
                links |= {
                    device: state for device, state in readings["links"].items() if device in driver.devices
                }
        return Observation(now, links=links, **fields)

    def send(self, commands: Commands) -> None:
        for driver in self.drivers:
            driver.write(commands)

    def stop(self) -> list[Exception]:
        """One driver's error does not keep the others from stopping."""
        errors = attempt_each([driver.stop for driver in self.drivers])
        if simulator := self.simulator:
            # Where the robot comes to rest, and what it hits on the way, belongs to the result.
            simulator.faults.pending.clear()
            deadline = simulator.time + _LONGEST_COAST
            while simulator.velocity != STOP and simulator.time < deadline:
                simulator.advance_to(simulator.time + simulator.robot.period)
        return errors

    def close(self) -> list[Exception]:
        return attempt_each([driver.close for driver in reversed(self.drivers)])


def attempt_each(steps: Sequence[Callable[[], None]]) -> list[Exception]:
    errors = []
    for step in steps:
        try:
            step()
        except Exception as error:
            errors.append(error)
    return errors
