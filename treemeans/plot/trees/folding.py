"""Shorten large trees that are drawn side by side, by folding the clades on which they all agree."""

from collections.abc import Sequence

import numpy as np

from treemeans.trees.names import find_taxa
from treemeans.trees.sample import Sample
from treemeans.trees.splits import sizes, tabulate, unpack
from treemeans.trees.tree import Tree, trusted_tree

MOST_UNFOLDED = 100
# Folded clades are small enough to leave at least this many leaves.
FEWEST_LEAVES = 40


def fold(trees: Sequence[Tree], spared: Sequence[str]) -> tuple[list[Tree], dict[str, int]]:
    """The trees, with each small clade that is the same in all cut down to its first taxon; and how many each lost."""
    taxa = trees[0].taxa
    sample = Sample.from_trees(trees)
    shared, clades = (
        np.bincount(sample.indices, minlength=len(sample.splits)) == len(trees),
        unpack(sample.splits, len(taxa)),
    )
    stands_for, spared_taxa, disputed = np.ones(len(taxa), np.int64), find_taxa(spared, taxa), sample.splits[~shared]
    # Smaller clades come first, so a larger one folds those inside it again.
    for split in np.flatnonzero(shared & (sizes(sample.splits) <= len(taxa) / FEWEST_LEAVES)):
        if not clades[split, spared_taxa].any() and (disputed & ~sample.splits[split]).any(axis=1).all():
            members = np.flatnonzero(clades[split])
            stands_for[members], stands_for[members[0]] = 0, len(members)
    kept = np.flatnonzero(stands_for)
    others = {taxa[taxon]: int(stands_for[taxon]) - 1 for taxon in kept}
    return [_restrict(tree, kept.tolist(), tuple(others)) for tree in trees], others


def _restrict(tree: Tree, kept: list[int], names: tuple[str, ...]) -> Tree:
    clades = unpack(tree.splits, len(tree.taxa))[:, kept]
    counts = clades.sum(axis=1)
    pendants = tree.pendants[kept] + tree.lengths[counts == 1] @ clades[counts == 1]
    padded = np.pad(clades[counts > 1], ((0, 0), (0, -len(kept) % 64)))
    splits, places = tabulate(np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8"))
    return trusted_tree(
        names, tree.rooted, splits, np.bincount(places, tree.lengths[counts > 1]).astype(np.float64), pendants
    )
