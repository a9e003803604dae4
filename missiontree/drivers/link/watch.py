"""The guardian's program. It shares the mission's port and stops the robot when the mission falls silent.

Run as a script with the standard library alone: `watch.py SOCKET STOP_FRAME_AS_HEX`.
"""

from __future__ import annotations

import contextlib
import os
import select
import signal
import socket
import sys
import termios
import time

PATIENCE = 0.15  # s without a heartbeat
READY, BEAT, TAKE_PORT, DROP_PORT, DISMISS = b"R", b"b", b"T", b"D", b"Q"
_REPEAT = 0.05  # s between stop frames while the mission is silent
_LAST_STOPS = 3  # a firmware may lose the first to a frame that was cut short
_GAP = 0.01  # s; some firmwares split frames where the line is idle


def watch(mission: socket.socket, stop_frame: bytes) -> None:
    parent, port, due = os.getppid(), None, time.monotonic() + PATIENCE
    mission.sendall(READY)
    while True:
        if not select.select([mission], [], [], max(0.0, due - time.monotonic()))[0]:
            # A child that the mission forked keeps the socket open, so a death need not close it.
            if os.getppid() != parent:
                break
            _send(port, stop_frame)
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
        else:
            break
    for _ in range(_LAST_STOPS):
        _send(port, stop_frame)
        time.sleep(_GAP)


def _send(port: int | None, frame: bytes) -> None:
    if port is None:
        return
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
