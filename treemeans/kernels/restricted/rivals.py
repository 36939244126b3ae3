"""The commonest split of a sample that conflicts with each edge of one tree."""

import numpy as np

from treemeans.arrays import Bits, Floats, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.compile import kernel, lowest_bit
from treemeans.kernels.restricted.conflicts import Pair, set_against
from treemeans.kernels.restricted.restriction import load


def commonest_rivals(one: Forest, many: Forest, shares: Floats) -> Ints:
    """For each internal edge of `one`, the conflicting entry of `many` with the largest of `shares`, or −1."""
    internal, widest = len(one.parents), many.widest
    rivals, adjacency = np.full(internal, -1), np.empty(internal * (widest // 64 + 1), np.uint64)
    _find(one, many, shares, Pair.blank(internal, widest, one.pendants.shape[1]), adjacency, np.zeros(internal), rivals)
    return rivals


@kernel
def _find(one: Forest, many: Forest, shares: Floats, pair: Pair, adjacency: Bits, best: Floats, rivals: Ints) -> None:
    m = load(one, 0, pair.x)
    for row in range(len(many.pendants)):
        na, nb = set_against(pair, m, load(many, row, pair.t), one.rooted, adjacency)
        words = (nb + 63) >> 6
        for a in range(na):
            edge = pair.edges_a[a]
            for w in range(words):
                bits = adjacency[a * words + w]
                while bits:
                    entry = many.indptr[row] + pair.edges_b[64 * w + lowest_bit(bits)]
                    bits &= bits - np.uint64(1)
                    if shares[entry] > best[edge]:
                        best[edge], rivals[edge] = shares[entry], entry
