"""Motors on a CAN bus, through python-can."""

from __future__ import annotations

import contextlib
import errno
import logging
import os
import re
import select
import time
from typing import Any

import can

from .frames import Frame, frames_of
from .plan import Bus, BusError, Demand, Feedback, Plan

_SEND_WITHIN = 0.002  # s
_JAMMED_AFTER = 0.1, 5  # s, and cycles in a row, without room for every command
_MOST_FRAMES = 1000  # in one call, so that a flooded bus cannot hold up the loop
_SLCAN_LINE = re.compile(rb"(t[0-9A-F]{3}|T[0-9A-F]{8})([0-8])((?:[0-9A-F]{2})*)", re.IGNORECASE)
_LINE_ENDS = bytes.maketrans(b"\a\n", b"\r\r")
_FAILURES = (can.CanError, OSError)


class CanBus(Bus):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.error_frames = 0
        self._frames = frames_of(plan.controller)
        self._bus: can.BusABC | None = None
        self._pending = b""
        self._has_been_open = False
        self._sent_at, self._refusals = 0.0, 0

    def open(self) -> None:
        plan = self.plan
        if self._has_been_open and plan.channel.startswith("/dev/pts/"):
            raise BusError(f"{plan.channel} has ended")  # and its number passes to another program's terminal
        logging.getLogger("can").setLevel(logging.ERROR)  # it warns of a failed bus that was not shut down
        options: dict[str, Any] = {"sleep_after_open": 0} if plan.interface == "slcan" else {}
        try:
            self._bus = can.Bus(
                plan.channel, plan.interface, ignore_config=True, bitrate=plan.bit_rate, **options
            )
        except Exception as error:  # each of python-can's interfaces has exceptions of its own
            message = f"{plan.channel} cannot be opened: {error}{self._advice(error)}"
            raise BusError(message, "" if self._has_been_open else "no_bus") from None
        self._has_been_open, self._pending = True, b""

    def receive(self) -> dict[int, Feedback]:
        heard = self._frames.decode(self.read())
        self.volts = self._frames.volts
        return {} if self.trouble else heard

    def send(self, demands: dict[int, Demand]) -> None:
        """Motors that cannot be commanded count as silent. So the link is down, and what gets through is a stop."""
        sent, now = self.write(self._frames.encode(demands)), time.monotonic()
        self._refusals = 0 if sent else self._refusals + 1
        if self._refusals <= 1:
            self._sent_at = now
        seconds, cycles = _JAMMED_AFTER
        jammed = now - self._sent_at > seconds and self._refusals >= cycles
        self.trouble = "the adapter takes no commands; the bus is unpowered, full or faulty" * jammed

    def read(self) -> list[Frame]:
        """What has arrived, without waiting."""
        assert self._bus
        is_slcan = self.plan.interface == "slcan"
        try:
            return self._read_lines(self._bus.fileno()) if is_slcan else self._read_each()
        except _FAILURES as error:
            raise BusError(f"{self.plan.channel} cannot be read: {error}{self._advice(error)}") from None

    def write(self, frames: list[Frame]) -> bool:
        """Returns whether all found room. One that finds none is dropped: the next cycle has a newer one."""
        assert self._bus
        sent = 0
        for identifier, data, extended in frames:
            message = can.Message(arbitration_id=identifier, data=data, is_extended_id=extended)
            with contextlib.suppress(*_FAILURES):
                self._bus.send(message, _SEND_WITHIN)
                sent += 1
        return sent == len(frames)

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus:
            with contextlib.suppress(Exception):  # an adapter that has gone cannot be told to close
                bus.shutdown()
            if port := getattr(bus, "serialPortOrig", None):
                port.close()

    def _read_each(self) -> list[Frame]:
        assert self._bus
        frames = []
        for _ in range(_MOST_FRAMES):
            if (message := self._bus.recv(0)) is None:
                break
            if message.is_error_frame:
                self.error_frames += 1
            elif not message.is_remote_frame:
                frames.append(Frame(message.arbitration_id, bytes(message.data), message.is_extended_id))
        return frames

    def _read_lines(self, port: int) -> list[Frame]:
        """python-can reads slcan byte by byte, which for four DJI motors would take half a core."""
        for _ in range(16):
            if not select.select([port], [], [], 0)[0]:
                break
            if not (data := os.read(port, 4096)):
                raise OSError("the adapter has gone")
            self._pending += data
        *lines, rest = self._pending.translate(_LINE_ENDS).split(b"\r")
        self._pending = rest[-64:]
        frames = []
        for line in lines[-_MOST_FRAMES:]:
            match = _SLCAN_LINE.fullmatch(line)
            # Four more digits are the adapter's time stamp. Any other length is damage.
            if match and len(match[3]) - (digits := 2 * int(match[2])) in (0, 4):
                data = bytes.fromhex(match[3][:digits].decode())
                frames.append(Frame(int(match[1][1:], 16), data, extended=len(match[1]) > 4))
        return frames

    def _advice(self, error: Exception) -> str:
        if self.plan.interface != "socketcan":
            return ""
        if getattr(error, "errno", None) == errno.EAFNOSUPPORT:
            return "; this kernel has no SocketCAN, so use an slcan adapter or another kernel"
        return f"; bring it up with: sudo ip link set {self.plan.channel} up type can bitrate {self.plan.bit_rate}"
