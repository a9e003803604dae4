"""YDLIDAR's X2, X4, X4 Pro and T-mini."""

from __future__ import annotations

import struct

import numpy as np

from missiontree.config.lidar_models import LIDAR_MODELS, models_of
from missiontree.drivers.lidar.decoder import WIDEST_PACKET, PacketDecoder, Samples, xor_of
from missiontree.drivers.lidar.dialect import GLANCE, SPIN_UP, STALLED, LidarDialect, Script

STOP, SCAN, INFO = b"\xa5\x00\xa5\x65", b"\xa5\x60", b"\xa5\x90"
INFO_ANSWER, INFO_SIZE = bytes.fromhex("A5 5A 14 00 00 00 04"), 20
_SCAN_ANSWER = bytes.fromhex("A5 5A 05 00 00 40 81")
_MODELS = {6: "x4", 140: "tmini", 150: "tmini", 151: "tmini"}  # by the number that it gives
_HEADER = struct.Struct("<2sBBHHH")  # marker, type, count, first angle, last angle, check
_MOST_SAMPLES = 80
_DEAF = ("x2", "x4pro")  # they take no commands, and scan whenever their motor runs
_RUN_BY_SET_DTR = ("x2", "x4")
_QUICK_TRY = 1.25  # s that a deaf model gets to start while every model is tried in turn


class YdlidarDecoder(PacketDecoder):
    marker, header = b"\xaa", _HEADER.size

    def __init__(self, model: str) -> None:
        super().__init__()
        self._triangulates = model != "tmini"
        self._width = 2 if self._triangulates else 3  # bytes of a sample

    def size_of(self, header: bytes) -> int:
        marker, _, count, first, last, _ = _HEADER.unpack(header)
        is_header = marker == b"\xaa\x55" and first & last & 1 and 0 < count <= _MOST_SAMPLES
        return _HEADER.size + count * self._width if is_header else 0

    def is_sound(self, packet: bytes) -> bool:
        if self._triangulates:
            return not xor_of(packet, 2)
        intensities, low, high = (xor_of(packet[_HEADER.size + at :: 3]) for at in range(3))
        return xor_of(packet[: _HEADER.size], 2) == intensities ^ low ^ high << 8

    def samples_in(self, packets: list[bytes]) -> Samples | None:
        rotor, payloads, span = [], [], 0.0
        for packet in packets:
            _, _, count, first, last, _ = _HEADER.unpack_from(packet)
            if (degrees := ((last >> 1) - (first >> 1)) / 64 % 360) < WIDEST_PACKET:
                span = degrees
                rotor.append((first >> 1) / 64 + np.arange(count) * (span / max(1, count - 1)))
                payloads.append(packet[_HEADER.size :])
        if not rotor:
            return None
        rows = np.frombuffer(b"".join(payloads), np.uint8).reshape(-1, self._width).astype(np.float64)
        distance = (rows[:, -2] + 256 * rows[:, -1]) / 4
        if not self._triangulates:  # the two low bits are flags
            return Samples(np.concatenate(rotor), np.floor(distance), behind=span)
        parallax = np.degrees(np.arctan2(21.8 * (155.3 - distance), 155.3 * distance))
        return Samples(np.concatenate(rotor), distance, np.where(distance > 0, parallax, 0.0), span)


class Ydlidar(LidarDialect):
    """Setting DTR runs the motor of an X2 or an X4, and stops that of an X4 Pro."""

    family = "ydlidar"

    def start(self) -> Script:
        name = self.model.name
        self._take_for(name)
        if name in _DEAF:
            is_likely = self.identified or len(self._trials) < len(models_of(self.family))
            return (yield from self.samples_within(SPIN_UP if is_likely else _QUICK_TRY))
        # Only a stop tells an X4 that was left scanning from an X4 Pro, which has the same baud rate.
        streams = yield from self.samples_within(GLANCE)
        if streams and name != "x4":
            return True
        yield STOP
        yield from self.wait(0.1)
        if streams and (yield from self.samples_within(GLANCE)):
            self._take_for("x4pro")
            return True
        if info := (yield from self.ask(INFO, INFO_ANSWER, INFO_SIZE)):
            self._introduced_as(info[0])
        self.heard = b""
        yield SCAN
        if not (info or (yield from self.wait(GLANCE, lambda: self.heard))):
            return False
        if (yield from self.samples_within(SPIN_UP if info or _SCAN_ANSWER in self.heard else GLANCE)):
            return True
        if info:
            self.complaint = STALLED
        return False

    def _take_for(self, name: str) -> None:
        self.model, self.decoder = LIDAR_MODELS[name], YdlidarDecoder(name)
        self.dtr = name in _RUN_BY_SET_DTR

    def _introduced_as(self, number: int) -> None:
        """The number counts before the baud rate, which some ports ignore."""
        self.identified = True
        if name := _MODELS.get(number):
            self._take_for(name)
        else:
            self.caveat = (
                f"it gives the unknown model number {number}, and is taken for the {self.model.name}"
            )

    def parting(self) -> list[bytes]:
        self.dtr = self.identified and self.model.name == "x4pro"
        return [STOP] if self.identified else []
