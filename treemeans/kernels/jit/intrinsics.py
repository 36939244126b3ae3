"""The code of `instructions.py`. Each function takes the types of the arguments, as numba's `intrinsic` asks."""

from typing import Any

from llvmlite import ir
from numba import types

from treemeans.kernels.jit.cache import CHECKED
from treemeans.kernels.jit.instructions import STRIDE

if CHECKED:
    from treemeans.kernels.jit import checked_pointers

_WORD, _EACH_BYTE = ir.IntType(64), 0x0101010101010101


def pointer(_context: Any, array: Any, offset: Any) -> Any:
    if CHECKED:
        return checked_pointers.typer(array)
    if not isinstance(array, types.CPointer) and array.layout != "C":
        return None

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.gep(_address(context, builder, array, arguments[0]), [arguments[1]])

    return types.CPointer(array.dtype)(array, types.int64), emit


def count_bits(_context: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _c, builder, _s, arguments: builder.ctpop(arguments[0])


def lowest_bit(_context: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _c, builder, _s, arguments: builder.cttz(arguments[0], ir.IntType(1)(1))


def _address(context: Any, builder: Any, kind: Any, text: Any) -> Any:
    return text if isinstance(kind, types.CPointer) else context.make_array(kind)(context, builder, text).data


def bare(_context: Any, text: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return arguments[0] if CHECKED else _address(context, builder, text, arguments[0])

    return (text if CHECKED else types.CPointer(types.uint8))(text), emit


def places_of_byte(_context: Any, text: Any, _at: Any, _byte: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), STRIDE)
        start = builder.gep(_address(context, builder, text, arguments[0]), [arguments[1]])
        first = builder.insert_element(ir.Constant(vector, None), arguments[2], ir.IntType(32)(0))
        wanted = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), STRIDE), None))
        equal = builder.icmp_unsigned("==", builder.load(builder.bitcast(start, vector.as_pointer()), align=1), wanted)
        return builder.bitcast(equal, _WORD)

    return types.uint64(text, types.int64, types.uint8), emit


def digits_at(_context: Any, text: Any, _at: Any) -> Any:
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
