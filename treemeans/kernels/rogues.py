"""The weights of a sample's clades, kept up to date as taxa are dropped and put back.

Dropping a taxon changes only the distinct clades that have it. A clade is named by the sum of the keys of its taxa that
are left, and those that come to have one name merge. A node counts for its clade while two of its children have taxa,
so that a merged clade counts once in a tree. Weights are whole numbers, so that taking away and adding again leaves no
rounding behind. Unrooted trees hang from their first taxon, which is in no clade and cannot be dropped.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import Pointer, pointer

# The weight of all trees together.
WHOLE = 1 << 60
# Dropping a taxon merges clades in twos, so a clade can reach a majority only with one that has over a quarter.
_HEAVY = WHOLE // 4
# As in `treemeans.trees.totals.majority`.
_MAJORITY = 0.5 + 1e-9
# A node's parent, or −1; its clade; its children that have taxa; and the lowest clade at or above it that was first met
# in this tree, or −1.
_PARENT, _CLADE, _BRANCHES, _LOWEST = range(4)
# A clade's name and size; the weight of the nodes that count for it; how much of that is in the hash table; and the
# next larger clade that was first met in the same tree, or −1. Those links lead once to each clade that has a taxon.
KEY, SIZE, _WEIGHT, _ENTERED, _NEXT = range(5)
# A row of `Clades.heavy` has a merged clade's name and size, its weight, and one of the clades in it.
WEIGHT, CLADE = _WEIGHT, 3


class Clades(NamedTuple):
    """Trees that have every taxon. The nodes are numbered tree by tree, and the last clade is that of the roots."""

    nodes: Ids
    clades: Ints
    # Taxa × trees.
    leaf_parents: Ids
    keys: Ints
    weights: Ints
    # A hash table with a power of two of rows: a merged clade's name, or 0 in a free row, and its weight.
    slots: Ints
    heavy: Ints
    # Whether the score has the term for entropy, as information does.
    entropy: bool


@kernel
def prepare(forest: Forest, indices: Ids, state: Clades) -> int:
    """Fill in all but the keys and sizes of the clades, which are given. Return the number of `heavy` rows."""
    nodes, clades, heavy = state.nodes, state.clades, 0
    for tree in range(len(state.weights)):
        start, first, root = forest.indptr[tree], forest.indptr[tree] + tree, forest.indptr[tree + 1] + tree
        for node in range(root, first - 1, -1):
            parent = first + forest.parents[start + node - first] if node < root else -1
            clade = indices[start + node - first] if node < root else len(clades) - 1
            lowest = nodes[parent, _LOWEST] if node < root else -1
            if clades[clade, _WEIGHT] == 0:
                clades[clade, _NEXT], lowest = lowest, clade
            clades[clade, _WEIGHT] += state.weights[tree]
            nodes[node, _PARENT], nodes[node, _CLADE] = parent, clade
            nodes[node, _BRANCHES], nodes[node, _LOWEST] = 0, lowest
            if node < root:
                nodes[parent, _BRANCHES] += 1
        for taxon in range(0 if forest.rooted else 1, len(state.keys)):
            state.leaf_parents[taxon, tree] = first + forest.leaf_parents[tree, taxon]
            nodes[state.leaf_parents[taxon, tree], _BRANCHES] += 1
    for clade in range(len(clades)):
        heavy = _enter(
            pointer(state.slots, 0), len(state.slots) - 1, pointer(clades, 0), clade, pointer(state.heavy, 0), heavy
        )
    return heavy


@kernel
def change(state: Clades, taxon: int, step: int, heavy: int, worth: Floats) -> tuple[int, float]:
    """Drop a taxon, with a `step` of −1, put it back, with 1, or do neither. Return the `heavy` rows and the score.

    `worth` is what `treemeans.stats.rogue_taxa.scores.worth` gives after the change.
    """
    nodes, clades, rows = pointer(state.nodes, 0), pointer(state.clades, 0), pointer(state.heavy, 0)
    slots, mask, trees = pointer(state.slots, 0), len(state.slots) - 1, len(state.weights) * abs(step)
    for tree in range(trees):
        node = state.leaf_parents[taxon, tree]
        while node >= 0:
            own = pointer(nodes, 4 * node)
            clade = pointer(clades, 5 * own[_CLADE])
            own[_BRANCHES] += step
            clade[_WEIGHT] += step * state.weights[tree] * (own[_BRANCHES] == 1 + (step > 0))
            # The parent loses a branch if this node is now empty, and gains one if it was.
            node = own[_PARENT] if own[_BRANCHES] == (step > 0) else -1
    for tree in range(trees):
        number = nodes[4 * state.leaf_parents[taxon, tree] + _LOWEST]
        while number >= 0:
            clade = pointer(clades, 5 * number)
            if clade[_ENTERED]:
                _remove(slots, mask, clade[KEY], clade[_ENTERED])
            clade[KEY] += step * state.keys[taxon]
            clade[SIZE] += step
            heavy, number = _enter(slots, mask, clades, number, rows, heavy), clade[_NEXT]

    # Keep the rows that are still heavy. A weight is hidden once it has a row, so that it gets no second.
    kept, score = 0, 0.0
    for row in range(heavy):
        place = 2 * _find(slots, mask, rows[4 * row + KEY]) + 1
        if slots[place] > _HEAVY:
            for column in range(4):
                rows[4 * kept + column] = slots[place] if column == WEIGHT else rows[4 * row + column]
            score += _term(worth, state.entropy, rows[4 * kept + SIZE], slots[place])
            kept, slots[place] = kept + 1, 0
    for row in range(kept):
        slots[2 * _find(slots, mask, rows[4 * row + KEY]) + 1] = rows[4 * row + WEIGHT]
    return kept, score


@kernel
def try_drops(
    state: Clades, members: Bits, worth: Floats, taxa: Ints, other: int, floor: float, twice: Ints, scores: Floats
) -> None:
    """The score if just one of the `taxa` were dropped, for each; or an upper bound on it that is below `floor`.

    `members` has the taxa of each heavy row, `worth` is that after a drop, and `twice` is scratch for each tree. In
    unrooted trees `other` is a taxon that is kept and is not the first. In rooted ones it is −1.
    """
    slots, mask, weights = pointer(state.slots, 0), len(state.slots) - 1, pointer(state.weights, 0)
    nodes, clades = pointer(state.nodes, 0), pointer(state.clades, 0)
    whole_key, whole_size = state.clades[-1, KEY], state.clades[-1, SIZE]
    for k in range(len(taxa)):
        taxon, key, hanger = taxa[k], state.keys[taxa[k]], taxa[k] == 0 and other > 0
        parents = pointer(state.leaf_parents, (other if hanger else taxon) * len(twice))
        # Where the taxon is alone on an edge, a tree has both the splits that will merge. The bound counts it twice.
        # For the score, its weight is taken from one of them for a while.
        for trees in range(0 if floor > -np.inf else len(twice), len(twice) + 1, len(twice)):
            for tree in range(trees):
                node, below, twice[tree] = pointer(nodes, 4 * parents[tree]), 0, -1
                clade = pointer(clades, 5 * node[_CLADE])
                while clade[SIZE] < (whole_size if hanger else 2):
                    node, below = pointer(nodes, 4 * node[_PARENT]), clade[KEY]
                    clade = pointer(clades, 5 * node[_CLADE])
                # Of a cherry, one leaf would be left, which is no clade.
                if node[_BRANCHES] == 2 and clade[SIZE] > 2:
                    place = 2 * _find(slots, mask, below if hanger else clade[KEY] - key)
                    if slots[place]:
                        twice[tree] = place + 1
                        slots[place + 1] -= weights[tree]
            scores[k] = 0.0
            for row in range(len(members)):
                name, inside = state.heavy[row, KEY], np.int64(members[row, taxon >> 6] >> np.uint64(taxon & 63)) & 1
                partner = whole_key - name if hanger else name - key if inside else name + key
                own, theirs = slots[2 * _find(slots, mask, name) + 1], slots[2 * _find(slots, mask, partner) + 1]
                # Of the two that merge, the heavier counts for both.
                if own + (name > partner) > theirs and own + theirs > 2 * _HEAVY:
                    scores[k] += _term(worth, state.entropy, state.heavy[row, SIZE] - inside, own + theirs)
            for tree in range(trees):
                if twice[tree] >= 0:
                    slots[twice[tree]] += weights[tree]
            if scores[k] < floor:
                break


@routine
def _term(worth: Floats, entropy: bool, size: int, weight: int) -> float:
    """What one split scores."""
    share = min(weight / WHOLE, 1.0)
    if share <= _MAJORITY or worth[0, size] == 0:
        return 0.0
    term: float = share * worth[0, size] + (1 - share) * worth[1, size]
    if entropy and share < 1:
        term += share * np.log2(share) + (1 - share) * np.log2(1 - share)
    return term


@routine
def _enter(slots: Pointer, mask: int, clades: Pointer, number: int, rows: Pointer, heavy: int) -> int:
    """Add a clade's weight to the hash table, with one more of the `heavy` rows if that makes its name heavy."""
    clade = pointer(clades, 5 * number)
    clade[_ENTERED] = clade[_WEIGHT]
    if clade[_WEIGHT]:
        place = 2 * _find(slots, mask, clade[KEY])
        slots[place] = clade[KEY]
        slots[place + 1] += clade[_WEIGHT]
        if _HEAVY < slots[place + 1] <= _HEAVY + clade[_WEIGHT]:
            rows[4 * heavy + KEY], rows[4 * heavy + SIZE], rows[4 * heavy + CLADE] = clade[KEY], clade[SIZE], number
            return heavy + 1
    return heavy


@routine
def _find(slots: Pointer, mask: int, key: int) -> int:
    """The row with this key, or else the free row where it would go. Keys are random, so they need no hashing."""
    row = key & mask
    while slots[2 * row] != key and slots[2 * row] != 0:
        row = (row + 1) & mask
    return row


@routine
def _remove(slots: Pointer, mask: int, key: int, weight: int) -> None:
    """Take from a clade's weight. If none is left its row is freed, and later rows that passed over it move up."""
    free = _find(slots, mask, key)
    slots[2 * free + 1] -= weight
    if slots[2 * free + 1] == 0:
        row = (free + 1) & mask
        while slots[2 * row] != 0:
            if (row - slots[2 * row]) & mask >= (row - free) & mask:
                slots[2 * free], slots[2 * free + 1] = slots[2 * row], slots[2 * row + 1]
                free = row
            row = (row + 1) & mask
        slots[2 * free] = slots[2 * free + 1] = 0
