"""A firmware on a pseudo-terminal."""

from __future__ import annotations

import contextlib
import os
import tty
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import serial

from missiontree.core.errors import InputError
from missiontree.drivers.link.port import PSEUDO_TERMINALS, baud_of
from missiontree.simulation.emulators.damage import Damage
from missiontree.simulation.emulators.firmware import Firmware
from missiontree.simulation.sharing import Line, MotorCommands, PortListener, SensorValues


class Terminal:
    """`corruption` is the share of the firmware's bytes that arrive damaged."""

    def __init__(self, firmware: Firmware, baud: int, corruption: float, rng: np.random.Generator) -> None:
        self.firmware = firmware
        self.damage: Damage = bytes  # what happens to bytes on their way to the firmware
        self._corruption, self._rng = corruption, rng
        # The far end stays open here too, or the terminal would hang up between two runs.
        self._near, self._far = os.openpty()
        self.path = os.ttyname(self._far)
        self.baud = baud
        serial.Serial(self.path, baud).close()  # which leaves it raw, and at that rate
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self._listener = PortListener(self.path)
        self._run: Line[SensorValues] | None = None
        self._borrowed: SensorValues | None = None  # the latest from the simulator of a connected run

    def fileno(self) -> int:
        return self._near

    def turn(self, senses: SensorValues, now: float) -> list[MotorCommands]:
        """Returns what the firmware does to the bench's simulator: nothing while a run lends its own."""
        body = self.firmware.body
        self._hear_the_run()
        body.senses = self._borrowed or senses
        received = b""
        with contextlib.suppress(BlockingIOError):
            received = self.damage(os.read(self._near, 65536))
        understood = baud_of(self._far) == self.baud
        sent = self.firmware.turn(received if understood else b"", now)
        with contextlib.suppress(BlockingIOError):  # nobody is reading, and a real line keeps nothing either
            os.write(self._near, self._damaged(sent, self._corruption if understood else 1.0))
        acts, body.acts = body.acts, []
        if self._run:
            for act in acts:
                self._run.send(act)
        return [] if self._borrowed else acts

    def close(self) -> None:
        self._listener.close()
        if self._run:
            self._run.close()
        os.close(self._near)
        os.close(self._far)

    def _hear_the_run(self) -> None:
        self._run = self._run or self._listener.answer()
        if self._run:
            self._borrowed = [self._borrowed, *self._run.received()][-1]
            if not self._run.is_open:
                self._run = self._borrowed = None

    def _damaged(self, data: bytes, share: float) -> bytes:
        if not share or not data:
            return data
        noise = self._rng.integers(1, 256, len(data), np.uint8) * (self._rng.random(len(data)) < share)
        return bytes(np.frombuffer(data, np.uint8) ^ noise)


@contextlib.contextmanager
def known_as(links: Sequence[Path], ports: Sequence[str]) -> Iterator[list[str]]:
    """Point each of `links` at its port for a while. Gives the name to use for every port."""
    if len(links) > len(ports):
        raise InputError.at("--link", f"there are more links than the {len(ports)} emulated port(s)")
    with contextlib.ExitStack() as made:
        for link, port in zip(links, ports, strict=False):
            try:
                if _is_left_over(link, ports):
                    link.unlink()
                link.symlink_to(port)
            except OSError as error:
                raise InputError.at("--link", f"cannot make {link}: {error.strerror}") from None
            made.callback(link.unlink, missing_ok=True)
        yield [*map(str, links), *ports[len(links) :]]


def _is_left_over(link: Path, ports: Sequence[str]) -> bool:
    """Whether a killed emulator left `link` behind: its terminal has gone, or its number is ours by now."""
    target = os.readlink(link) if link.is_symlink() else ""
    return target.startswith(PSEUDO_TERMINALS) and (target in ports or not link.exists())
