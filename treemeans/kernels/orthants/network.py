"""The bipartite conflict graph between two lists of splits, A and B, and the room to work on it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.compile import count_bits, lowest_bit, routine
from treemeans.kernels.nesting import nest_row, nesting_room

T = TypeVar("T")

# Squares are kept above this, so that no ratio of norms divides by 0.
SMALLEST_SQUARE = 1e-300
# The first, greedy flow needs 1, and does not check for room.
ARCS_PER_NODE = 8
# What `_climb` costs, and what it costs more for each taxon, in tests of one word of one pair.
CLIMB, CLIMB_EACH = 500, 12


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
    # For `connect`: B's bit sets word by word, and two counts of taxa for each b. `find_blocks` reuses the counts.
    columns: Bits
    counts: Ints
    # And, if B is part of a tree, the parent of each b and the room to find it. Else these are empty.
    parent_b: Ids
    leaf_parents: Ids
    top: Ids
    heads: Bits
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


def with_network(a: int, b: int, words: int, work: Callable[[Network], T], nested: bool = False) -> T:
    """Call `work` with room for up to `a` and `b` splits of `words` words; again, if it runs out of arcs.

    If B will be `nested`, as splits of one tree with the smaller first, large graphs are found faster.
    """
    leaf_parents, top, heads = nesting_room(words if nested else 0)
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
            parent_b=np.empty(b, np.int32),
            leaf_parents=leaf_parents,
            top=top,
            heads=heads,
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
    climbing = len(net.heads) > 0 and na >= 16 and nb * (1 + words) > CLIMB
    if climbing:
        nest_row(table_b, net.split_b[:nb], net.parent_b, net.leaf_parents, net.top, net.heads)
    for a in range(na):
        split = net.split_a[a]
        if climbing and CLIMB + CLIMB_EACH * sizes_a[split] < nb * (1 + words):
            _climb(net, table_a[split], sizes_a[split], net.adjacency[a * mask_words : (a + 1) * mask_words], nb)
            continue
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


@routine
def _climb(net: Network, split: Bits, size: int, mask: Bits, nb: int) -> None:
    """The conflicts of one split with a tree. Its taxa are counted up the tree, until one node has them all."""
    size_b, common = net.counts[:nb], net.counts[nb : 2 * nb]
    for w in range(len(mask)):
        mask[w] = 0
    for w in range(len(split)):
        bits = split[w]
        while bits:
            b = net.leaf_parents[64 * w + lowest_bit(bits)]
            bits &= bits - np.uint64(1)
            if b < nb:
                common[b] += 1
                mask[b >> 6] |= np.uint64(1) << np.uint64(b & 63)
    # The mask holds the nodes still to visit, and each word in turn gives way to the conflicts among them.
    for w in range(len(mask)):
        conflicts = np.uint64(0)
        while mask[w]:
            bit = lowest_bit(mask[w])
            mask[w] &= mask[w] - np.uint64(1)
            b = 64 * w + bit
            shared, parent, common[b] = common[b], net.parent_b[b], 0
            if shared < size:
                conflicts |= np.uint64(shared < size_b[b]) << np.uint64(bit)
                if parent < nb:
                    common[parent] += shared
                    mask[parent >> 6] |= np.uint64(1) << np.uint64(parent & 63)
        mask[w] = conflicts
