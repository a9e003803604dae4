"""Leishen's N10 and N10P. Integers are big-endian."""

from __future__ import annotations

import numpy as np

from missiontree.drivers.lidar.decoder import PacketDecoder, Samples, rows_of, spread
from missiontree.drivers.lidar.dialect import GLANCE, LidarDialect, Script

_SIZES = {"n10": 58, "n10p": 108}
_SAMPLES = 16
_NO_RETURN = 0xFFFF
_WAKES_WITHIN = 2.5  # s


def motor(running: bool) -> bytes:
    return b"\xa5\x5a\x55" + bytes(181) + bytes([1, running]) + b"\xfa\xfb"


class LeishenDecoder(PacketDecoder):
    marker, header = b"\xa5", 3

    def __init__(self, model: str) -> None:
        super().__init__()
        self._header = bytes([0xA5, 0x5A, _SIZES[model]])
        self._echoes = 2 if model == "n10p" else 1

    def size_of(self, header: bytes) -> int:
        return header[2] if header == self._header else 0

    def is_sound(self, packet: bytes) -> bool:
        return sum(packet[:-1]) % 256 == packet[-1]

    def samples_in(self, packets: list[bytes]) -> Samples | None:
        rows = rows_of(packets)
        words = (256 * rows[:, :-1] + rows[:, 1:]).astype(np.float64)  # the one that begins at each byte
        echoes = words[:, 7 : 7 + 3 * _SAMPLES * self._echoes : 3].reshape(len(rows), _SAMPLES, self._echoes)
        nearest = np.where(echoes > 0, echoes, _NO_RETURN).min(axis=2)  # either echo may be the nearer
        return spread(words[:, 5] / 100, words[:, -2] / 100, np.where(nearest < _NO_RETURN, nearest, 0.0))


class Leishen(LidarDialect):
    """Its baud rate and the size of its packets tell the model."""

    family = "leishen"

    def start(self) -> Script:
        self.decoder = LeishenDecoder(self.model.name)
        if (yield from self.samples_within(GLANCE)):
            return True
        if self.heard:  # something talks, but not this model
            return False
        yield motor(True)
        return (yield from self.samples_within(_WAKES_WITHIN))

    def parting(self) -> list[bytes]:
        return [motor(False)] if self.identified else []
