"""The effective sample size of a chain of trees, from distances alone (the Fréchet correlation ESS of Magee et al.).

Let V₁ and V₂ be half the mean squared distance between two different trees among the first, and the last, n − k. The
correlation at lag k is (V₁ + V₂ − the mean squared distance between trees k apart) / (2√(V₁V₂)).
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from treemeans.arrays import Floats, Ints
from treemeans.pickles import public
from treemeans.stats.chains.blocks import times_and_lags

# The squared distances between the trees at two lists of places.
Measure = Callable[[Ints, Ints], Floats]

# Correlations change slowly at long lags. So each pair of lags measured lies this many times further on than the last,
# and those in between are interpolated. That measures every lag up to 23, and 128 of the first 5,000.
GROWTH = 1.1
# An error in the variance shifts the correlation at every lag alike, so it gets this many times a lag's pairs.
VARIANCE_EFFORT = 15


@public("treemeans.stats")
class Correlogram(NamedTuple):
    """How a chain forgets.

    Attributes
    ----------
    lags, correlations
        The lags that were measured, up to where the correlation dies out, and the correlation at each.
    ess
        The effective sample size.
    """

    lags: Ints
    correlations: Floats
    ess: float

    def __repr__(self) -> str:
        return f"<Correlogram: lags 0 to {self.lags[-1]}, ESS {self.ess:.0f}>"


class Sampled:
    """Mean squared distances among the trees at `rows`, from about `pairs` for each lag. A short chain uses all."""

    def __init__(self, measure: Measure, rows: Ints, pairs: int, rng: np.random.Generator) -> None:
        self.count, self._measure, self._rows, self._pairs = len(rows), measure, rows, pairs
        first, second = draw_pairs(rows, rows, VARIANCE_EFFORT * pairs, rng)
        squared = measure(rows[first], rows[second])
        # A pair is among all but the last k trees if its later tree has k after it; and likewise for the first k.
        margins = self.count - 1 - np.maximum(first, second), np.minimum(first, second)
        self._variances = [
            _tail_sums(margin, squared, self.count) / np.maximum(2 * _tail_sums(margin, None, self.count), 1)
            for margin in margins
        ]

    def variances(self, lag: int) -> tuple[float, float]:
        """Half the mean between two different trees, among all but the last `lag` and among all but the first."""
        return float(self._variances[0][lag]), float(self._variances[1][lag])

    def apart(self, lag: int) -> float:
        """The mean between trees `lag` apart."""
        taken = min(self.count - lag, self._pairs)
        starts = np.arange(taken) * (self.count - lag) // taken
        return float(self._measure(self._rows[starts], self._rows[starts + lag]).mean())


class Topologies:
    """The same figures, exactly, for topologies, given as a trees × splits matrix of ones.

    The Robinson–Foulds distance is the *squared* distance between two of its rows, and enters as such. The correlation
    is then that of the splits' presence. Squaring it again would overstate the memory of many edges by up to a half.
    """

    def __init__(self, splits: csr_array) -> None:
        self.count, self._splits = splits.shape[0], splits

    def variances(self, lag: int) -> tuple[float, float]:
        """A split in c of m trees parts c(m − c) pairs."""
        size, indptr, indices = self.count - lag, self._splits.indptr, self._splits.indices
        early, late = (np.bincount(part) for part in (indices[: indptr[size]], indices[indptr[lag] :]))
        return float(early @ (size - early)) / (size * (size - 1)), float(late @ (size - late)) / (size * (size - 1))

    def apart(self, lag: int) -> float:
        early, late = self._splits[:-lag], self._splits[lag:]
        return float(early.nnz + late.nnz - 2 * early.multiply(late).nnz) / (self.count - lag)


def correlogram(scatter: Sampled | Topologies) -> Correlogram:
    """Measure pairs of lags until their correlations' sum is not positive. A chain that never moves counts as 1."""
    if not scatter.variances(0)[0]:
        return Correlogram(np.zeros(1, np.int64), np.ones(1), 1.0)
    evens, pairs = [], []
    for lag in _even_lags(scatter.count):
        evens.append(lag)
        pairs.append((_correlation(scatter, lag), _correlation(scatter, lag + 1)))
        if sum(pairs[-1]) <= 0:
            break
    filled = np.column_stack([np.interp(range(0, evens[-1] + 1, 2), evens, column) for column in np.transpose(pairs)])
    time = times_and_lags(filled.reshape(-1, 1))[0, 0]
    return Correlogram(np.add.outer(evens, [0, 1]).ravel(), np.ravel(pairs), scatter.count / float(time))


def draw_pairs(one: Ints, other: Ints, most: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Places in `one` and in `other`, of pairs of different trees: all, or if they are over `most` about that many.

    Each tree is then in equally many pairs, so that one far from all the rest gets its due weight.
    """
    if one is other and len(one) * (len(one) - 1) <= 2 * most:
        first, second = np.triu_indices(len(one), 1)
    elif len(one) * len(other) <= most:
        first, second = np.divmod(np.arange(len(one) * len(other)), len(other))
    else:
        longer = max(len(one), len(other))
        count = most // longer * longer or most
        first, second = (
            np.concatenate([rng.permutation(len(rows)) for _ in range(-(-count // len(rows)))])[:count]
            for rows in (one, other)
        )
    different = one[first] != other[second]
    return first[different], second[different]


def spread_ratio(measure: Measure, runs: list[Ints], within: float, pairs: int, rng: np.random.Generator) -> float:
    """The root of the mean squared distance between trees of different runs, over that `within` a run."""
    means = []
    for one, other in combinations(runs, 2):
        first, second = draw_pairs(one, other, VARIANCE_EFFORT * pairs // (len(runs) - 1), rng)
        means.append(measure(one[first], other[second]).mean())
    between = float(np.mean(means))
    return math.sqrt(between / within) if within else math.inf if between else 1.0


def _even_lags(count: int) -> Iterator[int]:
    """The first lag of each pair to measure. The second must leave two trees to take a variance from."""
    pair = 0
    while 2 * pair + 3 <= count:
        yield 2 * pair
        pair = max(pair + 1, math.ceil(pair * GROWTH))


def _correlation(scatter: Sampled | Topologies, lag: int) -> float:
    if not lag:
        return 1.0
    early, late = scatter.variances(lag)
    # Trees that do not move have forgotten nothing. Else a run with one move, at either end, would count in full.
    if not early or not late:
        return 1.0
    return float(np.clip((early + late - scatter.apart(lag)) / (2 * math.sqrt(early) * math.sqrt(late)), -1, 1))


def _tail_sums(places: Ints, values: Floats | None, count: int) -> Floats:
    """For each k under `count`, the sum of the `values` (by default ones) whose place is k or more."""
    return np.cumsum(np.bincount(places, values, count)[::-1], dtype=np.float64)[::-1]
