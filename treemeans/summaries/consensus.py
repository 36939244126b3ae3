"""The summaries of a sample that go by how often each split, or each quartet, occurs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError, option
from treemeans.kernels.nesting import keep_compatible
from treemeans.parallel import workers
from treemeans.trees.origins import has_lengths
from treemeans.trees.sample import Sample, require_complete
from treemeans.trees.split_table import WORDS_AT_A_TIME, SplitTable
from treemeans.trees.totals import majority, split_totals
from treemeans.trees.tree import Tree, trusted_tree, with_nodes

METHODS = ("majority", "strict", "greedy", "mcc", "hipstr", "ccd0", "quartet")
# The methods that seek a resolved tree of the greatest credibility. Credibilities compare only among resolved trees.
CREDIBLE = ("mcc", "hipstr", "ccd0")


class Consensus(NamedTuple):
    """A consensus tree, and the sum of the logs of its splits' frequencies. The quartet tree has no such figure."""

    tree: Tree
    log_credibility: float | None = None


def summarise(sample: Sample, weights: Floats, method: str, threads: int = 1, thorough: bool = False) -> Consensus:
    """The tree of `treemeans.consensus`, with its credibility."""
    if method not in METHODS:
        raise InputError(f"there is no consensus method {method!r}: the methods are {', '.join(METHODS)}")
    if method == "quartet":
        from treemeans.summaries.quartet_tree import quartet_tree

        found = Consensus(quartet_tree(sample, weights, threads, thorough))
    elif thorough:
        raise InputError(f"{option('thorough', True)} is only for {option('method', 'quartet')}")
    else:
        found = _by_splits(sample, weights, method)
    if has_lengths(sample):
        return found
    # A consensus of topologies is a topology. Its arrays keep their 1s, which is how its text would be read back.
    nodes = found.tree.nodes
    return found._replace(tree=with_nodes(found.tree, replace(nodes, lengths=np.full(len(nodes), np.nan))))


def _by_splits(sample: Sample, weights: Floats, method: str) -> Consensus:
    require_complete(sample, f"unlike {option('method', 'quartet')}, the {method} consensus counts splits, so it")
    if not weights.all():
        sample, weights = sample[weights > 0], weights[weights > 0]
    shares = split_totals(sample, weights)
    # Weights add up to 1 only to rounding, and a credibility is never above 1.
    logs = np.log(np.minimum(shares, 1))
    if method == "mcc":
        from treemeans.summaries.credible import most_credible_tree

        best, score = most_credible_tree(sample, logs, weights)
        return Consensus(sample[best], score)
    if method in CREDIBLE:
        from treemeans.summaries.credible import most_credible

        chosen = most_credible(sample, logs, unseen_pairs=method == "ccd0", weights=weights)
    elif method == "majority":
        chosen = np.flatnonzero(majority(shares))
    elif method == "strict":
        chosen = np.flatnonzero(np.bincount(sample.indices) == len(sample))
    else:
        chosen = _greedy(sample.table, np.argsort(-shares, kind="stable"), len(sample.taxa))
    # Weights add up to 1 only to rounding, which must not change a length that is the same in all trees.
    least, most = np.full(len(shares), np.inf), np.zeros(len(shares))
    np.minimum.at(least, sample.indices, sample.lengths)
    np.maximum.at(most, sample.indices, sample.lengths)
    lengths = (split_totals(sample, weights, sample.lengths) / shares).clip(least, most)[chosen]
    pendants = (weights @ sample.pendants).clip(sample.pendants.min(axis=0), sample.pendants.max(axis=0))
    tree = trusted_tree(sample.taxa, sample.rooted, sample.table[chosen], lengths, pendants)
    return Consensus(tree, float(logs[chosen].sum()))


def _greedy(table: SplitTable, order: Ints, taxa: int) -> Ints:
    """The splits that conflict with none kept before them in `order`. Only a part of the table is unpacked at once."""
    kept = order[:0]
    with progress.task("Trying splits", len(order)) as advance:
        # Those kept, fewer than the taxa, are offered again with each part, so a part has at least as many.
        for span in workers.ranges(len(order), WORDS_AT_A_TIME // table.words + taxa):
            offered = np.concatenate([kept, order[span.start : span.stop]])
            kept = offered[keep_compatible(table[offered])]
            advance(len(span))
    return np.sort(kept)
