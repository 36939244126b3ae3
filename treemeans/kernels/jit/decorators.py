"""How a function is marked as compiled code, and what happens when it is called. This module does not load numba."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from treemeans.kernels.jit import cache
from treemeans.kernels.jit.stand_ins import Routine

F = TypeVar("F", bound=Callable[..., Any])

# numba's forms of a module's routines are made for the first dispatcher, and no other thread may see them half made.
_dispatching = threading.Lock()


class Kernel(Routine):
    """A function that is loaded or compiled at its first call.

    Attributes
    ----------
    entry : callable or None
        Its machine code, for the types that its annotations name, once it has been called.
    dispatcher : callable or None
        numba's own form of it, if that was needed: for other types, or where there can be no such machine code.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.entry: cache.Entry | None = None
        self.dispatcher: Any = None
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        """Run the compiled function."""
        answer = (self.entry or self._prepared())(arguments)
        if answer is NotImplemented:
            if self.dispatcher is None:
                from treemeans.kernels.jit.compiler import dispatcher_of

                with _dispatching:
                    self.dispatcher = dispatcher_of(self.function)
            return self.dispatcher(*arguments)
        return answer

    def _prepared(self) -> cache.Entry:
        with self._lock:
            if self.entry is None:
                code = cache.find(self.function) if cache.SERVES else None
                if cache.SERVES and code is None:
                    from treemeans.kernels.jit.ahead import compile_now

                    code = compile_now(self.function)
                self.entry = cache.load(self.function, code) if code else lambda _arguments: NotImplemented
            return self.entry


def kernel(function: F) -> F:
    """Compile a function that Python calls and that neither allocates nor returns arrays. It releases the GIL.

    It counts no references, which would cost an atomic instruction at every use of an array.
    """
    # The source is hashed now. If it were upgraded under a running Python, old code would be saved as the new.
    cache.symbol(function)
    return cast(F, Kernel(function))


def routine(function: F) -> F:
    """Compile a function that only kernels call, under the rules of `kernel`.

    It has no Python entry point and no cache of its own, which shortens the first run.
    """
    return cast(F, Routine(function))


def inlined(function: F) -> F:
    """A `routine` that is too long for the compiler to inline unasked, where a call with many arrays costs too much."""
    return cast(F, Routine(function, inline=True))
