"""How many trees of a sample have each edge of a tree, and how long it is in those."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.summaries.job import Job, on_edges
from treemeans.trees.node_table import Column
from treemeans.trees.origins import has_lengths
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree


class Support(NamedTuple):
    """The `share`, by weight, that have a split of the trees `bearing` on it, and the spread of its length in those."""

    share: float
    bearing: int
    mean: float = 0.0
    low: float = 0.0
    median: float = 0.0
    high: float = 0.0


def support_columns(job: Job) -> dict[str, Column]:
    """The annotator of `support`, of the number of trees `bearing` on each edge, and of its length in those."""
    edges = edge_support(job.tree, job.sample, job.weights)
    columns = {
        "support": on_edges(job.tree, [edge.share for edge in edges], share_of=job.counted_trees),
        "bearing": on_edges(job.tree, [edge.bearing for edge in edges]),
    }
    if not has_lengths(job.sample):
        return columns
    return columns | {
        "length_mean": on_edges(job.tree, [edge.mean if edge.share else None for edge in edges]),
        "length_median": on_edges(job.tree, [edge.median if edge.share else None for edge in edges]),
        "length_95%_range": on_edges(job.tree, [(edge.low, edge.high) if edge.share else None for edge in edges]),
    }


def bootstrap_column(job: Job) -> dict[str, Column]:
    """The annotator of the share of resampled centres that have each edge."""
    return {"bootstrap": shares_column(job.tree, job.request.bootstrap or {})}


def shares_column(tree: Tree, shares: Mapping[frozenset[str], float]) -> Column:
    """That column, which needs no sample."""
    return on_edges(tree, [shares.get(split, 0.0) for split in tree.edges()], "bootstrap means")


def edge_support(tree: Tree, sample: Sample, weights: Floats) -> list[Support]:
    """The support of each internal edge of `tree`. `low` and `high` enclose the central 95%."""
    bearing, lengths = lengths_in(tree, sample)
    found = []
    for bears, column in zip(bearing.T & (weights > 0), lengths.T, strict=True):
        having = np.flatnonzero(bears & (column > 0))
        if not len(having):
            found.append(Support(0.0, int(bears.sum())))
            continue
        having = having[np.argsort(column[having], kind="stable")]
        own, share = column[having], weights[having]
        # Each length stands at the middle of its weight, so equal weights give the usual median.
        quantiles = np.interp([0.025, 0.5, 0.975], (np.cumsum(share) - share / 2) / share.sum(), own).tolist()
        support = 1.0 if len(having) == bears.sum() else float(share.sum() / weights[bears].sum())
        mean = float(min(max(share @ own / share.sum(), own[0]), own[-1]))  # Equal lengths stay as they are.
        found.append(Support(support, int(bears.sum()), mean, *quantiles))
    return found


def lengths_in(tree: Tree, sample: Sample) -> tuple[Flags, Floats]:
    """Trees × internal edges of `tree`: whether the tree bears on the edge, and its length of the split, or 0.

    A tree bears on an edge if it has taxa in two branches or more at each end, as a complete tree always has.
    """
    if sample.present is not None:
        # Only now, so that complete samples never wait for its kernel.
        from treemeans.summaries.edges.tallies import tallies

        found = tallies(tree, sample, np.zeros(len(sample)), lengths=True).lengths
        return found >= 0, np.maximum(found, 0)
    # A split that the sample lacks has the place −1, which is the spare last one.
    columns, lengths = np.full(len(sample.table) + 1, -1), np.zeros((len(sample), len(tree.lengths)), order="F")
    columns[sample.table.locate(tree.splits)] = np.arange(len(tree.lengths))
    entries = np.flatnonzero((columns >= 0)[sample.indices])
    rows = np.searchsorted(sample.indptr, entries, side="right") - 1
    lengths[rows, columns[sample.indices[entries]]] = sample.lengths[entries]
    return np.ones(lengths.shape, np.bool_, order="F"), lengths
