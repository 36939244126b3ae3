"""The quartet tree as a summary: the search's topology, with the sample's lengths, and marks on what is undecided."""

import warnings

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputWarning, option
from treemeans.solvers.quartets.search import is_large, search
from treemeans.summaries.edges.support import lengths_in
from treemeans.summaries.job import on_edges
from treemeans.trees.node_table import UNDECIDED
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree, trusted_tree, with_nodes
from treemeans.trees.written import with_figures


def quartet_tree(sample: Sample, weights: Floats, threads: int, thorough: bool = False) -> Tree:
    """Each edge has its mean length in the trees that have it.

    An edge that no tree has is as short as the shortest of the others: with a length of 0 it would be no edge.
    """
    if quick := is_large(sample) and not thorough:
        message = (
            f"with {len(sample.taxa):,} taxa in {len(sample):,} trees, the search was cut short, after neighbour "
            f"joining and a few rounds of nearest-neighbour interchanges. {option('thorough', True)} searches in "
            "full, which may find a better tree, but takes minutes"
        )
        warnings.warn(message, InputWarning, stacklevel=4)
    found = search(sample, weights, threads, quick=quick)
    bearing, own = lengths_in(found.tree, sample)
    lengths = _means(own, weights[:, None] * (bearing & (own > 0)))
    had = np.ones(sample.pendants.shape) if sample.present is None else sample.present
    pendants = _means(sample.pendants, weights[:, None] * had)
    others = next((some[some > 0] for some in (lengths, pendants) if some.any()), np.ones(1))
    tree = trusted_tree(
        sample.taxa, sample.rooted, found.tree.splits, np.where(lengths, lengths, others.min()), pendants
    )
    return with_nodes(tree, with_figures(tree, {UNDECIDED: on_edges(tree, found.undecided.tolist())}))


def _means(values: Floats, weights: Floats) -> Floats:
    """The weighted mean of each column, or 0. Terms are added in rising order, which the trees' order cannot change."""
    weights = weights / weights.max(initial=np.finfo(float).tiny)
    totals, counts = (np.sort(terms, axis=0).sum(axis=0) for terms in (weights * values, weights))
    # Rounding must not change a length that is the same in all trees.
    least, most = values.min(0, where=weights > 0, initial=np.inf), values.max(0, where=weights > 0, initial=0)
    means: Floats = np.divide(totals, counts, np.zeros(len(totals)), where=counts > 0).clip(
        np.minimum(least, most), most
    )
    return means
