"""Compile a routine only as part of the kernels that call it.

numba optimises every function and makes machine code of it, and does both again in each caller, and in the caller's
caller. A routine never runs by itself, so all but the last of those are wasted. The names used are private to numba.
"""

from typing import Any

import llvmlite.binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEEDLESS = ("inline_closure_likes", "nopython_rewrites")


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """A library that can only be linked into others."""

    def _optimize_final_module(self) -> None:
        """The kernel that it ends up in is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        """numba goes on to store the function's environment in a global variable, so only those get addresses."""
        stub = llvmlite.binding.parse_assembly(str(self._codegen._create_empty_module(self.name)))
        names = [variable.name for variable in self._final_module.global_variables if "NumbaEnv" in variable.name]
        stub.link_in(
            llvmlite.binding.parse_assembly("\n".join(f'@"{name}" = common global ptr null' for name in names))
        )
        self._codegen._add_module(stub)
        self._finalized = True


class RoutineCompiler(Compiler):  # type: ignore[misc]
    """numba's compiler, with such a library for its output."""

    def compile_extra(self, function: Any) -> Any:
        """Compile one function."""
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        """Without the passes for closures, and for expressions on whole arrays, neither of which a routine can have."""
        (passes,) = pipelines = super().define_pipelines()
        passes.passes = [each for each in passes.passes if each[0].name() not in _NEEDLESS]
        passes.finalize()
        return pipelines
