"""Hot loops compiled by numba, which is imported only when one is needed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_declared: list[_Kernel] = []


class _Kernel:
    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self.function = function
        self._signature = signature
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compile())(*arguments)

    def compile(self) -> Callable[..., Any]:
        if self._compiled is None:
            import numba

            # numba resolves a kernel's calls through its globals, so the callees go first.
            scope = self.function.__globals__
            for name in self.function.__code__.co_names:
                if isinstance(scope.get(name), _Kernel):
                    scope[name] = scope[name].compile()
            options = {"cache": True, "nogil": True, "error_model": "numpy"}
            self._compiled = numba.njit(self._signature, **options)(self.function)
        return self._compiled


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
