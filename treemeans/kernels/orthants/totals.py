"""The sums along both sides of a sparse matrix of lengths, in one sweep."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.sums import add


class Totals(NamedTuple):
    """Each split's weighted mean length and the weight of the rows that have it, and each row's squared norm."""

    demand: Floats
    shares: Floats
    squares: Floats


def add_up(indptr: Ints, indices: Ids, lengths: Floats, splits: int, weights: Floats) -> Totals:
    """The totals of a matrix in CSR form."""
    totals, lost = Totals(np.zeros(splits), np.zeros(splits), np.empty(len(weights))), np.zeros(splits)
    _add_up(indptr, indices, lengths, np.ascontiguousarray(weights, np.float64), totals, lost)
    totals.demand[:] += lost
    return totals


@kernel
def _add_up(indptr: Ints, indices: Ids, lengths: Floats, weights: Floats, totals: Totals, lost: Floats) -> None:
    for row in range(len(weights)):
        square = 0.0
        for entry in range(indptr[row], indptr[row + 1]):
            split = indices[entry]
            totals.demand[split], lost[split] = add(totals.demand[split], lost[split], weights[row] * lengths[entry])
            totals.shares[split] += weights[row]
            square += lengths[entry] ** 2
        totals.squares[row] = square
