"""One emulated robot: a driver's firmwares, each on its own pseudo-terminal, and the simulator behind them."""

from __future__ import annotations

import select
import termios
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from missiontree.config.lidar_models import LIDAR_MODELS, LidarModel, lidar_model_named, models_of
from missiontree.config.robot import Robot
from missiontree.config.stand_ins import bundled_with_motors
from missiontree.core.errors import InputError, suggest
from missiontree.drivers.interface import DriverSetup
from missiontree.drivers.link.port import DEFAULT_BAUD
from missiontree.drivers.stm32.mechanism import Mechanism
from missiontree.simulation.emulators import boards, damage
from missiontree.simulation.emulators.firmware import Body, Firmware
from missiontree.simulation.emulators.lidars import LIDAR_FIRMWARES
from missiontree.simulation.emulators.roarm import RoarmFirmware
from missiontree.simulation.emulators.terminal import Terminal
from missiontree.simulation.registry import make_simulator
from missiontree.simulation.sharing import Motors

_TURN = 0.01  # s
_ODD_BAUDS = (128_000, 256_000)  # of some lidars


class Emulated(NamedTuple):
    driver: str  # of the base or the arm; empty for a lidar alone
    robot: str  # empty for the bundled one that has motors
    world: str | None = None  # of that robot
    lidar: str | None = None  # the model


FIRMWARES: dict[str, type[Firmware]] = {
    "roarm": RoarmFirmware,
    "stm32": boards.TeamChassisFirmware,
    "wheeltec": boards.WheeltecFirmware,
    "rosmaster": boards.RosmasterFirmware,
}
EMULATED = {
    "roarm": Emulated("roarm", "roarm_desk", "desk"),
    **{driver: Emulated(driver, "rover") for driver in ("stm32", "wheeltec", "rosmaster")},
    **{driver: Emulated(driver, "") for driver in ("vesc", "dji", "ethercat")},  # see `wheel_motors`
    **{driver: Emulated("", "rover", "depot", models_of(driver)[0].name) for driver in LIDAR_FIRMWARES},
    "rosmaster_x3": Emulated("rosmaster", "rosmaster_x3", "depot", "a1"),
    "wheeltec_mini_mec": Emulated("wheeltec", "wheeltec_mini_mec", "depot", "n10p"),
    "wheeltec_mini_diff": Emulated("wheeltec", "wheeltec_mini_diff", "depot", "stl19p"),
}


def emulated(name: str, mechanisms: Iterable[type[Mechanism]] = ()) -> Emulated:
    """`name` is a driver's, or a kit's."""
    if name not in EMULATED:
        raise InputError.at("emulate", f"there is no emulator for '{name}'; {suggest(name, EMULATED)}")
    if not EMULATED[name].robot:
        return Emulated(name, bundled_with_motors())
    settings = [mechanism.emulated_on for mechanism in mechanisms if mechanism.emulated_on]
    return Emulated(name, *settings[-1]) if name == "stm32" and settings else EMULATED[name]


def _lidar_model(name: str, asked: str | None, robot: Robot) -> LidarModel | None:
    """`asked` is a model or a driver. Without it, the robot file's model counts before the usual one."""
    usual, own = EMULATED[name].lidar, robot.hardware.lidar_model
    if not (asked or usual):
        return None
    family = asked if asked in LIDAR_FIRMWARES else name if name in LIDAR_FIRMWARES else None
    choices = [model.name for model in models_of(family)] if family else [usual or "", *LIDAR_MODELS]
    if asked in (None, family):
        return LIDAR_MODELS[own if own in choices else choices[0]]
    try:
        model = lidar_model_named(asked or "")
    except ValueError as error:
        raise InputError.at("--lidar", str(error)) from None
    if model.name not in choices:
        raise InputError.at("--lidar", f"the models of {family} are {', '.join(choices)}")
    return model


class Bench:
    def __init__(
        self,
        name: str,
        setup: DriverSetup,
        *,
        mechanisms: Iterable[type[Mechanism]] = (),
        lidar: str | None = None,
        baud: int | None = None,
        corruption: float = 0.0,
        command_corruption: float = 0.0,
        powered: bool = True,
        cold: bool = False,
        volts: float | None = None,
    ) -> None:
        """`baud` is that of the base or the arm, or else of the lidar."""
        robot, driver = setup.robot, emulated(name).driver
        kinds = [FIRMWARES[driver]] if driver else []
        if driver == "stm32":  # each runs if the robot has its device
            kinds += filter(None, (mechanism.firmware() for mechanism in mechanisms))
        model = self.lidar_model = _lidar_model(name, lidar, robot)
        for device in [kind.device for kind in kinds[:1]] + ["lidar"] * bool(model):
            if device not in robot.devices:
                raise InputError.at("--robot", f"robot '{robot.name}' has no {device} to emulate")
        for option, share in (("--corrupt", corruption), ("--corrupt-commands", command_corruption)):
            if not 0 <= share <= 1:
                raise InputError.at(option, "give the share of bytes to damage, from 0 to 1")
        if volts is not None and not 0 <= volts <= 60:
            raise InputError.at("--volts", "give the supply's voltage, from 0 to 60")
        if baud is not None and not (baud in _ODD_BAUDS or (baud > 0 and hasattr(termios, f"B{baud}"))):
            raise InputError.at("--baud", "give a standard rate, such as 115200 or 1000000")
        if setup.seed < 0:
            raise InputError.at("--seed", "must be 0 or more")
        self.simulator = make_simulator(setup)
        self._motors = Motors(self.simulator)
        body, random = partial(Body, robot, powered, cold, volts), self.simulator.random
        self.terminals = {
            kind.device: Terminal(kind(body()), baud or DEFAULT_BAUD, corruption, random(kind.device))
            for kind in kinds
            if kind.device in robot.devices
        }
        rate = "" if baud in (None, DEFAULT_BAUD) else f"@{baud}"
        self._targets = dict.fromkeys(self.terminals, (driver, rate))
        if model:
            firmware = LIDAR_FIRMWARES[model.driver](body(), model, self.simulator.scene, random("rotor"))
            own_baud = model.baud if driver else baud or model.baud
            self.terminals["lidar"] = Terminal(firmware, own_baud, corruption, random("from lidar"))
            self._targets["lidar"] = (model.driver, "" if own_baud == model.baud else f"@{own_baud}")
        for device, terminal in self.terminals.items():
            terminal.damage = damage.at_random(command_corruption, self.simulator.random(f"to {device}"))

    def connections(self, ports: Iterable[str]) -> list[str]:
        """What to give to --connect, where the terminals go by these names."""
        named = zip(self._targets.items(), ports, strict=True)
        return [f"{device}={driver}:{port}{rate}" for (device, (driver, rate)), port in named]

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
