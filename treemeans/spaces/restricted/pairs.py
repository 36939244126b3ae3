"""Distances between trees that lack taxa, each pair on the taxa that it shares. They make no metric."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.io.reader import as_sample, read_one
from treemeans.kernels.forest import Forest
from treemeans.kernels.restricted.conflicts import Pair
from treemeans.kernels.restricted.geodesics import compare
from treemeans.kernels.shared_splits import sum_differences
from treemeans.points import point_of
from treemeans.spaces.restricted.cloud import CHUNK
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.tree import Tree


def on_any_taxa(points: Any, others: Any) -> tuple[Sample, Sample | None]:
    """Both as samples, whose trees may have any taxa. Text is read with the rooting of the trees beside it."""
    rooted = next((trees.rooted for trees in (points, others) if isinstance(trees, Sample | Tree)), None)
    left = _any_taxa(points, rooted)
    return left, None if others is None else _any_taxa(others, left.rooted)


def _any_taxa(trees: Any, rooted: bool | None) -> Sample:
    if isinstance(trees, Sample | str) or not isinstance(trees, Iterable):
        return as_sample(trees, missing=True)
    items = list(map(point_of, trees))
    if rooted is None and not any(isinstance(item, Tree) for item in items):
        # The rule for rooting looks at all the trees together.
        with suppress(InputError):
            return as_sample(items)
        with warnings.catch_warnings(action="ignore"):
            rooted = all(read_one(item, None).rooted for item in items)
    return Sample.from_trees(
        (x if isinstance(x, Tree) or rooted is None else read_one(x, rooted) for x in items), taxa="all"
    )


@dataclass(frozen=True)
class SharedTaxa:
    """Measures a tile of the matrix from the trees of one forest to those of another, laid out on the same taxa."""

    left: Forest
    right: Forest
    # That of `treemeans.metric.POWERS`, or None for geodesics.
    power: int | None
    internal_only: bool

    @classmethod
    def between(cls, left: Sample, right: Sample | None, power: int | None, internal_only: bool) -> "SharedTaxa":
        """For the trees of `left` and those of `right`, or each other."""
        if right is None or (left.taxa, left.rooted) == (right.taxa, right.rooted):
            return cls(forest_of(left), forest_of(right or left), power, internal_only)
        both, first = forest_of(Sample.from_trees([*left, *right], taxa="all")), len(left)
        rest = both._replace(
            indptr=both.indptr[first:], leaf_parents=both.leaf_parents[first:], pendants=both.pendants[first:]
        )
        return cls(both, rest, power, internal_only)

    @property
    def pairs(self) -> int:
        """How many pairs a tile should have."""
        return 1 + 10 * CHUNK // int(self.left.pendants.shape[1])

    def __call__(self, down: range, across: range, upper: bool) -> Floats:
        """The distances, with NaN for two trees that share no path. With `upper`, 0 up to the diagonal."""
        sums, theirs = np.zeros((len(down), len(across))), self.right.leaf_parents[across.start : across.stop] >= 0
        for line, row in zip(sums, down, strict=True):
            skipped = min(max(row + 1 - across.start, 0), len(across)) if upper else 0
            shared = np.count_nonzero(theirs[skipped:] & (self.left.leaf_parents[row] >= 0), axis=1)
            line[skipped:] = np.where(shared >= 2, self._sums(row, across[skipped:]), np.nan)
        return sums if self.power in (0, 1) else np.sqrt(sums)

    def _sums(self, row: int, columns: range) -> Floats:
        if self.power is None:
            return compare(self.left, row, self.right, columns, self.internal_only, detailed=False).squared
        taxa, sums = self.left.pendants.shape[1], np.empty(len(columns))
        pair, scratch = Pair.blank(taxa, taxa, taxa), np.empty(taxa * (taxa // 64 + 1), np.uint64)
        sum_differences(
            self.left, row, self.right, columns.start, self.power, not self.internal_only, pair, scratch, sums
        )
        return sums
