"""Arrays as bare pointers, for the innermost loops.

numba tests every index of an array for being negative, and hands arrays on with their shapes and strides. A pointer
has neither cost, and compiles in less time. It is valid only while its array is, and nothing checks its indices, unless
NUMBA_BOUNDSCHECK is set.
"""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.extending import intrinsic

from treemeans.kernels.jit.compile import CHECKED

Pointer = Any


def _typer(_context: Any, array: Any, offset: Any) -> Any:
    if not isinstance(array, types.CPointer) and array.layout != "C":
        return None

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        whole = isinstance(array, types.Array)
        start = context.make_array(array)(context, builder, arguments[0]).data if whole else arguments[0]
        return builder.gep(start, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.int64), emit


if CHECKED:
    from treemeans.kernels.jit.checked_pointers import typer as _typer

pointer = cast(Callable[[Any, Any], Pointer], intrinsic(_typer))
"""``pointer(array, k)[i]`` is ``array.flat[k + i]``, to read or to write. `array` may be a pointer. For kernels."""
