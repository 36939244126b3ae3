"""Which trees of a sample have each of its contested splits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Flags, Floats, Ids, Ints, entries_at
from treemeans.stats.divisions.gaps import common_splits, restrictions, told_apart
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample
from treemeans.trees.splits import unpack

# Single precision, in which the products of these large matrices of zeros and ones take half as long.
Table = NDArray[np.float32]

# A split is contested if this share of the trees have it, and this share do not.
LEAST_FREQUENCY = 0.03
# Weights are counts of trees if each is this near to a whole multiple of the least.
WHOLE = 0.01
# A table of topologies, with no counts, is taken to sum up at least this many trees.
LEAST_TABULATED = 100
# A table that is not short has a head: its best topology has this many times the mean weight, and few tie with it.
SHORT_TABLE, HEAD, MOST_TIED = 10, 3, 4
GOLDEN_RATIO = (5**0.5 - 1) / 2


class Poll(NamedTuple):
    """Some of the trees of a sample, in their order, against its contested splits."""

    sample: Sample
    rows: Ints
    # How many trees each row stands for, if the trees are independent.
    counts: Table
    # Rows × splits: a one where the tree has the split, as far as its taxa go.
    has: Table
    # The taxa of some of those splits, as flags; and whether any trees of the sample have those splits.
    sides: Callable[[Ints], Flags]
    ask: Callable[[Ints, Ints], Flags]
    # Where trees lack taxa, rows × splits: whether the tree can tell the split from all other common ones, and a number
    # that splits share if they are the same on its taxa.
    bears: Table | None = None
    keys: Ints | None = None

    def tallies(self, groups: Flags) -> tuple[Floats, Floats]:
        """Groups × splits: how many trees of each group of rows have each split, and how many bear on it."""
        counts = groups * self.counts
        if self.bears is None:
            having = counts @ self.has
            return having.astype(np.float64), np.broadcast_to(counts.sum(axis=1)[:, None], having.shape).astype(float)
        return (counts @ (self.has * self.bears)).astype(np.float64), (counts @ self.bears).astype(np.float64)


def poll_of(sample: Sample, weights: Floats, most_trees: int) -> Poll:
    """The poll of all trees with a weight, or if they are over `most_trees` of that many draws by weight."""
    rows = np.flatnonzero(weights)
    size = _size(weights[rows], origins_of(sample, len(sample)).run[rows])
    counts = size * weights[rows]
    if len(rows) > most_trees:
        # One draw from each of equal stretches. At even steps they could all fall on one of two interleaved runs.
        steps = np.arange(most_trees)
        drawn = np.searchsorted(np.cumsum(weights[rows]), (steps + (steps * GOLDEN_RATIO + 0.5) % 1) / most_trees)
        rows, times = np.unique(rows[np.minimum(drawn, len(rows) - 1)], return_counts=True)
        counts = times.astype(np.float64) * min(1.0, size / most_trees)
    build = _of_complete_trees if sample.present is None else _of_trees_with_gaps
    return build(sample, rows, counts.astype(np.float32))


def _size(weights: Floats, runs: Ids) -> float:
    """How many independent trees these weights are worth.

    Those of a table of topologies (counts, or sorted shares, as in each .trprobs file) stand for all the trees that
    were counted. Any others are unequal shares, worth Kish's effective size.
    """
    multiples, steps = weights / weights.min(), np.diff(weights)[np.diff(runs) == 0]
    kish = float(1 / (weights @ weights))
    has_head = weights.max() * len(weights) > HEAD and np.count_nonzero(weights == weights.max()) <= MOST_TIED
    if len(weights) > SHORT_TABLE and not has_head:
        return kish
    if steps.any() and ((steps <= 0).all() or (steps >= 0).all()):
        return float(np.clip(multiples.sum(), LEAST_TABULATED, 1e6))
    if multiples.max() < 1e6 and (np.abs(multiples - np.round(multiples)) < WHOLE).all():
        return float(multiples.sum())
    return kish


def entries_of(sample: Sample, rows: Ints) -> tuple[Ints, Ints]:
    """For each internal edge of the trees at `rows`: its tree's place among those, and its split."""
    owners = np.repeat(np.arange(len(rows)), np.diff(sample.indptr)[rows])
    return owners, sample.indices[entries_at(sample.indptr, rows)].astype(np.int64)


def _contested(frequencies: Floats) -> Ints:
    return np.flatnonzero((frequencies >= LEAST_FREQUENCY) & (frequencies <= 1 - LEAST_FREQUENCY))


def _of_complete_trees(sample: Sample, rows: Ints, counts: Table) -> Poll:
    owners, splits = entries_of(sample, rows)
    places = _contested(np.bincount(splits, counts[owners], len(sample.table)) / counts.sum())

    def tabled(owners: Ints, splits: Ints, count: int, wanted: Ints) -> Flags:
        # The splits that are not wanted share a spare last column.
        columns, has = np.full(len(sample.table), len(wanted), np.int32), np.zeros((count, len(wanted) + 1), np.bool_)
        columns[wanted] = np.arange(len(wanted))
        has[owners, columns[splits]] = True
        return has[:, :-1]

    return Poll(
        sample,
        rows,
        counts,
        tabled(owners, splits, len(rows), places).astype(np.float32),
        lambda columns: unpack(sample.table[places[columns]], len(sample.taxa)),
        lambda trees, columns: tabled(*entries_of(sample, trees), len(trees), places[columns]),
    )


def _of_trees_with_gaps(sample: Sample, rows: Ints, counts: Table) -> Poll:
    sides = common_splits(sample, rows)
    keys, has = restrictions(sample, rows, *entries_of(sample, rows), sides)

    def frequencies(bears: Flags) -> Floats:
        return np.asarray(counts @ (has & bears) / np.maximum(counts @ bears, 1e-9), np.float64)

    # A wrong guess at a split is had only by trees that cannot tell it from the right one. Once the wrong guesses are
    # gone, more trees bear on the others.
    real = frequencies(told_apart(keys)) >= LEAST_FREQUENCY
    sides, keys, has = sides[real], keys[:, real], has[:, real]
    bears = told_apart(keys)
    chosen = _contested(frequencies(bears))
    return Poll(
        sample,
        rows,
        counts,
        has[:, chosen].astype(np.float32),
        lambda columns: sides[chosen[columns]],
        lambda trees, columns: restrictions(sample, trees, *entries_of(sample, trees), sides[chosen[columns]])[1],
        bears[:, chosen].astype(np.float32),
        keys[:, chosen],
    )
