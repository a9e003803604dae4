"""Compiled kernels on disk. A file's name holds its fingerprint, so versions and processors can share a folder."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import zlib
from pathlib import Path

_BESIDE_PACKAGE = Path(__file__).parents[2] / "__pycache__" / "kernels"
_DIGEST = 32  # bytes


def folders() -> list[Path]:
    """All are read. The first that can be written is, so a read-only install falls back on the user's cache."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "missiontree")]
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return [_BESIDE_PACKAGE, *([users / "missiontree" / "kernels"] if users.is_absolute() else [])]


def is_empty() -> bool:
    for folder in folders():
        with contextlib.suppress(OSError), os.scandir(folder) as files:
            if any(not file.name.startswith(".") for file in files):
                return False
    return True


def find(name: str) -> tuple[Path, bytes] | None:
    """A damaged file counts as none."""
    for folder in folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[_DIGEST:]).digest() == content[:_DIGEST]:
                return folder, content[_DIGEST:]
    return None


def claim(name: str) -> bool:
    """False while another process that has claimed this name lives. It is advice: writing needs no claim."""
    import fcntl

    for folder in folders():
        with contextlib.suppress(OSError):
            claims = _claims(folder)
            try:
                fcntl.lockf(claims, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, zlib.crc32(name.encode()) >> 1)
            except (BlockingIOError, PermissionError):
                return False
            break
    return True


@functools.cache
def _claims(folder: Path) -> int:
    """An empty file in which a byte is locked for each name. Closing it would free them all."""
    folder.mkdir(parents=True, exist_ok=True)
    return os.open(folder / ".claims", os.O_WRONLY | os.O_CREAT, 0o666)


def write(name: str, code: bytes) -> None:
    """Whole or not at all, whoever else writes it at the same time. Raises OSError if no folder takes it."""
    *preferred, last = folders()
    for folder in preferred:
        with contextlib.suppress(OSError):
            return _write(folder / name, code)
    return _write(last / name, code)


def _write(path: Path, code: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(16).hex()}")
    try:
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
