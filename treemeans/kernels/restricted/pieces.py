"""Trees cut down to one node of a tree x, so that the node's branches take the place of taxa.

What is left of a tree, its *piece*, has those of its edges that divide the branches and cut through none of them.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.jit.instructions import pointer


class PartialPieces(NamedTuple):
    """The arrays of a `Forest` whose leaves are branches. A root lies on the last branch, which every tree then has."""

    indptr: Ints
    parents: Ids
    lengths: Floats
    leaf_parents: Ids
    # The number of branches below each edge, and in each tree.
    sizes: Ids
    counts: Ids


def random_keys(count: int) -> Bits:
    """Numbers whose sums name sets. Two sets have the same sum with a chance of 2⁻⁶⁴, and no bound rests on them."""
    return np.random.default_rng(0).integers(0, 2**64, count, np.uint64)


def cut(forest: Forest, branch_of: Ids, branches: int) -> PartialPieces:
    """The pieces at a node that has each taxon on the branch `branch_of` it."""
    trees, widest = len(forest.pendants), forest.widest
    most = min(len(forest.parents), trees * branches)
    parents, sizes = np.empty((2, most), np.int32)
    leaf_parents, counts = np.empty((trees, branches), np.int32), np.empty(trees, np.int32)
    out = PartialPieces(np.zeros(trees + 1, np.int64), parents, np.empty(most), leaf_parents, sizes, counts)
    sums, tallies = np.empty(widest + 1, np.uint64), np.empty((2, widest + 1), np.int32)
    _cut(forest, branch_of, random_keys(len(branch_of)), sums, tallies, out)
    used = out.indptr[-1]
    return out._replace(parents=parents[:used], lengths=out.lengths[:used], sizes=sizes[:used])


@kernel
def _cut(forest: Forest, branch_of: Ids, keys: Bits, sums: Bits, tallies: Ids, out: PartialPieces) -> None:
    """One taxon of each branch stands for it, and has minus the others' keys. So whole branches have a sum of 0."""
    below, number, last = tallies[0], tallies[1], out.leaf_parents.shape[1] - 1
    for row in range(len(out.counts)):
        start, n, homes = forest.indptr[row], forest.indptr[row + 1] - forest.indptr[row], out.leaf_parents[row]
        for node in range(n + 1):
            sums[node], below[node] = 0, 0
        for branch in range(last + 1):
            homes[branch] = n if forest.rooted and branch == last else -1
        count = int(forest.rooted)
        for taxon in range(len(branch_of)):
            node, branch = forest.leaf_parents[row, taxon], branch_of[taxon]
            if node >= 0 and homes[branch] < 0:
                homes[branch] = node
                below[node] += 1
                count += 1
            elif node >= 0:
                sums[node] += keys[taxon]
                sums[homes[branch]] -= keys[taxon]
        first = entry = out.indptr[row]
        for node in range(n):
            parent, number[node] = forest.parents[start + node], -1
            sums[parent] += sums[node]
            below[parent] += below[node]
            if sums[node] == 0 and 2 <= below[node] <= count - 2:
                number[node], out.lengths[entry], out.sizes[entry] = (
                    entry - first,
                    forest.lengths[start + node],
                    below[node],
                )
                entry += 1
        # From here on `number` is that of the nearest edge of the piece at or above each node.
        number[n], out.indptr[row + 1], out.counts[row] = entry - first, entry, count
        for node in range(n - 1, -1, -1):
            if number[node] >= 0:
                out.parents[first + number[node]] = number[forest.parents[start + node]]
            else:
                number[node] = number[forest.parents[start + node]]
        for branch in range(last + 1):
            if homes[branch] >= 0:
                homes[branch] = number[homes[branch]]


def path_totals(pieces: PartialPieces, lengths: Floats, weights: Floats) -> Floats:
    """For each two branches, the weighted sum of the path between them over the trees that have both."""
    totals = np.zeros((pieces.leaf_parents.shape[1],) * 2)
    size = len(totals) + 1
    _add_paths(pieces, lengths, weights, np.empty((2, size)), np.empty((3, size), np.int32), totals)
    return totals + totals.T


@kernel
def _add_paths(
    pieces: PartialPieces, lengths: Floats, weights: Floats, depths: Floats, lists: Ids, totals: Floats
) -> None:
    """Each piece's branches are put in an order that makes each node a run. A branch then meets those after it at each
    of its ancestors in turn, and a path is the depths of its two ends below that ancestor."""
    depth, depth_at, filled, ends, order = depths[0], pointer(depths[1], 0), lists[0], lists[1], pointer(lists[2], 0)
    for row in range(len(weights)):
        start, n, homes = pieces.indptr[row], pieces.indptr[row + 1] - pieces.indptr[row], pieces.leaf_parents[row]
        depth[n], filled[n], ends[n] = 0.0, 0, pieces.counts[row]
        for node in range(n - 1, -1, -1):
            parent = pieces.parents[start + node]
            depth[node], filled[node] = depth[parent] + lengths[start + node], filled[parent]
            ends[node] = filled[parent] = filled[parent] + pieces.sizes[start + node]
        for branch in range(len(homes)):
            if homes[branch] >= 0:
                order[filled[homes[branch]]], depth_at[filled[homes[branch]]] = branch, depth[homes[branch]]
                filled[homes[branch]] += 1
        for place in range(pieces.counts[row]):
            own, node, met = pointer(totals[order[place]], 0), homes[order[place]], place + 1
            while True:
                weight, top, rise = weights[row], depth[node], depth_at[place] - depth[node]
                for other in range(met, ends[node]):
                    own[order[other]] += weight * (rise + (depth_at[other] - top))
                if node == n:
                    break
                met, node = ends[node], pieces.parents[start + node]


def stand_ins(pieces: PartialPieces, neighbours: Ids) -> tuple[Ids, Bits]:
    """Complete each piece: a branch that it lacks goes beside the first of its `neighbours` that the piece has.

    Returns the new `leaf_parents`, and a name for the split of each edge, which is the same for equal splits.
    """
    keys, homes = random_keys(len(neighbours)), np.empty_like(pieces.leaf_parents)
    names = np.zeros(len(pieces.parents), np.uint64)
    _stand_in(pieces, neighbours, keys, homes, names)
    return homes, np.minimum(names, keys.sum() - names)


@kernel
def _stand_in(pieces: PartialPieces, neighbours: Ids, keys: Bits, homes: Ids, names: Bits) -> None:
    for row in range(len(homes)):
        start, n = pieces.indptr[row], pieces.indptr[row + 1] - pieces.indptr[row]
        for branch in range(len(keys)):
            node, tried = pieces.leaf_parents[row, branch], 0
            while node < 0 and tried < len(keys):
                node, tried = pieces.leaf_parents[row, neighbours[branch, tried]], tried + 1
            homes[row, branch] = node
            if 0 <= node < n:
                names[start + node] += keys[branch]
        for node in range(n):
            if pieces.parents[start + node] < n:
                names[start + pieces.parents[start + node]] += names[start + node]


def sides_of(pieces: PartialPieces, homes: Ids, entries: Ints) -> Flags:
    """For each of these edges, the branches below it. `homes` are the `leaf_parents`, completed or not."""
    sides = np.empty((len(entries), homes.shape[1]), np.bool_)
    rows = np.searchsorted(pieces.indptr, entries, side="right") - 1
    _sides_of(pieces, homes, entries, rows, np.empty(homes.shape[1] + 1, np.bool_), sides)
    return sides


@kernel
def _sides_of(pieces: PartialPieces, homes: Ids, entries: Ints, rows: Ints, within: Flags, sides: Flags) -> None:
    for k in range(len(entries)):
        start, top = pieces.indptr[rows[k]], entries[k] - pieces.indptr[rows[k]]
        within[top] = True
        for node in range(top - 1, -1, -1):
            within[node] = pieces.parents[start + node] <= top and within[pieces.parents[start + node]]
        for branch in range(homes.shape[1]):
            sides[k, branch] = 0 <= homes[rows[k], branch] <= top and within[homes[rows[k], branch]]
