"""The simulator behind the driver interface."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands, idle_commands
from missiontree.core.errors import InputError
from missiontree.core.geometry import Pose
from missiontree.core.observation import Observation
from missiontree.drivers.interface import DEVICES, Connection, Driver, DriverSetup, Readings
from missiontree.simulation.registry import make_simulator
from missiontree.simulation.sharing import Line, MotorCommands, Motors, call


class SimDriver(Driver):
    """Emulators that the run is connected to act on this simulator too; see `sharing`."""

    serves = dict.fromkeys(DEVICES, ()) | {"base": ("odometry",)}
    simulated = True

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        for connection in connections:
            if connection.device not in setup.robot.devices:
                message = f"robot '{setup.robot.name}' describes no {connection.device} to simulate"
                raise InputError.at(f"connection '{connection}'", message)
        self.simulator = make_simulator(setup)
        self._actuators = {name for name in self.robot.devices if self.robot.kinds[name].command}
        self._elsewhere = [
            c for c in setup.connections if c.device in self._actuators and c not in connections
        ]
        self._emulators: dict[str, Line[MotorCommands]] = {}  # by device
        self._lidars = [c for c in setup.connections if c.device == "lidar" and c not in connections]
        self._riders: list[Line[MotorCommands]] = []  # emulated lidars, which are told where the base is
        self._motors = Motors(self.simulator)
        self.carried_at: Callable[[], Pose | None] | None = None  # where another simulator has the base
        self.takes_pictures = True  # if not, a rendered camera rests

    @classmethod
    def can_serve(cls, device: str, robot: Robot) -> bool:
        return device in cls.serves or device in robot.devices

    @classmethod
    def brings(cls, device: str, robot: Robot) -> tuple[str, ...]:
        return cls.serves.get(device, ())

    @property
    def whole(self) -> bool:
        """Whether all that the run moves is moved in this simulator, so that its truth is the run's."""
        return len(self._emulators) == len(self._elsewhere)

    def open(self) -> None:
        for connection in self._elsewhere:
            self._call(connection)
        self._riders = [line for line in map(_line_to, self._lidars) if line]

    def read(self, now: float) -> Readings:
        if self._emulators:
            self._follow_emulators(now)
        if self.carried_at and (pose := self.carried_at()):
            self.simulator.body.put_down(pose)
        self.simulator.advance_to(now)
        readings = self.simulator.read()
        if self._emulators or self._riders:
            for line in (*self._emulators.values(), *self._riders):
                line.send(self._motors.senses(readings))
        return readings

    def follow(self, observation: Observation) -> None:
        for part in self.simulator.parts:
            if self.takes_pictures or part.device != "camera":
                part.follow(observation)

    def write(self, commands: Commands) -> None:
        if self._emulators:
            self._motors.write(commands, self._actuators - self._emulators.keys())
        else:
            self.simulator.write(commands)

    def stop(self) -> None:
        super().stop()
        for part in self.simulator.parts:
            part.stop()

    def close(self) -> None:
        for line in (*self._emulators.values(), *self._riders):
            line.close()

    def _call(self, connection: Connection) -> None:
        if line := _line_to(connection):
            self._emulators[connection.device] = line

    def _follow_emulators(self, now: float) -> None:
        """Play what the firmwares have done since the last tick, each at its own time."""
        acts = [act for line in self._emulators.values() for act in line.received()]
        zero = time.monotonic() - now
        for act in sorted(acts, key=lambda act: act.at):
            self.simulator.advance_to(min(act.at - zero, now))
            self._motors.apply(act)
        for connection in self._elsewhere:
            line = self._emulators.get(connection.device)
            if line and not line.is_open:  # the emulator has ended, and its motors with it
                self._motors.write(idle_commands(self.robot.kinds.values()), {connection.device})
                self._call(connection)


def _line_to(connection: Connection) -> Line[MotorCommands] | None:
    if connection.driver == "ethercat":
        return call(f"/ethercat/{connection.address}")
    port = os.path.expanduser(connection.address.removeprefix("slcan:"))
    return call(port) or call(port.rpartition("@")[0])
