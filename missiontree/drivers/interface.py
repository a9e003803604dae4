"""The contract between the runtime and anything that senses or moves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from missiontree.config.robot import Robot
from missiontree.config.world import World
from missiontree.core.clock import Clock
from missiontree.core.commands import Commands, idle_commands
from missiontree.core.devices import DeviceKind
from missiontree.core.observation import Observation, reading_name

Readings = dict[str, Any]
"""By field of `Observation`, or by a plugin's device. `links` maps each device to its link's state."""


def reading_of(kind: DeviceKind) -> str | None:
    """Its key in `Readings`; None for a device that only takes commands."""
    return reading_name(kind.name) if kind.reading else None


DEVICES: Mapping[str, str | None] = {name: reading_of(kind) for name, kind in Robot.kinds.items()}
"""The bundled devices, and their keys in `Readings`. A run's devices are in `robot.kinds`."""


@dataclass(frozen=True)
class Connection:
    """One `DEVICE=DRIVER[:ADDRESS]`."""

    device: str
    driver: str
    address: str = ""

    def __str__(self) -> str:
        return f"{self.device}={self.driver}{':' if self.address else ''}{self.address}"


@dataclass(frozen=True)
class DriverSetup:
    robot: Robot
    world: World
    seed: int = 0
    faults: tuple[str, ...] = ()  # for the simulator, as given to --fault
    connections: tuple[Connection, ...] = ()  # all of the run's, to every driver
    plugins: tuple[type, ...] = ()  # simulated parts and faults
    sim: str = "kinematic"


class Driver(ABC):
    """Serves one or more devices. Making one touches nothing; only `open` does.

    `read`, `follow`, `write` and `stop` run inside the tick and must never block. A lost link is reported
    through `links` in the readings, not raised.
    """

    serves: ClassVar[Mapping[str, tuple[str, ...]]]
    """Each device that can be connected, and the devices that come with it."""
    simulated: ClassVar[bool] = False
    """It runs in lock-step on the simulated clock, and gives the same run for the same seed."""

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        """Raise InputError for an address or a robot that cannot work."""
        self.robot = setup.robot
        self.connections = tuple(connections)
        # The runtime takes away any device that another driver was asked for by name.
        self.devices = {name for c in connections for name in (c.device, *self.brings(c.device, self.robot))}

    @property
    def wired(self) -> bool:
        """The robot file's `reversed` and `lidar.upside_down` apply. They do not to a simulation or a replay."""
        return not self.simulated

    @classmethod
    def can_serve(cls, device: str, robot: Robot) -> bool:
        return device in cls.serves

    @classmethod
    def brings(cls, device: str, robot: Robot) -> tuple[str, ...]:
        """The devices that come with `device`. Override it where that depends on the robot file."""
        return cls.serves[device]

    @classmethod
    def connect(cls, connections: Sequence[Connection], setup: DriverSetup) -> list[Driver]:
        """The drivers for all connections that name this class: by default, one for each address."""
        addresses = dict.fromkeys(connection.address for connection in connections)
        return [cls([c for c in connections if c.address == address], setup) for address in addresses]

    def open(self) -> None:  # noqa: B027 - optional hook
        """Reach the device and wait, with a deadline, until it is ready. Raise RunFault if it is not."""

    def clock(self) -> Clock | None:
        """The time that the run must follow, where the device side sets it. Asked after `open`."""
        return None

    @abstractmethod
    def read(self, now: float) -> Readings:
        """The latest readings, stamped in mission time."""

    def follow(self, observation: Observation) -> None:  # noqa: B027 - optional hook
        """Each tick's cleaned readings of all drivers, for a sensor that rides on another device."""

    @abstractmethod
    def write(self, commands: Commands) -> None:
        """Send this tick's commands to those actuators that are in `devices`."""

    def stop(self) -> None:
        """Stop the base, hold the arm and idle the rest, at once. Safe to repeat, and before `open`."""
        self.write(idle_commands(self.robot.kinds.values()))

    def truth(self) -> dict[str, Any] | None:
        """For a simulated driver: what really happened, which becomes the result's `truth`."""
        return None

    def save(self) -> Any:  # noqa: B027 - optional hook
        """For a simulated driver: plain data from which `load` brings it back after a restart."""

    def load(self, saved: Any) -> None:  # noqa: B027 - optional hook
        """The inverse of `save`."""

    def close(self) -> None:  # noqa: B027 - optional hook
        """Let go of the device. `stop` was called before. Safe to repeat, and after a failed `open`."""
