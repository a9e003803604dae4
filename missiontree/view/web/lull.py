"""Keeps a busy server out of the way of the tick, from which it would take the GIL."""

from __future__ import annotations

import math
import threading
import time
from collections import deque

_BUSY = 20  # requests a second from which they wait
_FREE_SHARE = 0.7  # of a period, from the end of a tick, in which the server may work


class Lull:
    def __init__(self) -> None:
        self._arrivals = deque([-math.inf], maxlen=_BUSY)
        self._ticked = threading.Condition()
        self._ticked_at, self._period = -math.inf, 0.0

    def note_tick(self, period: float) -> None:
        """A tick has ended, and the next is due in `period` seconds of host time."""
        with self._ticked:
            self._ticked_at, self._period = time.monotonic(), period
            self._ticked.notify_all()

    def wait_if_busy(self) -> None:
        """On purpose this holds the server's whole thread: until a tick that is near has ended, or is a period late."""
        now = time.monotonic()
        self._arrivals.append(now)
        with self._ticked:
            since = now - self._ticked_at
            if now - self._arrivals[0] < 1.0 and _FREE_SHARE * self._period < since < 2 * self._period:
                self._ticked.wait(2 * self._period - since)
