"""Where the nodes of a cloud stand. The last tree of each stack here is the summary, which has no weight."""

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.plot.charts.cloud.stack import Stack
from treemeans.summaries.dating.known_tips import count_from_known_tips
from treemeans.trees.sample import Sample

# Where taxa are missing, the tips' ages and the trees' shifts are fitted to each other in turn, at most so often.
MOST_FITS = 30


def heights(stack: Stack, weights: Floats, order: Ints) -> Floats:
    """The row of each node. A clade has one row in all the trees, so those that agree on it lie on one line.

    A node stands where its two branches meet in the order of the tips, and not midway between them. Slanting lines then
    stay within the rows of their own clades, so a tree that follows the order has no crossings, whatever its lengths.
    """
    middles, hanging = stack.below(np.argsort(order).astype(np.float64)) / stack.sizes, stack.parents >= 0
    pulls = 1 / stack.sizes[hanging]
    sums, totals = (
        np.bincount(stack.parents[hanging], part, len(middles)) for part in (pulls * middles[hanging], pulls)
    )
    own = np.divide(sums, totals, out=middles, where=totals > 0)
    # A clade of the summary stands where that puts it, and any other where the trees that have it do on average.
    of_summary = stack.tree == len(weights) - 1
    shares = np.where(np.isin(stack.clades, stack.clades[of_summary]), of_summary, weights[stack.tree])
    return np.asarray(np.bincount(stack.clades, shares * own) / np.bincount(stack.clades, shares))[stack.clades]


def ages(stack: Stack, weights: Floats, sample: Sample) -> Floats:
    """The age of each node, with the trees aligned on their tips of known date, and the youngest mean age 0."""
    tips, depths = np.flatnonzero(stack.taxon >= 0), np.full((len(weights), len(sample.taxa) + 1), np.nan)
    depths[stack.tree[tips], stack.taxon[tips]], depths[:, -1] = stack.depths[tips], 0
    # The last column is the root's.
    table = np.nanmax(depths, axis=1, keepdims=True) - depths
    if sample.present is None:
        count_from_known_tips(table[:-1], sample, weights[:-1] / weights.sum())
    else:
        _align(table[:-1])
    found = table[stack.tree, -1] - stack.depths
    own = np.flatnonzero(stack.tree == len(weights) - 1)
    if sample.present is not None:
        # Such trees give the summary no ages. Each node is as far from its tips' dates as its edges say, on average.
        dates = weights @ np.nan_to_num(table[:, :-1])
        dates /= np.maximum(weights @ ~np.isnan(table[:, :-1]), np.finfo(float).tiny)
        found[own] = (stack.below(dates + depths[-1, :-1]) / stack.sizes - stack.depths)[own]
        for node in own[:0:-1].tolist():
            found[stack.parents[node]] = max(found[stack.parents[node]], found[node])
    return np.asarray(found)


def _align(table: Floats) -> None:
    """Shift trees that lack taxa (NaN), since each may lack the youngest, until their tips' ages agree."""
    seen = np.flatnonzero(~np.isnan(table[:, :-1]).all(axis=0))
    for _ in range(MOST_FITS):
        # No tree can be too old by lacking a tip, so the greatest age of a tip is the nearest to its own.
        shifts = np.nanmedian(np.nanmax(table[:, seen], axis=0) - table[:, seen], axis=1)
        table += shifts[:, None]
        if np.ptp(shifts) <= 1e-4 * table[:, -1].max():
            break
    table -= np.nanmean(table[:, seen], axis=0).min()


def steps(stack: Stack) -> Floats:
    """For a cladogram, how far each node is from the tips: by its clade alone, with more room for small ones.

    A tree that lacks taxa has smaller clades, so it is stretched to the size of the others.
    """
    tips = np.bincount(stack.tree, stack.taxon >= 0)
    return np.asarray(np.sqrt(1 + (stack.sizes - 1) * ((tips[-1] - 1) / np.maximum(tips - 1, 1))[stack.tree]) - 1)
