"""Sums over a sample: how often each split occurs and how long it is then, and how long each tree is."""

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.trees.sample import Sample


def split_totals(sample: Sample, weights: Floats, values: Floats | float = 1.0) -> Floats:
    """For each split, the weighted sum of `values` (one for each entry) over the trees that have it."""
    entries = np.repeat(weights, np.diff(sample.indptr)) * values
    return np.bincount(sample.indices, entries, len(sample.table)).astype(np.float64)


def tree_lengths(sample: Sample, *, internal_only: bool = False) -> Floats:
    """Each tree's total length."""
    rows = np.repeat(np.arange(len(sample)), np.diff(sample.indptr))
    internal = np.bincount(rows, sample.lengths, len(sample)).astype(np.float64)
    return internal if internal_only else internal + sample.pendants.sum(axis=1)


def majority(shares: Floats) -> Flags:
    """Which splits have over half the weight. The margin keeps rounding from giving two rivals a majority each."""
    return shares > 0.5 + 1e-9
