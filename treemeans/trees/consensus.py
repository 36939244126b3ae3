"""The classical summaries of a sample, which go by how often each split occurs."""

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.kernels.nesting import keep_compatible
from treemeans.trees.sample import Sample
from treemeans.trees.support import majority, split_totals
from treemeans.trees.tree import Tree


def consensus_tree(sample: Sample, weights: Floats, method: str) -> Tree:
    """The tree of `treemeans.consensus`."""
    if not weights.all():
        sample, weights = sample[weights > 0], weights[weights > 0]
    shares = split_totals(sample, weights)
    if method == "majority":
        chosen = np.flatnonzero(majority(shares))
    elif method == "strict":
        chosen = np.flatnonzero(np.bincount(sample.indices) == len(sample))
    elif method == "greedy":
        order = np.argsort(-shares, kind="stable")
        chosen = np.sort(order[keep_compatible(sample.splits[order])])
    elif method == "mcc":
        # A product over fewer edges is larger for no good reason, so only the most resolved trees compete.
        edges = np.diff(sample.indptr)
        scores = np.bincount(np.repeat(np.arange(len(sample)), edges), np.log(shares)[sample.indices], len(sample))
        return sample[int(np.argmax(np.where(edges == edges.max(), scores, -np.inf)))]
    else:
        raise InputError(f"there is no consensus method {method!r}: the methods are majority, strict, greedy and mcc")
    lengths = split_totals(sample, weights, sample.lengths)[chosen] / shares[chosen]
    return Tree(sample.taxa, sample.rooted, sample.splits[chosen], lengths, weights @ sample.pendants)
