"""The bipartite conflict graph between two lists of splits, A and B, and the room to work on it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.compile import count_bits, routine

T = TypeVar("T")

# Squares are kept above this, so that no ratio of norms divides by 0.
SMALLEST_SQUARE = 1e-300
# The first, greedy flow needs 1, and does not check for room.
ARCS_PER_NODE = 8


class Network(NamedTuple):
    """One thread's arrays. Members of A and of B are numbered from 0, in the order that the caller lists them."""

    # What the caller fills in: each member's place in its table of splits, and its squared length.
    split_a: Ids
    split_b: Ids
    square_a: Floats
    square_b: Floats
    # The graph: for each a, a bit mask over B in ceil(|B| / 64) words.
    adjacency: Bits
    # The answer: each member's block (−1 if it has no conflict), and each block's |A| and |B|.
    block_a: Ids
    block_b: Ids
    norm_a: Floats
    norm_b: Floats
    # For `connect`: B's bit sets word by word, and two counts of taxa for each b.
    columns: Bits
    counts: Ints
    # For `find_blocks`: A in an order where each unsolved part is a range, and a stack of those ranges.
    order: Ids
    stack: Ids
    # For `minimum_cut`. Each b has a linked list of arcs, one for each a that sends it flow.
    masks: Bits
    excess: Floats
    room: Floats
    first_arc: Ids
    arcs: Ids
    flow: Floats
    visits: Ids


class OutOfArcsError(Exception):
    """A flow needed more arcs than its `Network` holds."""


def with_network(a: int, b: int, words: int, work: Callable[[Network], T]) -> T:
    """Call `work` with room for up to `a` and `b` splits of `words` words; again, if it runs out of arcs."""
    a, b = a + 1, b + 1
    mask = -(-b // 64)
    arcs = ARCS_PER_NODE * (a + b)
    while True:
        network = Network(
            split_a=np.empty(a, np.int32),
            split_b=np.empty(b, np.int32),
            square_a=np.empty(a),
            square_b=np.empty(b),
            adjacency=np.empty(a * mask, np.uint64),
            block_a=np.empty(a, np.int32),
            block_b=np.empty(b, np.int32),
            norm_a=np.empty(b),
            norm_b=np.empty(b),
            columns=np.empty(words * b, np.uint64),
            counts=np.empty(2 * b, np.int64),
            order=np.empty(a, np.int32),
            stack=np.empty(2 * a, np.int32),
            masks=np.empty(4 * mask, np.uint64),
            excess=np.empty(a),
            room=np.empty(b),
            first_arc=np.empty(b, np.int32),
            arcs=np.empty((arcs, 3), np.int32),
            flow=np.empty(arcs),
            visits=np.empty((a, 4), np.int32),
        )
        try:
            return work(network)
        except OutOfArcsError:
            arcs *= 4


@routine
def connect(net: Network, table_a: Bits, sizes_a: Ids, na: int, table_b: Bits, sizes_b: Ids, nb: int) -> None:
    """Fill in `net.adjacency`. Two splits conflict when they overlap and neither contains the other."""
    words, mask_words = table_a.shape[1], (nb + 63) >> 6
    size_b, common = net.counts[:nb], net.counts[nb : 2 * nb]
    for b in range(nb):
        split = net.split_b[b]
        size_b[b] = sizes_b[split]
        common[b] = 0
        for w in range(words):
            net.columns[w * nb + b] = table_b[split, w]
    for a in range(na):
        split = net.split_a[a]
        for w in range(words):
            word = table_a[split, w]
            if word:
                column = net.columns[w * nb : (w + 1) * nb]
                for b in range(nb):
                    common[b] += count_bits(word & column[b])
        size = sizes_a[split]
        for w in range(mask_words):
            shared, other = common[64 * w :], size_b[64 * w :]
            mask = 0
            for b in range(min(64, nb - 64 * w)):
                mask |= ((shared[b] > 0) & (shared[b] < size) & (shared[b] < other[b])) << b
                shared[b] = 0
            net.adjacency[a * mask_words + w] = mask
