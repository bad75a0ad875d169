"""Makes machine code only of what Python calls.

Numba optimises every function in full and makes machine code of it, and then does both again inside each caller, at
each level of calls. That was a third of the time of compiling.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary

_WRAPPERS = ("cfunc.", "_ZN7cpython")  # begin the names of the functions through which C and Python call
_ENVIRONMENT = "_ZN08NumbaEnv"  # begins the name of the variable that numba sets for each function


class _Deferred(JITCodeLibrary):  # type: ignore[misc]
    """A function's code stays in LLVM's own language until its address is asked for."""

    _emitted = False

    def _optimize_functions(self, module: Any) -> None:
        """As numba does, for the functions that do the work. Without this, some kernels ran a quarter slower."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not (function.is_declaration or function.name.startswith(_WRAPPERS)):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        """Put off."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if not self._emitted:
            if all(function.name != name for function in self.get_defined_functions()):
                self._define_environments()
                return 0
            self._emitted = True
            super()._optimize_final_module()
            super()._finalize_final_module()
        return int(super().get_pointer_to_function(name))

    def _define_environments(self) -> None:
        engine, names = self._codegen._engine, (variable.name for variable in self._final_module.global_variables)
        missing = [name for name in names if name.startswith(_ENVIRONMENT) and not engine.is_symbol_defined(name)]
        engine.add_module(binding.parse_assembly("\n".join(f'@"{name}" = common global ptr null' for name in missing)))


@contextmanager
def deferring(codegen: Any) -> Iterator[None]:
    """Hold numba's lock around this, so that the host program's own functions are not affected."""
    usual, codegen._library_class = codegen._library_class, _Deferred
    try:
        yield
    finally:
        codegen._library_class = usual
