"""All of a run's drivers, handled as one."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError, RunFault
from missiontree.core.observation import LinkState, Observation
from missiontree.drivers.interface import Driver, Readings, reading_of
from missiontree.drivers.wiring import Wiring
from missiontree.runtime.simulated import SimulatedDrivers
from missiontree.safety.standstill import Standstill
from missiontree.simulation.interface import Simulator

_log = logging.getLogger("missiontree")
_REPEAT_STOP = 0.04  # s


class Rig:
    def __init__(self, drivers: Sequence[Driver]) -> None:
        self.simulation = SimulatedDrivers(drivers)
        built_in = self.simulation.built_in
        # Sensors that ride on a plugin's base are read once that has moved.
        drivers = self.drivers = sorted(drivers, key=lambda d: d is built_in and bool(built_in.carried_at))
        self.devices = frozenset(device for driver in drivers for device in driver.devices)
        self._fields = [
            (driver, [field for d in sorted(driver.devices) if (field := reading_of(driver.robot.kinds[d]))])
            for driver in drivers
        ]
        self._wiring = {driver: Wiring(driver.robot) for driver in drivers if driver.wired}
        self._standstill: Standstill | None = None
        self._has_sent = False
        self._observed = (0.0, time.monotonic())  # the last tick's mission time, and the host's

    @property
    def simulated(self) -> bool:
        """Whether every driver is, so that the run goes in lock-step on the simulated clock."""
        return self.simulation.alone

    @property
    def simulator(self) -> Simulator | None:
        """The built-in simulator, in a simulated run that has it."""
        driver = self.simulation.built_in
        return driver.simulator if driver and self.simulated else None

    def inject(self, fault: str) -> None:
        """Add a fault, written as for `--fault`. Raises InputError."""
        if self.simulator is None:
            raise InputError.at(f"--fault {fault}", "faults can be injected only into the built-in simulator")
        self.simulator.inject(fault)

    def watch_stops(self) -> None:
        """For a run in real time: from now on, a stop of a real base counts only when odometry shows it."""
        base = self._driver_of("base")
        if base and not base.simulated and "odometry" in self.devices:
            self._standstill = Standstill(base.robot, sole_commander=getattr(base, "sole_commander", False))

    def open(self) -> None:
        for driver in self.drivers:
            driver.open()
        self.simulation.opened()

    def observe(self, now: float) -> Observation:
        """A driver's reading counts only for a device that the driver was given."""
        fields: dict[str, Any] = {}
        links: dict[str, LinkState] = {}
        for driver, wanted in self._fields:
            readings = self._read(driver, now)
            for name in wanted:
                fields[name] = readings.get(name)
            if "links" in readings:
                links |= {
                    device: state for device, state in readings["links"].items() if device in driver.devices
                }
        if self._standstill:
            self._observed = now, time.monotonic()
            self._standstill.heard(fields.get("odometry"), now, time.monotonic())
        return Observation.of(now, fields, links)

    def share(self, cleaned: Observation) -> None:
        for driver in self.drivers:
            driver.follow(cleaned)

    def send(self, commands: Commands) -> None:
        """Raises RunFault for a base that drives on although it is told to stand."""
        standstill, now = self._standstill, time.monotonic()
        if standstill:
            standstill.commanded(commands.base, now)
        self._has_sent = True
        for driver in self.drivers:
            driver.write(self._wiring[driver].commands(commands) if driver in self._wiring else commands)
        if standstill and standstill.is_ignored(now):
            raise standstill.fault(now)

    def stop(self) -> list[Exception]:
        """One driver's error does not keep the others from stopping."""
        # A `stop` of a driver's own may have been written before it served a plugin's actuator.
        idling = [partial(Driver.stop, d) for d in self.drivers if self._has_sent and _may_miss_actuator(d)]
        errors = attempt_each([*idling, *(driver.stop for driver in self.drivers)])
        if simulator := self.simulator:
            # Where the robot comes to rest, and what it hits on the way, belongs to the result.
            errors += attempt_each([simulator.coast])
        return errors

    def confirm_stop(self) -> RunFault | None:
        """After `stop`: repeat it until the odometry shows it. Returns the fault if it never does."""
        standstill, base, odometer = self._standstill, self._driver_of("base"), self._driver_of("odometry")
        if standstill is None or base is None or odometer is None:
            return None

        def listen() -> None:
            then, host_then = self._observed
            now = then + time.monotonic() - host_then
            standstill.heard(self._read(odometer, now).get("odometry"), now, time.monotonic())

        began = time.monotonic()
        while not standstill.shown:
            if time.monotonic() - began > standstill.patience:
                fault = standstill.fault(time.monotonic())
                _log.error("%s", fault.message)
                return fault
            time.sleep(_REPEAT_STOP)
            attempt_each([base.stop, listen])  # a driver that raises may still work the next time
        return None

    def close(self) -> list[Exception]:
        return attempt_each([self.simulation.closing, *(driver.close for driver in reversed(self.drivers))])

    def _read(self, driver: Driver, now: float) -> Readings:
        readings = driver.read(now)
        return self._wiring[driver].readings(readings) if driver in self._wiring else readings

    def _driver_of(self, device: str) -> Driver | None:
        return next((driver for driver in self.drivers if device in driver.devices), None)


def _may_miss_actuator(driver: Driver) -> bool:
    added = driver.devices - Robot.kinds.keys()
    return type(driver).stop is not Driver.stop and any(driver.robot.kinds[name].command for name in added)


def attempt_each(steps: Sequence[Callable[[], None]]) -> list[Exception]:
    errors = []
    for step in steps:
        try:
            step()
        except Exception as error:
            errors.append(error)
    return errors
