"""Which splits of A conflict with which of B: three ways to fill in `Network.adjacency`.

Splits of trees are never compared as sets of taxa. Both lists are written over *branches*: the largest groups of taxa
that no split of either divides. Each branch has a mask of the members of B that hold it, and the masks of a split's
branches give its conflicts with 64 members of B at a time. For b conflicts with a just when it holds some branches of
a but not all, and also one outside a.

A tree is given as parent pointers, children first. With n members, the parent n stands for the root.
"""

import numpy as np

from treemeans.arrays import Bits
from treemeans.kernels.jit.decorators import routine
from treemeans.kernels.jit.instructions import Pointer, count_bits, lowest_bit, pointer

_ONE, _NONE = np.uint64(1), np.uint64(0)
# A matrix of bits with fewer ones than this is transposed faster one by one than as a whole.
_FEW_ONES = 64
# The bits in the low half of each group of 64, of 32, and so on.
_LOW_HALVES = np.array([sum(1 << bit for bit in range(64) if not bit & 32 >> level) for level in range(6)], np.uint64)


@routine
def connect_axes(
    adjacency: Pointer, left: Bits, split_a: Pointer, na: int, right: Bits, split_b: Pointer, nb: int
) -> None:
    """For axes of any orthant space, as `treemeans.spaces.orthants.axes` writes them: they share a bit, and differ."""
    words = (nb + 63) >> 6
    for a in range(na):
        for w in range(words):
            adjacency[a * words + w] = 0
        for b in range(nb):
            shared = different = _NONE
            for w in range(left.shape[1]):
                shared |= left[split_a[a], w] & right[split_b[b], w]
                different |= left[split_a[a], w] ^ right[split_b[b], w]
            if shared and different:
                adjacency[a * words + (b >> 6)] |= _ONE << np.uint64(b & 63)


@routine
def connect_trees(
    adjacency: Pointer,
    parent_a: Pointer,
    na: int,
    parent_b: Pointer,
    nb: int,
    under_a: Pointer,
    under_b: Pointer,
    branches: int,
    masks: Pointer,
) -> None:
    """For two trees. Branch k hangs from `under_a[k]` and `under_b[k]`. `masks` needs 4 (na + 1) + nb + 1 words."""
    words, holders = (nb + 63) >> 6, 4 * (na + 1)
    for w in range(words):
        masks[holders + nb] = 0
        for b in range(nb - 1, -1, -1):
            masks[holders + b] = masks[holders + parent_b[b]] | np.uint64(b >> 6 == w) << np.uint64(b & 63)
        _clear(masks, na)
        for k in range(branches):
            _gather(masks, under_a[k], masks[holders + under_b[k]], masks[holders + under_b[k]])
        _cross(masks, parent_a, na, pointer(adjacency, w), words)


@routine
def connect_runs(
    adjacency: Pointer,
    split_a: Pointer,
    na: int,
    starts: Pointer,
    sizes: Pointer,
    order: Pointer,
    parent_b: Pointer,
    nb: int,
    under_b: Pointer,
    branches: int,
    masks: Pointer,
) -> None:
    """For any splits against one tree. Split s is `sizes[s]` of the branches in `order`, from `starts[s]` on.

    Branch k hangs from `under_b[k]`. `masks` needs 5 nb + branches + 68 words. Only B is a tree, so here the masks are
    of members of A, and the answers are transposed.
    """
    words, holders, crossing = (nb + 63) >> 6, pointer(masks, 4 * (nb + 1)), pointer(masks, 4 * (nb + 1) + branches)
    for first in range(0, na, 64):
        count = min(64, na - first)
        for k in range(branches):
            holders[k] = 0
        # The runs lie far apart in memory. A loop with no branches fetches the starts of many at once.
        for a in range(count):
            split = split_a[first + a]
            holders[order[starts[split] + sizes[split] - 1]] |= _ONE << np.uint64(a)
        for a in range(count):
            run, bit = pointer(order, starts[split_a[first + a]]), _ONE << np.uint64(a)
            for k in range(sizes[split_a[first + a]] - 1):
                holders[run[k]] |= bit
        _clear(masks, nb)
        for k in range(branches):
            _gather(masks, under_b[k], holders[k], holders[k])
        _cross(masks, parent_b, nb, crossing, 1)
        for w in range(words):
            _transpose(
                pointer(crossing, 64 * w), min(64, nb - 64 * w), pointer(adjacency, first * words + w), count, words
            )


@routine
def _clear(masks: Pointer, members: int) -> None:
    """Each node of a tree has four masks, of the splits that hold: a branch of it, branches of two of its children,
    all its branches, and a branch outside it."""
    for node in range(members + 1):
        masks[4 * node] = masks[4 * node + 1] = masks[4 * node + 3] = 0
        masks[4 * node + 2] = ~_NONE


@routine
def _gather(masks: Pointer, node: int, some: np.uint64, every: np.uint64) -> None:
    """Give a node a child, of whose branches these splits hold `some` and these hold `every` one."""
    masks[4 * node + 1] |= masks[4 * node] & some
    masks[4 * node] |= some
    masks[4 * node + 2] &= every


@routine
def _cross(masks: Pointer, parents: Pointer, members: int, out: Pointer, stride: int) -> None:
    """Once a tree's branches are gathered, write the splits that conflict with member k to `out[k * stride]`."""
    for k in range(members):
        _gather(masks, parents[k], masks[4 * k], masks[4 * k + 2])
    for k in range(members - 1, -1, -1):
        above, some = 4 * parents[k], masks[4 * k]
        outside = masks[4 * k + 3] = masks[above + 3] | masks[above + 1] | (masks[above] & ~some)
        out[k * stride] = some & ~masks[4 * k + 2] & outside


@routine
def _transpose(rows: Pointer, count: int, out: Pointer, columns: int, stride: int) -> None:
    """Write column k of a matrix of bits to `out[k * stride]`. It has `count` rows, in 64 words that are used up."""
    ones = 0
    for row in range(count):
        ones += count_bits(rows[row])
    if ones < _FEW_ONES:
        for k in range(columns):
            out[k * stride] = 0
        for row in range(count):
            bits = rows[row]
            while bits:
                out[lowest_bit(bits) * stride] |= _ONE << np.uint64(row)
                bits &= bits - _ONE
        return
    for row in range(count, 64):
        rows[row] = 0
    # Exchange the two quarters that lie off the diagonal, then those of each quarter, and so on.
    for level in range(6):
        half, low = 32 >> level, _LOW_HALVES[level]
        for k in range(32):
            row = k + (k & -half)
            swapped = (rows[row] >> np.uint64(half) ^ rows[row + half]) & low
            rows[row] ^= swapped << np.uint64(half)
            rows[row + half] ^= swapped
    for k in range(columns):
        out[k * stride] = rows[k]
