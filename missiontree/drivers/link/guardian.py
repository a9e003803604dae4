"""The mission's end of the guardian process."""

from __future__ import annotations

import contextlib
import socket
import subprocess
import sys
import time

from missiontree.core.errors import RunFault
from missiontree.drivers.link import watch

_START_WITHIN = 20.0  # s
_END_WITHIN = 2.0  # s
_FASTEST_BEAT = 0.005  # s; faster ticks would fill the socket while the guardian waits for a core


class Guardian:
    """Sends `stop_frame` on the port that it was handed whenever `beat` has not been called lately."""

    def __init__(self, stop_frame: bytes) -> None:
        self._next_beat = 0.0
        self._socket, theirs = socket.socketpair()
        try:
            with theirs:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", watch.__file__, str(theirs.fileno()), stop_frame.hex()],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # out of reach of what is sent to the mission's process group
                )
            self._socket.settimeout(_START_WITHIN)
            if self._socket.recv(1) != watch.READY:
                raise ConnectionError("it ended at once")
        except OSError as error:
            self._socket.close()
            raise RunFault("no_guardian", f"the guardian process did not start: {error}") from None
        self._socket.setblocking(False)

    def beat(self) -> None:
        if time.monotonic() < self._next_beat:
            return
        self._next_beat = time.monotonic() + _FASTEST_BEAT
        try:
            self._socket.send(watch.BEAT)
        except OSError:
            message = "the guardian process has ended or hangs, so a crash would no longer stop the robot"
            raise RunFault("no_guardian", message) from None

    def take(self, port: int) -> None:
        with contextlib.suppress(OSError):  # the next beat reports it
            socket.send_fds(self._socket, [watch.TAKE_PORT], [port])

    def drop(self) -> None:
        """While anyone keeps an unplugged port open, the device comes back under another name."""
        with contextlib.suppress(OSError):
            self._socket.send(watch.DROP_PORT)

    def dismiss(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.send(watch.DISMISS)
        self._socket.close()
        try:
            self._process.wait(_END_WITHIN)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
