"""How many of a sample's quartets a binary tree has."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ints
from treemeans.kernels.quartets.genes import genes_of
from treemeans.kernels.quartets.score import pairs_within_branches, resolved_quartets, shared_anchors
from treemeans.parallel import workers
from treemeans.solvers.quartets.topology import Node, Topology, branch_numbers
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree


class Score(NamedTuple):
    """The quartets that the trees have `resolved`, and those `shared` with one tree. Each counts by its tree's weight.

    With whole weights they are exact integers, of any size.
    """

    shared: int | float
    resolved: int | float

    @property
    def share(self) -> float | None:
        """The part that is shared, if there are any."""
        return self.shared / self.resolved if self.resolved else None


def in_trees(shares: Floats) -> Floats:
    """Weights that count trees: those that are not 0 average 1, and equal ones are exactly 1."""
    weights = shares / shares.max()
    scaled: Floats = weights * (np.count_nonzero(weights) / math.fsum(weights))
    return scaled


def quartet_score(tree: Tree, sample: Sample, weights: Floats, threads: int = 1) -> Score:
    """`tree` is binary, and its root does not count. The `weights` are taken as they are."""
    taxa = len(sample.taxa)
    if taxa < 4:
        return Score(0, 0)
    genes = genes_of(forest_of(sample), weights)
    topology = Topology(unpack(tree.splits, taxa))
    within, anchors = pairs_within_branches(genes), np.zeros(len(genes.weights), np.int64)

    def count(node: Node) -> Ints:
        return shared_anchors(genes, within, branch_numbers(node, taxa))

    def total(counts: Ints) -> int | float:
        exact = sum(Fraction(weight) * own for weight, own in zip(genes.weights.tolist(), counts.tolist(), strict=True))
        return int(exact) if genes.whole else float(exact)

    with progress.task("Scoring the tree", len(topology.nodes)) as advance:
        for counts in workers.each(count, topology.nodes.values(), threads):
            anchors += counts
            advance(1)
    return Score(total(anchors // 2), total(resolved_quartets(genes)))
