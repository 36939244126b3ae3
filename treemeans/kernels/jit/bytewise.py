"""A search of sixteen bytes in a few machine instructions."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# So many bytes are looked at, which must all lie within the text.
STRIDE = 16


def _typer(_context: Any, text: Any, _at: Any, _byte: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), STRIDE)
        start = builder.gep(context.make_array(text)(context, builder, arguments[0]).data, [arguments[1]])
        wanted = ir.Constant(vector, None)
        for lane in range(STRIDE):
            wanted = builder.insert_element(wanted, arguments[2], ir.IntType(32)(lane))
        equal = builder.icmp_unsigned("==", builder.load(builder.bitcast(start, vector.as_pointer()), align=1), wanted)
        return builder.zext(builder.bitcast(equal, ir.IntType(STRIDE)), ir.IntType(64))

    return types.uint64(text, types.int64, types.uint8), emit


places_of_byte = cast(Callable[[bytes, int, int], int], intrinsic(_typer))
"""Bit k of ``places_of_byte(text, at, byte)`` says whether ``text[at + k]`` is that byte. For use in kernels."""
