"""What a worker process runs: numba, changed so that it optimises a kernel once and hands over its object code.

Left alone, numba optimises and emits every callee and every NumPy function by itself, and again inside each caller.
The changes reach into numba's private parts, which is why they are made only in a process of their own.
"""

from __future__ import annotations

import gc
import os
import pickle
import resource
import sys
from typing import Any

from missiontree.core import kernels
from missiontree.core.compiling.loader import UNPICKLE, Compiled

# `shortcuts` was tested with these versions of numba. With another it might make wrong code and no error.
SHORTCUTS_FIT = {(0, 68)}
_TIDY_MEMORY_FROM = 300e6  # bytes; collecting garbage takes a tenth of the time


class Compiler:
    def __init__(self) -> None:
        # numba does without these two, which are slow to import.
        sys.modules.update(dict.fromkeys(["coverage", "scipy.linalg"]))  # type: ignore[arg-type]
        import numba
        from llvmlite import binding
        from numba.core import codegen, cpu, registry

        # Eight copies of each loop's body take a sixth of LLVM's time, and make no kernel faster.
        binding.set_option("", "-unroll-runtime=false")
        # A library now only collects its code and the names of those that it needs.
        codegen.JITCodeLibrary.add_ir_module = lambda library, code: _pieces(library).append(code)
        codegen.JITCodeLibrary.finalize = lambda library: setattr(library, "_finalized", True)
        cpu.CPUContext.get_executable = lambda *_: [].copy  # any built-in function of its own will do
        cpu.CPUContext.create_cfunc_wrapper = _nothing
        self._wrap, cpu.CPUContext.create_cpython_wrapper = cpu.CPUContext.create_cpython_wrapper, _nothing
        registry.cpu_target.target_context.refresh()
        del sys.modules["scipy.linalg"]
        if tuple(numba.version_info.short) in SHORTCUTS_FIT:
            from missiontree.core.compiling import shortcuts

            shortcuts.install()
        kernels.Kernel.jit = _jit  # type: ignore[method-assign, assignment]

    def compile(self, kernel: kernels.Kernel, key: str) -> Compiled:
        from missiontree.core.compiling.entry import add_entry, holds_only_numbers

        (result,) = kernel.dispatcher.overloads.values()
        context, description = result.target_context, result.fndesc
        library = context.codegen().create_library(key)
        # Counting references to an argument costs an allocation, and matters only if the result may be a view of it.
        wrapping = context.subtarget(enable_nrt=not holds_only_numbers(description.restype))
        self._wrap(wrapping, library, description, result.environment, result.call_helper, release_gil=True)
        entry, environment = f"kernel_{key}", f"environment_{key}"
        add_entry(context, library, description, entry, kernel.function.__name__)
        library.add_linking_library(result.library)
        module = _linked(library)
        module.get_function(description.llvm_cpython_wrapper_name).name = wrapper = f"{entry}_wrapper"
        module.get_global_variable(context.get_env_name(description)).name = environment
        for value in (*module.functions, *module.global_variables):
            if value.name == "numba_unpickle":
                value.name = UNPICKLE
            elif not value.is_declaration and value.name not in (entry, environment):
                value.linkage = "internal"
        # Unpacking the arguments is much code and little time.
        module.get_function(description.llvm_func_name).add_function_attribute("noinline")
        for attribute in ("noinline", "optnone"):
            for name in (entry, wrapper):
                module.get_function(name).add_function_attribute(attribute)
        _tidy(library)
        library._optimize_final_module()
        module = library._final_module
        module.verify()
        names = {value.name: value.is_declaration for value in (*module.functions, *module.global_variables)}
        if any(name.startswith("numba.dynamic.globals") for name in names):
            raise ValueError("the code holds an address in this process")
        externals = [name for name, declared in names.items() if declared and not name.startswith("llvm.")]
        object_code = context.codegen()._tm.emit_object(module)
        constants = list(result.environment.consts)
        return Compiled(object_code, entry, environment, constants, externals)


def _nothing(*_: Any, **__: Any) -> None:
    pass


def _pieces(library: Any) -> list[Any]:
    pieces: list[Any] = vars(library).setdefault("pieces", [])
    return pieces


def _linked(library: Any) -> Any:
    """Its module, with the code of all that it needs."""
    from llvmlite import binding
    from numba.core.cgutils import normalize_ir_text

    needed, module = [library], library._final_module
    for each in needed:
        needed += [other for other in dict.fromkeys(each._linking_libraries) if other not in needed]
        pieces = _pieces(each)
        for index, piece in enumerate(pieces):
            if not isinstance(piece, binding.ModuleRef):
                pieces[index] = piece = binding.parse_assembly(normalize_ir_text(str(piece)))
                piece.data_layout = module.data_layout
                for function in piece.functions:  # two libraries may hold the same helper
                    if not function.is_declaration and function.linkage == binding.Linkage.external:
                        function.linkage = "weak_odr"
            module.link_in(piece, preserve=True)
    return module


def _tidy(library: Any) -> None:
    """Values leave the stack first, so that numba's pass can drop reference counting before loops are optimised."""
    from llvmlite import binding

    if not hasattr(library.codegen, "_pass_builder"):  # an older numba
        library._optimize_functions(library._final_module)
        return
    passes = binding.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.add_refprune_pass()
    passes.run(library._final_module, library.codegen._pass_builder())
    # Without this round, checks for negative indices stay in loops and spoil their vector code.
    for function in library._final_module.functions:
        if not function.is_declaration and not function.name.startswith(("kernel_", "NRT_")):
            simplify, builder = library.codegen._function_pass_manager(opt=1)
            simplify.run(function, builder)


def _jit(kernel: kernels.Kernel) -> Any:
    import numba

    return numba.njit(kernel.signature, error_model="numpy")(kernel.function)


def serve() -> None:
    """Answers each pickled request on standard input with the code, or with a text that says why not."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what an imported module prints is no answer
    gc.disable()
    compiler = Compiler()
    while True:
        packed, key = pickle.load(sys.stdin.buffer)
        answer: bytes | str
        try:
            answer = pickle.dumps(tuple(compiler.compile(pickle.loads(packed), key)))
        except Exception as trouble:
            answer = f"{type(trouble).__name__}: {trouble}"
        pickle.dump(answer, answers)
        answers.flush()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        if peak > _TIDY_MEMORY_FROM:
            gc.collect(0)  # the young alone: all that was left behind since the last time
