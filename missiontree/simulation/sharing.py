"""How a run lends its simulator to the emulators that it is connected to.

A bench test such as `--connect base=stm32:PTY --connect camera=sim` needs the camera to ride on the emulated
chassis. So each emulated port listens on a local socket named after it. The run's simulator calls there, takes
what the firmware does to its motors, and answers with what the firmware's sensors feel. Linux only.
"""

from __future__ import annotations

import contextlib
import os
import socket
import struct
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Generic, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from missiontree.config.devices import STANDARD_KINDS
from missiontree.core.commands import Commands, by_device, idle_commands
from missiontree.core.devices import DeviceKind
from missiontree.core.geometry import Pose, Twist
from missiontree.core.observation import ArmState, Battery, Imu, Odometry, reading_name
from missiontree.drivers.interface import Readings
from missiontree.drivers.wiring import Wiring
from missiontree.simulation.interface import ServoArm, Simulator

_CREDENTIALS = struct.Struct("3i")  # process, user, group
_STANDARD = {*map(reading_name, STANDARD_KINDS), "links"}


@dataclass(frozen=True)
class ServoMove:
    number: int  # as for `ServoArm.move_servo`
    goal: float
    speed: float = 0.0  # rad/s, and 0 for the most
    acceleration: float = 0.0


@dataclass(frozen=True)
class MotorCommands:
    """What a firmware does to its motors. What it does not mention carries on."""

    at: float  # s on the host's monotonic clock
    base: Twist | None = None
    servos: tuple[ServoMove, ...] = ()
    others: Mapping[str, Any] = field(default_factory=dict)  # commands for plugins' devices


@dataclass(frozen=True)
class SensorValues:
    """What a firmware can measure."""

    odometry: Odometry | None = None
    imu: Imu | None = None
    battery: Battery | None = None
    arm: ArmState | None = None
    others: Mapping[str, Any] = field(default_factory=dict)  # see `get`
    pose: Pose | None = None  # the true one, from which an emulated lidar looks

    @classmethod
    def among(cls, readings: Readings) -> SensorValues:
        own = {name: readings.get(name) for name in ("odometry", "imu", "battery", "arm")}
        return cls(**own, others={name: each for name, each in readings.items() if name not in _STANDARD})

    def get(self, kind: DeviceKind) -> Any:
        """The reading of a plugin's device, or None."""
        reading = self.others.get(kind.name)
        return None if reading is None else _adapter(kind.reading).validate_python(reading)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    """Plugins' commands and readings cross the socket as plain data."""
    return TypeAdapter(kind)


class Motors:
    """Lets several firmwares act on one simulator without undoing each other's commands."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._kinds = simulator.robot.kinds
        self._running = by_device(idle_commands(self._kinds.values()))
        self._wiring = Wiring(simulator.robot, inverse=True)

    def senses(self, readings: Readings) -> SensorValues:
        return replace(SensorValues.among(self._wiring.readings(readings)), pose=self._simulator.pose)

    def apply(self, act: MotorCommands) -> None:
        if act.base:
            self._running["base"] = self._wiring.commands(Commands(act.base)).base
        for device in act.others.keys() & self._kinds.keys():
            self._running[device] = _adapter(self._kinds[device].command).validate_python(act.others[device])
        self._simulator.write(Commands.of(self._running))
        if act.servos and (arm := self._simulator.part(ServoArm)):
            for move in act.servos:
                arm.move_servo(move.number, move.goal, move.speed, move.acceleration)

    def write(self, commands: Commands, devices: set[str]) -> None:
        """The tick's own commands, for those of the actuators that are plainly simulated."""
        self._running |= {device: commands.get(device) for device in devices - {"arm"}}
        arm = commands.arm if "arm" in devices else None
        self._simulator.write(Commands.of(self._running | {"arm": arm}))


Incoming = TypeVar("Incoming", MotorCommands, SensorValues)


class Line(Generic[Incoming]):
    """One end of the socket. Nothing on it blocks; a message that finds no room is dropped."""

    def __init__(self, end: socket.socket, incoming: type[Incoming]) -> None:
        end.setblocking(False)
        self.is_open = True
        self._socket = end
        self._incoming: TypeAdapter[Incoming] = TypeAdapter(incoming)

    def send(self, message: MotorCommands | SensorValues) -> None:
        with contextlib.suppress(OSError):
            self._socket.send(to_json(message))

    def received(self) -> Iterator[Incoming]:
        while self.is_open:
            try:
                message = self._socket.recv(65536)
            except BlockingIOError:
                return
            except OSError:
                message = b""
            if not message:
                self.close()
                return
            with contextlib.suppress(ValidationError):
                yield self._incoming.validate_json(message)

    def close(self) -> None:
        self.is_open = False
        self._socket.close()


class PortListener:
    """An emulated port's listening socket."""

    def __init__(self, port: str) -> None:
        self._socket = None
        if sys.platform == "linux":
            self._socket = _new_socket()
            self._socket.bind(_name_of(port))
            self._socket.listen()

    def answer(self) -> Line[SensorValues] | None:
        if self._socket is None:
            return None
        try:
            return _if_ours(self._socket.accept()[0], SensorValues)
        except OSError:
            return None

    def close(self) -> None:
        if self._socket:
            self._socket.close()


def call(port: str) -> Line[MotorCommands] | None:
    """The line to the emulator behind `port`, if there is one."""
    if sys.platform != "linux":
        return None
    end = _new_socket()
    try:
        end.connect(_name_of(port))
    except (OSError, ValueError):
        end.close()
        return None
    return _if_ours(end, MotorCommands)


def _new_socket() -> socket.socket:
    end = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    end.setblocking(False)
    return end


def _name_of(port: str) -> str:
    """An abstract name: it leaves no file behind, and ends with the emulator."""
    return f"\0missiontree-emulator:{os.path.realpath(port)}"


def _if_ours(end: socket.socket, incoming: type[Incoming]) -> Line[Incoming] | None:
    """Abstract names have no permissions, so the other end's user is checked."""
    _, user, _ = _CREDENTIALS.unpack(end.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size))
    if user == os.getuid():
        return Line(end, incoming)
    end.close()
    return None
