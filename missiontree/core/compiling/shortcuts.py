"""Short ways through numba for what kernels mostly do: arithmetic, and reading and writing single elements.

They mean the same as numba's own, in less of LLVM's code, which is what the time to compile goes by.
"""

from __future__ import annotations

import functools
import operator
from types import CodeType
from typing import Any

from llvmlite import ir as llvm
from numba.core import base, cgutils, ir, lowering, typed_passes, types, untyped_passes
from numba.core.types import containers
from numba.core.types.functions import BaseFunction

_INDEX = llvm.IntType(64)


class _Lower(lowering.Lower):  # type: ignore[misc]
    def lower_block(self, block: Any) -> None:
        self.pre_block(block)
        for statement in block.body:
            self.loc = statement.loc
            if isinstance(statement, ir.Assign) and not isinstance(statement.value, ir.Arg):
                name = statement.target.name
                self.storevar(self.lower_assign(self.typeof(name), statement), name)
            elif not isinstance(statement, ir.Del) or self._is_counted(self.typeof(statement.value)):
                self.lower_inst(statement)
        self.post_block(block)

    def _is_counted(self, kind: Any) -> bool:
        return _holds_memory(self.context.data_model_manager, kind)

    def incref(self, kind: Any, value: Any) -> None:
        if self._is_counted(kind):
            super().incref(kind, value)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._singly_assigned_vars or self._is_counted(self.typeof(name)):
            super().storevar(value, name, argidx)
        else:  # there is no old value to release
            self.builder.store(value, self.getvar(name))

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        return cgutils.alloca_once(self.builder, kind, name=name)  # without describing it to a debugger

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        is_square = operation is operator.pow and expression.static_rhs == 2
        if is_square and result == self.typeof(expression.lhs.name) == types.float64:
            value = self.loadvar(expression.lhs.name)
            return self.builder.fmul(value, value)
        return super().lower_binop(result, expression, operation)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (element := self._element(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, signature)
        kind = self.typeof(array.name)
        value = self.context.unpack_value(self.builder, kind.dtype, element)
        return self.context.cast(self.builder, value, kind.dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        given = self.typeof(value.name)
        if (
            not isinstance(given, types.Number | types.Boolean)
            or (element := self._element(array, index)) is None
        ):
            return super().lower_setitem(array, index, value, signature)
        kind = self.typeof(array.name).dtype
        number = self.context.cast(self.builder, self.loadvar(value.name), given, signature.args[2])
        number = self.context.cast(self.builder, number, signature.args[2], kind)
        return self.context.pack_value(self.builder, kind, number, element)

    def _element(self, array: Any, index: Any) -> Any:
        """A pointer to it, if the index is a whole number for each axis of an array of numbers; else None."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        is_tuple = isinstance(index_kind, containers.BaseTuple)
        kinds = tuple(index_kind) if is_tuple else (index_kind,)
        if not (
            type(kind) is types.Array
            and (kind.layout in "CA" and kind.aligned and 0 < kind.ndim == len(kinds))
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and all(isinstance(each, types.Integer) for each in kinds)
            and not self.context.enable_boundscheck
        ):
            return None
        fields, place = self.loadvar(array.name), self.context.data_model_manager[kind].get_field_position
        given, offset = self.loadvar(index.name), None
        for axis, each in enumerate(kinds):
            at = builder.extract_value(given, axis) if is_tuple else given
            if each.bitwidth < _INDEX.width:
                at = (builder.sext if each.signed else builder.zext)(at, _INDEX)
            size = builder.extract_value(fields, (place("shape"), axis))
            if each.signed and not (isinstance(each, types.IntegerLiteral) and each.literal_value >= 0):
                at = builder.select(builder.icmp_signed("<", at, _INDEX(0)), builder.add(at, size), at)
            if kind.layout == "A":
                at = builder.mul(at, builder.extract_value(fields, (place("strides"), axis)))
            elif offset is not None:
                offset = builder.mul(offset, size)
            offset = at if offset is None else builder.add(offset, at)
        data = builder.extract_value(fields, place("data"))
        if kind.layout == "C":
            return builder.gep(data, [offset])
        return builder.bitcast(
            builder.gep(builder.bitcast(data, llvm.IntType(8).as_pointer()), [offset]), data.type
        )


@functools.cache
def _holds_memory(models: Any, kind: Any) -> bool:
    return bool(models[kind].contains_nrt_meminfo())


def install() -> None:
    typed_passes.NativeLowering.lowering_class = _Lower
    BaseFunction.get_call_type = _remembering(BaseFunction.get_call_type)  # type: ignore[method-assign]
    base._has_loc = functools.cache(base._has_loc)
    _only_if(_has_inner_functions, untyped_passes.InlineClosureLikes)
    _only_if(_has_array_arithmetic, typed_passes.NopythonRewrites)


def _remembering(resolve: Any) -> Any:
    """numba tries each of its templates anew for every `+` and every subscript, in every round of inference."""
    known: dict[Any, Any] = {}

    def resolve_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(function, context, arguments, keywords)
        key = (function, context, *arguments)
        if known.get(key) is None:
            known[key] = resolve(function, context, arguments, keywords)
        return known[key]

    return resolve_once


def _only_if(is_needed: Any, compiler_pass: Any) -> None:
    """These passes analyse the whole function before they find that there is nothing to do."""
    run = compiler_pass.run_pass
    compiler_pass.run_pass = lambda self, state: is_needed(state) and run(self, state)


def _has_inner_functions(state: Any) -> bool:
    return any(isinstance(constant, CodeType) for constant in state.func_id.code.co_consts)


def _has_array_arithmetic(state: Any) -> bool:
    return any(
        isinstance(call, ir.Expr)
        and call.op in ("binop", "unary")
        and isinstance(signature.return_type, types.Array)
        for call, signature in state.calltypes.items()
        if signature
    )
