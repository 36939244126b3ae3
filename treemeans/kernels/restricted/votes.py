"""What the trees say of a split of a node's branches, and of all the splits one move away from it.

A tree bears on the split if it has two branches or more on each side. If it has just one on a side, the split would
merge there with that branch's own edge, and the tree adds only its gradient on that edge.
"""

import numpy as np

from treemeans.arrays import Flags, Floats, Ids
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import Pointer, pointer
from treemeans.kernels.restricted.pieces import PartialPieces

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
    _moves(
        pieces,
        gradients,
        weights,
        side.astype(np.int32),
        np.empty(len(side) + 1, np.int32),
        np.empty((len(side) + 2, 4)),
        out,
    )
    return out


@kernel
def _moves(
    pieces: PartialPieces, gradients: Floats, weights: Floats, side: Ids, counts: Ids, sums: Floats, out: Floats
) -> None:
    """A move changes an edge's relation to the split in one way if the branch is below the edge, and in another if not.

    So the sums for a branch are those for a branch below no edge, kept in the last row of `sums`, plus the differences
    along its path to the root. The columns are the squares against and the length agreeing, for a branch that joins the
    side, and then for one that leaves it.
    """
    spare, flags, inside = pointer(sums, 4 * len(sums) - 4), pointer(side, 0), pointer(counts, 0)
    for row in range(len(weights)):
        start, n, count = pieces.indptr[row], pieces.indptr[row + 1] - pieces.indptr[row], pieces.counts[row]
        lengths, sizes = pointer(pieces.lengths, start), pointer(pieces.sizes, start)
        parents, homes = pointer(pieces.parents, start), pointer(pieces.leaf_parents, row * len(side))
        slopes = pointer(gradients, row * len(side))
        taken, within, without = _count(parents, n, homes, flags, len(side), slopes, inside)
        square = agreeing = 0.0
        for column in range(4):
            sums[n, column] = spare[column] = 0.0
        for edge in range(n - 1, -1, -1):
            length, size, own, above = (
                lengths[edge],
                sizes[edge],
                pointer(sums, 4 * edge),
                pointer(sums, 4 * parents[edge]),
            )
            if inside[edge] == 0 and taken > 0 and count - size - taken > 1:
                # Most edges lie well apart from the side, and matter only to a branch that joins it from below them.
                own[0], own[1], own[2], own[3] = above[0] + length**2, above[1], above[2], above[3]
                continue
            conflicts, equals = _relation(inside[edge], size, taken, count)
            square, agreeing = square + conflicts * length**2, agreeing + equals * length
            for leaves in range(2):
                change, column = 1 - 2 * leaves, 2 * leaves
                below = _relation(inside[edge] + change, size, taken + change, count)
                apart = _relation(inside[edge], size, taken + change, count)
                spare[column] += apart[0] * length**2
                spare[column + 1] += apart[1] * length
                own[column] = above[column] + (below[0] - apart[0]) * length**2
                own[column + 1] = above[column + 1] + (below[1] - apart[1]) * length
        unmoved, weight = (np.sqrt(square), agreeing, _merging(taken, count, within, without)), weights[row]
        for branch in range(len(side)):
            # The processor cannot guess which branches a tree lacks, so both cases are worked out and weighted.
            change, column, has = 1 - 2 * flags[branch], 2 * flags[branch], homes[branch] >= 0
            own, figures = pointer(sums, 4 * (homes[branch] + (n + 1) * (1 - has)) + column), pointer(out, 3 * branch)
            moved, lacking, carried = weight * has, weight * (1 - has), change * slopes[branch]
            bearing = moved * (min(taken + change, count - taken - change) >= 2)
            merging = _merging(taken + change, count, within + carried, without - carried)
            figures[0] += bearing * np.sqrt(max(spare[column] + own[0], 0.0)) + lacking * unmoved[0]
            figures[1] += bearing * (spare[column + 1] + own[1]) + lacking * unmoved[1]
            figures[2] += moved * merging + lacking * unmoved[2]


@routine
def _count(
    parents: Pointer, n: int, homes: Pointer, side: Pointer, branches: int, gradients: Pointer, inside: Pointer
) -> tuple[int, float, float]:
    """Count one tree's branches of `side` below each of its `n` edges, and in all. Sum its gradients on each side."""
    for edge in range(n + 1):
        inside[edge] = 0
    within = without = 0.0
    for branch in range(branches):
        if not side[branch]:
            without += gradients[branch] * (homes[branch] >= 0)
        elif homes[branch] >= 0:
            inside[homes[branch]] += 1
            within += gradients[branch]
    for edge in range(n):
        inside[parents[edge]] += inside[edge]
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
