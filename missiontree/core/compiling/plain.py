"""numba used in the ordinary way, in this process and with its own cache."""

from __future__ import annotations

import contextlib
from types import FunctionType
from typing import Any

from missiontree.core.compiling.fingerprint import Declared, fingerprint


def jit(kernel: Declared) -> Any:
    """A fault in the kernel itself is raised; one in the cache only costs time."""
    import numba

    original = kernel.function
    function = FunctionType(original.__code__, original.__globals__, closure=original.__closure__)
    # The cache goes by this name, and by itself would not notice a change in another file.
    function.__qualname__ = f"{original.__name__}_{fingerprint(kernel)}"
    options = {"nogil": True, "error_model": "numpy"}
    with contextlib.suppress(Exception):  # a damaged cache can raise anything
        return numba.njit(kernel.signature, cache=True, **options)(function)
    with contextlib.suppress(Exception):
        from numba.core.caching import FunctionCache

        FunctionCache(function).flush()
    return numba.njit(kernel.signature, **options)(function)
