"""The CAN frames of DJI's C620 and C610, and of the VESC. Both are big-endian."""

from __future__ import annotations

import struct
from collections.abc import Iterable
from typing import NamedTuple

from .plan import FULL_SCALE, Demand, Feedback, limited

_DJI_GROUPS = {0x200: (1, 2, 3, 4), 0x1FF: (5, 6, 7, 8)}
_DJI_FEEDBACK = 0x200  # plus the id
_VESC_COMMANDS = {"duty": (0, 100_000), "current": (1, 1000), "brake": (2, 1000), "speed": (3, 1)}
STATUS, STATUS_4, STATUS_5, PING, PONG = 9, 16, 27, 17, 18
HOST_ID = 254  # under which pings are sent; 255 addresses every VESC
_NO_SENSOR = 200.0  # degrees Celsius; a motor without a thermistor can read anything


class Frame(NamedTuple):
    identifier: int
    data: bytes
    extended: bool = False


class DjiFrames:
    volts = None

    def __init__(self, controller: str) -> None:
        self._most, amperes = FULL_SCALE[controller]
        self._per_ampere = self._most / amperes
        self._has_thermometer = controller == "c620"

    def encode(self, demands: dict[int, Demand]) -> list[Frame]:
        """One frame commands four controllers, so any other in a wheel's group is sent zero."""
        counts = {n: round(limited(d.value * self._per_ampere, self._most)) for n, d in demands.items()}
        return [
            Frame(identifier, struct.pack(">4h", *(counts.get(number, 0) for number in group)))
            for identifier, group in _DJI_GROUPS.items()
            if not counts.keys().isdisjoint(group)
        ]

    def decode(self, frames: Iterable[Frame]) -> dict[int, Feedback]:
        heard = {}
        for identifier, data, extended in frames:
            if not extended and 1 <= identifier - _DJI_FEEDBACK <= 8 and len(data) == 8:
                angle, rpm, current, degrees = struct.unpack(">HhhBx", data)
                if angle < 8192:
                    temperature = degrees if self._has_thermometer else None
                    heard[identifier - _DJI_FEEDBACK] = Feedback(rpm, current / self._per_ampere, temperature)
        return heard


class VescFrames:
    def __init__(self) -> None:
        self.volts: float | None = None
        self._temperatures: dict[int, float] = {}

    def encode(self, demands: dict[int, Demand]) -> list[Frame]:
        frames = []
        for number, (kind, value) in demands.items():
            command, scale = _VESC_COMMANDS[kind]
            data = struct.pack(">i", round(limited(value * scale, 2**31 - 1)))
            frames.append(Frame(command << 8 | number, data, extended=True))
        return frames

    def decode(self, frames: Iterable[Frame]) -> dict[int, Feedback]:
        heard = {}
        for identifier, data, extended in frames:
            if not extended or len(data) < 6:
                continue
            kind, number = divmod(identifier, 256)
            if kind == STATUS and len(data) == 8:
                erpm, current, duty = struct.unpack(">ihh", data)
                heard[number] = Feedback(erpm, current / 10, self._temperatures.get(number), duty / 1000)
            elif kind == STATUS_4:
                transistors, motor = (tenths / 10 for tenths in struct.unpack_from(">hh", data))
                self._temperatures[number] = max(transistors, motor) if motor < _NO_SENSOR else transistors
            elif kind == STATUS_5:
                self.volts = struct.unpack_from(">h", data, 4)[0] / 10
        return heard


def ping(number: int) -> Frame:
    """A VESC answers this even while its status messages are off."""
    return Frame(PING << 8 | number, bytes([HOST_ID]), extended=True)


def frames_of(controller: str) -> DjiFrames | VescFrames:
    return VescFrames() if controller == "vesc" else DjiFrames(controller)
