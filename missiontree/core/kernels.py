"""Hot loops compiled by numba. `compiling/` makes, keeps and loads their machine code."""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast

if TYPE_CHECKING:
    from missiontree.core.compiling.workers import Job, Workers

Function = TypeVar("Function", bound=Callable[..., Any])


class Progress(Protocol):
    def show(self, done: int, total: int) -> None:
        """Called again and again while something waits for the compiler."""

    def hide(self) -> None:
        """The wait is over."""


progress: Progress | None = None  # the command line sets one

_log = logging.getLogger("missiontree")
_declared: list[Kernel] = []
_lock = threading.RLock()
_postponed: ContextVar[list[Kernel] | None] = ContextVar("postponed", default=None)
_warned: set[str] = set()


class Kernel:
    # With `__call__` in a slot, each kernel has its own, and a call reaches the machine code without a Python frame.
    __slots__ = ("__call__", "__dict__")
    __call__: Callable[..., Any]

    def __init__(self, function: Callable[..., Any], signature: str, rare: bool) -> None:
        self.function, self.signature, self.rare = function, signature, rare
        self.name = f"{function.__module__}.{function.__name__}"
        self._compiled: Callable[..., Any] | None = None
        self._job: Job | None = None
        self.__call__ = self._first_call

    def _first_call(self, *arguments: Any) -> Any:
        wait_for([self])
        return self.__call__(*arguments)

    @property
    def file_name(self) -> str:
        """Of its code in the store."""
        from missiontree.core.compiling.fingerprint import fingerprint

        return f"{self.name}-{fingerprint(self)}"

    def jit(self) -> Any:
        from missiontree.core.compiling import plain

        return plain.jit(self)

    @functools.cached_property
    def dispatcher(self) -> Any:
        return self.jit()

    @property
    def _numba_type_(self) -> Any:
        """How numba sees a kernel that another one calls."""
        return self.dispatcher._numba_type_

    def _request(self, rank: int) -> None:
        """Load its code, or have it made."""
        if self._compiled or self._job or not has_workers():
            return
        from missiontree.core.compiling import store

        if found := store.find(file_name := self.file_name):
            self._load(found[1])
            return
        from missiontree.core.compiling.packing import pack
        from missiontree.core.compiling.workers import Job

        self._job = Job(file_name, functools.partial(pack, self), rank, len(self.function.__code__.co_code))
        _workers().submit(self._job)

    def _finish(self) -> None:
        if self._compiled:
            return
        if (job := self._job) and job.code:
            if job.trouble:
                fix = "set NUMBA_CACHE_DIR to a writable folder with room"
                _warn_once(
                    "compiled code cannot be kept (%s), so every start compiles it again; " + fix, job.trouble
                )
            self._load(job.code)
        else:
            self._do_without_workers(job.trouble if job else "")

    def _load(self, code: bytes) -> None:
        from missiontree.core.compiling.loader import load

        try:
            self._compiled = self.__call__ = load(code, self.function.__name__)
        except Exception as trouble:
            self._do_without_workers(repr(trouble))

    def _do_without_workers(self, trouble: str) -> None:
        self._compiled = self.__call__ = self.dispatcher  # raises if the fault is in the kernel itself
        if trouble:
            _warn_once("starting takes longer, because numba has to load %s", f"{self.name} ({trouble})")


def kernel(signature: str, *, rare: bool = False) -> Callable[[Function], Function]:
    """Compile a function for exactly this numba signature, so no later call can trigger a compilation.

    The default robot seldom or never calls a `rare` one, so a simulation leaves it until it is called.
    Loops over numbers compile several times faster than array expressions, assignments to slices, sorting and lists.
    """

    def declare(function: Function) -> Function:
        _declared.append(Kernel(function, signature, rare))
        return cast(Function, _declared[-1])

    return declare


def declared() -> list[Kernel]:
    """The kernels of all modules that have been imported."""
    return list(_declared)


def compile_kernels(*users: Any) -> None:
    """Compile, or load from the cache, the kernels in the modules that define these classes or functions."""
    modules = {getattr(user, "function", user).__module__ for user in users}
    named = [each for each in _declared if each.function.__module__ in modules]
    wanted = [each for each in named if not each._compiled]
    if (postponed := _postponed.get()) is None or not wanted:
        wait_for(wanted)
        return
    from missiontree.core.compiling.fingerprint import globals_read

    postponed += [each for each in wanted if each not in postponed]
    # A callee is part of its caller's code, and needs its own only if Python calls it too.
    callees = {id(value) for each in named for value in globals_read(each.function)}
    with _lock:
        for each in wanted:
            if not each.rare:
                is_callee = id(each) in callees
                if not (is_callee and each.function.__name__.startswith("_")):
                    each._request(rank=int(is_callee))


@contextlib.contextmanager
def postponing() -> Iterator[list[Kernel]]:
    """Within it, `compile_kernels` only queues the work, and adds the kernels to this list.

    Before anything runs in real time, `wait_for` the list. Otherwise each kernel's first call waits for it.
    """
    postponed: list[Kernel] = []
    token = _postponed.set(postponed)
    try:
        yield postponed
    finally:
        _postponed.reset(token)


def wait_for(kernels: Iterable[Kernel]) -> None:
    """Afterwards, calling them costs no more than it ever will."""
    missing = [each for each in kernels if not each._compiled]
    try:
        with _lock:
            for each in missing:
                each._request(rank=0)
        for each in missing:
            if each._job:
                _workers().wait(each._job, _show_progress)
            with _lock:
                each._finish()
    finally:
        if progress:
            progress.hide()


def expect_first_run() -> None:
    """If nothing was ever compiled here, start the workers now."""
    from missiontree.core.compiling import store

    if has_workers() and store.is_empty():
        _workers().start_early()


def is_compiling() -> bool:
    return any(each._job for each in _declared) and _workers().is_busy


def _show_progress() -> None:
    if progress:
        progress.show(_workers().finished, _workers().asked)


def has_workers() -> bool:
    """Elsewhere, numba's code needs symbols that only numba itself provides."""
    is_usual = os.name == "posix" and sys.maxsize > 2**32 and bool(sys.executable)
    return is_usual and os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"


@functools.cache
def _workers() -> Workers:
    from missiontree.core.compiling.workers import Workers

    return Workers()


def _warn_once(message: str, detail: str) -> None:
    if message not in _warned:
        _warned.add(message)
        _log.warning(message, detail)


def _forget_workers() -> None:
    """A forked process has none of its parent's threads."""
    global _lock
    _lock = threading.RLock()
    _workers.cache_clear()
    for each in _declared:
        each._job = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)
