"""The simulated drivers of a run, the built-in one and the plugins', as one simulation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from missiontree.core.errors import InputError, RunFault
from missiontree.core.geometry import Pose
from missiontree.drivers.interface import Driver
from missiontree.simulation.driver import SimDriver
from missiontree.simulation.interface import Simulator
from missiontree.simulation.truth import Truth, add_truth, pose_in


class SimulatedDrivers:
    """A plugin's driver is asked for its truth and its state only while it is open."""

    def __init__(self, drivers: Sequence[Driver]) -> None:
        simulated = [driver for driver in drivers if driver.simulated]
        self.alone = 0 < len(simulated) == len(drivers)  # no device is real
        self.built_in = next((driver for driver in simulated if isinstance(driver, SimDriver)), None)
        # The base's driver comes first, so that `pose` is the base's.
        others = (driver for driver in simulated if driver is not self.built_in)
        self._plugins = sorted(others, key=lambda driver: ("base" not in driver.devices, _name_of(driver)))
        self._base = next((driver for driver in self._plugins if "base" in driver.devices), None)
        self._truths: dict[Driver, Mapping[str, Any] | None] = {}
        self._states: dict[str, Any] = {}
        self._to_load: tuple[dict[str, Any], str] | None = None
        self._open = self._saving = False
        if self.built_in and self._base:
            self.built_in.carried_at = self.true_pose

    @property
    def world(self) -> Simulator | None:
        """The built-in simulator, if the robot moves in it, be it through emulators."""
        driver = self.built_in
        return driver.simulator if driver and (driver.whole or (self.alone and not self._base)) else None

    @property
    def offer_truth(self) -> bool:
        return bool(self.world) or any(type(driver).truth is not Driver.truth for driver in self._plugins)

    def truth(self) -> Truth | None:
        truth = self.world.truth() if self.world else None
        for driver in self._plugins:
            if (more := self._truth_of(driver)) is not None:
                truth = {} if truth is None else truth
                add_truth(truth, more, _name_of(driver))
        return truth

    def true_pose(self) -> Pose | None:
        """Of the base. Another device's `pose` is not taken for it."""
        if self._base:
            return pose_in(self._truth_of(self._base) or {})
        return world.pose if (world := self.world) else None

    def save(self) -> dict[str, Any]:
        """What the plugins' drivers save, by their first device."""
        self._saving = True
        if self._open:
            states = ((_name_of(driver), driver.save()) for driver in self._plugins)
            self._states = {name: state for name, state in states if state is not None}
        return self._states

    def load(self, states: dict[str, Any], source: str) -> list[str]:
        """Takes effect once the drivers are open. Returns the devices that must start afresh."""
        self._to_load, self._states = (states, source), states
        return [name for name in map(_name_of, self._plugins) if name not in states]

    def opened(self) -> None:
        states, source = self._to_load or ({}, "")
        for driver in self._plugins:
            if (name := _name_of(driver)) in states:
                try:
                    driver.load(states[name])
                except (LookupError, ValueError, TypeError) as error:
                    message = f"the saved state does not fit the simulated {name}: {error}"
                    raise InputError.at(source, message) from None
        self._open = True

    def closing(self) -> None:
        """Keep the last truth and state, for the result and the state file."""
        try:
            self._truths = dict.fromkeys(self._plugins)  # no earlier one stands in for one that raises
            self.truth()
            if self._saving:
                self.save()
        finally:
            self._open = False

    def _truth_of(self, driver: Driver) -> Mapping[str, Any] | None:
        if self._open:
            truth = driver.truth()
            if truth is not None and not isinstance(truth, Mapping):
                message = f"{type(driver).__name__}.truth() must give a dict, not {type(truth).__name__}"
                raise RunFault("bad_truth", message)
            self._truths[driver] = truth
        return self._truths.get(driver)


def _name_of(driver: Driver) -> str:
    return min((connection.device for connection in driver.connections), default=type(driver).__name__)
