"""The drivers of the three boards."""

from __future__ import annotations

import time
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

from missiontree.config.robot import Robot
from missiontree.core.commands import Commands
from missiontree.core.errors import InputError
from missiontree.drivers.interface import Connection, DriverSetup, Readings
from missiontree.drivers.link.driver import SerialDriver
from missiontree.drivers.link.watch import PATIENCE
from missiontree.drivers.stm32.board import Board
from missiontree.drivers.stm32.mechanism import Mechanism
from missiontree.drivers.stm32.rosmaster import Rosmaster
from missiontree.drivers.stm32.team import TeamChassis
from missiontree.drivers.stm32.wheeltec import Wheeltec

_SLOWEST_TICK_RATE = 10.0  # Hz


class BoardDriver(SerialDriver):
    sole_commander = True  # so a base that moves unasked has missed a stop

    def __init__(self, connections: Sequence[Connection], setup: DriverSetup) -> None:
        super().__init__(connections, setup)
        if self.robot.tick_rate < _SLOWEST_TICK_RATE:
            message = (
                f"a serial board is stopped after {PATIENCE:g} s without a tick; "
                f"raise 'tick_rate' to {_SLOWEST_TICK_RATE:g} or more"
            )
            raise InputError.at(f"robot '{self.robot.name}'", message)
        assert isinstance(self.link.dialect, Board)
        self._board = self.link.dialect
        self._sensed_at = 0.0

    @abstractmethod
    def make_dialect(self) -> Board: ...

    def read(self, now: float) -> Readings:
        self._sensed_at = time.monotonic()
        return super().read(now)

    def write(self, commands: Commands) -> None:
        # A tick that hung decided on old readings, and the guardian has stopped the robot meanwhile.
        late = time.monotonic() - self._sensed_at > PATIENCE
        frame = self._board.encode(commands)
        self.link.command(self._board.stop_frame if late else frame)
        if late and frame != self._board.stop_frame:
            self._log.warn_once(f"a tick took over {PATIENCE:g} s, so a stop went out in its place")
        elif self._board.fitted(commands.base) != commands.base:
            self._log.warn_once("a command is too fast for the wheels, so it is slowed; lower base.limits")

    def stop(self) -> None:
        self.link.halt(self._board.stop_frame)


class Stm32Driver(BoardDriver):
    serves: ClassVar[Mapping[str, tuple[str, ...]]] = {"base": ()}
    mechanisms: ClassVar[Mapping[str, type[Mechanism]]] = {}

    @classmethod
    def serving(cls, mechanisms: Mapping[str, type[Mechanism]]) -> type[Stm32Driver]:
        """This driver, for these devices too."""
        serves = {**cls.serves, **dict.fromkeys(mechanisms, ())}
        return type(cls.__name__, (cls,), {"serves": serves, "mechanisms": dict(mechanisms)})

    @classmethod
    def brings(cls, device: str, robot: Robot) -> tuple[str, ...]:
        return ("odometry",) if device == "base" and robot.hardware.stm32.base.feedback else ()

    def make_dialect(self) -> Board:
        if len(self.connections) > 1:
            message = "the chassis and the upper mechanism each need a port of their own"
            raise InputError.at(f"connection '{self.connections[1]}'", message)
        return self.mechanisms.get(self.connections[0].device, TeamChassis)(self.robot)


class WheeltecDriver(BoardDriver):
    serves = {"base": ("odometry", "imu", "battery")}

    def make_dialect(self) -> Board:
        return Wheeltec(self.robot)


class RosmasterDriver(BoardDriver):
    serves = {"base": ("odometry", "imu", "battery")}

    def make_dialect(self) -> Board:
        return Rosmaster(self.robot)
