"""The clades that most of the trees which bear on them have, and that a given tree lacks."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats
from treemeans.summaries.edges.support import Support
from treemeans.trees.sample import Sample
from treemeans.trees.splits import locate, pack, taxa_of
from treemeans.trees.totals import majority, split_totals
from treemeans.trees.tree import Tree, trusted_tree

# In a polytomy too large to list its splits, so many of the inputs' own are counted for each branch. Half of them are
# the commonest, and no more splits than branches can have a majority.
COUNTED_A_BRANCH = 2


class Lacked(NamedTuple):
    """A `split`, as in `Tree.edges`; the `share`, by weight, that have it of the trees `bearing` on it."""

    split: frozenset[str]
    share: float
    bearing: int


def lacked_by(tree: Tree, sample: Sample, weights: Floats) -> list[Lacked]:
    """Those of a sample of complete trees."""
    shares = split_totals(sample, weights)
    common = np.flatnonzero(majority(shares))
    common = common[locate(tree.splits, sample.table[common]) < 0]
    named = zip(taxa_of(sample.table[common], tree.taxa), shares[common].tolist(), strict=True)
    return [Lacked(frozenset(taxa), share, int(np.count_nonzero(weights))) for taxa, share in named]


def lacked_with_gaps(
    tree: Tree, sample: Sample, weights: Floats, supports: list[Support], fewest: float
) -> list[Lacked]:
    """Those on which at least the `fewest` trees bear, given the `supports` of the tree's own edges.

    They are sought at the polytomies that are left when its edges without a majority are contracted.
    """
    # Only now, so that complete samples never wait for these kernels.
    from treemeans.parallel.workers import Threads
    from treemeans.spaces.restricted.cloud import RestrictedCloud
    from treemeans.spaces.restricted.junction import junctions

    firm = majority(np.array([support.share for support in supports]))
    backbone = trusted_tree(tree.taxa, tree.rooted, tree.splits[firm], tree.lengths[firm], tree.pendants)
    found = []
    for _, junction in junctions(RestrictedCloud(sample, weights, True, Threads()), backbone):
        sides = junction.candidates(weights, COUNTED_A_BRANCH * junction.branches)
        tally = junction.tally(sides, weights)
        shares = tally.having / np.where(tally.bearing > 0, tally.bearing, 1)
        common = np.flatnonzero(majority(shares))
        present, splits = junction.pieces.leaf_parents[weights > 0] >= 0, junction.taxa(sides[common])
        own = locate(tree.splits, pack(splits)) >= 0
        # A rare taxon can go on either side of a clade with little change in its share. One such form stands for all.
        forms = list(sides[common[own]])
        for place in sorted(np.flatnonzero(~own), key=lambda place: -tally.having[common[place]]):
            side = sides[common[place]]
            bears = np.minimum(present[:, side].sum(axis=1), present[:, ~side].sum(axis=1)) >= 2
            had = present[bears]
            alike = (np.minimum(had[:, side != form].any(axis=1), had[:, side == form].any(axis=1)) for form in forms)
            if bears.sum() >= fewest and all(differs.mean() > 0.5 for differs in alike):
                forms.append(side)
                split = frozenset(compress(tree.taxa, splits[place]))
                found.append(Lacked(split, float(shares[common[place]]), int(bears.sum())))
    return found
