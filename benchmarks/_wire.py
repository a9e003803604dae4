"""A bare pseudo-terminal, for reading what a mission's process really sends."""

import contextlib
import os
import select
import termios
import threading
import time
import tty
from collections.abc import Iterator
from typing import NamedTuple


class Board(NamedTuple):
    """Frames as worked out from each firmware's layout, independently of the drivers."""

    moving: bytes  # at 0.2 m/s
    stop: bytes
    report: bytes  # of a board that moves
    standing: bytes
    lead_in: bytes

    def sent(self, frame: bytes) -> bytes:
        return self.lead_in + frame


def _board(*frames: str) -> Board:
    return Board(*map(bytes.fromhex, frames))


BOARDS = {
    "wheeltec": _board(
        "7B 00 00 00 C8 00 00 00 00 B3 7D",
        "7B 00 00 00 00 00 00 00 00 7B 7D",
        "7B 00 00 FA FF 9C 01 F4 00 00 FF 59 40 00 00 00 00 00 07 55 2F 76 FA 7D",
        "7B" + 19 * " 00" + " 2F 76 22 7D",
        10 * "00",
    ),
    "rosmaster": _board(
        "FF FC 0A 12 01 C8 00 00 00 00 00 E5",
        "FF FC 0A 12 01 00 00 00 00 00 00 1D",
        "FF FB 0A 0A FA 00 9C FF F4 01 79 17",
        "FF FB 0A 0A 00 00 00 00 00 00 79 8D",
        32 * "00",
    ),
    "stm32": _board(
        "55 AA 0F CD CC 4C 3E 00 00 00 00 00 00 00 00 02 01 00 0E 0D 0A",
        "55 AA 0F 00 00 00 00 00 00 00 00 00 00 00 00 02 01 00 A0 0D 0A",
        "",
        "",
        "",
    ),
}


class Wire:
    """Keeps all that arrives, and sends `report` twenty times a second."""

    def __init__(self, report: bytes = b"") -> None:
        self.report = report
        self.arrivals: list[tuple[float, bytes]] = []  # with the host's monotonic time
        self._near, self.far = os.openpty()
        tty.setraw(self.far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self.far)
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self) -> "Wire":
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    @property
    def received(self) -> bytes:
        return b"".join(data for _, data in self.arrivals)

    def hear(self, data: bytes) -> None:
        """For a subclass that answers."""

    def unplug(self) -> None:
        """What was already on its way is still received."""
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self._receive(0.05)
            os.close(self._near)
            os.close(self.far)

    def _serve(self) -> None:
        due = 0.0
        while not self._unplugged.is_set():
            self._receive(0.02)
            if time.monotonic() >= due:
                due = time.monotonic() + 0.04
                with contextlib.suppress(BlockingIOError):
                    os.write(self._near, self.report)

    def _receive(self, within: float) -> None:
        if select.select([self._near], [], [], within)[0]:
            with contextlib.suppress(BlockingIOError):
                self.arrivals.append((time.monotonic(), os.read(self._near, 65536)))
                self.hear(self.arrivals[-1][1])


@contextlib.contextmanager
def second_reader(wire: Wire, *, resets_port: bool) -> Iterator[bytearray]:
    """Reads the host's end as fast as it can, as one that had it open before the run. Gives what it took."""
    taken, done = bytearray(), threading.Event()
    os.set_blocking(wire.far, False)
    if resets_port:  # to a terminal's modes, in which a line feed becomes two bytes
        settings = termios.tcgetattr(wire.far)
        settings[1] |= termios.OPOST | termios.ONLCR
        termios.tcsetattr(wire.far, termios.TCSANOW, settings)

    def read() -> None:
        while not done.is_set():
            select.select([wire.far], [], [], 0.02)
            with contextlib.suppress(BlockingIOError):
                taken.extend(os.read(wire.far, 65536))

    thread = threading.Thread(target=read)
    thread.start()
    try:
        yield taken
    finally:
        done.set()
        thread.join()


def wait_for(condition, within: float = 120.0) -> None:
    deadline = time.monotonic() + within
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {within:g} s in vain")
        time.sleep(0.01)
