"""Many bytes of text at once, with no branch on how long a comment or a number is. A processor cannot guess that."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from treemeans.kernels.jit.compile import CHECKED

# So many bytes are looked at, which must all lie within the text.
STRIDE = 64
_WORD, _EACH_BYTE = ir.IntType(64), 0x0101010101010101


def _address(context: Any, builder: Any, kind: Any, text: Any) -> Any:
    return text if isinstance(kind, types.CPointer) else context.make_array(kind)(context, builder, text).data


def _bare(_context: Any, text: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return arguments[0] if CHECKED else _address(context, builder, text, arguments[0])

    return (text if CHECKED else types.CPointer(types.uint8))(text), emit


bare = cast(Callable[[bytes], bytes], intrinsic(_bare))
"""Bytes as a pointer, for the reasons in `treemeans.kernels.jit.pointers`. With NUMBA_BOUNDSCHECK they stay bytes."""


def _search(_context: Any, text: Any, _at: Any, _byte: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), STRIDE)
        start = builder.gep(_address(context, builder, text, arguments[0]), [arguments[1]])
        first = builder.insert_element(ir.Constant(vector, None), arguments[2], ir.IntType(32)(0))
        wanted = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), STRIDE), None))
        equal = builder.icmp_unsigned("==", builder.load(builder.bitcast(start, vector.as_pointer()), align=1), wanted)
        return builder.bitcast(equal, _WORD)

    return types.uint64(text, types.int64, types.uint8), emit


places_of_byte = cast(Callable[[bytes, int, int], int], intrinsic(_search))
"""Bit k of ``places_of_byte(text, at, byte)`` says whether ``text[at + k]`` is that byte. For use in kernels."""


def _digits(_context: Any, text: Any, _at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.gep(_address(context, builder, text, arguments[0]), [arguments[1]])
        # The first byte is the lowest. Only a digit's is below 10 after this.
        word = builder.xor(builder.load(builder.bitcast(start, _WORD.as_pointer()), align=1), _WORD(0x30 * _EACH_BYTE))
        others = builder.and_(builder.or_(builder.add(word, _WORD(0x76 * _EACH_BYTE)), word), _WORD(0x80 * _EACH_BYTE))
        count = builder.lshr(builder.cttz(others, ir.IntType(1)(0)), _WORD(3))
        # What follows the digits is pushed out, in two steps since a shift by all 64 bits is undefined.
        half = builder.sub(_WORD(32), builder.shl(count, _WORD(2)))
        word = builder.shl(builder.shl(word, half), half)
        # Neighbours merge, into numbers of two digits, of four, and of eight.
        for digits, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
            merged = builder.add(builder.mul(word, _WORD(10**digits)), builder.lshr(word, _WORD(8 * digits)))
            word = builder.and_(merged, _WORD(mask))
        return context.make_tuple(builder, signature.return_type, [count, word])

    return types.UniTuple(types.int64, 2)(text, types.int64), emit


digits_at = cast(Callable[[bytes, int], tuple[int, int]], intrinsic(_digits))
"""``digits_at(text, at)``: how many of the eight bytes there are digits before any other, and their value."""
