"""How each firmware finds commands in a stream of bytes. None of them goes back over a bad frame."""

from __future__ import annotations

import operator
from functools import reduce
from typing import Protocol

from missiontree.drivers.stm32.framing import crc8


class CommandParser(Protocol):
    def feed(self, burst: bytes) -> list[bytes]:
        """The payloads that the firmware acts on. The line falls idle after `burst`."""


class WheeltecParser:
    """Takes eleven bytes from any 0x7B, and drops them all if they are bad."""

    def __init__(self) -> None:
        self._taken = bytearray()

    def feed(self, burst: bytes) -> list[bytes]:
        payloads, taken = [], self._taken
        for byte in burst:
            if taken or byte == 0x7B:
                taken.append(byte)
            if len(taken) == 11:
                if taken[10] == 0x7D and not reduce(operator.xor, taken[:10]):
                    payloads.append(bytes(taken[1:9]))
                taken.clear()
        return payloads


class RosmasterParser:
    """An interrupt fills one buffer, trusting the length byte. A task reads it up to 1 ms later, and wipes it.

    The task is taken to come as late as it can, so it spoils a frame that follows another too closely.
    """

    _BUFFER = 20  # bytes
    _TASK_DELAY = 12  # bytes that arrive in 1 ms

    def __init__(self) -> None:
        self._buffer = bytearray(self._BUFFER)
        self._count = self._size = 0  # of the frame: bytes so far, and in all
        self._task_in: int | None = None  # bytes until the task reads the buffer

    def feed(self, burst: bytes) -> list[bytes]:
        payloads = []
        for byte in burst:
            self._interrupt(byte)
            if self._task_in == 0:
                payloads += self._task()
            elif self._task_in:
                self._task_in -= 1
        return payloads if self._task_in is None else payloads + self._task()

    def _interrupt(self, byte: int) -> None:
        at = self._count
        if at == 2:
            self._size = (byte + 2) % 256
            if self._size >= self._BUFFER:
                self._count = self._size = 0
                return
        elif at < 2 and byte != b"\xff\xfc"[at]:
            self._count = 0
            return
        self._buffer[at], self._count = byte, at + 1
        if at > 2 and self._count >= self._size:
            self._count = 0
            self._task_in = self._TASK_DELAY if self._task_in is None else self._task_in

    def _task(self) -> list[bytes]:
        """The payload runs to the buffer's end: a function reads its values whatever the length byte said."""
        buffer, size = self._buffer, self._size
        sound = size > 3 and sum(buffer[2 : size - 1]) % 256 == buffer[size - 1]
        payload = bytes(buffer[3:])
        buffer[:size] = bytes(size)
        self._size, self._task_in = 0, None
        return [payload] if sound else []


class TeamParser:
    """Looks for one frame, at the start of what came since the line was last idle.

    A bad CRC clears the command, which shows as an empty payload.
    """

    def __init__(self, payload_size: int) -> None:
        self._buffer = bytearray(payload_size + 6)  # a short burst leaves the end of an earlier one here

    def feed(self, burst: bytes) -> list[bytes]:
        buffer, burst = self._buffer, burst[: len(self._buffer)]
        buffer[: len(burst)] = burst
        end = 3 + buffer[2]
        if not burst or buffer[:2] != b"\x55\xaa" or buffer[end + 1 : end + 3] != b"\r\n":
            return []
        return [bytes(buffer[3:-3]) if buffer[-3] == crc8(bytes(buffer[:end])) else b""]
