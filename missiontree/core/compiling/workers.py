"""Processes that compile kernels, one to a core. They start when there is work and leave when there is none."""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from missiontree.core.compiling import store
from missiontree.core.cores import available_cores

_MOST = 8  # more would spend longer on starting than they save
_MEMORY = 400e6  # bytes that a worker may need
_LINGER = 2.0  # s without work; set-up asks for kernels in several batches
_LINGER_EARLY = 20.0  # s; loading a mission on a small computer
_ATTEMPTS = 2  # at a job whose worker dies, as one may for want of memory
# Ctrl-C is for the parent, which ends its workers. If it is killed, they end when their pipes close.
_PROGRAM = """
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[1:]
from missiontree.core.compiling.compiler import serve
serve()
"""


@dataclass(eq=False)
class Job:
    file_name: str
    pack: Callable[[], bytes]
    rank: int  # the lowest goes first
    size: int  # and among those the largest, so that all workers finish together
    is_elsewhere: bool = False  # another process is at it, so it goes last and is most likely found then
    code: bytes | None = None
    trouble: str = ""  # why there is no code, or why it could not be kept
    done: threading.Event = field(default_factory=threading.Event)


class Workers:
    def __init__(self) -> None:
        self.finished = self.asked = 0
        self._waiting: list[Job] = []
        self._changed = threading.Condition()
        self._threads = self._idle = 0
        self._processes: set[subprocess.Popen[bytes]] = set()
        self._owner = os.getpid()
        self._closed, self._starting = False, threading.Lock()
        atexit.register(self._close)

    @property
    def is_busy(self) -> bool:
        return self._threads > self._idle

    def submit(self, job: Job) -> None:
        """No worker starts until something is waited for, so a run that has all that it calls pays for none."""
        with self._changed:
            self.asked += 1
            self._waiting.append(job)
            self._changed.notify()
            if self._threads:
                self._staff()

    def start_early(self) -> None:
        """For work that is sure to come: the workers import numba while this process imports what it needs."""
        with self._changed:
            for _ in range(_room() - self._threads):
                self._hire(early=True)

    def wait(self, job: Job, meanwhile: Callable[[], None]) -> None:
        with self._changed:
            job.rank = -1
            if not job.done.is_set():
                self._staff()
        while not job.done.wait(0.1):
            meanwhile()

    def _staff(self) -> None:
        for _ in range(min(len(self._waiting) - self._idle, _room() - self._threads)):
            self._hire(early=False)

    def _hire(self, early: bool) -> None:
        self._threads += 1
        threading.Thread(target=self._work, args=(early,), name="compiler", daemon=True).start()

    def _next(self, patience: float) -> Job | None:
        with self._changed:
            self._idle += 1
            self._changed.wait_for(lambda: self._waiting, patience)
            self._idle -= 1
            if self._closed or not self._waiting:
                self._threads -= 1
                return None
            while True:
                job = min(self._waiting, key=lambda job: (job.is_elsewhere, job.rank, -job.size))
                if job.is_elsewhere or store.claim(job.file_name):
                    self._waiting.remove(job)
                    return job
                job.is_elsewhere = True

    def _work(self, early: bool) -> None:
        process, patience = None, _LINGER_EARLY if early else _LINGER
        if early:
            with contextlib.suppress(OSError):
                process = self._start()
        while job := self._next(patience):
            patience = _LINGER
            for _ in range(_ATTEMPTS):
                try:
                    if found := store.find(job.file_name):  # another process has been quicker
                        job.code, job.trouble = found[1], ""
                    else:
                        process = process or self._start()
                        _compile(job, process)
                    break
                except Exception as trouble:
                    job.trouble = f"the compiling process failed with {trouble!r}"
                    self._end(process)
                    process = None
            if self._closed:  # whoever waits would take the job for failed, and compile it while Python exits
                break
            with self._changed:
                self.finished += 1
            job.done.set()
        self._end(process)

    def _start(self) -> subprocess.Popen[bytes]:
        with self._starting:
            if self._closed:
                raise OSError("Python is exiting")
            process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )
            self._processes.add(process)
        return process

    def _end(self, process: subprocess.Popen[bytes] | None) -> None:
        if process:
            with contextlib.suppress(OSError), process:
                process.kill()
            self._processes.discard(process)

    def _close(self) -> None:
        if os.getpid() == self._owner:
            with self._starting:
                self._closed = True
            for process in list(self._processes):
                process.kill()
                process.wait()


def _compile(job: Job, process: subprocess.Popen[bytes]) -> None:
    assert process.stdin
    assert process.stdout
    pickle.dump((job.pack(), job.file_name.rsplit("-", 1)[1]), process.stdin)
    process.stdin.flush()
    answer = pickle.load(process.stdout)
    if isinstance(answer, str):
        job.trouble = answer
        return
    job.code, job.trouble = answer, ""
    try:
        store.write(job.file_name, answer)
    except OSError as error:
        job.trouble = str(error)


def _room() -> int:
    """How many workers the cores and half of the memory allow."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(1, min(available_cores(), _MOST, int(memory / 2 / _MEMORY)))
