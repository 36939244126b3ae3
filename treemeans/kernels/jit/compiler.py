"""The one place that configures numba, and turns a kernel into machine code."""

import ctypes
from functools import cache
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic

from treemeans import progress
from treemeans.kernels.jit import intrinsics
from treemeans.kernels.jit.cache import PACKAGE, Function, symbol, writable_folder
from treemeans.kernels.jit.signatures import find, signature
from treemeans.kernels.jit.stand_ins import Instruction, Routine

_VERSION = tuple(map(int, numba.__version__.split(".")[:2]))
# An entry point of our own is made with parts of numba that it does not promise to keep. Any other version than these
# must first pass a trial, and gets numba's own entry points if it fails.
_TRIED = (0, 61) <= _VERSION <= (0, 68)
# `linking.py` replaces private methods, so only this version gets its shorter compilation.
_LEAN = _VERSION == (0, 68)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

# For each module, its names as numba sees them.
_namespaces: dict[str, dict[str, Any]] = {}


def machine_code(function: Function) -> bytes | None:
    """An object file with a kernel and its entry point, which needs no numba to run. None if there can be none."""
    return _object_file(function) if _TRIED or _passes_trial() else None


@cache
def dispatcher_of(function: Function) -> Any:
    """A kernel as numba calls it, compiled for whatever types it is given, and kept in numba's cache."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(_as_numba_sees(function))
    if folder := writable_folder(function):
        # numba reads this setting once, when it is told to cache a function. Other packages keep their own.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = usual
    return dispatcher


def _object_file(function: Function) -> bytes:
    from numba.core.compiler_lock import global_compiler_lock

    from treemeans.kernels.jit.entry import entry_module

    with global_compiler_lock:
        routine, types = _routine(_as_numba_sees(function)), signature(function)
        routine.compile(types)
        compiled = routine.overloads[types]
        library = compiled.target_context.codegen().create_library(symbol(function))
        library.enable_object_caching()
        library.add_linking_library(compiled.library)
        library.add_ir_module(entry_module(compiled, symbol(function)))
        _, _, (code, _) = library.serialize_using_object_code()
        # LLVM would end the process on meeting a function that only numba provides.
        module = library.get_function(symbol(function)).module
        needed = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    if lacking := [name for name in needed if not name.startswith("llvm.") and not hasattr(ctypes.CDLL(None), name)]:
        raise TypeError(f"{function.__name__} cannot run without numba, as it needs {', '.join(lacking)}")
    return bytes(code)


@cache
def _passes_trial() -> bool:
    """Whether a small kernel compiles."""
    # A part of numba that has changed can raise any exception.
    try:
        _object_file(find("runs", "set_bits").function)
    except Exception:
        return False
    return True


def _routine(function: Function, inline: bool = False) -> Any:
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": inline}
    if not _LEAN:
        return numba.njit(**options)(function)
    from treemeans.kernels.jit.linking import RoutineCompiler

    return numba.njit(**options, pipeline_class=RoutineCompiler)(function)


def _as_numba_sees(function: Function) -> Function:
    """A copy of a function, for which the routines and instructions that it names are numba's."""
    is_new = function.__module__ not in _namespaces
    names = _namespaces.setdefault(function.__module__, dict(function.__globals__))
    if is_new:
        names |= {name: _for_numba(it) for name, it in names.items() if isinstance(it, Routine | Instruction)}
    copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__, function.__closure__)
    copy.__qualname__ = function.__qualname__
    return copy


@cache
def _for_numba(thing: Routine | Instruction) -> Any:
    if isinstance(thing, Instruction):
        return intrinsic(getattr(intrinsics, thing.name))
    return _routine(_as_numba_sees(thing.function), thing.inline)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"].py_func.__module__.startswith(PACKAGE):
            progress.compiling()

    def on_end(self, happening: Any) -> None:
        """numba requires this method. The end of a compilation needs no word."""


event.register("numba:compile", _Announcer())
