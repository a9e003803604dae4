"""The mission's end of the motor loop. Should that process die or hang, the zero is sent from here."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import select
import socket
import subprocess
import sys
import termios
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

import serial

from missiontree.core.errors import RunFault
from missiontree.drivers.can.motor_loop.plan import PATIENCE, Bus, BusError, Order, Plan, Report
from missiontree.drivers.can.motor_loop.program import make_bus, plan_to_text
from missiontree.drivers.link.port import Address, open_port

_START_WITHIN = 20.0  # s
_END_WITHIN = 4.0  # s; longer than the longest braking
_FREE_WITHIN = 3.0  # s for which the loop of a mission that was killed may still be braking
_REPEAT, _LAST_STOPS = 0.02, 10  # s between two stops, and their number after a death
_LAUNCH = "import sys; sys.path[:] = sys.argv[3:]; from motor_loop.program import main; main()"
_ENDED = "no_motor_loop", "the motor loop's process has ended unexpectedly"


def _adapter_of(plan: Plan) -> str:
    """The same for every spelling: a link to a port, a port with its baud rate, an interface's other name."""
    if plan.is_ethercat or plan.interface == "socketcan":
        with contextlib.suppress(OSError):  # opening it says that there is none
            return socket.if_indextoname(socket.if_nametoindex(plan.channel))
    elif plan.interface == "slcan" or "/" in plan.channel:
        return os.path.realpath(plan.channel.partition("@")[0])
    return f"{plan.interface}:{plan.channel}"


def _locked(plan: Plan) -> socket.socket:
    """A network interface has no lock of its own. This one ends with the last process that holds it."""
    name = b"\0missiontree-motors:" + hashlib.sha256(os.fsencode(_adapter_of(plan))).hexdigest().encode()
    lock, deadline = socket.socket(socket.AF_UNIX), time.monotonic() + _FREE_WITHIN
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            lock.bind(name)
            return lock
        time.sleep(_REPEAT)
    lock.close()
    raise RunFault("port_busy", f"{plan.channel} is in use by another run; end that first")


class SpareSender:
    """A second way on to the bus, for stops alone."""

    def __init__(self, plan: Plan) -> None:
        """Does now what is slow, and raises RunFault for a port or an interface that cannot be used."""
        self._plan = plan
        self._bus: Bus = make_bus(plan)
        self._is_open = False
        self._socket: socket.socket | None = None
        self._port: serial.Serial | None = None
        self.lock = _locked(plan)
        try:
            self._reach_the_bus()
        except RunFault:
            self.lock.close()
            raise

    def _reach_the_bus(self) -> None:
        plan = self._plan
        if plan.interface == "slcan":
            self._port = open_port(Address(plan.channel.partition("@")[0]))  # which locks it
        elif plan.is_ethercat:
            from missiontree.drivers.can.motor_loop.ethercat_bus import raw_socket

            try:
                self._socket = raw_socket(plan.channel)
            except BusError as error:
                raise RunFault(error.reason, str(error)) from None

    def send_stop(self, report: Report) -> None:
        with contextlib.suppress(OSError, termios.error, BusError):  # unplugged: nothing can be done
            if self._socket:
                self._socket.send(bytes.fromhex(report.stop_frame))
                return
            if not self._is_open:  # only now, since some adapters serve one process at a time
                self._discard_old_commands()
                self._bus.open()
                self._is_open = True
            self._bus.send(self._plan.blind_stop)

    def _discard_old_commands(self) -> None:
        """The stop would wait behind them, and opening a full port never ends."""
        if self._port and self._port.is_open:
            self._port.reset_output_buffer()

    def drop_port(self) -> None:
        """While anyone keeps an unplugged adapter open, it comes back under another name."""
        self._bus.close()
        self._is_open = False
        if self._port:
            self._port.close()

    def close(self) -> None:
        self.drop_port()
        self.lock.close()
        if self._socket:
            self._socket.close()


class Supervisor:
    """`on_report` is called from a thread."""

    def __init__(self, plan: Plan, on_report: Callable[[Report], None]) -> None:
        self.report = Report(trouble="the motor loop has not started")
        self.hangs = False
        self.periods: deque[float] = deque(maxlen=30_000)  # s, of the latest cycles
        self._on_report = on_report
        self._has_driven = False
        self._started = threading.Event()
        self._spare = SpareSender(plan)
        self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.setblocking(False)
        paths = [str(Path(__file__).parent), *filter(None, sys.path)]  # before a user's own motor_loop.py
        try:
            with theirs:
                self.process = subprocess.Popen(
                    [
                        sys.executable,
                        "-I",
                        "-S",
                        "-c",
                        _LAUNCH,
                        str(theirs.fileno()),
                        plan_to_text(plan),
                        *paths,
                    ],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno(), self._spare.lock.fileno()],
                    start_new_session=True,  # out of reach of what is sent to the mission's process group
                )
        except OSError as error:
            self._socket.close()
            self._spare.close()
            raise RunFault("no_motor_loop", f"the motor loop's process did not start: {error}") from None
        self._thread = threading.Thread(target=self._watch, name="motor loop", daemon=True)
        self._thread.start()

    def wait_until_up(self, seconds: float) -> bool:
        self._started.wait(_START_WITHIN)
        deadline = time.monotonic() + seconds
        while self.report.trouble and not self.report.fault and time.monotonic() < deadline:
            time.sleep(0.01)
        return not (self.report.trouble or self.report.fault)

    def order(self, speeds: list[float] | None) -> None:
        """Also the heartbeat. One that finds no room is dropped, and the last one then lapses by itself."""
        self._has_driven |= speeds is not None
        with contextlib.suppress(OSError):
            self._socket.send(json.dumps(Order(time.monotonic(), speeds)).encode())

    def close(self) -> None:
        """Waits for the loop to brake the wheels and let them go."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
        try:
            self.process.wait(_END_WITHIN)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._thread.join(_END_WITHIN)
        if self._thread.is_alive():  # held up by an adapter that has stalled, as closing that would be
            self._spare.lock.close()
            raise RunFault("stop_unconfirmed", "the adapter takes no stop; cut the motors' power")
        self._socket.close()
        self._spare.close()

    def _watch(self) -> None:
        while not self.report.done:
            if not select.select([self._socket], [], [], _REPEAT if self.hangs else PATIENCE)[0]:
                self.hangs = self._started.is_set()
                self._send_stop()
                continue
            try:
                message = self._socket.recv(65536)
            except OSError:
                message = b""
            if not message:
                self._bury()
                return
            self._take(Report(**json.loads(message)))

    def _take(self, report: Report) -> None:
        if self.report.connected and not report.connected:
            self._spare.drop_port()
        self._on_report(report)
        self.periods.extend(report.periods)
        self.report, self.hangs = report, False
        self._started.set()

    def _bury(self) -> None:
        self._send_stop()
        last = self.report
        self.report = Report(trouble=_ENDED[1], fault=last.fault or _ENDED, stop_frame=last.stop_frame)
        self._started.set()
        for _ in range(_LAST_STOPS * self._has_driven):
            time.sleep(_REPEAT)
            self._send_stop()

    def _send_stop(self) -> None:
        if self._has_driven:
            self._spare.send_stop(self.report)
