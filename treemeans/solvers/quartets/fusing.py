"""The best tree that can be put together from the nodes of several.

A tree's score is a sum over its nodes. So where two climbs differ in several places, each place can be taken from the
one that did better there.
"""

from treemeans.arrays import weighted_sum
from treemeans.kernels.quartets.genes import Genes
from treemeans.kernels.quartets.optimum import tie_margin
from treemeans.kernels.quartets.score import pairs_within_branches, shared_anchors
from treemeans.parallel import workers
from treemeans.solvers.quartets.topology import Node, Topology, branch_numbers


class Fusion:
    """The nodes met so far, starting with those of a `tree`, which it keeps the best."""

    def __init__(self, genes: Genes, tree: Topology, threads: int) -> None:
        self.genes, self.tree, self.threads = genes, tree, threads
        self.within = pairs_within_branches(genes)
        self.scores: dict[Node, float] = {}
        # The clades of the tree that another made of these nodes lacks, with the same score.
        self.tied = set[int]()

    def offer(self, other: Topology) -> bool:
        """Take in another tree's nodes, and say whether the tree has gained."""
        new = sorted({*self.tree.nodes.values(), *other.nodes.values()} - self.scores.keys())
        self.scores.update(zip(new, workers.each(self._score, new, self.threads), strict=True))
        own = sum(self.scores[node] for node in self.tree.nodes.values())
        margin = tie_margin(own, self.genes.whole)
        # For each clade: the best score within it, the node that gives that, and the clades that every such way has.
        best = {1 << taxon: 0.0 for taxon in range(self.tree.taxa)}
        choice, common = dict[int, Node](), dict.fromkeys(best, 0)
        bits = {clade: 1 << place for place, clade in enumerate(self.tree.nodes)}
        for node in sorted(self.scores, key=lambda node: node.clade):
            clade, score = node.clade, self.scores[node] + best[node.left] + best[node.right]
            clades = bits.get(clade, 0) | common[node.left] | common[node.right]
            if clade not in best or score > best[clade] + margin:
                best[clade], choice[clade], common[clade] = score, node, clades
            elif score >= best[clade] - margin:
                common[clade] &= clades
        if best[self.tree.top] <= own + margin:
            self.tied = {clade for clade, bit in bits.items() if not common[self.tree.top] & bit}
            return False
        nodes = [choice[self.tree.top]]
        for node in nodes:
            nodes += [choice[child] for child in node if child in choice]
        self.tree.rearrange(self.tree.window(self.tree.nodes), nodes)
        self.tied = set()
        return True

    def _score(self, node: Node) -> float:
        anchors = shared_anchors(self.genes, self.within, branch_numbers(node, self.tree.taxa))
        return weighted_sum(self.genes.weights, anchors / 2)
