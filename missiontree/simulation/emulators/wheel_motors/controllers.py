"""A motor with its load, and the controllers of DJI and VESC with their worst habits."""

from __future__ import annotations

import math
import random
import struct
from abc import ABC, abstractmethod
from typing import NamedTuple

from missiontree.core.geometry import clamp

CanFrame = tuple[int, bool, bytes]  # the identifier, whether it has 29 bits, and the data
RPM = 60 / math.tau  # for each rad/s


class Winding(NamedTuple):
    """For each radian of the controller's own turns, which are electrical ones in a VESC."""

    torque: float  # N m for each ampere
    free_speed: float  # rad/s at 24 V
    ohms: float
    inertia: float  # kg m^2 of the rotor and a wheel in the air
    friction: float  # A
    carries: float  # kg of the robot, unless its file gives a mass


WINDINGS = {
    "c620": Winding(0.3 * 187 / 3591, 482 * 3591 / 187 / RPM, 0.2, 2e-5, 0.4, 5.0),
    "c610": Winding(0.18 / 36, 500 * 36 / RPM, 0.5, 2e-6, 0.2, 1.5),
    "vesc": Winding(24 / 2500, 2500.0, 0.15, 5e-6, 0.4, 5.0),
}


class Controller(ABC):
    def __init__(self, number: int, model: str, load: float, rng: random.Random) -> None:
        """`load` is the robot's inertia as the rotor feels it."""
        self.id, self.model, self._rng = number, model, rng
        self._winding = WINDINGS[model]
        self._inertia = self._winding.inertia + load
        self.angle, self.speed, self.current = rng.uniform(0, math.tau), 0.0, 0.0  # rad, rad/s and A
        self.volts, self.temperature = 24.0, 30.0
        self.plugged = True  # into the bus. Unplugged, it goes on with its last command.
        self.blocked = False
        self.sign = 1  # -1 reports its speed the wrong way round

    @abstractmethod
    def take(self, frame: CanFrame) -> list[CanFrame]:
        """Returns its answers."""

    @abstractmethod
    def reports(self, seconds: float) -> list[CanFrame]:
        """What it has sent unasked in that time."""

    @abstractmethod
    def wanted_current(self, seconds: float) -> float: ...

    def step(self, seconds: float) -> None:
        winding, induced = self._winding, self.induced_volts
        most, least = ((volts - induced) / winding.ohms for volts in (self.volts, -self.volts))
        self.current = clamp(self.wanted_current(seconds), least, most)
        per_ampere = winding.torque / self._inertia * seconds
        speed = self.speed + self.current * per_ampere
        speed -= clamp(speed, -winding.friction * per_ampere, winding.friction * per_ampere)
        self.speed = 0.0 if self.blocked else speed
        self.angle += self.speed * seconds
        self.temperature += (0.004 * self.current**2 - (self.temperature - 30) / 200) * seconds

    @property
    def induced_volts(self) -> float:
        return 24 * self.speed / self._winding.free_speed

    @property
    def rpm(self) -> int:
        """As measured."""
        return round(self.sign * self.speed * RPM + (self._rng.uniform(-2, 2) if self.speed else 0))


class DjiController(Controller):
    """It holds its last current for ever, and reports 1000 times a second."""

    counts = 0  # the last command
    _due = 0.0  # reports

    def take(self, frame: CanFrame) -> list[CanFrame]:
        identifier, extended, data = frame
        if not extended and len(data) == 8 and identifier == (0x200 if self.id <= 4 else 0x1FF):
            self.counts = struct.unpack_from(">h", data, 2 * ((self.id - 1) % 4))[0]
        if not extended and identifier == 0x700:  # it waits to be given a new id
            self.plugged = False
        return []

    def reports(self, seconds: float) -> list[CanFrame]:
        count, self._due = divmod(self._due + 1000 * seconds, 1)
        if not count:
            return []
        current = round(self.current * self._per_ampere + self._rng.uniform(-66, 66))
        data = struct.pack(
            ">HhhBx", self.encoder % 8192, self.rpm, clamp(current, -32768, 32767), self.degrees
        )
        return [(0x200 + self.id, False, data)] * int(count)

    def wanted_current(self, seconds: float) -> float:
        most = 20 if self.model == "c620" else 10
        return clamp(self.counts / self._per_ampere, -most, most)

    @property
    def encoder(self) -> int:
        return int(self.sign * self.angle / math.tau * 8192)

    @property
    def degrees(self) -> int:
        return min(255, int(self.temperature)) if self.model == "c620" else 0

    @property
    def _per_ampere(self) -> float:
        return 16384 / 20 if self.model == "c620" else 1000


class VescController(Controller):
    """It ramps its set-point, lets go below a least speed, and coasts after a second without a command."""

    _DUTY, _CURRENT, BRAKE, SPEED, _PING = 0, 1, 2, 3, 17
    _MOST_CURRENT = 60.0  # A

    statuses: tuple[int, ...] = (9, 16, 27)  # as delivered, there are none
    least_rpm = 900.0
    command = (_CURRENT, 0)
    _unheard_for = _set_point = _integral = _due = 0.0

    def take(self, frame: CanFrame) -> list[CanFrame]:
        identifier, extended, data = frame
        kind, number = divmod(identifier, 256)
        if not extended or number not in (self.id, 255):
            return []
        if kind == self._PING and data:
            return [(18 << 8 | data[0], True, bytes([self.id, 0]))]
        if kind <= self.SPEED and len(data) >= 4:
            self.obey(kind, struct.unpack_from(">i", data)[0])
        return []

    def obey(self, kind: int, value: int) -> None:
        if self.command[0] != self.SPEED:
            self._set_point, self._integral = self.speed * RPM, 0.0
        self.command, self._unheard_for = (kind, value), 0.0

    def reports(self, seconds: float) -> list[CanFrame]:
        count, self._due = divmod(self._due + 50 * seconds, 1)
        if not count:
            return []
        duty = (self.induced_volts + self.current * self._winding.ohms) / max(self.volts, 1.0)
        tenths, turns = round(10 * self.current), self.angle / math.tau
        data = {
            9: struct.pack(">ihh", self.rpm, tenths, round(1000 * duty)),
            16: struct.pack(
                ">4h", 300, int(10 * self.temperature), int(tenths * duty), int(turns % 1 * 18000)
            ),
            27: struct.pack(">ih2x", int(6 * turns), round(10 * self.volts)),
        }
        return [(kind << 8 | self.id, True, data[kind]) for kind in self.statuses]

    def wanted_current(self, seconds: float) -> float:
        self._unheard_for += seconds
        if self._unheard_for > 1.0:
            self.command = (self._CURRENT, 0)
        kind, value = self.command
        amperes = value / 1000
        stopping = self.speed * self._inertia / self._winding.torque / 0.005  # A that end it in 5 ms
        if kind == self.BRAKE:
            amperes = -clamp(stopping, -abs(amperes), abs(amperes))
        elif kind == self._DUTY:
            amperes = (value / 100_000 * self.volts - self.induced_volts) / self._winding.ohms
        elif kind == self.SPEED:
            amperes = self._regulated(value, seconds)
        return clamp(amperes, -self._MOST_CURRENT, self._MOST_CURRENT)

    def _regulated(self, rpm: float, seconds: float) -> float:
        self._set_point += clamp(rpm - self._set_point, -25_000 * seconds, 25_000 * seconds)
        if abs(self._set_point) < self.least_rpm:
            self._integral = 0.0
            return 0.0
        # Tuned to its load, as its owner would.
        amperes = (self._set_point / RPM - self.speed) * self._inertia / self._winding.torque / 0.04
        self._integral = clamp(self._integral + amperes * seconds / 0.3, -30.0, 30.0)
        return amperes + self._integral
