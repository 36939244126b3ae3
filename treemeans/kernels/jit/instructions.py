"""What kernels can do that numba has no words for. `intrinsics.py` has the code, under the same names."""

from collections.abc import Callable
from typing import Any, cast

from treemeans.kernels.jit.stand_ins import Instruction

Pointer = Any
# So many bytes does `places_of_byte` look at, which must all lie within the text.
STRIDE = 64

pointer = cast(Callable[[Any, Any], Pointer], Instruction("pointer"))
"""``pointer(array, k)[i]`` is ``array.flat[k + i]``, to read or to write. `array` may be a pointer.

numba tests every index of an array for being negative, and hands arrays on with their shapes and strides. A pointer
has neither cost, and compiles in less time. It is valid only while its array is, and nothing checks its indices, unless
NUMBA_BOUNDSCHECK is set.
"""

bare = cast(Callable[[bytes], bytes], Instruction("bare"))
"""Bytes as a pointer. With NUMBA_BOUNDSCHECK they stay bytes."""

count_bits = cast(Callable[[Any], int], Instruction("count_bits"))
"""The number of set bits in a uint64."""

lowest_bit = cast(Callable[[Any], int], Instruction("lowest_bit"))
"""The position of the lowest set bit of a uint64, which must not be 0."""

# These two take many bytes at once, with no branch on how long a comment or a number is: a processor cannot guess that.
places_of_byte = cast(Callable[[bytes, int, int], int], Instruction("places_of_byte"))
"""Bit k of ``places_of_byte(text, at, byte)`` says whether ``text[at + k]`` is that byte."""

digits_at = cast(Callable[[bytes, int], tuple[int, int]], Instruction("digits_at"))
"""``digits_at(text, at)``: how many of the eight bytes there are digits before any other, and their value."""
