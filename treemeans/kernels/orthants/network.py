"""The bipartite conflict graph between two lists of splits, A and B, and the arrays to work on it."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from treemeans.arrays import Bits, Floats, Ids

T = TypeVar("T")

# Squares are kept above this, so that no ratio of norms divides by 0.
SMALLEST_SQUARE = 1e-300
# A flow starts greedily, with at most one arc for each node. Augmenting paths seldom add more than a few times that.
ARCS_PER_NODE = 8


class Network(NamedTuple):
    """One thread's arrays. Members of A and of B are numbered from 0, in the order that the caller lists them."""

    # What the caller fills in: each member's squared length and, for its own use, a number for the member.
    split_a: Ids
    split_b: Ids
    square_a: Floats
    square_b: Floats
    # The graph, which the caller fills in too: for each a, a bit mask over B in ceil(|B| / 64) words.
    adjacency: Bits
    scratch: Bits
    # The answer: each member's block (−1 if it has no conflict), and each block's |A| and |B|.
    block_a: Ids
    block_b: Ids
    norm_a: Floats
    norm_b: Floats
    # For `find_blocks`: A in an order where each unsolved part is a range, and a stack of those ranges.
    order: Ids
    stack: Ids
    # For `minimum_cut`: masks over B, the supply that each a has yet to place, and the capacity that each b has spare.
    masks: Bits
    excess: Floats
    spare: Floats
    # Each b has a linked list of arcs, one for each a that sends it flow, and a search has a place in that list.
    first_arc: Ids
    next_arc: Ids
    arcs: Ids
    flow: Floats
    visits: Ids


class OutOfArcsError(Exception):
    """A flow needed more arcs than its `Network` holds."""


def with_network(a: int, b: int, scratch: int, work: Callable[[Network], T]) -> T:
    """Call `work` with a network for up to `a` and `b` splits; again, if it runs out of arcs.

    `scratch` is the number of words that the caller wants, as `Network.scratch`, to work out the graph.
    """
    a, b = a + 1, b + 1
    words = -(-b // 64)
    arcs = ARCS_PER_NODE * (a + b)
    while True:
        network = Network(
            split_a=np.empty(a, np.int32),
            split_b=np.empty(b, np.int32),
            square_a=np.empty(a),
            square_b=np.empty(b),
            adjacency=np.empty(a * words, np.uint64),
            scratch=np.empty(scratch, np.uint64),
            block_a=np.empty(a, np.int32),
            block_b=np.empty(b, np.int32),
            norm_a=np.empty(b),
            norm_b=np.empty(b),
            order=np.empty(a, np.int32),
            stack=np.empty(2 * a, np.int32),
            # Three, and one for each level of a search.
            masks=np.empty((min(a, b) + 4) * words, np.uint64),
            excess=np.empty(a),
            spare=np.empty(b),
            first_arc=np.empty(b, np.int32),
            next_arc=np.empty(b, np.int32),
            arcs=np.empty((3, arcs), np.int32),
            flow=np.empty(arcs),
            visits=np.empty((5, a), np.int32),
        )
        try:
            return work(network)
        except OutOfArcsError:
            arcs *= 4
