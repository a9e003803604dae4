"""Makes a compiled kernel callable, with only LLVM's linker and numba's three small C extensions."""

from __future__ import annotations

import builtins
import ctypes
import functools
import importlib.machinery
import importlib.util
import pickle
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from missiontree.core.compiling.fingerprint import numba_folder

UNPICKLE = "missiontree_unpickle"  # in place of numba's own helper, which would import numba
NDARRAY = "missiontree_ndarray"


class Compiled(NamedTuple):
    object_code: bytes
    entry: str  # a C function with Python's calling convention
    environment: str  # a pointer that the loader fills in, through which the code finds `constants`
    constants: list[Any]
    externals: list[str]


def load(code: bytes, name: str) -> Callable[..., Any]:
    """One caller at a time."""
    from llvmlite import binding

    compiled = Compiled(*pickle.loads(code))
    engine, functions = _engine(), _extension("_dynfunc")
    # LLVM would end the process over a symbol that it cannot find.
    if missing := [symbol for symbol in compiled.externals if not binding.address_of_symbol(symbol)]:
        raise LookupError(f"{name} needs {', '.join(missing)}")
    engine.add_object_file(binding.ObjectFileRef.from_data(compiled.object_code))
    engine.finalize_object()
    entry, slot = (
        engine.get_function_address(compiled.entry),
        engine.get_global_value_address(compiled.environment),
    )
    if not entry or not slot:
        raise LookupError(f"the code of {name} has no entry")
    environment = functions.Environment({})
    environment.consts.extend(compiled.constants)
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(environment))  # the code keeps a bare pointer to it
    ctypes.c_void_p.from_address(slot).value = id(environment)
    function: Callable[..., Any]
    function = functions.make_function(sys.modules[__name__], name, "", entry, environment, (engine,))
    return function


@functools.cache
def _engine() -> Any:
    """With the symbols that numba gives its own."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    symbols = {"_Py_NoneStruct": id(None), UNPICKLE: ctypes.cast(_unpickle, ctypes.c_void_p).value}
    symbols[NDARRAY] = id(np.ndarray)
    for extension in ("_helperlib", "_dynfunc"):
        symbols |= {f"numba_{name}": address for name, address in _extension(extension).c_helpers.items()}
    memory = _extension("core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()
    for name, address in memory.c_helpers.items():
        symbols[name if name.startswith("_") else f"NRT_{name}"] = address
    for value in vars(builtins).values():
        if isinstance(value, type) and issubclass(value, BaseException):
            symbols[f"PyExc_{value.__name__}"] = id(value)
    for name, address in symbols.items():
        binding.add_symbol(name, address)
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine._owned = True  # never freed: a thread may be inside a kernel while Python exits
    return engine


@functools.cache
def _extension(name: str) -> Any:
    name = f"numba.{name}"
    if name in sys.modules:
        return sys.modules[name]
    folder = numba_folder().joinpath(*name.split(".")[1:-1])
    spec = importlib.machinery.PathFinder.find_spec(name, [str(folder)])
    if spec is None or spec.loader is None:
        raise ModuleNotFoundError(f"No module named '{name}'", name=name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # or a later `import numba` would not bind it in its package
    return module


@ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)  # type: ignore[untyped-decorator]
@functools.cache
def _unpickle(address: int, size: int, _digest: int) -> Any:
    """A constant in the code: the class of a returned array, or an exception to raise."""
    return pickle.loads(ctypes.string_at(address, size))
