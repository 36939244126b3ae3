"""Which edges of two trees conflict, and which are the same, on the taxa that both trees have."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Ids
from treemeans.kernels.jit.decorators import routine
from treemeans.kernels.jit.instructions import lowest_bit
from treemeans.kernels.restricted.restriction import Restricted, restrict

_ONE = np.uint64(1)


class Pair(NamedTuple):
    """Two trees x and T. The internal edges of their restrictions are the lists A and B of a conflict graph."""

    x: Restricted
    t: Restricted
    shared: Flags
    # The edge of each member of A and B; and each edge's place there, or −1.
    edges_a: Ids
    edges_b: Ids
    number_a: Ids
    number_b: Ids
    # For each a, the b with the same split or −1; and whether each b has such a twin.
    twin_a: Ids
    twinned_b: Flags
    # Scratch: one word of masks over B. For each node of T, the clades that hold it. For each node of x, see below.
    holding: Bits
    sides: Bits

    @classmethod
    def blank(cls, m: int, n: int, taxa: int) -> "Pair":
        """Room for trees with up to `m` and `n` internal edges."""
        (edges_a, number_a, twin_a), (edges_b, number_b) = np.empty((3, m), np.int32), np.empty((2, n), np.int32)
        trees, shared = (Restricted.blank(m, taxa), Restricted.blank(n, taxa)), np.empty(taxa, np.bool_)
        masks = np.empty(n + 1, np.uint64), np.empty((m + 1, 6), np.uint64)
        return cls(*trees, shared, edges_a, edges_b, number_a, number_b, twin_a, np.empty(n, np.bool_), *masks)


@routine
def set_against(pair: Pair, m: int, n: int, rooted: bool, adjacency: Bits) -> tuple[int, int]:
    """Restrict two loaded trees, fill in their graph as a `Network` has it, and return the sizes of A and B."""
    count = 0
    for taxon in range(len(pair.shared)):
        pair.shared[taxon] = pair.x.above[m + taxon] >= 0 and pair.t.above[n + taxon] >= 0
        count += pair.shared[taxon]
    restrict(pair.x, m, pair.shared, count, rooted)
    restrict(pair.t, n, pair.shared, count, rooted)
    na, nb = _number(pair.x, m, pair.edges_a, pair.number_a), _number(pair.t, n, pair.edges_b, pair.number_b)
    _conflicts(pair, m, n, na, nb, rooted, adjacency)
    return na, nb


@routine
def _number(tree: Restricted, internal: int, edges: Ids, numbers: Ids) -> int:
    """List the internal edges of a restriction, and return how many there are."""
    count = 0
    for edge in range(internal):
        numbers[edge] = -1
        if tree.image[edge] == edge:
            edges[count], numbers[edge] = edge, count
            count += 1
    return count


# Columns of `Pair.sides`, each a mask of clades of T, and each followed by its twin for the clades' complements:
# those with a taxon below this node of x, those with one below each of two children, and those with one elsewhere.
_BELOW, _TWICE, _ELSEWHERE = 0, 2, 4


@routine
def _conflicts(pair: Pair, m: int, n: int, na: int, nb: int, rooted: bool, adjacency: Bits) -> None:
    """Fill in the conflict graph and the twins, for 64 edges of T at a time, by one walk up x and one down.

    Two splits conflict when each side of one meets both sides of the other, and are the same when each side meets just
    one. That holds wherever either tree has its root, so an unrooted x need not be turned round to suit T.
    """
    x, t, holding, sides, words = pair.x, pair.t, pair.holding, pair.sides, (nb + 63) >> 6
    for a in range(na):
        pair.twin_a[a] = -1
    for b in range(nb):
        pair.twinned_b[b] = False
    for w in range(words):
        holding[n] = 0
        for node in range(n - 1, -1, -1):
            b = pair.number_b[node]
            holding[node] = holding[t.above[node]] | (_ONE << np.uint64(b & 63) if b >> 6 == w else np.uint64(0))
        for node in range(m + 1):
            for column in range(6):
                sides[node, column] = 0
        for taxon in range(len(pair.shared)):
            if pair.shared[taxon]:
                mask = holding[t.above[n + taxon]]
                _add_child(sides, x.above[m + taxon], mask, ~mask)
        for node in range(m):
            _add_child(sides, x.above[node], sides[node, _BELOW], sides[node, _BELOW + 1])
        # A root is like one more taxon, which no clade has.
        sides[m, _ELSEWHERE + 1] = ~np.uint64(0) if rooted else np.uint64(0)
        for node in range(m - 1, -1, -1):
            parent = x.above[node]
            for k in range(2):
                siblings = sides[parent, _TWICE + k] | (sides[parent, _BELOW + k] & ~sides[node, _BELOW + k])
                sides[node, _ELSEWHERE + k] = sides[parent, _ELSEWHERE + k] | siblings
            a = pair.number_a[node]
            if a < 0:
                continue
            straight = sides[node, _BELOW], sides[node, _ELSEWHERE + 1]
            crossed = sides[node, _BELOW + 1], sides[node, _ELSEWHERE]
            adjacency[a * words + w] = straight[0] & straight[1] & crossed[0] & crossed[1]
            same = ~(straight[0] | straight[1]) | ~(crossed[0] | crossed[1])
            if same:
                pair.twin_a[a] = 64 * w + lowest_bit(same)
                pair.twinned_b[pair.twin_a[a]] = True


@routine
def _add_child(sides: Bits, node: int, clades: np.uint64, complements: np.uint64) -> None:
    sides[node, _TWICE] |= sides[node, _BELOW] & clades
    sides[node, _TWICE + 1] |= sides[node, _BELOW + 1] & complements
    sides[node, _BELOW] |= clades
    sides[node, _BELOW + 1] |= complements
