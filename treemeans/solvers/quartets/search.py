"""The quartet tree: the binary tree that shares the most quartets with a sample, as far as a search can tell."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.kernels.quartets.genes import Genes, genes_of
from treemeans.kernels.restricted.pieces import cut, path_totals
from treemeans.solvers.quartets.rooting import best_roots, clades_under
from treemeans.solvers.quartets.topology import Topology, flags_of
from treemeans.solvers.quartets.windows import WindowSearch
from treemeans.spaces.restricted.joining import neighbour_joining, path_averages
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.tree import Tree, tree_of


class Found(NamedTuple):
    """A binary `tree` whose lengths are all 1, and for each of its splits whether an equally good tree lacks it."""

    tree: Tree
    undecided: Flags


def quartet_topology(sample: Sample, weights: Floats, threads: int = 1) -> Tree:
    """The quartet tree, on the sample's taxa and with its rooting. Its lengths are all 1."""
    return search(sample, weights, threads).tree


def search(sample: Sample, weights: Floats, threads: int = 1) -> Found:
    """Quartets have no root. For a rooted sample, the best unrooted tree is then rooted by the trees' triplets."""
    taxa, clades, tied = len(sample.taxa), list[int](), set[int]()
    if taxa > 2:
        # Equal weights become 1, so that counts are whole numbers, and ties are exact.
        genes = genes_of(forest_of(sample), weights / weights.max())
        tree = Topology(_first_guess(genes))
        tied, clades = WindowSearch(genes, tree, threads).run(), tree.edges()
        if sample.rooted:
            edges, *others = (clades_under(tree, root) for root in best_roots(genes, tree, threads))
            clades = list(edges)
            tied = {clade for clade in clades if edges[clade] in tied or any(clade not in other for other in others)}
    # The marks are put in the order of the tree's splits by passing them for lengths.
    marks = np.array([clade in tied for clade in clades], np.float64)
    sides, ones = flags_of(clades, taxa), np.ones(taxa)
    undecided = tree_of(sample.taxa, sample.rooted, sides, marks, ones).lengths > 0
    return Found(tree_of(sample.taxa, sample.rooted, sides, np.ones(len(clades)), ones), undecided)


def _first_guess(genes: Genes) -> Flags:
    """Neighbour joining on the mean number of edges between two taxa (Liu and Yu 2011)."""
    taxa = genes.leaf_parents.shape[1]
    pieces = cut(genes.forest(), np.arange(taxa, dtype=np.int32), taxa)
    totals = path_totals(pieces, pieces.lengths, genes.weights)
    return neighbour_joining(path_averages(totals, genes.leaf_parents >= 0, genes.weights))
