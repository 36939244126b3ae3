"""The best tree that can be put together from the nodes of several.

A tree's score is a sum over its nodes. So where two climbs differ in several places, each place can be taken from the
one that did better there.
"""

from treemeans.kernels.quartets.optimum import tie_margin
from treemeans.solvers.quartets.score import Counting
from treemeans.solvers.quartets.topology import Node, Topology


class Fusion:
    """The nodes met so far, starting with those of a `tree`, which it keeps the best."""

    def __init__(self, counting: Counting, tree: Topology) -> None:
        self.counting, self.tree, self.met = counting, tree, set[Node]()
        # The clades of the tree that another made of these nodes lacks, with the same score.
        self.tied = set[int]()

    def offer(self, other: Topology) -> bool:
        """Take in another tree's nodes, and say whether the tree has gained."""
        self.met |= {*self.tree.nodes.values(), *other.nodes.values()}
        met = sorted(self.met, key=lambda node: (node.clade, node))
        own = self.counting.total(self.tree.window(self.tree.nodes))
        margin = tie_margin(own, self.counting.whole)
        # For each clade: the best score within it, the node that gives that, and the clades that every such way has.
        best = {1 << taxon: 0.0 for taxon in range(self.tree.taxa)}
        choice, common = dict[int, Node](), dict.fromkeys(best, 0)
        bits = {clade: 1 << place for place, clade in enumerate(self.tree.nodes)}
        for node, part in zip(met, self.counting.scores(met), strict=True):
            clade, score = node.clade, part + best[node.left] + best[node.right]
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
