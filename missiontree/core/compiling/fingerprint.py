"""A digest of all that a kernel's machine code depends on, so that stale code is never found."""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Protocol

import numpy as np


class Declared(Protocol):
    function: Any
    signature: str


def fingerprint(kernel: Declared) -> str:
    """Covers its callees and the constants that it reads, in whatever file they stand."""
    return hashlib.sha256(repr((_toolchain(), _described(kernel, set()))).encode()).hexdigest()[:24]


def globals_read(function: Any) -> Iterator[Any]:
    """The values that its code names, including those that it takes from a module other than NumPy and math."""
    names = list(dict.fromkeys(names_in(function.__code__)))
    scopes = [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            yield value
            if is_followed(value) and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))
    yield from (cell.cell_contents for cell in function.__closure__ or ())


def is_followed(value: Any) -> bool:
    """Whether it is a module whose values count, unlike those of the libraries that numba knows."""
    return isinstance(value, ModuleType) and value.__name__ not in ("numpy", "math")


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _described(value: Any, seen: set[int]) -> Any:
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, value.co_argcount, _described(value.co_consts, seen)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_described(item, seen) for item in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, FunctionType):
        return value.__module__, value.__qualname__
    if isinstance(function := getattr(value, "function", None), FunctionType):
        if id(value) in seen:
            return function.__module__, function.__qualname__
        seen.add(id(value))
        return value.signature, _described((function.__code__, *globals_read(function)), seen)
    return repr(value)


@functools.cache
def _toolchain() -> str:
    import llvmlite
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    settings = [pair for pair in os.environ.items() if pair[0].startswith("NUMBA_")]
    parts = (
        (binding.get_process_triple(), binding.get_host_cpu_name(), features),
        (sys.implementation.cache_tag, getattr(sys, "abiflags", ""), np.__version__, llvmlite.__version__),
        sorted(pair for pair in settings if pair[0] not in ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")),
        _content(numba_folder() / "_version.py"),
        [_content(Path(__file__).with_name(name)) for name in ("compiler.py", "entry.py", "shortcuts.py")],
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else str(path.parent.stat().st_mtime).encode()


def numba_folder() -> Path:
    """Found without importing it."""
    spec = importlib.util.find_spec("numba")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'numba'", name="numba")
    return Path(spec.origin).parent
