"""What all steps of one search share: the genes, the threads, and the counts that have been made."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from treemeans import progress
from treemeans.arrays import weighted_sum
from treemeans.kernels.quartets.genes import Genes
from treemeans.kernels.quartets.score import pairs_within_branches, shared_anchors
from treemeans.parallel import workers
from treemeans.solvers.quartets.topology import Node, branch_numbers

Key = TypeVar("Key")
Count = TypeVar("Count")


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
        return self.each(self._score, nodes, self._scores)

    def total(self, nodes: Sequence[Node]) -> float:
        """The sum of those parts."""
        return math.fsum(self.scores(nodes))

    def _score(self, node: Node) -> float:
        anchors = shared_anchors(self.genes, self._within, branch_numbers(node, self.taxa))
        return weighted_sum(self.genes.weights, anchors / 2)
