"""Slow work, run beside the control loop. A result appears only between ticks, never during one."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from missiontree.core.clock import has_passed

Result = TypeVar("Result")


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


class Jobs:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self._pool = ThreadPoolExecutor(2, "missiontree-job")
        self._pending: list[Job[Any]] = []
        self._submitted = 0
        self._now = 0.0

    def submit(self, work: Callable[[], Result], takes: float = 0.1) -> Job[Result]:
        """`work` must touch nothing that a tick modifies. `takes` is its duration in simulated seconds."""
        self._submitted += 1
        job = Job(self._submitted, self._now + takes, self._pool.submit(work))
        self._pending.append(job)
        return job

    def cancel(self, job: Job[Any]) -> None:
        """Drop a job; a late result goes nowhere. Safe to repeat."""
        job.future.cancel()
        if job in self._pending:
            self._pending.remove(job)

    def deliver(self, now: float) -> list[int]:
        """Mark the jobs that this tick may see as done, and return their numbers."""
        self._now = now
        finished = [job for job in self._pending if self.schedule(job, now)]
        for job in finished:
            wait([job.future])
            job.done = True
            self._pending.remove(job)
        return [job.number for job in finished]

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
