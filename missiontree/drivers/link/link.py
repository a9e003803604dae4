"""One serial link: it listens on a thread of its own, judges its health, and reconnects."""

from __future__ import annotations

import contextlib
import os
import select
import termios
import threading
import time
from typing import TYPE_CHECKING, Any

from missiontree.core.errors import RunFault
from missiontree.core.observation import LinkState
from missiontree.drivers.interface import Readings
from missiontree.drivers.link import watch
from missiontree.drivers.link.dialect import Dialect
from missiontree.drivers.link.guardian import Guardian
from missiontree.drivers.link.health import Event, Health
from missiontree.drivers.link.port import Address, has_hung_up, holder_of, keep_lines_on_closing, open_port

if TYPE_CHECKING:
    import serial

_TURN = 0.01  # s that the thread waits for bytes before it looks at its timers
_FIRST_RETRY, _SLOWEST_RETRY = 0.1, 2.0  # s
_BUSY_FOR = 1.0  # s that a killed run's guardian may still hold the port
_BACKLOG = 256  # bytes, about 20 ms on the wire, behind which a frame would arrive too late
_SAMPLE = 4096  # bytes
_PARTING_STOPS = 3
_DRAIN = 0.2  # s that closing waits for the last bytes to leave
_BITS = 10  # on the wire for each byte


class Link:
    """Times are the host's monotonic seconds. Only `open` and `close` wait for more than a frame's length."""

    def __init__(self, address: Address, dialect: Dialect, stale_after: float) -> None:
        self.address, self.dialect = address, dialect
        self.trouble = ""  # why the link last went down
        self.sample = b""  # the latest bytes received, for a diagnosis
        self.reports = 0
        self.rival = ""  # another program that was found reading the port
        self._stale_after = stale_after
        self._health = Health()
        self._lock = threading.Lock()
        self._port: serial.Serial | None = None
        self._dtr = False  # as last set
        self._broken = False  # the port is to be closed; only the thread does that
        self._settings: list[Any] = []
        self._robbed = False  # bytes that had arrived were gone before they could be read
        self._idle_at = 0.0  # when the last frame will have left
        self._gone = False
        self._muted = False
        self._guardian: Guardian | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"link {address.path}", daemon=True)
        self._last_byte = self._last_report = self._last_clear = 0.0
        self._outage: LinkState | None = None  # one that the tick has not been told of
        self._tick_saw_up = False

    @property
    def state(self) -> LinkState:
        return self._health.state

    def open(self, *, guarded: bool) -> None:
        """Raises RunFault if the port cannot be had. A link that is not `guarded` sends no stop frames."""
        port = self._first_port()
        try:
            if guarded and self.dialect.stop_frame:
                self._guardian = Guardian(self.dialect.lead_in + self.dialect.stop_frame)
        except BaseException:
            port.close()
            raise
        self._adopt(port)
        self._thread.start()

    def look(self) -> tuple[LinkState, Readings]:
        """For the tick. However short an outage was, it shows once, so that what was moving starts afresh."""
        with self._lock:
            self._listen()
            state = (self._outage or "up") if self.state == "up" else self.state
            self._outage, self._tick_saw_up = None, state == "up"
            return state, dict(self.dialect.readings)

    def command(self, frame: bytes) -> bool:
        """Send `frame` if the link has been up ever since `look`, and else the stop frame. Nothing is queued."""
        if self._guardian:
            self._guardian.beat()
        with self._lock:
            if self._tick_saw_up and self._outage is None:
                return self._send(frame)
            self._send(self.dialect.stop_frame)
            return False

    def halt(self, frame: bytes) -> None:
        """Send `frame` in place of any backlog, whatever the link's health."""
        with self._lock:
            if self.dialect.gap:
                time.sleep(min(max(0.0, self._idle_at + self.dialect.gap - time.monotonic()), _DRAIN))
            self._send(frame, urgent=True)

    def eavesdrop(self, baud: int) -> None:
        """Gather a new `sample` at this rate. Nothing more is sent: garbled bytes might read as a command."""
        with self._lock, contextlib.suppress(OSError, ValueError, termios.error):
            self.sample, self._muted = b"", True
            if self._port:
                self._port.baudrate = baud

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(1.0)
        self._part()
        self._let_go()
        if self._guardian:
            self._guardian.dismiss()
            self._guardian = None

    def _first_port(self) -> serial.Serial:
        deadline = time.monotonic() + _BUSY_FOR
        while True:
            try:
                return open_port(self.address)
            except RunFault as fault:
                if fault.reason != "port_busy" or time.monotonic() > deadline:
                    raise
                time.sleep(_FIRST_RETRY)

    def _adopt(self, port: serial.Serial) -> None:
        with self._lock:
            self._port, self._broken, self._dtr = port, False, False
            self._last_byte = self._last_clear = time.monotonic()
            self._settings = watch.settings_of(port.fileno())
            # A claim on a pseudo-terminal outlasts a killed run, unless a guardian lifts it.
            if self._guardian or not self.address.is_pseudo_terminal:
                watch.claim(port.fileno(), True)
            self.dialect.forget()
            self._set_line()
            if self._guardian:
                self._guardian.take(port.fileno())
                self._send(self.dialect.stop_frame)  # it may still be running on its last command

    def _set_line(self) -> None:
        """The baud rate and DTR, as the dialect wants them now."""
        port, dialect = self._port, self.dialect
        if port is None or self._muted:
            return
        if dialect.baud not in (None, port.baudrate):
            with contextlib.suppress(OSError, ValueError, termios.error):  # the dialect goes on to another
                port.baudrate = dialect.baud
                port.reset_input_buffer()
            self._settings = watch.settings_of(port.fileno())
        if dialect.dtr is not None and dialect.dtr != self._dtr:
            self._dtr = dialect.dtr
            with contextlib.suppress(OSError):  # a pseudo-terminal has no such line
                port.dtr = dialect.dtr

    def _part(self) -> None:
        for frame in self.dialect.parting() if self._port else ():
            self.halt(frame)
            time.sleep(2 * _TURN)
        with self._lock:
            self._set_line()
            if self._port and self._dtr:
                keep_lines_on_closing(self._port)

    def _let_go(self) -> None:
        """Never without trying a stop: a port that seems lost may still carry one."""
        for _ in range(_PARTING_STOPS if self._guardian and self._port else 0):
            time.sleep(_TURN)
            self.halt(self.dialect.stop_frame)
        deadline = time.monotonic() + _DRAIN
        with contextlib.suppress(OSError):
            while self._port and self._port.out_waiting and time.monotonic() < deadline:
                time.sleep(_TURN)
        with self._lock:
            port, self._port = self._port, None
        if self._guardian:
            self._guardian.drop()
        if port:
            watch.claim(port.fileno(), False)
            with contextlib.suppress(OSError, termios.error):
                if port.out_waiting:  # closing would wait for these bytes, and deliver them late
                    port.reset_output_buffer()
            with contextlib.suppress(OSError):
                port.close()

    def _run(self) -> None:
        retry = _FIRST_RETRY
        while not self._closing.is_set():
            if self._port and not self._broken:
                select.select([self._port], [], [], _TURN)
                with self._lock:
                    self._listen()
                    prompt = self.dialect.prompt(time.monotonic(), self.state == "up")
                    self._set_line()
                    self._send(prompt)
                if self.dialect.rest:
                    time.sleep(self.dialect.rest)
                if self.state == "up":
                    retry = _FIRST_RETRY
                if self._robbed and not self.rival:
                    self.rival = holder_of(self.address.path) or "another program"
                continue
            self._let_go()
            if (self._gone and not self.address.can_return) or self._closing.wait(retry):
                return
            retry = min(2 * retry, _SLOWEST_RETRY)
            with contextlib.suppress(RunFault, termios.error):
                self._adopt(open_port(self.address))

    def _listen(self) -> None:
        data, now, dialect = self._receive(), time.monotonic(), self.dialect
        if self._port is None or self._broken:
            return
        if data:
            self._last_byte, self.sample = now, (self.sample + data)[-_SAMPLE:]
        if (data and dialect.hear(data, now)) or not dialect.answers:
            self._last_report, self.reports = now, self.reports + 1
            if dialect.introduced and not dialect.complaint:
                self._health.fire("heard")
        if dialect.complaint or now - self._last_report > self._stale_after:
            self._go_down("doubted", dialect.complaint or "it has stopped answering")
        # Opening the port may restart the board, so it gets its whole time to start before the next try.
        if dialect.answers and dialect.reopens_when_silent and now - self._last_byte > dialect.ready_within:
            self._break("it has stopped answering")

    def _receive(self) -> bytes:
        if self._port is None or self._broken or not select.select([self._port], [], [], 0)[0]:
            return b""
        try:
            data = os.read(self._port.fileno(), 65536)
        except BlockingIOError:
            data = b""
        except OSError:
            self._break("the port has gone", gone=has_hung_up(self._port))
            return b""
        if not data and has_hung_up(self._port):
            self._break("the port has gone", gone=True)
        elif not data:
            # The device is talking, and a port that is shared could not be opened again.
            self._robbed, self._last_byte = True, time.monotonic()
        return data

    def _send(self, frame: bytes, *, urgent: bool = False) -> bool:
        """In one piece or not at all."""
        port, now = self._port, time.monotonic()
        if not frame or port is None or self._muted:
            return False
        watch.restore(port.fileno(), self._settings)
        frame = self.dialect.lead_in + frame
        self._idle_at = now + len(frame) * _BITS / self.address.baud
        try:
            if port.out_waiting <= _BACKLOG:
                self._last_clear = now
            elif urgent or now - self._last_clear > self._stale_after:
                raise BlockingIOError
            else:
                return False
            if os.write(port.fileno(), frame) == len(frame):
                return True
        except BlockingIOError:
            pass
        except OSError:
            self._break("the port has gone", gone=has_hung_up(port))
            return False
        # What is stuck in the queue is old motion by now.
        with contextlib.suppress(OSError, termios.error):
            port.reset_output_buffer()
            os.write(port.fileno(), frame if urgent else self.dialect.lead_in + self.dialect.stop_frame)
        self._break("the port takes no more bytes")
        return False

    def _break(self, why: str, *, gone: bool = False) -> None:
        self._broken, self._gone = True, self._gone or gone
        self.trouble = why
        self._go_down("lost", why)

    def _go_down(self, event: Event, why: str) -> None:
        if self._health.fire(event):
            self._outage, self.trouble = self.state, why
