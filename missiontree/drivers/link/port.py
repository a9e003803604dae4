"""Serial addresses, and opening a port for this process alone."""

from __future__ import annotations

import array
import contextlib
import errno
import fcntl
import glob
import os
import select
import stat
import termios
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from missiontree.core.errors import InputError, RunFault, printable
from missiontree.drivers.interface import Connection

if TYPE_CHECKING:
    import serial

DEFAULT_BAUD = 115200
BAUD_RANGE = range(1200, 12_000_001)
PSEUDO_TERMINALS = "/dev/pts/"
_TCGETS2 = 0x802C542A


@dataclass(frozen=True)
class Address:
    path: str
    baud: int = DEFAULT_BAUD
    names_baud: bool = field(default=False, compare=False)  # the user gave it

    @property
    def is_pseudo_terminal(self) -> bool:
        return os.path.realpath(self.path).startswith(PSEUDO_TERMINALS)

    @property
    def can_return(self) -> bool:
        """A pseudo-terminal that has ended never does: its number passes to some other program's terminal."""
        return not self.path.startswith(PSEUDO_TERMINALS)


def parse_address(connection: Connection) -> Address:
    """`PATH` or `PATH@BAUD`."""
    place = f"connection '{connection}'"
    path, at, baud = connection.address.rpartition("@")
    names_baud = bool(at) and "/" not in baud
    if not names_baud:
        path, baud = connection.address, str(DEFAULT_BAUD)
    if not path or "\0" in path:
        example = f"{connection.device}={connection.driver}:/dev/ttyUSB0"
        raise InputError.at(place, f"give the serial port, as in {example}; {ports_found()}")
    if not (baud.isdecimal() and len(baud) < 10 and int(baud) in BAUD_RANGE):
        raise InputError.at(place, f"'{baud}' is no baud rate; write PORT@BAUD, as in {path}@{DEFAULT_BAUD}")
    return Address(os.path.expanduser(path), int(baud), names_baud)


def ports_found() -> str:
    from serial.tools.list_ports import comports

    ports = [f"{port.device} ({port.description})" for port in comports() if port.vid is not None]
    return f"USB serial ports found: {', '.join(ports)}" if ports else "no USB serial port is plugged in"


def open_port(address: Address) -> serial.Serial:
    """Non-blocking and locked. Raises RunFault that says what to fix."""
    import serial

    path = address.path
    try:
        if not stat.S_ISCHR(os.stat(path).st_mode) or os.path.samefile(path, os.devnull):
            raise RunFault("not_a_port", f"{path} is not a serial port; {ports_found()}")
        # Asked first, because opening a port resets its settings and may reset the board.
        if holder := holder_of(path):
            raise RunFault("port_busy", f"{path} is in use by {holder}; close that program first")
        port = serial.Serial(path, address.baud, timeout=0, exclusive=True)
    except ValueError as error:
        raise RunFault("bad_baud", f"{path} does not support {address.baud} baud: {error}") from None
    except OSError as error:
        raise _explained(error, path) from None
    # RTS goes first: an ESP32 board is held in reset while RTS is on and DTR is off.
    with contextlib.suppress(OSError):  # a pseudo-terminal has no such lines
        port.rts = False
        port.dtr = False
    return port


def baud_of(port: int) -> int:
    """Also where it is no standard rate, which termios cannot tell."""
    settings = array.array("I", bytes(256))
    fcntl.ioctl(port, _TCGETS2, settings)
    return settings[10]


def keep_lines_on_closing(port: serial.Serial) -> None:
    """Closing a port usually clears DTR."""
    with contextlib.suppress(OSError, termios.error):
        settings = termios.tcgetattr(port.fileno())
        settings[2] &= ~termios.HUPCL
        termios.tcsetattr(port.fileno(), termios.TCSADRAIN, settings)


def has_hung_up(port: serial.Serial) -> bool:
    """An empty read does not tell: it also happens when another reader was quicker."""
    poller = select.poll()
    poller.register(port, 0)  # a hang-up and an error are always reported
    return bool(poller.poll(0))


def _explained(error: OSError, path: str) -> RunFault:
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return RunFault("no_port", f"{path} does not exist; check the cable and the name; {ports_found()}")
    if error.errno in (errno.EACCES, errno.EPERM):
        fix = "join the port's group (sudo usermod -aG dialout $USER) and log in again"
        return RunFault("no_permission", f"you have no permission to use {path}; {fix}")
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        return RunFault("port_busy", f"{path} is in use: another process has locked it; close that first")
    return RunFault("not_a_port", f"{path} cannot be used as a serial port: {error.strerror or error}")


def holder_of(path: str) -> str:
    """Another process that has the port open. Serial monitors seldom lock it, so the lock does not tell."""
    device = os.path.realpath(path)
    for process in glob.glob("/proc/[0-9]*"):
        if process == f"/proc/{os.getpid()}":
            continue
        files = _open_files(process)
        # Whoever makes a pseudo-terminal usually keeps both of its ends open.
        made_it = device.startswith(PSEUDO_TERMINALS) and any(name.endswith("/ptmx") for name in files)
        if device in files and not made_it:
            with contextlib.suppress(OSError), open(f"{process}/comm", errors="replace") as name:
                return f"process {os.path.basename(process)} ({printable(name.read().strip())})"
    return ""


def _open_files(process: str) -> set[str]:
    files = set()
    with contextlib.suppress(OSError):  # it has ended, or is another user's
        for number in os.listdir(f"{process}/fd"):
            with contextlib.suppress(OSError):
                files.add(os.readlink(f"{process}/fd/{number}"))
    return files
