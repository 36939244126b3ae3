"""The quartet tree: the binary tree that shares the most quartets with a sample, as far as a search can tell.

The search climbs from a tree of neighbour joining. Then it climbs from those of reweighted genes, and fuses the ends.
"""

from typing import NamedTuple

import numpy as np

from treemeans import progress
from treemeans.arrays import Flags, Floats
from treemeans.kernels.quartets.genes import genes_of
from treemeans.kernels.restricted.pieces import cut, path_totals
from treemeans.solvers.quartets.fusing import Fusion
from treemeans.solvers.quartets.rooting import best_roots, clades_under
from treemeans.solvers.quartets.topology import Topology, flags_of
from treemeans.solvers.quartets.windows import BRANCHES, WindowSearch
from treemeans.spaces.restricted.joining import neighbour_joining, path_averages
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.tree import Tree, tree_of

# The search ends after so many further starts in a row without a gain: if all have ended at one tree, and if not.
SMOOTH_STARTS, ROUGH_STARTS = 4, 12
# No further start is made after so much work, which is about ten seconds' worth. It is counted, and not timed, so that
# the answer is the same on every machine. The unit is one node of a window in one gene.
EFFORT = 15e6
# In that unit: solving a window, for each of its nodes; and the distances for a start, for each two taxa and gene.
SOLVING_WORK, JOINING_WORK = 300, 1 / 300


class Found(NamedTuple):
    """A binary `tree` whose lengths are all 1, and for each of its splits whether an equally good tree lacks it."""

    tree: Tree
    undecided: Flags


def quartet_topology(sample: Sample, weights: Floats, threads: int = 1) -> Tree:
    """The end of one climb, as a start for other searches. It has the sample's rooting, and its lengths are all 1."""
    return search(sample, weights, threads, effort=0).tree


def search(sample: Sample, weights: Floats, threads: int = 1, effort: float = EFFORT) -> Found:
    """Quartets have no root. For a rooted sample, the best unrooted tree is then rooted by the trees' triplets."""
    taxa, clades, tied = len(sample.taxa), list[int](), set[int]()
    if taxa > 2:
        # Equal weights become 1, so that counts are whole numbers, and ties are exact.
        genes = genes_of(forest_of(sample), weights / weights.max())
        with progress.task("Searching by quartets") as advance:
            tree, tied = _best_found(WindowSearch(genes, threads, advance), effort)
        clades = tree.edges()
        if sample.rooted:
            edges, *others = (clades_under(tree, root) for root in best_roots(genes, tree, threads))
            clades = list(edges)
            tied = {clade for clade in clades if edges[clade] in tied or any(clade not in other for other in others)}
    # The marks are put in the order of the tree's splits by passing them for lengths.
    marks = np.array([clade in tied for clade in clades], np.float64)
    sides, ones = flags_of(clades, taxa), np.ones(taxa)
    undecided = tree_of(sample.taxa, sample.rooted, sides, marks, ones).lengths > 0
    return Found(tree_of(sample.taxa, sample.rooted, sides, np.ones(len(clades)), ones), undecided)


def _best_found(windows: WindowSearch, effort: float) -> tuple[Topology, set[int]]:
    """The tree, and its clades that an equally good one lacks."""
    genes, rng = windows.genes, np.random.default_rng(0)
    taxa, count = windows.taxa, len(genes.weights)
    pieces = cut(genes.forest(), np.arange(taxa, dtype=np.int32), taxa)

    def climbed(weights: Floats) -> Topology:
        """The start is neighbour joining on the mean number of edges between two taxa (Liu and Yu 2011)."""
        apart = path_averages(path_totals(pieces, pieces.lengths, weights), genes.leaf_parents >= 0, weights)
        end = Topology(neighbour_joining(apart))
        windows.climb(end)
        return end

    def work(starts: int) -> float:
        nodes = sum(len(window) for window in windows.solved)
        return float(nodes * (count + SOLVING_WORK) + starts * taxa**2 * count * JOINING_WORK)

    tree = climbed(genes.weights)
    fusion, starts, fruitless, patience = Fusion(genes, tree, windows.threads), 1, 0, SMOOTH_STARTS
    while taxa > BRANCHES and fruitless < patience and work(starts) < effort:
        end = climbed(genes.weights * rng.exponential(size=count))
        starts, fruitless = starts + 1, fruitless + 1
        if end.nodes != tree.nodes:
            patience = ROUGH_STARTS
            if fusion.offer(end):
                windows.climb(tree)
                fruitless = 0
    return tree, windows.tied(tree) | fusion.tied
