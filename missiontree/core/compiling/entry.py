"""The machine code that Python calls: it checks the arrays, and passes the call on to numba's own wrapper.

That wrapper converts numbers, but would read any array as if it were of the declared kind.
"""

from __future__ import annotations

import struct
import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.np.numpy_support import as_dtype

from missiontree.core.compiling.loader import NDARRAY

_WORD, _HEAD = struct.calcsize("P"), object.__basicsize__
# Offsets in bytes into the structures of Python and NumPy, which are part of their binary interfaces.
_TYPE, _TUPLE_SIZE, _TUPLE_ITEMS = _HEAD - _WORD, _HEAD, tuple.__basicsize__
_DIMENSIONS, _DTYPE, _FLAGS = _HEAD + _WORD, _HEAD + 5 * _WORD, _HEAD + 6 * _WORD
_TYPE_CODE, _BYTE_ORDER = _HEAD + _WORD + 1, _HEAD + _WORD + 2
_LAYOUTS, _WRITEABLE = {"C": 0x1, "F": 0x2, "A": 0}, 0x400  # NumPy's flags, by numba's name for the layout
_SWAPPED = ">" if sys.byteorder == "little" else "<"

_BYTE, _INT, _SIZE = ir.IntType(8), ir.IntType(32), ir.IntType(8 * _WORD)
_OBJECT = _BYTE.as_pointer()


def holds_only_numbers(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(holds_only_numbers, kind))
    return isinstance(kind, (types.Number, types.Boolean, types.NoneType))


def add_entry(context: Any, library: Any, description: Any, entry: str, name: str) -> None:
    """Define `entry` in the library, for the kernel that messages call `name`."""
    module, shape = context.create_module("entry"), ir.FunctionType(_OBJECT, [_OBJECT] * 3)
    function = ir.Function(module, shape, entry)
    builder, given = ir.IRBuilder(function.append_basic_block()), function.args[1]
    python = context.get_python_api(builder)
    ndarray = ir.GlobalVariable(module, _BYTE, NDARRAY)
    is_subtype = ir.Function(module, ir.FunctionType(_INT, [_OBJECT] * 2), "PyType_IsSubtype")

    def field(owner: Any, offset: int, kind: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(owner, [_SIZE(offset)]), kind.as_pointer()))

    def refusal(message: str) -> Any:
        with builder.goto_block(block := function.append_basic_block()):
            python.err_set_string("PyExc_TypeError", message)
            builder.ret(_OBJECT(None))
        return block

    def require(condition: Any, otherwise: Any) -> None:
        builder.cbranch(condition, onward := function.append_basic_block(), otherwise)
        builder.position_at_end(onward)

    def equal(value: Any, number: int) -> Any:
        return builder.icmp_unsigned("==", value, value.type(number))

    count = len(description.argtypes)
    require(equal(field(given, _TUPLE_SIZE, _SIZE), count), refusal(f"{name} takes {count} arguments"))
    for at, kind in enumerate(description.argtypes):
        if holds_only_numbers(kind):
            continue
        if not isinstance(kind, types.Array):
            raise TypeError(f"an argument of type {kind} cannot be checked")
        wrong = refusal(f"argument {at + 1} of {name} is not the kind of array that its signature declares")
        array = field(given, _TUPLE_ITEMS + at * _WORD, _OBJECT)
        require(equal(builder.call(is_subtype, [field(array, _TYPE, _OBJECT), ndarray]), 1), wrong)
        dtype, flags = field(array, _DTYPE, _OBJECT), _LAYOUTS[kind.layout] | _WRITEABLE * kind.mutable
        code, fits = field(dtype, _TYPE_CODE, _BYTE), ir.IntType(1)(0)
        for each in np.typecodes["All"]:  # `long` and `long long` may be the same
            if np.dtype(each).char == each and np.dtype(each) == as_dtype(kind.dtype):
                fits = builder.or_(fits, equal(code, ord(each)))
        for condition in (
            builder.not_(equal(field(dtype, _BYTE_ORDER, _BYTE), ord(_SWAPPED))),
            equal(field(array, _DIMENSIONS, _INT), kind.ndim),
            equal(builder.and_(field(array, _FLAGS, _INT), _INT(flags)), flags),
        ):
            fits = builder.and_(fits, condition)
        require(fits, wrong)
    wrapper = ir.Function(module, shape, description.llvm_cpython_wrapper_name)
    builder.ret(builder.call(wrapper, function.args))
    library.add_ir_module(module)
