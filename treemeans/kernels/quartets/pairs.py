"""The count of `table.py` for one kind of quartet, where there are too many branches for a table."""

import numpy as np

from treemeans.arrays import Flags, Floats, weighted_sum
from treemeans.kernels.quartets.genes import Genes


def pairs_by_node(genes: Genes, taxa: Flags) -> Floats:
    """Two rows: the pairs of these taxa that are below each node of each gene, and those that are outside it."""
    below = genes.below(taxa).astype(np.float64)
    counts = np.array([below, np.repeat(below[genes.roots], np.diff(genes.starts)) - below])
    pairs: Floats = counts * (counts - 1) / 2
    return pairs


def quartets_between(genes: Genes, left: Floats, right: Floats) -> float:
    """The weighted number of quartets ab|cd with ab among some pairs, and cd among others that have none of their taxa.

    Each kind of pair is given as by `pairs_by_node`.
    """
    above = genes.above
    # A root is no child of itself.
    above[genes.roots] = len(above)
    in_left, in_right, in_both = (np.bincount(above, terms)[:-1] for terms in (left[0], right[0], left[0] * right[0]))
    counts = (left[0] - in_left) * right[1] + (right[0] - in_right) * left[1] - (in_left * in_right - in_both)
    return weighted_sum(genes.weights, np.add.reduceat(counts, genes.starts[:-1]))
