"""Splits written as runs of a list of taxa: see `treemeans.trees.split_table`."""

import numpy as np

from treemeans.arrays import Bits, Ids, Ints
from treemeans.kernels.jit.decorators import kernel


@kernel
def set_bits(leaves: Ids, starts: Ints, sizes: Ids, bits: Bits) -> None:
    """Set the bits of each run's taxa in its row of `bits`."""
    for run in range(len(starts)):
        for k in range(starts[run], starts[run] + sizes[run]):
            bits[run, leaves[k] >> 6] |= np.uint64(1) << np.uint64(leaves[k] & 63)


@kernel
def lead_keys(leaves: Ids, starts: Ints, sizes: Ids, width: int, keys: Ints) -> None:
    """A number for each run, in fields of `width` bits: its size, then the taxa that count most in a table's order.

    Bit sets compare by their first word, and words by their highest bit. So the taxon t counts more the lower t ^ 63
    is, and of two runs with different keys, that with the lower key comes first in a table.
    """
    full = (1 << width) - 1
    for run in range(len(starts)):
        first = second = third = fourth = 0
        for k in range(starts[run], starts[run] + sizes[run]):
            rank = full - (leaves[k] ^ 63)
            first, rank = max(first, rank), min(first, rank)
            second, rank = max(second, rank), min(second, rank)
            third, rank = max(third, rank), min(third, rank)
            fourth = max(fourth, rank)
        key = np.int64(sizes[run]) << width | first
        key = key << width | second
        key = key << width | third if 4 * width < 64 else key
        keys[run] = key << width | fourth if 5 * width < 64 else key
