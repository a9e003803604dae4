"""Hot loops compiled by numba, which is imported only when one is needed."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("missiontree")
_declared: list[_Kernel] = []


class _Kernel:
    _warned = False

    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self.function = function
        self._signature = signature
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compile())(*arguments)

    def compile(self) -> Callable[..., Any]:
        if self._compiled is None:
            # numba resolves a kernel's calls through its globals, so the callees go first.
            scope = self.function.__globals__
            for name in self.function.__code__.co_names:
                if isinstance(scope.get(name), _Kernel):
                    scope[name] = scope[name].compile()
            try:
                self._compiled = self._jit(cache=True)
            except Exception as trouble:  # a damaged cache can raise anything
                self._compiled = self._despite_cache()
                self._warn_once(trouble)
        return self._compiled

    def _jit(self, *, cache: bool) -> Callable[..., Any]:
        import numba

        jit = numba.njit(self._signature, cache=cache, nogil=True, error_model="numpy")
        return cast("Callable[..., Any]", jit(self.function))

    def _despite_cache(self) -> Callable[..., Any]:
        """Writes a damaged entry anew where that is possible. A fault in the kernel itself is raised."""
        with contextlib.suppress(Exception):
            from numba.core.caching import FunctionCache

            FunctionCache(self.function).flush()
            return self._jit(cache=True)
        return self._jit(cache=False)

    @classmethod
    def _warn_once(cls, trouble: Exception) -> None:
        if not cls._warned:
            cls._warned = True
            _log.warning(
                "numba's cache cannot be used (%s: %s), so starting takes longer; "
                "if this recurs, set NUMBA_CACHE_DIR to a writable folder with room",
                type(trouble).__name__,
                trouble,
            )


def kernel(signature: str) -> Callable[[Function], Function]:
    """Compile a function for exactly this numba signature, so no later call can trigger a compilation.

    numba's cache watches only the kernel's own file: after editing a kernel that other files call,
    delete their `__pycache__`.
    """

    def declare(function: Function) -> Function:
        _declared.append(_Kernel(function, signature))
        return cast(Function, _declared[-1])

    return declare


def compile_kernels(*users: Any) -> None:
    """Compile, or load from the cache, the kernels in the modules that define these classes or functions."""
    modules = {getattr(user, "function", user).__module__ for user in users}
    for declared in _declared:
        if declared.function.__module__ in modules:
            declared.compile()
