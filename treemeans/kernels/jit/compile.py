"""The one place that configures numba: compile options, the cache, and machine instructions."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.core.compiler import CompileResult
from numba.extending import intrinsic

from treemeans import progress
from treemeans.kernels.jit.cache import KernelCache, can_write, places

F = TypeVar("F", bound=Callable[..., Any])

_KERNELS = Path(__file__).parents[1]
_PACKAGE = "treemeans.kernels"
# Before it loads cached code, numba imports all that it can compile, and scipy: a third of a short command's time.
# Kernels that never allocate need none of that. Skipping it uses a private name, as `RoutineCompiler` does, so only
# these versions do either.
_LEAN = os.name == "posix" and numba.__version__.startswith(("0.68.",))
# Our cache needs these private names. Without them numba's serves, where it can be written.
_OWN_CACHE = hasattr(CompileResult, "_reduce") and hasattr(CompileResult, "_rebuild")
# With NUMBA_BOUNDSCHECK=1, an index that is out of range raises IndexError, for pointers too.
CHECKED = bool(numba.config.BOUNDSCHECK)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: F) -> F:
    """Compile a function that Python calls and that neither allocates nor returns arrays. It releases the GIL.

    It counts no references, which would cost an atomic instruction at every use of an array.
    """
    return _compile(function)


def routine(function: F) -> F:
    """Compile a function that only kernels call, under the rules of `kernel`.

    It has no Python entry point and no cache of its own, which shortens the first run.
    """
    if not _LEAN:
        return cast(F, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))
    from treemeans.kernels.jit.linking import RoutineCompiler

    return cast(F, numba.njit(**_OPTIONS, no_cpython_wrapper=True, pipeline_class=RoutineCompiler)(function))


def _compile(function: F) -> F:
    module_folder = _module_folder(function.__module__.removeprefix(f"{_PACKAGE}."))
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if _OWN_CACHE and hasattr(dispatcher, "_cache"):
        dispatcher._cache = KernelCache(module_folder, function.__name__, _LEAN)
    elif folder := next(filter(can_write, (place / module_folder for place in places())), None):
        # numba reads this setting once, when it is told to cache a function. Other packages keep their own.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
    return cast(F, dispatcher)


def _module_folder(module: str) -> str:
    """The name of the folder that holds a module's machine code, within the cache."""
    return f"{module}-{_fingerprint(module)}"


@cache
def _fingerprint(module: str) -> str:
    """A hash of a kernel module and all that it imports here: numba alone misses changes in callees."""
    source = (_KERNELS / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")
    imported = re.findall(r"^from treemeans\.kernels\.([\w.]+) import", source, flags=re.MULTILINE)
    # Code that checks its indices is kept apart from code that does not.
    return hashlib.sha256("".join([source, "checked" * CHECKED, *map(_fingerprint, imported)]).encode()).hexdigest()[
        :16
    ]


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"].py_func.__module__.startswith(_PACKAGE):
            progress.compiling()

    def on_end(self, happening: Any) -> None:
        """numba requires this method. The end of a compilation needs no word."""


event.register("numba:compile", _Announcer())


def _instruction(emit: Callable[[Any, Any], Any]) -> Callable[[Any], int]:
    def typer(_context: Any, _word: Any) -> Any:
        return numba.int64(numba.uint64), lambda _c, builder, _s, arguments: emit(builder, arguments[0])

    return cast(Callable[[Any], int], intrinsic(typer))


count_bits = _instruction(lambda builder, word: builder.ctpop(word))
"""The number of set bits in a uint64. For use in kernels."""

lowest_bit = _instruction(lambda builder, word: builder.cttz(word, ir.IntType(1)(1)))
"""The position of the lowest set bit of a uint64, which must not be 0. For use in kernels."""
