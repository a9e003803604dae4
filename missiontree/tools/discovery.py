"""Finding the USB serial ports, and what is on each.

- It listens at each usual baud rate. Only a port that is silent is asked what it is, and then sent the
  commands that wake a lidar. In a model of the boards' UART, none of these reads as a command to a base or an
  arm, whatever rate it is sent at.
- A port gets its name under `/dev/serial/by-id/`. Adapters that would share that name, as two CH340s do, get
  the one under `by-path/`, which holds as long as they stay in their sockets.
"""

from __future__ import annotations

import contextlib
import os
import select
import termios
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import serial

from missiontree.config.lidar_models import models_of
from missiontree.core.errors import RunFault
from missiontree.drivers.interface import Connection
from missiontree.drivers.lidar import ldrobot, leishen, rplidar, ydlidar
from missiontree.drivers.link.port import DEFAULT_BAUD, Address, open_port
from missiontree.drivers.roarm.lines import poll_line
from missiontree.drivers.roarm.protocol import BOOT_TEXT, Roarm
from missiontree.drivers.stm32 import rosmaster
from missiontree.tools.protocols import Speaker, speaker_of

BAUDS = (115_200, 1_000_000, 230_400, 460_800, 128_000, 256_000, 921_600, 57600, 38400, 9600)
_GLANCE = 0.4  # s of listening at one rate
_SPIN_UP, _SILENCE = 2.5, 2.0  # s
_SAMPLE = 4096  # bytes
_ASK_ARM = 2 * poll_line()
_ASK_ROSMASTER = rosmaster.TO_BOARD.wrap(rosmaster.pack(rosmaster.REQUEST, rosmaster.CAR_TYPE, 0))
_SILENT = (
    "it sends nothing and answers nothing; check its power, or name it with --connect if it is a chassis "
    "without feedback"
)


class Port(NamedTuple):
    path: str
    description: str = ""


def usb_ports(listed: Iterable[Any], names: Path = Path("/dev/serial")) -> list[Port]:
    """Of the ports that pyserial has `listed`, those on USB, each by a name that survives a replug."""
    ports = sorted((port for port in listed if port.vid is not None), key=lambda port: str(port.device))
    alike = Counter((port.vid, port.pid, port.serial_number) for port in ports)
    found = []
    for port in ports:
        # Adapters without a serial number of their own share one name under by-id, and only the socket tells.
        is_unique = alike[port.vid, port.pid, port.serial_number] == 1
        links = (
            link for kind in ("by-id", "by-path")[not is_unique :] for link in sorted(names.glob(f"{kind}/*"))
        )
        name = next((link for link in links if os.path.realpath(link) == os.path.realpath(port.device)), None)
        found.append(Port(str(name or port.device), f"{port.device}, {port.description}"))
    return found


def identify(path: str) -> Connection:
    """Listens first. Only a port that is silent is asked anything. Raises RunFault that says what to check."""
    try:
        with contextlib.closing(open_port(Address(path))) as port:
            speaker = _listened_to(port)
            usual = [model.baud for model in models_of(speaker.driver)] or [DEFAULT_BAUD]
            baud = port.baudrate  # a USB CDC port and a pseudo-terminal carry bytes at any rate
            is_usual = baud in usual or speaker_of(_hear(port, usual[0], _GLANCE)) == speaker
            return Connection(*speaker, path if is_usual else f"{path}@{baud}")
    except (OSError, termios.error):
        raise RunFault("no_port", "the port has gone; check the cable") from None


def _listened_to(port: serial.Serial) -> Speaker:
    sample = b""
    # An arm is asked first and at its own rate, since garbled bytes could make it let go.
    for request in (b"", _ASK_ARM, 2 * _ASK_ROSMASTER):
        sample = sample or _hear(port, DEFAULT_BAUD, _GLANCE, request)
    if speaker := speaker_of(sample) if sample else next(filter(None, _lidars_asked(port)), None):
        return speaker
    for baud in BAUDS:
        if BOOT_TEXT.search(sample):
            return _once_started(port)
        latest = _hear(port, baud, _GLANCE)
        if speaker := speaker_of(latest):
            return speaker
        if not (sample or latest):
            raise RunFault("not_ready", _SILENT)
        sample = latest or sample
    raise RunFault("not_ready", "bytes arrive, but in no known protocol at any usual baud rate")


def _once_started(port: serial.Serial) -> Speaker:
    """For an ESP32, which opening the port has restarted.

    It is asked only after a silence: an arm that begins to listen in the middle of a line may let go.
    """
    deadline, request = time.monotonic() + Roarm.ready_within, b""
    while time.monotonic() < deadline:
        sample = _hear(port, DEFAULT_BAUD, _SILENCE, request)
        if speaker := speaker_of(sample):
            return speaker
        request = b"" if sample else _ASK_ARM
    raise RunFault("not_ready", "an ESP32 has started on it, but does not answer as a RoArm does")


def _lidars_asked(port: serial.Serial) -> Iterator[Speaker | None]:
    for driver, request in (("rplidar", rplidar.INFO), ("ydlidar", ydlidar.INFO)):
        for baud in dict.fromkeys(model.baud for model in models_of(driver)):
            sample = _hear(port, baud, _GLANCE, request, lambda heard: rplidar.INFO_ANSWER in heard)
            yield Speaker("lidar", driver) if rplidar.INFO_ANSWER in sample else speaker_of(sample)
    # These answer no question, and an earlier run may have left them in standby.
    starts = [(models_of("ldrobot")[0].baud, command) for command in ldrobot.START.values()]
    starts += [(model.baud, leishen.motor(True)) for model in models_of("leishen")]
    for baud, command in starts:
        yield speaker_of(_hear(port, baud, _GLANCE / 4, command))
    with contextlib.suppress(OSError):  # a pseudo-terminal has no such line
        port.dtr = True  # which runs an X2
    _hear(port, DEFAULT_BAUD, _SPIN_UP, enough=bool)


def _hear(
    port: serial.Serial,
    baud: int,
    seconds: float,
    request: bytes = b"",
    enough: Callable[[bytes], object] = speaker_of,
) -> bytes:
    try:
        port.baudrate = baud
    except ValueError:  # the adapter lacks this rate
        return b""
    port.reset_input_buffer()
    if request:
        os.write(port.fileno(), request)
    sample, deadline = b"", time.monotonic() + seconds
    while time.monotonic() < deadline and not enough(sample):
        time.sleep(_GLANCE / 8)
        if select.select([port], [], [], 0)[0]:
            sample = (sample + port.read(_SAMPLE))[-_SAMPLE:]
    return sample
