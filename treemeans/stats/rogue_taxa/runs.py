"""Trees with their leaves in a row, so that the taxa below any node are a run. Nothing here is compiled."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Floats, Ints, entries_at, running_sums
from treemeans.trees.sample import Sample, forest_of


@dataclass(frozen=True)
class Runs:
    """Tree t has the inner nodes from `firsts[t]` to `firsts[t + 1]`. Its root is the last, and its own parent."""

    rooted: bool
    firsts: Ints
    parents: Ints
    # Trees × taxa: each leaf's parent, and its place in `order.flat`. Both are −1 where the tree lacks the taxon.
    leaf_parents: Ints
    places: Ints
    # Trees × taxa: each tree's taxa in a row, filled up with the number of taxa. Each node has a run of `order.flat`.
    order: Ints
    starts: Ints
    stops: Ints

    @classmethod
    def of(cls, sample: Sample, rows: Ints | None = None) -> "Runs":
        """Those of the trees at `rows`, or of all."""
        forest, width = forest_of(sample), len(sample.taxa)
        rows = np.arange(len(sample)) if rows is None else rows
        edges = np.diff(sample.indptr)[rows]
        firsts = np.append(0, np.cumsum(edges + 1))
        roots, owners = firsts[1:] - 1, np.repeat(np.arange(len(rows)), edges)
        below_edges, entries = np.arange(len(owners)) + owners, entries_at(sample.indptr, rows)
        present = forest.leaf_parents[rows] >= 0
        leaf_parents = np.where(present, forest.leaf_parents[rows] + firsts[:-1, None], -1)
        parents, sizes = np.arange(firsts[-1]), np.empty(firsts[-1], np.int64)
        parents[below_edges] = forest.parents[entries] + firsts[owners]
        sizes[below_edges], sizes[roots] = sample.table.sizes[sample.indices[entries]], present.sum(axis=1)

        # A node starts after its elder siblings, and after those of each of its ancestors.
        above = np.concatenate([parents[below_edges], leaf_parents[present]])
        spans = np.concatenate([sizes[below_edges], np.ones(len(above) - len(owners), np.int64)])
        by_parent, offsets = np.argsort(above, kind="stable"), np.empty(len(above), np.int64)
        offsets[by_parent] = np.cumsum(spans[by_parent]) - spans[by_parent]
        offsets -= (np.cumsum(sizes) - sizes)[above]
        starts, ancestors = np.zeros(len(parents), np.int64), parents
        starts[below_edges] = offsets[: len(owners)]
        while (rest := starts[ancestors]).any():
            starts, ancestors = starts + rest, ancestors[ancestors]
        starts += width * np.repeat(np.arange(len(rows)), edges + 1)

        places, order = np.full(present.shape, -1), np.full(present.shape, width)
        places[present] = starts[leaf_parents[present]] + offsets[len(owners) :]
        order.ravel()[places[present]] = np.nonzero(present)[1]
        return cls(sample.rooted, firsts, parents, leaf_parents, places, order, starts, starts + sizes)

    @cached_property
    def owners(self) -> Ints:
        """The tree of each node."""
        return self.starts // int(self.order.shape[1])

    def sums(self, values: NDArray[Any]) -> Ints:
        """For each node, the sum of its taxa's `values`. A running sum may wrap round, which its differences undo."""
        before = running_sums(np.append(values, 0)[self.order.ravel()])
        return np.asarray(before[self.stops] - before[self.starts])


@lru_cache(maxsize=4)
def taxon_keys(taxa: int) -> Ints:
    """64 random bits for each taxon, whose sums name sets of taxa. Two given sets share a name by a chance of 2⁻⁶⁴."""
    return np.random.default_rng(0).bit_generator.random_raw(taxa).view(np.int64)


def split_names(keys: Ints, totals: Ints, rooted: bool) -> Ints:
    """The names of splits, from the `keys` of one side and the `totals` of both. With no root, either side will do."""
    return keys if rooted else np.minimum(keys, totals - keys)


def drawn(weights: Floats, count: int) -> tuple[Ints, Floats]:
    """At most `count` trees that stand for all, one from each equal part of the weight, and their shares."""
    if np.count_nonzero(weights) <= count:
        return np.flatnonzero(weights), weights[weights > 0]
    ends = np.cumsum(weights)
    marks = (np.arange(count) + np.random.default_rng(0).random(count)) / count * ends[-1]
    rows, times = np.unique(np.searchsorted(ends, marks), return_counts=True)
    return rows, times / count
