"""What each tree of a sample says of each edge of one target tree, on the taxa that it has.

Splits are told apart by sums of 64-bit keys, one for each taxon. A tree that lacks an edge is then searched upwards
from the taxa of the edge's smaller side, since only the nodes above those can conflict with it or be near it.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel, routine

# The rows of `Tallies.weights`: the trees that bear on an edge; of those, the ones that have it, its first and its
# second alternative, and any split that conflicts with it; the ones in which it has a transfer distance; and that
# distance, as a share of the most that it could be.
BEARING, SAME, FIRST, SECOND, CONFLICTING, TRANSFERABLE, TRANSFERRED, TALLIES = range(8)
# In `Tallies.lengths`, a tree that does not bear on the edge.
SILENT = -1.0
# The rows of the scratch array: two for the nodes of the target, and the rest for those of a tree of the sample.
_BEFORE, _BRANCHES, _SIZE, _COUNT, _SEEN, _MATCHED, _VISITED, _CHAINS, SCRATCH_ROWS = range(9)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Target(NamedTuple):
    """A tree's nodes in preorder. The taxa below node k are ``leaves[starts[k]:stops[k]]``."""

    parents: Ids
    starts: Ids
    stops: Ids
    leaves: Ids
    # For each edge, its lower node and three of its branches: A and B below, and C beside. A is −1 at a polytomy.
    edges: Ids
    keys: Bits


class Tallies(NamedTuple):
    """What some trees say. All but `identical` have a column for each edge."""

    weights: Floats
    # For each tree: its length of the edge, or 0, or `SILENT`. It may have no rows.
    lengths: Floats
    # Whether each tree has just the target's splits on its taxa.
    identical: Flags
    # The conflicting split with the largest share, or −1.
    rivals: Ints


@kernel
def tally(
    target: Target,
    forest: Forest,
    first: int,
    weights: Floats,
    climbing: bool,
    indices: Ids,
    shares: Floats,
    sums: Bits,
    slots: Ids,
    scratch: Ids,
    out: Tallies,
) -> None:
    """Add the trees from `first` on, one for each of `weights`, to `out`.

    Only `climbing` finds conflicts and transfer distances, and rivals if there are `shares` for the splits `indices`.
    `sums` has two rows and `scratch` has `SCRATCH_ROWS`, each longer than the target. `slots` is a power of two longer.
    """
    before, branches, sizes, matched = scratch[_BEFORE], scratch[_BRANCHES], scratch[_SIZE], scratch[_MATCHED]
    prefix, own, rooted = sums[0], sums[1], forest.rooted
    for place in range(len(weights)):
        tree, weight = first + place, weights[place]
        start, inner = forest.indptr[tree], forest.indptr[tree + 1] - forest.indptr[tree]
        hung = forest.leaf_parents[tree]
        for node in range(inner + 1):
            own[node], sizes[node], matched[node], scratch[_SEEN, node] = 0, 0, 0, -1
        prefix[0], before[0] = 0, 0
        for k in range(len(target.leaves)):
            taxon = target.leaves[k]
            prefix[k + 1], before[k + 1] = prefix[k], before[k]
            if hung[taxon] >= 0:
                prefix[k + 1] += target.keys[taxon]
                before[k + 1] += 1
                own[hung[taxon]] += target.keys[taxon]
                sizes[hung[taxon]] += 1
        total, taxa = prefix[len(target.leaves)], before[len(target.leaves)]
        for slot in range(len(slots)):
            slots[slot] = -1
        for node in range(inner):
            own[forest.parents[start + node]] += own[node]
            sizes[forest.parents[start + node]] += sizes[node]
            slots[_slot(own[node], total, rooted, own, slots)] = node
        for node in range(len(target.parents)):
            branches[node] = 0
        for node in range(1, len(target.parents)):
            branches[target.parents[node]] += before[target.stops[node]] > before[target.starts[node]]

        lacking = found = 0
        for edge in range(len(target.edges)):
            node, a, b, c = target.edges[edge, 0], target.edges[edge, 1], target.edges[edge, 2], target.edges[edge, 3]
            inside, above, twin = before[target.stops[node]] - before[target.starts[node]], target.parents[node], -1
            if 2 <= inside <= taxa - (1 if rooted else 2):
                twin = slots[_slot(_sum(target, prefix, node), total, rooted, own, slots)]
                lacking += twin < 0
                if twin >= 0 and not matched[twin]:
                    matched[twin], found = 1, found + 1
            beyond = rooted or before[target.stops[above]] - before[target.starts[above]] < taxa
            bears = branches[node] >= 2 and branches[above] - 1 + beyond >= 2
            if len(out.lengths):
                out.lengths[place, edge] = SILENT if not bears else forest.lengths[start + twin] if twin >= 0 else 0.0
            if not bears:
                continue
            smaller = min(inside, taxa - inside)
            out.weights[BEARING, edge] += weight
            out.weights[TRANSFERABLE, edge] += weight * (smaller > 1)
            if twin >= 0:
                out.weights[SAME, edge] += weight
                continue
            for k in range(2 if a >= 0 else 0):
                rival = _sum(target, prefix, b if k else a) + _sum(target, prefix, c)
                out.weights[FIRST + k, edge] += weight * (slots[_slot(rival, total, rooted, own, slots)] >= 0)
            if climbing and weight > 0:
                distance, conflicts = _search(target, forest, tree, edge, inside, taxa, indices, shares, scratch, out)
                out.weights[CONFLICTING, edge] += weight * conflicts
                out.weights[TRANSFERRED, edge] += weight * distance / max(smaller - 1, 1)
        out.identical[place] = lacking == 0 and found == inner


@routine
def _sum(target: Target, prefix: Bits, node: int) -> np.uint64:
    return np.uint64(prefix[target.stops[node]] - prefix[target.starts[node]])


@routine
def _slot(side: np.uint64, total: np.uint64, rooted: bool, own: Bits, slots: Ids) -> int:
    """The slot that has the node with this split, or else the free one that it would have."""
    other = side if rooted else total - side
    slot = np.int64(min(side, other) * _MIXER >> np.uint64(33))
    while True:
        slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0 or own[slots[slot]] == side or own[slots[slot]] == other:
            return int(slot)


@routine
def _search(
    target: Target,
    forest: Forest,
    tree: int,
    edge: int,
    inside: int,
    taxa: int,
    indices: Ids,
    shares: Floats,
    scratch: Ids,
    out: Tallies,
) -> tuple[int, bool]:
    """The transfer distance of an edge that a tree lacks, and whether any of the tree's edges conflict with it."""
    sizes, counts, seen = scratch[_SIZE], scratch[_COUNT], scratch[_SEEN]
    visited, chains = scratch[_VISITED], scratch[_CHAINS]
    start, root = forest.indptr[tree], forest.indptr[tree + 1] - forest.indptr[tree]
    node, width = target.edges[edge, 0], len(target.leaves)
    low, high = target.starts[node], target.stops[node]
    # The taxa outside a clade are a run too, which wraps round.
    turned = 2 * (high - low) > width
    low, high, side = (high, low + width, taxa - inside) if turned else (low, high, inside)
    seen[root], counts[root], chains[0], met, made = edge, 0, 0, 0, 0
    for k in range(low, high):
        node = leaf_parent = forest.leaf_parents[tree, target.leaves[k - width if k >= width else k]]
        if node < 0:
            continue
        while seen[node] != edge:
            seen[node], counts[node], visited[met] = edge, 0, node
            node, met = forest.parents[start + node], met + 1
        counts[leaf_parent] += 1
        if met > chains[made]:
            made += 1
            chains[made] = met
    distance, conflicts = max(min(side, taxa - side) - 1, 0), False
    # Each climb ended on an earlier one. So from the last to the first, every node comes before its parent.
    for chain in range(made - 1, -1, -1):
        for k in range(chains[chain], chains[chain + 1]):
            node = visited[k]
            counts[forest.parents[start + node]] += counts[node]
            only_node, only_side = sizes[node] - counts[node], side - counts[node]
            distance = min(distance, only_node + only_side, taxa - only_node - only_side)
            # A root is like one more taxon, which is in no clade.
            neither = taxa - sizes[node] - only_side + (forest.rooted and not turned)
            if only_node and neither and (only_side or (forest.rooted and turned)):
                conflicts = True
                if len(shares):
                    split, best = indices[start + node], out.rivals[edge]
                    if best < 0 or shares[split] > shares[best] or (shares[split] == shares[best] and split < best):
                        out.rivals[edge] = split
    # Of the nodes with none of those taxa, the largest is nearest to the other side. Edges are in order of size.
    for node in range(root - 1, -1, -1):
        if seen[node] != edge:
            return min(distance, taxa - side - sizes[node]), conflicts
    return distance, conflicts
