"""The quartet tree: the binary tree that shares the most quartets with a sample, as far as a search can tell.

The search climbs from a tree of neighbour joining. Then it climbs from those of reweighted genes, and fuses the ends.
"""

from typing import NamedTuple

import numpy as np

from treemeans import progress
from treemeans.arrays import Flags, Floats
from treemeans.kernels.quartets.genes import Genes, genes_of
from treemeans.kernels.quartets.optimum import tie_margin
from treemeans.kernels.quartets.table import resolutions
from treemeans.kernels.restricted.pieces import cut, path_totals
from treemeans.parallel import workers
from treemeans.solvers.quartets.fusing import Fusion
from treemeans.solvers.quartets.moves import DistantMoves
from treemeans.solvers.quartets.score import Counting
from treemeans.solvers.quartets.topology import Node, Topology, branch_numbers, flags_of
from treemeans.solvers.quartets.windows import BRANCHES, WindowSearch
from treemeans.spaces.restricted.joining import neighbour_joining, path_averages
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.tree import Tree, tree_of

# The search ends after so many further starts in a row without a gain: if all have ended at one tree, and if not.
SMOOTH_STARTS, ROUGH_STARTS = 4, 12
# No further start is made after so much work, which is about ten seconds' worth. It is counted, and not timed, so that
# the answer is the same on every machine. The unit is one node of a window in one gene.
EFFORT = 15e6
# In that unit: solving a window, for each of its nodes. Then, for each taxon and gene: its distance from another taxon
# for a start, and its votes at one node.
SOLVING_WORK, JOINING_WORK, PLACING_WORK = 300, 1 / 300, 1 / 100
# One round of distant moves costs taxa² × genes. A sample is *large* if that passes this, about ten seconds' worth, and
# it has more than so many taxa, so that the search would take many times as long as any other summary.
THOROUGH_WORK, THOROUGH_TAXA = 4e8, 1000
# A *quick* search has one start, and rounds of interchanges until so many have been weighed for each taxon.
QUICK_INTERCHANGES = 1.5


class Found(NamedTuple):
    """A binary `tree` whose lengths are all 1, and for each of its splits whether an equally good tree lacks it."""

    tree: Tree
    undecided: Flags


def quartet_topology(sample: Sample, weights: Floats, threads: int = 1) -> Tree:
    """One climb by windows alone, as a start for other searches. It has the sample's rooting, and lengths of 1."""
    return search(sample, weights, threads, effort=0).tree


def is_large(sample: Sample) -> bool:
    """Whether a search that is not `quick` would take minutes."""
    return len(sample.taxa) > THOROUGH_TAXA and len(sample.taxa) ** 2 * len(sample) > THOROUGH_WORK


def search(sample: Sample, weights: Floats, threads: int = 1, effort: float = EFFORT, quick: bool = False) -> Found:
    """Quartets have no root. For a rooted sample, the best unrooted tree is then rooted by the trees' triplets."""
    taxa, clades, tied = len(sample.taxa), list[int](), set[int]()
    if taxa > 2:
        # Equal weights become 1, so that counts are whole numbers, and ties are exact.
        genes = genes_of(forest_of(sample), weights / weights.max())
        with progress.task("Searching by quartets") as advance:
            tree, tied = _best_found(Counting(genes, threads, advance), effort, quick)
        clades = tree.edges()
        if sample.rooted:
            edges, *others = (_clades_under(tree, root) for root in _best_roots(genes, tree, threads))
            clades = list(edges)
            tied = {clade for clade in clades if edges[clade] in tied or any(clade not in other for other in others)}
    # The marks are put in the order of the tree's splits by passing them for lengths.
    marks = np.array([clade in tied for clade in clades], np.float64)
    sides, ones = flags_of(clades, taxa), np.ones(taxa)
    undecided = tree_of(sample.taxa, sample.rooted, sides, marks, ones).lengths > 0
    return Found(tree_of(sample.taxa, sample.rooted, sides, np.ones(len(clades)), ones), undecided)


def _best_found(counting: Counting, effort: float, quick: bool) -> tuple[Topology, set[int]]:
    """The tree, and its clades that an equally good one lacks."""
    genes, taxa, count = counting.genes, counting.taxa, len(counting.genes.weights)
    windows, moves, rng = WindowSearch(counting), DistantMoves(counting), np.random.default_rng(0)
    # One window that holds the whole tree finds the best of all.
    thorough = effort > 0 and taxa > BRANCHES and not quick
    pieces = cut(genes.forest(), np.arange(taxa, dtype=np.int32), taxa)

    def climb(tree: Topology) -> None:
        """The cheapest kind of step goes first."""
        if quick:
            while len(windows.solved) < QUICK_INTERCHANGES * taxa and windows.interchange(tree):
                pass
            return
        while windows.interchange(tree) or (thorough and moves.improve(tree)) or windows.rearrange(tree):
            pass

    def climbed(weights: Floats) -> Topology:
        """The start is neighbour joining on the mean number of edges between two taxa (Liu and Yu 2011)."""
        apart = path_averages(path_totals(pieces, pieces.lengths, weights), genes.leaf_parents >= 0, weights)
        end = Topology(neighbour_joining(apart))
        climb(end)
        return end

    def work(starts: int) -> float:
        nodes = sum(len(window) for window in windows.solved)
        passes = starts * taxa * JOINING_WORK + len(moves.steps) * PLACING_WORK
        return float(nodes * (count + SOLVING_WORK) + passes * taxa * count)

    tree = climbed(genes.weights)
    fusion, starts, fruitless, patience = Fusion(counting, tree), 1, 0, SMOOTH_STARTS
    while thorough and fruitless < patience and work(starts) < effort:
        end = climbed(genes.weights * rng.exponential(size=count))
        starts, fruitless = starts + 1, fruitless + 1
        if end.nodes != tree.nodes:
            patience = ROUGH_STARTS
            if fusion.offer(end):
                climb(tree)
                fruitless = 0
    return tree, windows.tied(tree) | fusion.tied


def _best_roots(genes: Genes, tree: Topology, threads: int) -> list[int]:
    """The clades above which the root gives the tree most of the genes' rooted triplets.

    Moving it past a node changes only the triplets that meet there.
    """
    outgrouped, nodes = genes.with_outgroup(), tree.window(tree.nodes)[::-1]

    def triplets(node: Node) -> list[float]:
        """How many have their root towards the left child, the right child and the parent."""
        counts = resolutions(outgrouped, branch_numbers([1 << tree.taxa, *node], tree.taxa + 1))
        return list(map(float, counts))

    scores, total = {tree.top: 0.0}, 0.0
    for node, (left, right, up) in zip(nodes, workers.each(triplets, nodes, threads), strict=True):
        scores[node.left] = scores[node.clade] + left - up
        scores[node.right] = scores[node.clade] + right - up
        total += left + right + up
    enough = max(scores.values()) - tie_margin(total, genes.whole)
    return [clade for clade, score in scores.items() if score >= enough]


def _clades_under(tree: Topology, root: int) -> dict[int, int]:
    """Each clade of the tree that has its root above the clade `root`, with the clade that its edge has in `tree`."""
    turned = {tree.everything ^ clade: clade for clade in [*tree.nodes, root] if clade & root == root}
    kept = {clade: clade for clade in tree.nodes if clade & root != root or clade == root}
    return {clade: edge for clade, edge in (turned | kept).items() if clade.bit_count() > 1}
