"""Compile a kernel once, instead of once for every function inside it.

Numba optimises each function with all that it calls, and makes machine code of it, though only the
kernel's copy ever runs. Leaving that to the kernel needs Numba's internals, so a Numba newer than
those that it was tested on takes the usual, slower way.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TESTED = (0, 68)


class _OnlyForLinking(JITCodeLibrary):  # type: ignore[misc]
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class CalleeCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        if numba.version_info.short <= _NEWEST_TESTED:
            codegen = self.state.targetctx.codegen()
            self.state.library = _OnlyForLinking(codegen, function.__qualname__)
        return super().compile_extra(function)
