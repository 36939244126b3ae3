"""What the trees say of a split of a node's branches, and of all the splits one move away from it.

A tree bears on the split if it has two branches or more on each side. If it has just one on a side, the split would
merge there with that branch's own edge, and the tree adds only its gradient on that edge.
"""

import numpy as np

from treemeans.arrays import Flags, Floats, Ids
from treemeans.kernels.compile import kernel, routine
from treemeans.kernels.missing.pieces import PartialPieces

# The figures of one tree for one split: the norm of its edges that conflict with the split, its own length of the
# split, and its gradient where the split merges. Then, as 0 or 1, whether it has the split and whether it bears on it.
AGAINST, AGREEING, MERGING, HAVING, BEARING = range(5)


def ballots(pieces: PartialPieces, gradients: Floats, sides: Flags) -> Floats:
    """Figures × trees × splits. `gradients` has a row for each tree, and a column for the edge of each branch."""
    out, columns = np.zeros((5, len(pieces.counts), len(sides))), np.ascontiguousarray(sides.T, np.int32)
    _ballots(pieces, gradients, columns, np.empty((len(columns) + 1, len(sides)), np.int32), out)
    return out


@kernel
def _ballots(pieces: PartialPieces, gradients: Floats, sides: Ids, inside: Ids, out: Floats) -> None:
    """The splits are the columns of `sides`. Each inner loop runs over them, so the processor takes several at once."""
    splits = sides.shape[1]
    for row in range(len(pieces.counts)):
        start, n, count = pieces.indptr[row], pieces.indptr[row + 1] - pieces.indptr[row], pieces.counts[row]
        squares, agreeing, within, total = out[AGAINST, row], out[AGREEING, row], out[MERGING, row], 0.0
        for node in range(n + 1):
            for split in range(splits):
                inside[node, split] = 0
        for branch in range(len(sides)):
            home, gradient = pieces.leaf_parents[row, branch], gradients[row, branch]
            if home >= 0:
                total += gradient
                counts, flags = inside[home], sides[branch]
                for split in range(splits):
                    counts[split] += flags[split]
                    within[split] += flags[split] * gradient
        for edge in range(n):
            counts, below = inside[pieces.parents[start + edge]], inside[edge]
            for split in range(splits):
                counts[split] += below[split]
        taken = inside[n]
        for edge in range(n):
            below, size, length = inside[edge], pieces.sizes[start + edge], pieces.lengths[start + edge]
            for split in range(splits):
                conflicts, equals = _relation(below[split], size, taken[split], count)
                squares[split] += length * length if conflicts else 0.0
                agreeing[split] += length if equals else 0.0
        for split in range(splits):
            squares[split] = np.sqrt(squares[split])
            within[split] = _merging(taken[split], count, within[split], total - within[split])
            out[HAVING, row, split], out[BEARING, row, split] = agreeing[split] > 0, 2 <= taken[split] <= count - 2


def moves(pieces: PartialPieces, gradients: Floats, weights: Floats, side: Flags) -> Floats:
    """For each branch, the first three figures of the split with that branch moved across, summed over the trees.

    They cost one walk over each piece, but come from differences of squares, so they are good only to about 1e-8.
    """
    out = np.zeros((len(side), 3))
    _moves(pieces, gradients, weights, side, np.empty(len(side) + 1, np.int32), np.empty((len(side) + 2, 4)), out)
    return out


@kernel
def _moves(
    pieces: PartialPieces, gradients: Floats, weights: Floats, side: Flags, inside: Ids, sums: Floats, out: Floats
) -> None:
    """A move changes an edge's relation to the split in one way if the branch is below the edge, and in another if not.

    So the sums for a branch are those for a branch below no edge, kept in the last row of `sums`, plus the differences
    along its path to the root. The columns are the squares against and the length agreeing, for a branch that joins the
    side, and then for one that leaves it.
    """
    spare = len(sums) - 1
    for row in range(len(weights)):
        start, n, count = pieces.indptr[row], pieces.indptr[row + 1] - pieces.indptr[row], pieces.counts[row]
        taken, within, without = _count(pieces, row, side, gradients[row], inside)
        square = agreeing = 0.0
        for column in range(4):
            sums[n, column] = sums[spare, column] = 0.0
        for edge in range(n - 1, -1, -1):
            length, size, parent = (
                pieces.lengths[start + edge],
                pieces.sizes[start + edge],
                pieces.parents[start + edge],
            )
            conflicts, equals = _relation(inside[edge], size, taken, count)
            square, agreeing = square + conflicts * length**2, agreeing + equals * length
            for leaves in range(2):
                change, column = 1 - 2 * leaves, 2 * leaves
                below = _relation(inside[edge] + change, size, taken + change, count)
                apart = _relation(inside[edge], size, taken + change, count)
                sums[spare, column] += apart[0] * length**2
                sums[spare, column + 1] += apart[1] * length
                sums[edge, column] = sums[parent, column] + (below[0] - apart[0]) * length**2
                sums[edge, column + 1] = sums[parent, column + 1] + (below[1] - apart[1]) * length
        unmoved = np.sqrt(square), agreeing, _merging(taken, count, within, without)
        for branch in range(len(side)):
            home, figures = pieces.leaf_parents[row, branch], unmoved
            if home >= 0:
                change, column = 1 - 2 * side[branch], 2 * side[branch]
                carried = change * gradients[row, branch]
                figures = 0.0, 0.0, _merging(taken + change, count, within + carried, without - carried)
                if min(taken + change, count - taken - change) >= 2:
                    against = np.sqrt(max(sums[spare, column] + sums[home, column], 0.0))
                    figures = against, sums[spare, column + 1] + sums[home, column + 1], 0.0
            for column in range(3):
                out[branch, column] += weights[row] * figures[column]


@routine
def _count(pieces: PartialPieces, row: int, side: Flags, gradients: Floats, inside: Ids) -> tuple[int, float, float]:
    """Count one tree's branches of `side` below each edge, and in all. Also sum its gradients on each side."""
    start, n = pieces.indptr[row], pieces.indptr[row + 1] - pieces.indptr[row]
    for edge in range(n + 1):
        inside[edge] = 0
    within = without = 0.0
    for branch in range(len(side)):
        home = pieces.leaf_parents[row, branch]
        if home >= 0 and side[branch]:
            inside[home] += 1
            within += gradients[branch]
        elif home >= 0:
            without += gradients[branch]
    for edge in range(n):
        inside[pieces.parents[start + edge]] += inside[edge]
    return int(inside[n]), within, without


@routine
def _relation(both: int, size: int, taken: int, count: int) -> tuple[int, int]:
    """Whether two splits of `count` branches conflict, and whether they are equal, from the sizes of a side of each."""
    only_edge, only_side, neither = size - both, taken - both, count - size - taken + both
    conflicts = (both > 0) & (only_edge > 0) & (only_side > 0) & (neither > 0)
    return int(conflicts), int(((only_edge == 0) & (only_side == 0)) | ((both == 0) & (neither == 0)))


@routine
def _merging(taken: int, count: int, within: float, without: float) -> float:
    return within if taken == 1 else without if taken == count - 1 else 0.0
