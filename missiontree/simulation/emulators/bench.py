"""One emulated robot: a driver's firmwares, each on its own pseudo-terminal, and the simulator behind them."""

from __future__ import annotations

import select
import termios
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from missiontree.core.errors import InputError, suggest
from missiontree.drivers.interface import DriverSetup
from missiontree.drivers.link.port import DEFAULT_BAUD
from missiontree.drivers.stm32.mechanism import Mechanism
from missiontree.simulation.emulators import boards, damage
from missiontree.simulation.emulators.firmware import Body, Firmware
from missiontree.simulation.emulators.roarm import RoarmFirmware
from missiontree.simulation.emulators.terminal import Terminal
from missiontree.simulation.registry import make_simulator
from missiontree.simulation.sharing import Motors

_TURN = 0.01  # s


class Emulated(NamedTuple):
    firmware: type[Firmware]
    robot: str
    world: str | None = None  # of that robot


EMULATED = {
    "roarm": Emulated(RoarmFirmware, "roarm_desk", "desk"),
    "stm32": Emulated(boards.TeamChassisFirmware, "rover"),
    "wheeltec": Emulated(boards.WheeltecFirmware, "rover"),
    "rosmaster": Emulated(boards.RosmasterFirmware, "rover"),
}


def emulated(driver: str, mechanisms: Iterable[type[Mechanism]] = ()) -> Emulated:
    if driver not in EMULATED:
        raise InputError.at("emulate", f"there is no emulator for '{driver}'; {suggest(driver, EMULATED)}")
    settings = [mechanism.emulated_on for mechanism in mechanisms if mechanism.emulated_on]
    if driver == "stm32" and settings:
        return Emulated(EMULATED[driver].firmware, *settings[-1])
    return EMULATED[driver]


class Bench:
    def __init__(
        self,
        driver: str,
        setup: DriverSetup,
        *,
        mechanisms: Iterable[type[Mechanism]] = (),
        baud: int = DEFAULT_BAUD,
        corruption: float = 0.0,
        command_corruption: float = 0.0,
        powered: bool = True,
        cold: bool = False,
        volts: float | None = None,
    ) -> None:
        robot, kinds = setup.robot, [emulated(driver).firmware]
        if driver == "stm32":  # each runs if the robot has its device
            kinds += filter(None, (mechanism.firmware() for mechanism in mechanisms))
        if kinds[0].device not in robot.devices:
            raise InputError.at("--robot", f"robot '{robot.name}' has no {kinds[0].device} to emulate")
        for option, share in (("--corrupt", corruption), ("--corrupt-commands", command_corruption)):
            if not 0 <= share <= 1:
                raise InputError.at(option, "give the share of bytes to damage, from 0 to 1")
        if volts is not None and not 0 <= volts <= 60:
            raise InputError.at("--volts", "give the supply's voltage, from 0 to 60")
        if baud <= 0 or not hasattr(termios, f"B{baud}"):
            raise InputError.at("--baud", "give a standard rate, such as 115200 or 1000000")
        if setup.seed < 0:
            raise InputError.at("--seed", "must be 0 or more")
        self.simulator = make_simulator(setup)
        self._motors = Motors(self.simulator)
        firmwares = [
            kind(Body(robot, powered, cold, volts)) for kind in kinds if kind.device in robot.devices
        ]
        self.terminals = {
            firmware.device: Terminal(firmware, baud, corruption, self.simulator.random(firmware.device))
            for firmware in firmwares
        }
        for device, terminal in self.terminals.items():
            terminal.damage = damage.at_random(command_corruption, self.simulator.random(f"to {device}"))

    def serve(self, until: Callable[[], object]) -> None:
        """Run in real time."""
        terminals, zero = [*self.terminals.values()], time.monotonic() - self.simulator.time
        while not until():
            select.select(terminals, [], [], _TURN)
            now = time.monotonic()
            self.simulator.advance_to(now - zero)
            senses = self._motors.senses(self.simulator.read())
            for terminal in terminals:
                for act in terminal.turn(senses, now):
                    self._motors.apply(act)

    def close(self) -> None:
        for terminal in self.terminals.values():
            terminal.close()
