"""Moving a taxon, or a small clade, to any edge of the tree.

A taxon that few genes have can start far from its best place, with worse places all the way between. No window sees
that. But a move past a node changes only the taxon's quartets with that node's three branches, so one pass over the
genes for each node gives every taxon's score on every edge.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from treemeans.arrays import Floats
from treemeans.kernels.quartets.optimum import tie_margin
from treemeans.kernels.quartets.placing import placing_votes
from treemeans.solvers.quartets.score import Counting
from treemeans.solvers.quartets.topology import Node, Topology, branch_numbers, flags_of

# A clade goes where the sum of its taxa's scores is best. That sum wrongly counts quartets with two of those taxa,
# which are few only while the clade is small. So each move's true gain is counted before it is made.
LARGEST_MOVED = 12


class DistantMoves:
    """The moves of small clades that gain, over any distance."""

    def __init__(self, counting: Counting) -> None:
        self.counting = counting
        # For each node and taxon: the gain from moving the taxon from above the node to above each of its children.
        self.steps: dict[Node, Floats] = {}

    def improve(self, tree: Topology) -> bool:
        """Make the moves that gain, the best first, and say whether there were any."""
        gaining = []
        for moved, target in self._proposals(tree):
            passed = tree.passed(moved, target)
            old, new = _caterpillar([moved, *passed, target]), _caterpillar([*passed, moved, target])
            before, after = self.counting.total(old), self.counting.total(new)
            if after > before + tie_margin(before, self.counting.whole):
                gaining.append((before - after, old, new))
        for _, old, new in sorted(gaining):
            if tree.has(old):
                tree.rearrange(old, new)
        return bool(gaining)

    def _proposals(self, tree: Topology) -> Iterator[tuple[int, int]]:
        """Each small side of an edge that seems to be better off elsewhere, and the side that it would be sister to."""
        nodes = tree.window(tree.nodes)[::-1]
        edges = [tree.top, *(child for node in nodes for child in node)]
        number = {edge: place for place, edge in enumerate(edges)}
        scores = np.zeros((len(edges), tree.taxa))
        for node, steps in zip(nodes, self.counting.each(self._steps, nodes, self.steps), strict=True):
            scores[number[node.left] : number[node.right] + 1] = scores[number[node.clade]] + steps
        flags, sizes = flags_of(edges, tree.taxa), np.array([edge.bit_count() for edge in edges], np.int32)
        # A row for each taxon, since a few taxa are taken at a time.
        scores, below, above = scores.T.copy(), flags.T.copy(), tree.taxa - sizes
        for place in np.flatnonzero(np.minimum(sizes, above) <= LARGEST_MOVED).tolist():
            lower = sizes[place] <= above[place]
            taxa = np.flatnonzero(flags[place] == lower)
            own = scores[taxa].sum(axis=0)
            better = np.flatnonzero(own > own[place])
            # The edges within the moved side are no places for it.
            held = below[taxa][:, better].sum(axis=0)
            if len(better := better[(held < sizes[better]) & (len(taxa) - held < above[better])]):
                moved = edges[place] if lower else tree.everything ^ edges[place]
                best = edges[better[own[better].argmax()]]
                yield moved, tree.everything ^ best if best & moved else best

    def _steps(self, node: Node) -> Floats:
        votes = placing_votes(self.counting.genes, branch_numbers(node, self.counting.taxa)).T
        steps: Floats = votes[:2] - votes[2]
        return steps


def _caterpillar(branches: list[int]) -> tuple[Node, ...]:
    """The nodes of a path with these branches in turn, and two of them at each end. It hangs from the first taxon."""
    nodes = list[Node]()

    def join(one: int, other: int) -> int:
        nodes.append(Node(min(one, other), max(one, other)))
        return one | other

    upper = next(place for place, branch in enumerate(branches) if branch & 1)
    reduce(join, [reduce(join, end) for end in (branches[:upper], branches[:upper:-1]) if end])
    return tuple(nodes)
