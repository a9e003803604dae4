"""The three envelopes, and a parser that finds their frames in any stream of bytes."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from functools import reduce


class Envelope(ABC):
    start: bytes
    header: int  # bytes before the payload
    trailer: int  # bytes after it

    @abstractmethod
    def wrap(self, payload: bytes) -> bytes: ...

    @abstractmethod
    def payload_size(self, header: bytes) -> int | None:
        """None for a header that cannot be right."""


def _crc_step(byte: int) -> int:
    return reduce(lambda crc, _: (crc >> 1) ^ (0x8C if crc & 1 else 0), range(8), byte)


_CRC_TABLE = [_crc_step(byte) for byte in range(256)]


def crc8(data: bytes) -> int:
    """CRC-8/MAXIM."""
    return reduce(lambda crc, byte: _CRC_TABLE[crc ^ byte], data, 0)


class TeamEnvelope(Envelope):
    """`55 AA | LEN | payload | CRC | 0D 0A`. With a `size`, frames of other lengths count as garbage."""

    start, header, trailer = b"\x55\xaa", 3, 3

    def __init__(self, size: int | None = None) -> None:
        self._size = size

    def wrap(self, payload: bytes) -> bytes:
        covered = self.start + bytes([len(payload)]) + payload
        return covered + bytes([crc8(covered)]) + b"\r\n"

    def payload_size(self, header: bytes) -> int | None:
        return header[2] if self._size in (None, header[2]) else None


class WheeltecEnvelope(Envelope):
    """`7B | payload | XOR | 7D`, of a fixed size."""

    start, header, trailer = b"\x7b", 1, 2

    def __init__(self, size: int) -> None:
        self._size = size

    def wrap(self, payload: bytes) -> bytes:
        covered = self.start + payload
        return covered + bytes([reduce(operator.xor, covered), 0x7D])

    def payload_size(self, header: bytes) -> int:
        return self._size


class RosmasterEnvelope(Envelope):
    """`FF | ID | LEN | payload | SUM`. The payload begins with the function's number."""

    header, trailer = 3, 1

    def __init__(self, sender: int, sizes: set[int]) -> None:
        self.start, self._sizes = bytes([0xFF, sender]), sizes

    def wrap(self, payload: bytes) -> bytes:
        covered = bytes([len(payload) + 2]) + payload
        return self.start + covered + bytes([sum(covered) % 256])

    def payload_size(self, header: bytes) -> int | None:
        return header[2] - 2 if header[2] - 2 in self._sizes else None


class Parser:
    """Keeps less than one frame between calls. Markers occur in data too, so a bad frame costs one byte only."""

    def __init__(self, envelope: Envelope) -> None:
        self._envelope = envelope
        self.pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The payloads of the frames that `data` completes."""
        envelope, stream, payloads, at = self._envelope, self.pending + data, [], 0
        while (at := stream.find(envelope.start[:1], at)) >= 0:
            body = at + envelope.header
            if len(stream) < body:
                break
            size = envelope.payload_size(stream[at:body]) if stream.startswith(envelope.start, at) else None
            if size is not None:
                end = body + size + envelope.trailer
                if len(stream) < end:
                    break
                if envelope.wrap(stream[body : body + size]) == stream[at:end]:
                    payloads.append(stream[body : body + size])
                    at = end
                    continue
            at += 1
        self.pending = stream[at:] if at >= 0 else b""
        return payloads
