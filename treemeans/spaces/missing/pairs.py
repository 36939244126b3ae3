"""Distances between trees that lack taxa, each pair on the taxa that it shares. They make no metric."""

from dataclasses import dataclass

import numpy as np

from treemeans.arrays import Floats
from treemeans.kernels.missing.geodesics import compare
from treemeans.kernels.missing.restriction import Forest
from treemeans.trees.restriction import forest_of
from treemeans.trees.sample import Sample


@dataclass(frozen=True)
class SharedTaxa:
    """Measures a tile of the matrix from the trees of one forest to those of another, laid out on the same taxa."""

    left: Forest
    right: Forest
    internal_only: bool

    @classmethod
    def between(cls, left: Sample, right: Sample | None, internal_only: bool) -> "SharedTaxa":
        """For the trees of `left` and those of `right`, or each other."""
        if right is None or (left.taxa, left.rooted) == (right.taxa, right.rooted):
            return cls(forest_of(left), forest_of(right or left), internal_only)
        both, first = forest_of(Sample.from_trees([*left, *right], taxa="all")), len(left)
        rest = both._replace(
            indptr=both.indptr[first:], leaf_parents=both.leaf_parents[first:], pendants=both.pendants[first:]
        )
        return cls(both, rest, internal_only)

    def __call__(self, down: range, across: range, upper: bool) -> Floats:
        """The squared distances, with NaN for two trees that share no path. With `upper`, 0 up to the diagonal."""
        squared, theirs = np.zeros((len(down), len(across))), self.right.leaf_parents[across.start : across.stop] >= 0
        for line, row in zip(squared, down, strict=True):
            skipped = min(max(row + 1 - across.start, 0), len(across)) if upper else 0
            found = compare(self.left, row, self.right, across[skipped:], self.internal_only, detailed=False)
            shared = np.count_nonzero(theirs[skipped:] & (self.left.leaf_parents[row] >= 0), axis=1)
            line[skipped:] = np.where(shared >= 2, found.squared, np.nan)
        return squared
