"""The topologies of a sample by their shares, and how many of them make a credible set."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError, option
from treemeans.io.newick.writing import write_newick
from treemeans.io.reader import Trees, as_sample
from treemeans.pickles import public
from treemeans.trees.node_table import NodeTable
from treemeans.trees.sample import Sample, require_complete
from treemeans.trees.topologies import SHARE_DECIMALS, rank_topologies
from treemeans.trees.weights import shares_of
from treemeans.wording import counted

# A running sum reaches a level if it is this near: 19 of 20 trees make 95%, whatever the rounding.
REACHED = 1e-9
# Where it is not known how often each topology was drawn, a sample is diffuse if none has this share.
LEAST_BEST_SHARE = 0.05


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Topologies:
    """The distinct topologies of a sample, the commonest first. Of two that tie, the one that is met first leads.

    Attributes
    ----------
    shares, cumulative, counts
        For each topology: its share of the weight, the running sum of those, and its number of trees.
    trees
        For each topology, the first tree that has it.
    places
        For each tree of the sample, the place of its topology from 0, or −1 if that has no weight.
    credible
        The level of the credible set.
    credible_set
        The fewest topologies whose shares reach that level.
    unseen
        The share of the topologies that just one tree has. It estimates the chance that one more tree would have a
        new topology (Good 1953). None for weighted trees that all differ, which may be such a table already.
    diffuse
        Whether the sample is too diffuse to have a credible set: `unseen` is over 1 − `credible`, so that even all its
        topologies would fall short. Where `unseen` is None, whether no topology has 5%.
    """

    shares: Floats = field(repr=False)
    cumulative: Floats = field(repr=False)
    counts: Ints = field(repr=False)
    trees: Sample = field(repr=False)
    places: Ints = field(repr=False)
    credible: float
    credible_set: int
    unseen: float | None
    diffuse: bool

    def table(self) -> list[dict[str, Any]]:
        """A row for each: its `rank` from 1, `share`, `cumulative`, number of `trees`, and `newick` with no lengths."""
        newicks = (write_newick(nodes, self.trees.rooted) for nodes in shapes(self.trees))
        columns = range(1, len(self.shares) + 1), self.shares.tolist(), self.cumulative.tolist(), self.counts.tolist()
        keys = "rank", "share", "cumulative", "trees", "newick"
        return [dict(zip(keys, row, strict=True)) for row in zip(*columns, newicks, strict=True)]

    def __repr__(self) -> str:
        verdict = "too diffuse" if self.diffuse else f"{self.credible_set:,} in the {100 * self.credible:g}% set"
        return f"<Topologies: {counted(len(self.shares), 'topology', 'topologies')}, {verdict}>"


def shapes(trees: Sample) -> Iterator[NodeTable]:
    """The nodes of each tree, with no lengths."""
    for tree in trees:
        nodes = tree.nodes
        yield replace(nodes, lengths=np.full(len(nodes), np.nan))


def topologies(trees: Trees, weights: ArrayLike | None = None, *, credible: float = 0.95) -> Topologies:
    """Each topology of a sample with its share, as in the .trprobs file of MrBayes, and the credible set.

    Parameters
    ----------
    trees
        A sample whose trees have the same taxa. Two have one topology if they have the same splits, or clades if they
        are rooted. An edge of length 0 is no edge.
    weights
        As for `treemeans.mean`.
    credible
        The share of the sample that the credible set must reach.

    Returns
    -------
    Topologies
        The shares, the size of the credible set, and whether the sample is too diffuse to have one.

    Raises
    ------
    InputError
        If the trees differ in their taxa, or the weights or the level cannot be used.

    Examples
    --------
    >>> import treemeans as tm
    >>> found = tm.stats.topologies(["((A:1,B:1):1,C:1,D:1);"] * 6 + ["((A:1,C:1):1,B:1,D:1);"] * 2, credible=0.7)
    >>> found.shares.tolist(), found.credible_set, found.table()[0]["newick"]
    ([0.75, 0.25], 1, '(A,B,(C,D));')
    """
    if not 0 < credible <= 1:
        raise InputError(f"{option('credible')} must be above 0 and at most 1, such as 0.95, not {credible}")
    sample = as_sample(trees, missing=True)
    require_complete(sample, "trees on different taxa cannot have one topology, so a table of topologies")
    each = shares_of(sample, weights)
    ranking = rank_topologies(sample, each)
    listed = np.flatnonzero(ranking.shares)
    shares, counts = ranking.shares[listed], np.bincount(ranking.numbers[each > 0])[listed]
    if each.min() == each.max():
        # Whole numbers add up exactly, so that 950 of 1,000 trees are 0.95.
        shares, cumulative = counts / len(sample), np.cumsum(counts) / len(sample)
    else:
        cumulative = (np.cumsum(shares) / np.cumsum(shares)[-1]).round(SHARE_DECIMALS)
    tabled = counts.max() == 1 and shares.min() < shares.max()
    unseen = None if tabled else min(float(shares[counts == 1].sum()), 1.0)
    places = np.full(len(ranking.shares), -1)
    places[listed] = np.arange(len(listed))
    return Topologies(
        shares=shares,
        cumulative=cumulative,
        counts=counts,
        trees=sample[ranking.firsts[listed]],
        places=places[ranking.numbers],
        credible=float(credible),
        credible_set=len(listed) if credible == 1 else 1 + int(np.searchsorted(cumulative, credible - REACHED)),
        unseen=unseen,
        diffuse=bool(shares[0] < LEAST_BEST_SHARE if unseen is None else unseen > 1 - credible + REACHED),
    )
