"""Keeps two runs from writing one file."""

from __future__ import annotations

import contextlib
import fcntl
import logging
import os
import weakref
from pathlib import Path
from typing import BinaryIO

from missiontree.core.errors import InputError

_log = logging.getLogger("missiontree")
_held: weakref.WeakSet[BinaryIO] = weakref.WeakSet()


class FileLock:
    """Raises InputError if another run holds `path`. The system frees the lock when its process dies.

    The lock is on a hidden file beside `path`, since `path` itself gets replaced or renamed.
    """

    def __init__(self, path: Path, option: str) -> None:
        self._release: weakref.finalize[..., FileLock] | None = None
        target = path.resolve()
        if target.exists() and not target.is_file():
            return  # a device such as /dev/null is for all to share
        beside = target.with_name(f".{target.name}.lock")
        try:
            self._release = weakref.finalize(self, _unlock, _lock(beside), beside)
        except BlockingIOError:
            message = f"another run is using {path}; wait until it has ended, or choose another name"
            raise InputError.at(option, message) from None
        except OSError as error:
            _log.warning("%s cannot be locked (%s), so start no second run with it", path, error.strerror)

    def release(self) -> None:
        """Safe to repeat."""
        if self._release:
            self._release()


def _lock(path: Path) -> BinaryIO:
    while True:
        with contextlib.ExitStack() as on_failure:
            # Reading is enough, so what another user's killed run has left can be locked too.
            stream = on_failure.enter_context(open(os.open(path, os.O_RDONLY | os.O_CREAT, 0o666), "rb"))
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with contextlib.suppress(FileNotFoundError):  # its holder removed it just as we opened it
                if os.path.samestat(os.fstat(stream.fileno()), path.stat()):
                    on_failure.pop_all()
                    _held.add(stream)
                    return stream


def _unlock(stream: BinaryIO, path: Path) -> None:
    if not stream.closed:
        with contextlib.suppress(OSError):
            path.unlink()
        stream.close()


def _close_inherited() -> None:
    """A forked worker that outlived a killed run would otherwise keep its locks."""
    for stream in _held:
        stream.close()


os.register_at_fork(after_in_child=_close_inherited)
