"""How a tree as a whole stands in a sample: what the sample contradicts, what the tree lacks, and its rank."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats
from treemeans.summaries.edges.lacked import lacked_by, lacked_with_gaps
from treemeans.summaries.edges.support import edge_support
from treemeans.summaries.edges.tallies import tallies
from treemeans.trees.sample import Sample
from treemeans.trees.topologies import rank_topologies
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of
from treemeans.trees.written import clades_of, places_of

# Shares that are equal on paper differ by less than this.
_ROUNDING = 1e-9


class Contradiction(NamedTuple):
    """An edge of the tree, by the `taxa` below it, whose commonest `rival` is in more trees than it is."""

    taxa: list[str]
    support: float
    rival: list[str]
    rival_support: float


class Lacked(NamedTuple):
    """A split that most trees have, and the tree does not."""

    taxa: list[str]
    support: float


class Agreement(NamedTuple):
    """`supports` are those of the tree's distinct edges that any tree bears on, and `untested` counts the others.

    `share` is that of the trees with just its topology, on the taxa that each has. Among the `topologies` of a sample
    with no gaps, that is the `rank`-th commonest, if any tree has it, and `ties` others are as common.
    """

    supports: Floats
    untested: int
    contradicted: list[Contradiction]
    lacked: list[Lacked]
    share: float
    rank: int | None
    topologies: int | None
    ties: int


def agreement(tree: Tree, sample: Sample, fewest: float = 1) -> Agreement:
    """That of a tree which has its support and its rivals in the sample as columns.

    Where taxa are missing, a split counts as lacked only if at least the `fewest` trees bear on it.
    """
    nodes, weights, clades = tree.nodes, shares_of(sample), clades_of(tree.nodes, sample.taxa, sample.rooted)
    # With no root, the two edges at the root of the written tree are one.
    edges = {place: row for row, place in enumerate(places_of(tree, clades)) if nodes["bearing"][row]}
    support, rival, rival_support = (nodes[name] for name in ("support", "rival", "rival_support"))
    beaten = {row for row in edges.values() if rival_support[row] > support[row] + _ROUNDING}
    contradicted = [
        Contradiction(nodes.clade(row), support[row], list(rival[row]), rival_support[row])
        for row in sorted(beaten, key=lambda row: (support[row] - rival_support[row], row))
    ]
    identical = tallies(clades, sample, weights).identical
    share, rank, count, ties = min(float(weights[identical].sum()), 1.0), None, None, 0
    if sample.present is None:
        common = lacked_by(clades, sample, weights)
        topologies = rank_topologies(sample, weights).shares
        rank, count = 1 + int((topologies > share + _ROUNDING).sum()) if share else None, len(topologies)
        ties = int((np.abs(topologies - share) <= _ROUNDING).sum()) - 1 if share else 0
    else:
        common = lacked_with_gaps(clades, sample, weights, edge_support(clades, sample, weights), fewest)
    supports = np.array([support[row] for row in edges.values()])
    common.sort(key=lambda clade: -clade.share)
    lacked = [Lacked([name for name in sample.taxa if name in clade.split], clade.share) for clade in common]
    return Agreement(supports, len(clades.lengths) - len(edges), contradicted, lacked, share, rank, count, ties)
