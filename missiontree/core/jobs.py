"""Slow work, run beside the control loop. A result appears only between ticks, never during one."""

from __future__ import annotations

import atexit
import logging
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from missiontree.core.clock import has_passed
from missiontree.core.kernels import is_compiling

Result = TypeVar("Result")

_log = logging.getLogger("missiontree")
_THREAD_NAME = "missiontree-job"
_LANE_WIDTH = 8  # jobs of one function that run at once
_GLANCE = 0.05  # s of host time between two looks for Ctrl-C
_ANNOUNCE_AFTER = 10.0  # s of host time that a tick has waited
_GRACE = 0.3  # s for which the process's exit waits for jobs


@dataclass(eq=False)
class Job(Generic[Result]):
    number: int
    due: float  # mission time at which a simulated run delivers the result
    future: Future[Result]
    done: bool = False

    def result(self) -> Result:
        """What the work returned; raises what it raised. Ask only once `done`."""
        return self.future.result(timeout=0)


Schedule = Callable[[Job[Any], float], bool]
"""Decides, from a job and the time, whether this tick delivers it. If it must, the tick waits for it."""


def when_due(job: Job[Any], now: float) -> bool:
    """For simulation: the tick does not depend on the host's speed."""
    return has_passed(now, job.due)


def when_ready(job: Job[Any], now: float) -> bool:
    """For real devices: the tick never waits."""
    return job.future.done()


class _Lane:
    """Daemon threads for one function's jobs. Python's own pool would hold up the exit for a job that hangs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queue: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._threads = 0

    def submit(self, work: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        with self._lock:
            self._queue = deque(queued for queued in self._queue if not queued[1].cancelled())
            self._queue.append((work, future))
            if self._threads < _LANE_WIDTH:
                threading.Thread(target=self._serve, name=_THREAD_NAME, daemon=True).start()
                self._threads += 1
        return future

    def _serve(self) -> None:
        while True:
            with self._lock:
                if not self._queue:
                    self._threads -= 1
                    return
                work, future = self._queue.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)


def _function_of(work: Callable[[], Any]) -> object:
    while isinstance(work, partial):
        work = work.func
    return getattr(work, "__code__", work if isinstance(work, type) else type(work))


@atexit.register
def _let_short_jobs_end() -> None:
    """So that the interpreter is not taken apart under a compiled kernel, nor a file left half written."""
    deadline = time.monotonic() + _GRACE
    for thread in threading.enumerate():
        if thread.name == _THREAD_NAME:
            thread.join(max(0.0, deadline - time.monotonic()))


class Jobs:
    """A halted job cannot be stopped, so each function has threads of its own and holds up no other."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self._lanes: defaultdict[object, _Lane] = defaultdict(_Lane)
        self._pending: list[Job[Any]] = []
        self._submitted = 0
        self._now = 0.0

    def submit(self, work: Callable[[], Result], takes: float = 0.1) -> Job[Result]:
        """`work` must touch nothing that a tick modifies. `takes` is its duration in simulated seconds."""
        self._submitted += 1
        job = Job(self._submitted, self._now + takes, self._lanes[_function_of(work)].submit(work))
        self._pending.append(job)
        return job

    def cancel(self, job: Job[Any]) -> None:
        """Drop a job; a late result goes nowhere. Safe to repeat."""
        job.future.cancel()
        if job in self._pending:
            self._pending.remove(job)

    def deliver(self, now: float, interrupted: Callable[[], object] = lambda: False) -> list[int]:
        """Mark the jobs that this tick may see as done, and return their numbers.

        Raises KeyboardInterrupt if `interrupted` comes true while it waits for one.
        """
        self._now = now
        if not self._pending:
            return []
        finished = [job for job in self._pending if self.schedule(job, now)]
        for job in finished:
            _wait_for(job, interrupted)
            job.done = True
            self._pending.remove(job)
        return [job.number for job in finished]

    def close(self) -> None:
        for job in self._pending:
            job.future.cancel()


def _wait_for(job: Job[Any], interrupted: Callable[[], object]) -> None:
    announce_at = time.monotonic() + _ANNOUNCE_AFTER
    while not wait([job.future], _GLANCE).done:
        if interrupted():
            raise KeyboardInterrupt
        if is_compiling():
            announce_at = max(announce_at, time.monotonic() + _ANNOUNCE_AFTER)
        if time.monotonic() > announce_at:
            announce_at = float("inf")
            _log.warning("simulated time stands still until a background job ends, so no timeout can fire")
