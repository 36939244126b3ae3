"""Distances between trees that lack taxa, each pair on the taxa that it shares. They make no metric."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from treemeans.arrays import Floats
from treemeans.io.reader import as_sample, read_one
from treemeans.kernels.forest import Forest
from treemeans.kernels.restricted.geodesics import compare
from treemeans.spaces.restricted.cloud import CHUNK
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.tree import Tree


def on_shared_taxa(points: Any, others: Any, internal_only: bool) -> tuple["SharedTaxa", tuple[int, int], bool, int]:
    """What `treemeans.spaces.tiles.Distances` needs: a measure, a shape, whether it is square, and a tile's pairs."""
    rooted = (points if isinstance(points, Sample) else others).rooted
    left, right = _any_taxa(points, rooted), None if others is None else _any_taxa(others, rooted)
    measure = SharedTaxa.between(left, right, internal_only)
    return measure, (len(left), len(right or left)), right is None, 1 + 10 * CHUNK // len(left.taxa)


def _any_taxa(trees: Any, rooted: bool) -> Sample:
    """A sample as it is. Other trees may be on any taxa, and text is read with this rooting."""
    if isinstance(trees, Sample | str) or not isinstance(trees, Iterable):
        return as_sample(trees, missing=True)
    return Sample.from_trees((x if isinstance(x, Tree) else read_one(x, rooted) for x in trees), taxa="all")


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
