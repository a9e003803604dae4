"""A kernel as it is sent to a worker: its bytecode and the values that it names.

The worker need not import the kernel's module then, which takes longer than compiling and may find a changed file.
"""

from __future__ import annotations

import builtins
import importlib
import io
import marshal
import pickle
from types import CellType, FunctionType, ModuleType
from typing import Any

from missiontree.core.compiling.fingerprint import Declared, is_followed, names_in

_unpacked: dict[str, Declared] = {}  # so that a worker compiles a callee once for all its callers


def pack(kernel: Declared) -> bytes:
    """`pickle.loads` gives a kernel that compiles to the same code."""
    packer = _Packer(packed := io.BytesIO())
    packer.kind = type(kernel)
    packer.dump(kernel)
    return packed.getvalue()


class _Packer(pickle.Pickler):
    kind: type[Any]  # the class of kernels

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return importlib.import_module, (value.__name__,)
        if not isinstance(value, self.kind):
            return NotImplemented
        function = value.function
        scope = _named(function.__globals__, set(names_in(function.__code__)), ())
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        code = marshal.dumps(function.__code__)
        return _unpack, (self.kind, value.file_name, value.signature, code, scope, cells)


class _Excerpt(dict[str, Any]):
    """Stands for a module, of which it holds what the kernel may read."""

    def __reduce__(self) -> Any:
        return _module_of, (dict(self),)


def _named(scope: dict[str, Any], names: set[str], outer: tuple[Any, ...]) -> dict[str, Any]:
    values = {name: scope[name] for name in names if name in scope}
    for name, value in values.items():
        if is_followed(value) and value not in outer:
            values[name] = _Excerpt(_named(vars(value), names, (*outer, value)))
    return values


def _module_of(values: dict[str, Any]) -> ModuleType:
    module = ModuleType("excerpt")
    vars(module).update(values)
    return module


def _unpack(
    kind: type[Any], file_name: str, signature: str, code: bytes, scope: dict[str, Any], cells: list[Any]
) -> Declared:
    if file_name not in _unpacked:
        scope["__builtins__"] = builtins
        function = FunctionType(marshal.loads(code), scope, closure=tuple(map(CellType, cells)))
        _unpacked[file_name] = kind(function, signature, rare=False)
    return _unpacked[file_name]
