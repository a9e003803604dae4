"""A serial CAN adapter on a pseudo-terminal, with controllers on its bus."""

from __future__ import annotations

import contextlib
import os
import tty
from collections.abc import Sequence

from missiontree.simulation.emulators.damage import Damage
from missiontree.simulation.emulators.wheel_motors.controllers import CanFrame, Controller

_BIT_RATES = dict(enumerate((10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 750_000, 1_000_000)))
BIT_RATES = tuple(_BIT_RATES.values())
_OK, _REFUSED = b"\r", b"\a"


class SlcanAdapter:
    """While it is closed, or set to another bit rate than the bus's, nothing passes either way."""

    def __init__(self, controllers: Sequence[Controller], bit_rate: int) -> None:
        self._controllers, self._bus_rate = controllers, bit_rate
        self.damage_sent: Damage = bytes
        self.damage_received: Damage = bytes
        self._rate, self._is_open, self._pending = 0, False, b""
        # The far end stays open here too, or the terminal would hang up between two runs.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)
        self.address = f"slcan:{self.path}"

    def fileno(self) -> int:
        return self._near

    def turn(self, seconds: float) -> None:
        with contextlib.suppress(BlockingIOError):
            self._pending += self.damage_received(os.read(self._near, 65536))
        *lines, self._pending = self._pending.split(b"\r")
        sent = b"".join(map(self._obey, lines))
        sent += b"".join(_line(frame) for each in self._reachable() for frame in each.reports(seconds))
        if sent:
            with contextlib.suppress(BlockingIOError):  # nobody is reading, and its buffer overflows
                os.write(self._near, self.damage_sent(sent))

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)

    def _reachable(self) -> list[Controller]:
        in_tune = self._is_open and self._rate == self._bus_rate
        return [controller for controller in self._controllers if controller.plugged and in_tune]

    def _obey(self, line: bytes) -> bytes:
        try:
            if line in (b"O", b"C"):
                self._is_open = line == b"O"
            elif line.startswith(b"S") and not self._is_open:
                self._rate = _BIT_RATES[int(line[1:])]
            elif line.startswith((b"t", b"T")) and self._is_open:
                return self._transmit(line)
            elif line:
                return _REFUSED
        except (ValueError, LookupError):
            return _REFUSED
        return _OK

    def _transmit(self, line: bytes) -> bytes:
        extended = line.startswith(b"T")
        length_at = 9 if extended else 4
        frame = int(line[1:length_at], 16), extended, bytes.fromhex(line[length_at + 1 :].decode())
        if len(frame[2]) != int(line[length_at : length_at + 1]):
            return _REFUSED
        answers = [answer for controller in self._reachable() for answer in controller.take(frame)]
        return (b"Z\r" if extended else b"z\r") + b"".join(map(_line, answers))


def _line(frame: CanFrame) -> bytes:
    identifier, extended, data = frame
    head = f"T{identifier:08X}" if extended else f"t{identifier:03X}"
    return f"{head}{len(data)}{data.hex().upper()}\r".encode()
