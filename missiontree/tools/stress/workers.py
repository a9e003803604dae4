"""Where the runs of a stress test are done: in local processes, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any

from missiontree.core.errors import InputError, RunFault
from missiontree.tools.stress.plan import Case
from missiontree.tools.stress.subject import Subject
from missiontree.tools.stress.trial import Trial, try_case

Workers = Callable[[Sequence[Case]], Iterator[tuple[int, Trial]]]
"""Yields each case's index and its trial, in the order in which they end."""

_CONNECT_TIMEOUT = 10  # s
_WORKER_TIMEOUT = 60  # s


@contextmanager
def local_workers(subject: Subject, count: int) -> Iterator[Workers]:
    def run(cases: Sequence[Case]) -> Iterator[tuple[int, Trial]]:
        try:
            futures = {pool.submit(try_case, subject, case): index for index, case in enumerate(cases)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenProcessPool:
            raise RunFault("worker_died", "a run's process was killed, or a plugin ended it") from None

    for library in ("OPENBLAS", "OMP", "MKL"):  # the runs fill the cores already
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _become_worker)
    try:
        yield run
    finally:
        # Nothing is lost with a simulated run, and one that hangs must not hold up Ctrl-C.
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        pool.shutdown(cancel_futures=True)


def _become_worker() -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a plugin's print() must not spoil --json


@contextmanager
def dask_workers(subject: Subject, address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError.at("--scheduler", "this needs Dask: pip install 'missiontree[dask]'") from None
    dask: Any = distributed

    def run(cases: Sequence[Case]) -> Iterator[tuple[int, Trial]]:
        futures = {client.submit(partial(try_case, case=c), sent, pure=False): i for i, c in enumerate(cases)}
        for future in dask.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except Exception as error:
                raise RunFault("worker_failed", f"{type(error).__name__}: {error}") from None

    try:
        client = dask.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError.at("--scheduler", f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, _WORKER_TIMEOUT)
        except TimeoutError:
            raise InputError.at("--scheduler", f"no worker has joined {address}") from None
        # The mission and its map travel once. In a partial, Dask does not search them for tasks.
        sent = client.submit(partial(copy, subject), pure=False)
        yield run
