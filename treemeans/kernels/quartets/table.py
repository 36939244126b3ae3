"""How the genes resolve the quartets whose taxa lie in four different *branches*: the parts of a division of the taxa.

Root a gene anywhere. It has the quartet ab|cd just when c and d are both outside the clade of the last common ancestor
of a and b, or the reverse. Both hold if the two pairs lie below different children of one node. So the count is a sum
over the gene's nodes:

    (pairs that meet at the node) × (pairs outside it) − (pairs below one child) × (pairs below another child).

A node adds nothing unless it has taxa of two branches below it. So the walk climbs only from the taxa that are not in
the largest branch, and stops where they have all met.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import Pointer, count_bits, lowest_bit, pointer
from treemeans.kernels.quartets.genes import Genes

MOST_BRANCHES = 16
_ONE = np.uint64(1)


class _Walk(NamedTuple):
    """What a node of a gene has been told by its children. A child is *mixed* if it has taxa of several branches.

    Each node is cleared once its parent has read it, so the next gene finds only zeros.
    """

    # One bit for each node that has been told anything, and waits for its turn.
    waiting: Bits
    # Nodes × `MOST_BRANCHES`: taxa by branch, and a bit for each branch that has any. Mixed children are added last.
    counts: Floats
    masks: Bits
    # The taxa below the children that have spoken. The others have only taxa of the largest branch.
    heard: Ids
    # A list of the mixed children, by their numbers plus 1.
    first: Ids
    following: Ids


@cache
def pair_numbers(branches: int) -> Ints:
    """The place in a table of each two branches, as a symmetric matrix that is `MOST_BRANCHES` wide."""
    numbers = np.zeros((MOST_BRANCHES, MOST_BRANCHES), np.int64)
    numbers[np.triu_indices(branches, 1)] = np.arange(branches * (branches - 1) // 2)
    return numbers + numbers.T


def quartet_table(genes: Genes, branch_of: Ints, branches: int) -> Floats:
    """Pairs × pairs of branches: the weighted number of quartets ab|cd. It means nothing where two pairs overlap."""
    largest, pairs, nodes = int(np.bincount(branch_of).argmax()), branches * (branches - 1) // 2, genes.widest
    taxa = np.flatnonzero(branch_of != largest)
    heard, first, following = np.zeros((3, nodes), np.int32)
    waiting, masks = np.zeros(nodes // 64 + 1, np.uint64), np.zeros(nodes, np.uint64)
    walk = _Walk(waiting, np.zeros((nodes, MOST_BRANCHES)), masks, heard, first, following)
    # Rows are padded to whole vectors of the processor.
    table = np.zeros((pairs, -(-pairs // 8) * 8))
    scratch, met = np.zeros((4, table.shape[1] + MOST_BRANCHES)), np.empty(pairs + 1, np.int64)
    _fill(genes, taxa, branch_of[taxa], branches, largest, pair_numbers(branches), walk, scratch, met, table)
    return table[:, :pairs] + table[:, :pairs].T


def resolutions(genes: Genes, branch_of: Ints) -> Floats:
    """Of four branches A, B, C and D: the weighted numbers of quartets AB|CD, AC|BD and AD|BC."""
    return quartet_table(genes, branch_of, 4)[[0, 1, 2], [5, 4, 3]]


@kernel
def _fill(
    genes: Genes,
    taxa: Ints,
    branch_of: Ints,
    branches: int,
    largest: int,
    pair_number: Ints,
    walk: _Walk,
    scratch: Floats,
    met_pairs: Ints,
    table: Floats,
) -> None:
    counts, masks, heard = pointer(walk.counts, 0), pointer(walk.masks, 0), pointer(walk.heard, 0)
    first, following, waiting = pointer(walk.first, 0), pointer(walk.following, 0), pointer(walk.waiting, 0)
    taxon, branch, number = pointer(taxa, 0), pointer(branch_of, 0), pointer(pair_number, 0)
    width, met = table.shape[1], pointer(met_pairs, 0)
    totals, outside = pointer(scratch[0], 0), pointer(scratch[1], 0)
    meeting, pairs = pointer(scratch[2], 0), pointer(scratch[3], 0)
    for gene in range(len(genes.weights)):
        start, weight, homes = genes.starts[gene], genes.weights[gene], pointer(genes.leaf_parents[gene], 0)
        parents, sizes = pointer(genes.parents, start), pointer(genes.sizes, start)
        climbing, had = 0, np.uint64(0)
        for k in range(len(taxa)):
            climbing += homes[taxon[k]] >= 0
            had |= np.uint64(homes[taxon[k]] >= 0) << np.uint64(branch[k])
        others = genes.sizes[genes.starts[gene + 1] - 1] - climbing
        if count_bits(had) + (others > 0) < 4:
            continue
        for a in range(MOST_BRANCHES):
            totals[a] = 0.0
        totals[largest] = others
        for k in range(len(taxa)):
            node = homes[taxon[k]]
            if node >= 0:
                totals[branch[k]] += 1.0
                counts[node * MOST_BRANCHES + branch[k]] += 1.0
                masks[node] |= _ONE << np.uint64(branch[k])
                heard[node] += 1
                waiting[node >> 6] |= _ONE << np.uint64(node & 63)
        word = 0
        while True:
            while not waiting[word]:
                word += 1
            node = 64 * word + lowest_bit(waiting[word])
            waiting[word] &= waiting[word] - _ONE
            own, mask = pointer(counts, node * MOST_BRANCHES), masks[node]
            parent, size, child = parents[node], sizes[node], first[node] - 1
            own[largest] = size - heard[node]
            mask |= np.uint64(size > heard[node]) << np.uint64(largest)
            heard[node] = first[node] = 0
            if child < 0 and not mask & (mask - _ONE):
                own[lowest_bit(mask)], masks[node] = 0.0, 0
                counts[parent * MOST_BRANCHES + lowest_bit(mask)] += size
                masks[parent] |= mask
            else:
                # The pairs that meet here, with their numbers in `met`: first those among the unmixed children.
                found, left = 0, mask
                while left:
                    a = lowest_bit(left)
                    left &= left - _ONE
                    found = _meet(own[a], pointer(number, a * MOST_BRANCHES), own, left, meeting, met, found)
                if child >= 0 and following[child]:
                    _take_off_doubles(walk, child, branches, weight, number, pairs, table)
                while child >= 0:
                    theirs, left = pointer(counts, child * MOST_BRANCHES), mask
                    while left:
                        a = lowest_bit(left)
                        partners = masks[child] & ~(left & ~(left - _ONE))
                        left &= left - _ONE
                        found = _meet(own[a], pointer(number, a * MOST_BRANCHES), theirs, partners, meeting, met, found)
                    for a in range(MOST_BRANCHES):
                        own[a] += theirs[a]
                        theirs[a] = 0.0
                    mask |= masks[child]
                    masks[child], child = 0, following[child] - 1
                for a in range(branches):
                    outside[a] = totals[a] - own[a]
                for pair in range(width):
                    pairs[pair] = 0.0
                _add_pairs(outside, branches, pairs)
                for k in range(found):
                    _add_row(weight * meeting[met[k]], pairs, pointer(table, met[k] * width), width)
                    meeting[met[k]] = 0.0
                if size - own[largest] == climbing:
                    for a in range(MOST_BRANCHES):
                        own[a] = 0.0
                    masks[node] = 0
                    break
                masks[node], following[node], first[parent] = mask, first[parent], node + 1
            heard[parent] += size
            waiting[parent >> 6] |= _ONE << np.uint64(parent & 63)


@routine
def _meet(
    count: float, numbers: Pointer, theirs: Pointer, partners: np.uint64, meeting: Pointer, met: Pointer, found: int
) -> int:
    """Pair `count` taxa of one branch with `theirs` of the branches `partners`. Returns the new length of `met`."""
    while partners:
        b = lowest_bit(partners)
        partners &= partners - _ONE
        met[found] = numbers[b]
        found += meeting[numbers[b]] == 0
        meeting[numbers[b]] += count * theirs[b]
    return found


@routine
def _take_off_doubles(
    walk: _Walk, child: int, branches: int, weight: float, number: Pointer, pairs: Pointer, table: Floats
) -> None:
    """Subtract the quartets with a pair below each of two mixed children. The list of those starts at `child`."""
    width = table.shape[1]
    for pair in range(width):
        pairs[pair] = 0.0
    while walk.following[child]:
        _add_pairs(pointer(walk.counts, child * MOST_BRANCHES), branches, pairs)
        child = walk.following[child] - 1
        theirs, left = pointer(walk.counts, child * MOST_BRANCHES), walk.masks[child]
        while left:
            a = lowest_bit(left)
            partners = left = left & (left - _ONE)
            while partners:
                b = lowest_bit(partners)
                partners &= partners - _ONE
                row = pointer(table, number[a * MOST_BRANCHES + b] * width)
                _add_row(-weight * theirs[a] * theirs[b], pairs, row, width)


@routine
def _add_pairs(counts: Pointer, branches: int, pairs: Pointer) -> None:
    pair = 0
    for a in range(branches - 1):
        for b in range(a + 1, branches):
            pairs[pair] += counts[a] * counts[b]
            pair += 1


@routine
def _add_row(factor: float, pairs: Pointer, row: Pointer, width: int) -> None:
    for pair in range(width):
        row[pair] += factor * pairs[pair]
