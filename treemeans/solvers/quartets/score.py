"""How many of a sample's quartets a binary tree has: node by node for a search, and exactly for a whole tree."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ints, weighted_sum
from treemeans.kernels.quartets.genes import Genes, genes_of
from treemeans.kernels.quartets.score import pairs_within_branches, resolved_quartets, shared_anchors
from treemeans.parallel import workers
from treemeans.solvers.quartets.topology import Node, Topology, branch_numbers
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree

Key = TypeVar("Key")
Count = TypeVar("Count")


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
    genes, nodes = genes_of(forest_of(sample), weights), Topology(unpack(tree.splits, taxa)).nodes.values()

    def total(counts: Ints) -> int | float:
        exact = sum(Fraction(weight) * own for weight, own in zip(genes.weights.tolist(), counts.tolist(), strict=True))
        return int(exact) if genes.whole else float(exact)

    counts = workers.each(Counting(genes, threads, lambda _: None).anchors, nodes, threads)
    anchors = sum(progress.counting("Scoring the tree", counts, len(nodes)), np.zeros(len(genes.weights), np.int64))
    return Score(total(anchors // 2), total(resolved_quartets(genes)))


class Counting:
    """Nothing is counted twice, so a second tree costs only as much as it differs from the first."""

    def __init__(self, genes: Genes, threads: int, advance: progress.Advance) -> None:
        self.genes, self.threads, self.advance = genes, threads, advance
        self.taxa, self.whole = genes.leaf_parents.shape[1], genes.whole
        self._within = pairs_within_branches(genes)
        self._scores: dict[Node, float] = {}

    def each(self, count: Callable[[Key], Count], keys: Sequence[Key], known: dict[Key, Count]) -> list[Count]:
        """`count(key)` for each key. Those that are not yet `known` are worked out on threads, and kept there."""
        new = [key for key in keys if key not in known]
        for key, found in zip(new, workers.each(count, new, self.threads), strict=True):
            known[key] = found
            self.advance(1)
        return [known[key] for key in keys]

    def scores(self, nodes: Sequence[Node]) -> list[float]:
        """Each node's part of the score of any tree that has it."""
        return self.each(lambda node: weighted_sum(self.genes.weights, self.anchors(node) / 2), nodes, self._scores)

    def total(self, nodes: Sequence[Node]) -> float:
        """The sum of those parts."""
        return math.fsum(self.scores(nodes))

    def anchors(self, node: Node) -> Ints:
        """For each gene, twice the node's part of the quartets that the two share."""
        return shared_anchors(self.genes, self._within, branch_numbers(node, self.taxa))
