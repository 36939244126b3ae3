"""Where trees depart from a centre: in the length of one edge, and in the side of an edge that a taxon is on.

The centre has every taxon, and is cut down to those of each tree.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.restricted.restriction import Restricted, load, restrict


class _Work(NamedTuple):
    """Scratch for one tree and the centre. A split is named by the sum of the random `keys` of its taxa."""

    tree: Restricted
    centre: Restricted
    kept: Flags
    keys: Bits
    # The name of each edge of whichever of the two was named last.
    names: Bits
    # A hash table of splits: the name in each slot, a length, and an edge that has it (~edge for the centre's).
    slots: Bits
    totals: Floats
    witnesses: Ids
    # The taxa on one side of an edge of the centre, and of an edge of the tree.
    side: Flags
    match: Flags
    # For each edge of the tree: its taxa, and how many of them are on the `side`.
    sizes: Ids
    shared: Ids
    # For each node: whether it lies under a given edge.
    under: Flags

    @classmethod
    def blank(cls, taxa: int) -> "_Work":
        # Two different splits share a name once in 2⁶⁴ pairs.
        keys = np.random.default_rng(0).integers(2**64, size=taxa, dtype=np.uint64)
        # Two trees have under 4 × taxa edges, so the table is at most half full.
        slots = 1 << (8 * taxa).bit_length()
        table = np.empty(slots, np.uint64), np.empty(slots), np.empty(slots, np.int32)
        (kept, side, match, under), (sizes, shared) = np.empty((4, taxa), np.bool_), np.empty((2, 2 * taxa), np.int32)
        tree, centre, names = Restricted.blank(taxa, taxa), Restricted.blank(taxa, taxa), np.empty(2 * taxa, np.uint64)
        return cls(tree, centre, kept, keys, names, *table, side, match, sizes, shared, under)


def largest_changes(centre: Forest, trees: Forest, rows: range, internal_only: bool) -> tuple[Floats, Flags]:
    """For each of the `rows`, the edge whose length differs most from the centre's, an absent edge having length 0.

    Returns the tree's length less the centre's, and the taxa below the edge. Where nothing differs there are none.
    """
    taxa = trees.pendants.shape[1]
    changes, sides = np.zeros(len(rows)), np.zeros((len(rows), taxa), np.bool_)
    _largest_changes(centre, trees, rows.start, internal_only, _Work.blank(taxa), changes, sides)
    return changes, sides


def crossings(centre: Forest, trees: Forest, rows: range, costs: Floats) -> tuple[Floats, Floats]:
    """How the `rows` stand to each internal edge of the centre, and which taxa are on its wrong side.

    Returns `rows` × edges, with 1 where the tree has the edge, −1 where it conflicts with it, and else 0; and `rows` ×
    taxa, with the sum of the `costs` of the edges that the taxon has crossed. The taxa that have crossed an edge are
    the fewest that must change sides for an edge of the tree to become that one. Ties share the cost. It is doubled if
    taxa have crossed both ways. An edge whose cost is negative is left out.
    """
    taxa = trees.pendants.shape[1]
    standing, scores = np.zeros((len(rows), len(costs))), np.zeros((len(rows), taxa))
    _crossings(centre, trees, rows.start, costs, _Work.blank(taxa), standing, scores)
    return standing, scores


@kernel
def _largest_changes(
    centre: Forest, trees: Forest, first: int, internal_only: bool, work: _Work, changes: Floats, sides: Flags
) -> None:
    for i in range(len(changes)):
        m, n, _ = _prepare(centre, trees, first + i, work)
        for edge in range(m + len(work.kept)):
            if work.centre.image[edge] == edge:
                slot = _find(work, work.names[edge])
                work.slots[slot], work.witnesses[slot] = work.names[edge], ~edge
                work.totals[slot] -= work.centre.merged[edge]
        witness = 0
        for slot in range(len(work.slots)):
            edge = work.witnesses[slot]
            counted = not internal_only or ~m < edge < n
            if counted and abs(work.totals[slot]) > abs(changes[i]):
                changes[i], witness = work.totals[slot], edge
        if changes[i] and witness < 0:
            _flag_below(work.centre, m, ~witness, work, sides[i])
        elif changes[i]:
            _flag_below(work.tree, n, witness, work, sides[i])


@kernel
def _crossings(
    centre: Forest, trees: Forest, first: int, costs: Floats, work: _Work, standing: Floats, scores: Floats
) -> None:
    for i in range(len(scores)):
        m, n, count = _prepare(centre, trees, first + i, work)
        _count_below(work.tree, n, work.kept, work.sizes)
        for edge in range(m):
            # An edge that has dropped out, or has merged with a pendant one, parts nothing here.
            if costs[edge] < 0 or not 0 <= work.centre.image[edge] < m:
                continue
            if work.slots[_find(work, work.names[edge])]:
                standing[i, edge] = 1
                continue
            _flag_below(work.centre, m, edge, work, work.side)
            size = _count_below(work.tree, n, work.side, work.shared)
            for other in range(n):
                both, own = work.shared[other], work.sizes[other]
                if 0 < both < min(size, own) and (trees.rooted or size + own - both < count):
                    standing[i, edge] = -1
            if standing[i, edge] and costs[edge]:
                _charge(work, n, size, count, trees.rooted, costs[edge], scores[i])


@routine
def _charge(work: _Work, n: int, size: int, count: int, rooted: bool, cost: float, scores: Floats) -> None:
    """Share out the `cost` among the taxa that part the `size` taxa of `work.side` from its best matches."""
    fewest, ties = count, 0
    for edge in range(n + len(scores)):
        moves = _moves(work, edge, size, count, rooted)
        if moves < fewest:
            fewest, ties = moves, 0
        ties += moves == fewest
    for edge in range(n + len(scores)):
        if _moves(work, edge, size, count, rooted) == fewest:
            _flag_below(work.tree, n, edge, work, work.match)
            flipped = size + work.sizes[edge] - 2 * work.shared[edge] != fewest
            left = work.shared[edge] if flipped else size - work.shared[edge]
            share = cost / ties * (2 if 0 < left < fewest else 1)
            for taxon in range(len(scores)):
                if work.kept[taxon] and (work.side[taxon] != work.match[taxon]) != flipped:
                    scores[taxon] += share


@routine
def _moves(work: _Work, edge: int, size: int, count: int, rooted: bool) -> int:
    """How many taxa must change sides for an edge of the tree to part `work.side` from the rest."""
    if not work.sizes[edge]:
        return count + 1
    moves = size + work.sizes[edge] - 2 * work.shared[edge]
    return int(moves if rooted else min(moves, count - moves))


@routine
def _prepare(centre: Forest, trees: Forest, row: int, work: _Work) -> tuple[int, int, int]:
    """Put a tree's splits in the table, and restrict and name the centre's. Returns their numbers of edges and taxa."""
    count = 0
    for taxon in range(len(work.kept)):
        work.kept[taxon] = trees.leaf_parents[row, taxon] >= 0
        count += work.kept[taxon]
    for slot in range(len(work.slots)):
        work.slots[slot], work.totals[slot], work.witnesses[slot] = 0, 0.0, 0
    n = load(trees, row, work.tree)
    _restrict_and_name(work.tree, n, count, trees.rooted, work)
    for edge in range(n + len(work.kept)):
        if work.tree.image[edge] == edge:
            slot = _find(work, work.names[edge])
            work.slots[slot], work.totals[slot], work.witnesses[slot] = work.names[edge], work.tree.merged[edge], edge
    m = load(centre, 0, work.centre)
    _restrict_and_name(work.centre, m, count, trees.rooted, work)
    return m, n, count


@routine
def _restrict_and_name(tree: Restricted, internal: int, count: int, rooted: bool, work: _Work) -> None:
    restrict(tree, internal, work.kept, count, rooted)
    names, whole = work.names, np.uint64(0)
    for edge in range(internal):
        names[edge] = 0
    for taxon in range(len(work.kept)):
        if work.kept[taxon]:
            names[internal + taxon] = work.keys[taxon]
            whole += work.keys[taxon]
            if tree.above[internal + taxon] < internal:
                names[tree.above[internal + taxon]] += work.keys[taxon]
    for edge in range(internal):
        if tree.above[edge] < internal:
            names[tree.above[edge]] += names[edge]
    # With no root, a split has two sides to be named by. Each takes the lesser name.
    for edge in range(0 if rooted else internal + len(work.kept)):
        names[edge] = min(names[edge], whole - names[edge])


@routine
def _find(work: _Work, name: np.uint64) -> int:
    """The slot that holds a split, or the empty one where it would go."""
    last = len(work.slots) - 1
    slot = int(np.int64(name & np.uint64(last)))
    while work.slots[slot] and work.slots[slot] != name:
        slot = (slot + 1) & last
    return slot


@routine
def _count_below(tree: Restricted, internal: int, flags: Flags, counts: Ids) -> int:
    """Fill in how many flagged taxa are below each edge, and return the number of all."""
    total = 0
    for edge in range(internal):
        counts[edge] = 0
    for taxon in range(len(flags)):
        counts[internal + taxon] = flags[taxon]
        total += flags[taxon]
        if flags[taxon] and tree.above[internal + taxon] < internal:
            counts[tree.above[internal + taxon]] += 1
    for edge in range(internal):
        if tree.above[edge] < internal:
            counts[tree.above[edge]] += counts[edge]
    return total


@routine
def _flag_below(tree: Restricted, internal: int, edge: int, work: _Work, flags: Flags) -> None:
    """Flag the kept taxa below an edge."""
    work.under[internal] = False
    for node in range(internal - 1, -1, -1):
        work.under[node] = node == edge or work.under[tree.above[node]]
    for taxon in range(len(flags)):
        flags[taxon] = work.kept[taxon] and (internal + taxon == edge or work.under[tree.above[internal + taxon]])
