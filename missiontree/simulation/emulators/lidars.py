"""The firmwares of the lidars. They share no code with the drivers' decoders."""

from __future__ import annotations

import operator
import struct
from functools import reduce
from typing import Any

import numpy as np

from missiontree.core.geometry import Floats
from missiontree.simulation.emulators.rotor import LidarFirmware, Shots, camera_parallax

_INTENSITY = 200
_MODEL_CODES = {"a1": 0x18, "a2": 0x28, "a2m12": 0x2C, "c1": 0x41, "s2": 0x71, "x4": 6, "tmini": 151}
_RUN_COMMANDS = {
    "ld14p": {bytes.fromhex("54A004000000005E"): True, bytes.fromhex("54A104000000004A"): False},
    "ms200": {bytes.fromhex("A5F5A2C10181B331F2"): True, bytes.fromhex("A5F5A2C10180B231F2"): False},
}


def _xor(values: Any) -> int:
    return int(reduce(operator.xor, values, 0))


def _answer(kind: int, size: int, payload: bytes = b"", *, stream: bool = False) -> bytes:
    """Slamtec's and YDLIDAR's."""
    return b"\xa5\x5a" + struct.pack("<IB", size | stream << 30, kind) + payload


def _info(model: int) -> bytes:
    return _answer(0x04, 20, bytes([model, 29, 1, 7]) + bytes(range(16)))


class RplidarFirmware(LidarFirmware):
    """Any request ends a scan. An A2 or an S2 whose motor was not started sends the header, and then nothing."""

    spin_up = 1.0
    knows_express = True  # the oldest A1 firmware does not
    _kind, _first, _last_angle = 0x81, True, 0.0
    _told_to_spin = False

    @property
    def motor_runs(self) -> bool:
        return self._told_to_spin or self.model.name in ("a1", "c1")

    def obey(self, requests: bytes) -> tuple[int, bytes]:
        if requests[0] != 0xA5:
            return 1, b""
        has_payload = requests[1:2] >= b"\x80"
        size = 4 + requests[2] if has_payload and len(requests) > 2 else 4 if has_payload else 2
        if len(requests) < size:
            return 0, b""
        command, self.scanning = requests[1], False
        if has_payload and _xor(requests[:size]):
            return size, b""
        if command == (0xA8 if self.model.name == "s2" else 0xF0):
            self._told_to_spin = any(requests[3:5])
        if command == 0x20 or (command == 0x82 and self.knows_express):
            return size, self._start(standard=command == 0x20)
        answers = {
            0x50: _info(_MODEL_CODES[self.model.name]),
            0x52: _answer(0x06, 3, bytes(3)),
            0x40: b"RP LIDAR System.\r\n",
        }
        return size, answers.get(command, b"")

    def _start(self, standard: bool) -> bytes:
        self._kind = 0x81 if standard else 0x82 if self.model.name.startswith("a") else 0x85
        self.samples_a_second = self.model.samples // (2 if standard and self.model.name != "c1" else 1)
        self.scanning, self._first = self.motor_runs, True
        return _answer(self._kind, 5 if standard else 84, stream=True)

    def parallax(self, millimetres: Floats) -> Floats | None:
        return np.clip(camera_parallax(millimetres), -63 / 8, 0.0) if self.model.name[0] == "a" else None

    def packet(self, shots: Shots, now: float) -> tuple[int, bytes]:
        if self._kind == 0x81:
            return len(shots.rotor), b"".join(map(self._sample, *(values.tolist() for values in shots)))
        count = 40 if self._kind == 0x85 else 32
        if len(shots.rotor) < count:
            return 0, b""
        distances = shots.millimetres[:count].round().astype(int)
        if self._kind == 0x85:
            body = distances.astype("<u2").tobytes()
        else:
            eighths = (-8 * shots.parallax[:count]).round().astype(int)
            words, nibbles = (distances << 2 | eighths >> 4).tolist(), (eighths & 15).tolist()
            groups = zip(words[::2], words[1::2], nibbles[::2], nibbles[1::2], strict=True)
            body = b"".join(struct.pack("<HHB", a, b, low | high << 4) for a, b, low, high in groups)
        body = struct.pack("<H", int(shots.rotor[0] * 64) | self._first << 15) + body
        self._first, check = False, _xor(body)
        return count, bytes([0xA0 | check & 15, 0x50 | check >> 4]) + body

    def _sample(self, rotor: float, distance: float, parallax: float) -> bytes:
        flags, self._last_angle = 1 if rotor < self._last_angle else 2, rotor
        angle = int((rotor + parallax * bool(distance)) % 360 * 64)
        return struct.pack("<BHH", 15 << 2 | flags, angle << 1 | 1, min(round(distance * 4), 0xFFFF))


class LdrobotFirmware(LidarFirmware):
    """Streams from power-up. Only the LD14P and the MS200 take commands."""

    self_starting = ("ld06", "ld19", "stl19p", "ld14p", "ms200")

    def obey(self, requests: bytes) -> tuple[int, bytes]:
        for command, scanning in _RUN_COMMANDS.get(self.model.name, {}).items():
            if requests.startswith(command):
                self.scanning = scanning
                return len(command), b""
            if command.startswith(requests):
                return 0, b""
        return 1, b""

    def parallax(self, millimetres: Floats) -> Floats | None:
        if self.model.name != "ld14p":
            return None
        return np.degrees(np.arctan2(18.975571 - 0.11923 * millimetres, millimetres + 5.9))

    def stalled(self) -> bytes:
        return self._checked(b"\x54\xe0\x01")

    def packet(self, shots: Shots, now: float) -> tuple[int, bytes]:
        if len(shots.rotor) < 12:
            return 0, b""
        head = struct.pack("<2sHH", b"\x54\x2c", round(360 * self.model.turns), int(shots.rotor[0] * 100))
        body = b"".join(
            struct.pack("<HB", round(each), _INTENSITY) for each in shots.millimetres[:12].tolist()
        )
        tail = struct.pack("<HH", int(shots.rotor[11] * 100), int(now * 1000) % 30000)
        return 12, self._checked(head + body + tail)

    @staticmethod
    def _checked(covered: bytes) -> bytes:
        """With the remainder of the division by the CRC's polynomial."""
        rest = int.from_bytes(covered, "big") << 8
        while (excess := rest.bit_length() - 9) >= 0:
            rest ^= 0x14D << excess
        return covered + bytes([rest])


class YdlidarFirmware(LidarFirmware):
    """The X2 and the X4 Pro start by themselves and answer nothing. Each turn opens with a packet of one sample."""

    _last_angle = 0.0
    self_starting = ("x2", "x4pro")

    def obey(self, requests: bytes) -> tuple[int, bytes]:
        if requests[0] != 0xA5 or self.model.name in self.self_starting:
            return 1, b""
        if len(requests) < 2:
            return 0, b""
        if requests[1] == 0x65 or self.scanning:  # while it scans, it heeds nothing but a stop
            self.scanning &= requests[1] != 0x65
            return 2, b""
        self.scanning = requests[1] == 0x60
        answers = {
            0x60: _answer(0x81, 5, stream=True),
            0x90: _info(_MODEL_CODES[self.model.name]),
            0x92: _answer(0x06, 3, bytes(3)),
        }
        return 2, answers.get(requests[1], b"")

    def parallax(self, millimetres: Floats) -> Floats | None:
        return None if self.model.name == "tmini" else camera_parallax(millimetres)

    def packet(self, shots: Shots, now: float) -> tuple[int, bytes]:
        if len(shots.rotor) < 40:
            return 0, b""
        rotor, opens_turn = shots.rotor[:40], bool(shots.rotor[0] < self._last_angle)
        count = 1 if opens_turn else int(np.count_nonzero(rotor >= rotor[0]))
        self._last_angle = rotor[count - 1]
        angles = [int(angle * 64) << 1 | 1 for angle in (rotor[0], rotor[count - 1])]
        head, distances = [0x55AA, count << 8 | opens_turn, *angles], shots.millimetres[:count].tolist()
        if self.model.name == "tmini":
            words = [word for each in distances for word in (_INTENSITY, round(each) << 2 | 2)]
        else:
            words = [round(4 * each) for each in distances]
        layout = count * ("BH" if self.model.name == "tmini" else "H")
        return count, struct.pack(f"<5H{layout}", *head, _xor(head + words), *words)


class LeishenFirmware(LidarFirmware):
    """Streams from power-up."""

    self_starting = ("n10", "n10p")

    def obey(self, requests: bytes) -> tuple[int, bytes]:
        if not b"\xa5\x5a\x55".startswith(requests[:3]):
            return 1, b""
        if len(requests) < 188:
            return 0, b""
        if requests[184] == 1 and requests[186:188] == b"\xfa\xfb":
            self.scanning = bool(requests[185])
        return 188, b""

    def packet(self, shots: Shots, now: float) -> tuple[int, bytes]:
        if len(shots.rotor) < 16:
            return 0, b""
        plus = self.model.name == "n10p"
        notch = round(1e6 / 24 / self.model.turns)  # microseconds
        packet = struct.pack(">2sBHH", b"\xa5\x5a", 108 if plus else 58, notch, int(shots.rotor[0] * 100))
        for distance in shots.millimetres[:16].tolist():
            packet += struct.pack(">HB3x" if plus else ">HB", round(distance), _INTENSITY)
        packet += b"\x00\x02" * plus + struct.pack(">H", int(shots.rotor[15] * 100))
        return 16, packet + bytes([sum(packet) % 256])


LIDAR_FIRMWARES: dict[str, type[LidarFirmware]] = {
    "rplidar": RplidarFirmware,
    "ldrobot": LdrobotFirmware,
    "ydlidar": YdlidarFirmware,
    "leishen": LeishenFirmware,
}
