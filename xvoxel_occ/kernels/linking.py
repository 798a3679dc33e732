"""Less work for LLVM.

Numba optimises each function and makes machine code of it, and then does both again in every caller. Here that is done
once, in the kernel that Python calls.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

from .internals import require

require(
    (JITCodeLibrary, "add_ir_module", 2),
    (JITCodeLibrary, "get_pointer_to_function", 2),
    (JITCodeLibrary, "finalize", 1),
    (JITCodeLibrary, "_optimize_functions", 2),
    (JITCodeLibrary, "_optimize_final_module", 1),
    (JITCodeLibrary, "_finalize_final_module", 1),
    (JITCodeLibrary, "_get_module_for_linking", 1),
    (JITCPUCodegen, "_library_class", 2),
    (JITCPUCodegen, "_function_pass_manager", 2),
)

# Numba's names for the modules that convert the arguments of a call from Python, and from C.
_PYTHON_WRAPPER = "wrapper"
_C_WRAPPER = "cfunc_wrapper"
# Each compiled Python function has a global variable with this in its name, which numba sets after compiling.
_ENVIRONMENT = "NumbaEnv"


class _Library(JITCodeLibrary):
    _final_module: Any
    _is_entered = False  # whether the address of one of its functions has been asked for
    _is_only_linked = False

    def add_ir_module(self, module: ir.Module) -> None:
        if module.name == _C_WRAPPER:
            return
        if module.name == _PYTHON_WRAPPER:  # it is long, and runs once for each call
            for function in module.functions:
                if function.name.startswith("_ZN7cpython"):
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def get_pointer_to_function(self, name: str) -> int:
        self._is_entered |= any(function.name == name for function in self._final_module.functions)
        return super().get_pointer_to_function(name)

    def finalize(self) -> None:
        self._environments = [each.name for each in self._final_module.global_variables if _ENVIRONMENT in each.name]
        self._is_only_linked = bool(self._environments) and not self._is_entered
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        """Numba would set up its passes anew for each mere declaration."""
        module.data_layout = self._codegen._data_layout  # noqa: SLF001
        for function in module.functions:
            if not function.is_declaration and module.name != _PYTHON_WRAPPER:
                passes, builder = self._codegen._function_pass_manager()  # noqa: SLF001
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        if not self._is_only_linked:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_only_linked:
            self._finalized = True
            self._get_module_for_linking()  # numba keeps this for the callers
            variables = "\n".join(f'@"{name}" = common global i8* null' for name in self._environments)
            self._final_module = binding.parse_assembly(variables)
        super()._finalize_final_module()


@contextmanager
def compiling_leanly(codegen: Any) -> Iterator[None]:
    """The caller holds numba's compiler lock, so the functions of other packages are compiled as always."""
    library = codegen._library_class  # noqa: SLF001
    was_collecting = gc.isenabled()
    codegen._library_class = _Library  # noqa: SLF001
    gc.disable()  # the compiler makes millions of objects, and needs them to the end
    try:
        yield
    finally:
        codegen._library_class = library  # noqa: SLF001
        if was_collecting:
            gc.enable()
