"""Runs the detectors on a thread, always on the newest picture, and names what keeps a reading from coming."""

from __future__ import annotations

import math
import statistics
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from missiontree.config.robot import Robot
from missiontree.core.observation import Detections
from missiontree.drivers.camera.perception import Perception
from missiontree.skills.vision import Picture

Load = Callable[[], Picture]
"""Decodes a picture, off the tick. Raises ValueError, whose text follows "the camera"."""

_FRAMES_MISSED = 3
_HUNG_AFTER = 4  # times the patience with a silent camera
_JOINTS_WAIT, _JOINTS_LOOK = 0.25, 0.005  # s for the arm's reading from after the picture, and between looks
_EARLY = 0.25  # share of a period by which a picture may come early, since cameras jitter
_TIMED = 10  # pictures whose median time says whether the detectors keep up
_SLOW = 1.5  # periods
# The tick lets go of the interpreter at every read and write, and by default waits 5 ms to get it back.
_SWITCH_INTERVAL = 0.0002  # s
_WARM_WITHIN, _LAST_WAIT = 30.0, 2.0  # s


class Worker:
    """Pictures and readings are stamped in the source's time; `offset` turns that into mission time."""

    def __init__(self, perception: Perception, robot: Robot) -> None:
        assert robot.camera is not None
        self.perception = perception
        self.offset = 0.0
        self.period = 1 / robot.camera.rate
        self.patience = max(robot.safety.stale_after, _FRAMES_MISSED * self.period)
        self.pictures = 0  # that have been looked at
        self._pending: deque[tuple[float, Load]] = deque(maxlen=1)
        self._offered, self._closed = threading.Event(), threading.Event()
        self._heard_at = time.monotonic()
        self._due = -math.inf
        self._busy_since: float | None = None
        self._times: deque[float] = deque(maxlen=_TIMED)
        self._result: Detections | None = None
        self._failure: Detections | None = None
        self._thread = threading.Thread(target=self._work, name="missiontree-detect", daemon=True)
        self._thread.start()
        self._usual_interval = sys.getswitchinterval()
        sys.setswitchinterval(min(self._usual_interval, _SWITCH_INTERVAL))

    @property
    def is_ready(self) -> bool:
        """Whether a picture would be looked at at once. A source need not decode the others."""
        return self._busy_since is None and not self._pending and time.monotonic() >= self._due

    @property
    def is_warming_up(self) -> bool:
        """Whether it is at its first picture, on which a detector may compile or load things."""
        busy_since = self._busy_since
        return not self.pictures and busy_since is not None and time.monotonic() - busy_since < _WARM_WITHIN

    @property
    def seconds_each(self) -> float | None:
        return statistics.median(times) if (times := self._times.copy()) else None

    def hear(self) -> None:
        """The source is alive."""
        self._heard_at = time.monotonic()

    def offer(self, stamp: float, load: Load) -> None:
        """It replaces a picture that is still waiting."""
        self.hear()
        self._pending.append((stamp, load))
        self._offered.set()

    def reading(self, now: float, trouble: str = "") -> Detections | None:
        """The latest, or one whose `fault` says why there is none. `trouble` is the source's own."""
        result, busy_since, moment = self._result, self._busy_since, time.monotonic()
        hung_after = _HUNG_AFTER * self.patience
        if busy_since is not None and moment - busy_since > hung_after:
            trouble = trouble or f"has had its detectors busy with one picture for over {hung_after:g} s"
        if moment - self._heard_at > self.patience:
            trouble = trouble or f"has sent no picture for over {self.patience:g} s"
        if not trouble:
            self._failure = None
            return result
        if self._failure is None or self._failure.fault != trouble:
            # No later than a picture that is on its way, whose stamp would then run backwards.
            stamp = max(result.stamp if result else -math.inf, now - hung_after)
            self._failure = Detections(stamp, (), fault=trouble)
        self._result = self._failure  # what was seen before the trouble must not come back after it
        return self._failure

    def slowness(self) -> str:
        """A warning, if the detectors do not keep up with `camera.rate`."""
        each = self.seconds_each if len(self._times) == _TIMED else None
        if each is None or each < _SLOW * self.period:
            return ""
        shares = ", ".join(f"{one.name} {one.seconds * 1000:.0f}" for one in self.perception.detectors)
        return (
            f"its detectors take {each * 1000:.0f} ms a picture ({shares}), so it reports {1 / each:.1f} times "
            f"a second and not {1 / self.period:g}; lower camera.rate or camera.resolution"
        )

    def close(self) -> None:
        self._closed.set()
        self._offered.set()
        self._thread.join(_LAST_WAIT)
        sys.setswitchinterval(self._usual_interval)

    def _work(self) -> None:
        while not self._closed.wait(max(0.0, self._due - time.monotonic())):
            self._offered.wait()
            self._offered.clear()
            if self._pending:
                began = self._busy_since = time.monotonic()
                self._due = max(self._due + self.period, began + (1 - _EARLY) * self.period)
                self._result = self._look(*self._pending.pop())
                self._busy_since, self.pictures = None, self.pictures + 1

    def _look(self, stamp: float, load: Load) -> Detections:
        try:
            picture, moment = load(), stamp + self.offset
            deadline = time.monotonic() + _JOINTS_WAIT
            while self.perception.awaits_joints(moment) and time.monotonic() < deadline:
                time.sleep(_JOINTS_LOOK)
            began = time.monotonic()
            reading = self.perception.see(picture, moment)
            self._times.append(time.monotonic() - began)
            return replace(reading, stamp=stamp)
        except ValueError as error:
            return Detections(stamp, (), fault=str(error))
        except Exception as error:  # the thread must outlive any one picture
            return Detections(stamp, (), fault=f"sent a picture that raised {type(error).__name__}: {error}")
