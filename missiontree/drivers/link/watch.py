"""The guardian's program. It shares the mission's port and stops the robot when the mission falls silent.

Run as a script with the standard library alone: `watch.py SOCKET STOP_FRAME_AS_HEX`.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import select
import signal
import socket
import sys
import termios
import time
from typing import Any

PATIENCE = 0.15  # s without a heartbeat
READY, BEAT, TAKE_PORT, DROP_PORT, DISMISS = b"R", b"b", b"T", b"D", b"Q"
_REPEAT = 0.05  # s between stop frames while the mission is silent
_LAST_STOPS = 10  # nothing here reads the reports, so it sends enough to outlast a burst of noise
_GAP = 0.02  # s; some firmwares split frames where the line is idle


def watch(mission: socket.socket, stop_frame: bytes) -> None:
    parent, port, due = os.getppid(), None, time.monotonic() + PATIENCE
    settings: list[Any] = []
    mission.sendall(READY)
    while True:
        if not select.select([mission], [], [], max(0.0, due - time.monotonic()))[0]:
            # A child that the mission forked keeps the socket open, so a death need not close it.
            if os.getppid() != parent:
                break
            _send(port, settings, stop_frame)
            due = time.monotonic() + _REPEAT
            continue
        try:
            word, ports, _, _ = socket.recv_fds(mission, 1, 1)
        except OSError:
            break
        if word == DISMISS:
            return
        if word == BEAT:
            due = time.monotonic() + PATIENCE
        elif word:
            if port is not None:
                os.close(port)
            port = ports[0] if ports else None
            settings = [] if port is None else settings_of(port)
        else:
            break
    for _ in range(_LAST_STOPS):
        _send(port, settings, stop_frame)
        time.sleep(_GAP)
    if port is not None:
        claim(port, False)


def claim(port: int, claimed: bool) -> None:
    """While a port is claimed, only root can open it."""
    with contextlib.suppress(OSError):
        fcntl.ioctl(port, termios.TIOCEXCL if claimed else termios.TIOCNXCL)


def settings_of(port: int) -> list[Any]:
    """Empty for a port that has gone."""
    try:
        return termios.tcgetattr(port)
    except termios.error:
        return []


def restore(port: int, settings: list[Any]) -> None:
    """Another program that opens the port sets its own baud rate and modes, which would garble every frame."""
    if settings and settings_of(port) != settings:
        with contextlib.suppress(termios.error):
            termios.tcsetattr(port, termios.TCSANOW, settings)


def _send(port: int | None, settings: list[Any], frame: bytes) -> None:
    if port is None:
        return
    restore(port, settings)
    with contextlib.suppress(OSError, termios.error):  # unplugged: nothing can be done
        try:
            os.write(port, frame)
        except BlockingIOError:
            termios.tcflush(port, termios.TCOFLUSH)
            os.write(port, frame)


if __name__ == "__main__":
    # A service manager signals every process of a unit. This one must outlive the mission.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    watch(socket.socket(fileno=int(sys.argv[1])), bytes.fromhex(sys.argv[2]))
