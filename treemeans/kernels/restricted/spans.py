"""The total lengths of two trees on the taxa that both have."""

import numpy as np

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel, routine


def shared_lengths(forest: Forest, rows: range, others: Ints) -> Floats:
    """3 × `rows` × `others`: how many taxa a pair shares, the first tree's length on those, and the second's."""
    out = np.empty((3, len(rows), len(others)))
    _measure(forest, rows.start, others, np.empty((2, forest.pendants.shape[1] + 1), np.int32), out)
    return out


@kernel
def _measure(forest: Forest, first: int, others: Ints, scratch: Ids, out: Floats) -> None:
    shared, below = scratch[0], scratch[1]
    for i in range(out.shape[1]):
        for j in range(len(others)):
            count = 0
            for taxon in range(forest.pendants.shape[1]):
                shared[count] = taxon
                count += min(forest.leaf_parents[first + i, taxon], forest.leaf_parents[others[j], taxon]) >= 0
            out[0, i, j] = count
            out[1, i, j] = _length(forest, first + i, shared[:count], below)
            out[2, i, j] = _length(forest, others[j], shared[:count], below)


@routine
def _length(forest: Forest, row: int, taxa: Ids, below: Ids) -> float:
    """That of the edges which have some of the `taxa` on each side."""
    start, internal, total = forest.indptr[row], forest.indptr[row + 1] - forest.indptr[row], 0.0
    for node in range(internal + 1):
        below[node] = 0
    for taxon in taxa:
        below[forest.leaf_parents[row, taxon]] += 1
        total += forest.pendants[row, taxon]
    for node in range(internal):
        below[forest.parents[start + node]] += below[node]
        total += forest.lengths[start + node] * (0 < below[node] < len(taxa))
    return total if len(taxa) > 1 else 0.0
