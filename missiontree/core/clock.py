"""The one source of time in a run, and the one source of randomness."""

from __future__ import annotations

import time
import zlib
from typing import Protocol

import numpy as np


class Clock(Protocol):
    def now(self) -> float:
        """Seconds of mission time."""

    def start(self, at: float = 0.0) -> None:
        """Make this moment mission time `at`."""

    def wait_for_tick(self, period: float) -> None:
        """Return when the next tick is due."""


class _Pacer:
    """Sleeps to a steady rhythm. After a late beat it starts afresh rather than catching up in a burst."""

    def __init__(self) -> None:
        self._due = time.monotonic()

    def wait(self, seconds: float) -> None:
        now = time.monotonic()
        self._due = max(self._due + seconds, now)
        time.sleep(self._due - now)


class SimClock:
    """Advances exactly one period a tick. `speed` keeps pace with the wall (1 is real time); None races."""

    def __init__(self, speed: float | None = None) -> None:
        self.speed = speed
        self.start()

    def now(self) -> float:
        return self._nanoseconds / 1e9

    def start(self, at: float = 0.0) -> None:
        self._nanoseconds = round(at * 1e9)
        self._pacer = _Pacer()

    def wait_for_tick(self, period: float) -> None:
        self._nanoseconds += round(period * 1e9)
        if self.speed:
            self._pacer.wait(period / self.speed)


class WallClock:
    """The host's monotonic time, for real devices."""

    def __init__(self) -> None:
        self.start()

    def now(self) -> float:
        return time.monotonic() - self._zero

    def start(self, at: float = 0.0) -> None:
        self._zero = time.monotonic() - at
        self._pacer = _Pacer()

    def wait_for_tick(self, period: float) -> None:
        self._pacer.wait(period)


def has_passed(elapsed: float, seconds: float) -> bool:
    """Whether `elapsed` has reached `seconds`, forgiving the rounding of a difference of times."""
    return elapsed >= seconds - 1e-9


def random_stream(seed: int, name: str) -> np.random.Generator:
    """Each user of randomness has its own stream, so adding one does not disturb the others."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])
