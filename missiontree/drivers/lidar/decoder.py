"""From a lidar's bytes to samples. Angles here are the device's: degrees, clockwise seen from above."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from missiontree.core.geometry import Floats

WIDEST_PACKET = 90.0  # degrees; a wider one is damage that passed its check


class Samples(NamedTuple):
    """In the order in which they were measured."""

    rotor: Floats  # where the rotor stood
    millimetres: Floats  # 0 for no reading
    parallax: Floats | float = 0.0  # added to `rotor`, it gives the direction of the point
    behind: float = 0.0  # degrees that the rotor has turned since the last sample

    @property
    def angles(self) -> Floats:
        return (self.rotor + self.parallax) % 360


class Decoder(ABC):
    def __init__(self) -> None:
        self.pending = b""  # less than one packet
        self.trouble = ""  # what the device last said is wrong with it

    @abstractmethod
    def feed(self, data: bytes) -> Samples | None:
        """What `data` completes, if anything."""


class PacketDecoder(Decoder):
    """Markers occur in the data too, so a bad packet costs one byte only."""

    marker: bytes
    header: int  # bytes from which `size_of` can tell

    @abstractmethod
    def size_of(self, header: bytes) -> int:
        """0 for a header that cannot be right."""

    @abstractmethod
    def is_sound(self, packet: bytes) -> bool: ...

    @abstractmethod
    def samples_in(self, packets: list[bytes]) -> Samples | None: ...

    def feed(self, data: bytes) -> Samples | None:
        packets = self.packets(data)
        return self.samples_in(packets) if packets else None

    def packets(self, data: bytes) -> list[bytes]:
        stream, packets, at = self.pending + data, [], 0
        while (at := self.find(stream, at)) >= 0 and at + self.header <= len(stream):
            size = self.size_of(stream[at : at + self.header])
            if at + size > len(stream):
                break
            if size and self.is_sound(packet := stream[at : at + size]):
                packets.append(packet)
                at += size
            else:
                at += 1
        self.pending = stream[at:] if at >= 0 else b""
        return packets

    def find(self, stream: bytes, start: int) -> int:
        """Where a packet may begin, or -1."""
        return stream.find(self.marker, start)


def rows_of(packets: Sequence[bytes]) -> NDArray[np.int64]:
    """Packets of one size, a row each."""
    return np.frombuffer(b"".join(packets), np.uint8).reshape(len(packets), -1).astype(np.int64)


def spread(first: Floats, last: Floats, millimetres: Floats) -> Samples | None:
    """For packets whose samples, a row each, lie evenly from their `first` angle to their `last`."""
    spans = (last - first) % 360
    fit = (spans < WIDEST_PACKET) & (first <= 360)
    if not fit.any():
        return None
    count = millimetres.shape[1]
    rotor = first[fit, None] + spans[fit, None] * (np.arange(count) / max(1, count - 1))
    return Samples(rotor.ravel(), millimetres[fit].ravel(), behind=float(spans[fit][-1]))


def xor_of(data: bytes, width: int = 1) -> int:
    """Of all bytes, or of all little-endian words of that width."""
    return int(np.bitwise_xor.reduce(np.frombuffer(data, f"<u{width}")))
