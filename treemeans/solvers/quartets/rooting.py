"""The root at which a tree shares the most rooted triplets with some rooted trees."""

from treemeans.kernels.quartets.genes import Genes
from treemeans.kernels.quartets.optimum import tie_margin
from treemeans.kernels.quartets.table import resolutions
from treemeans.parallel import workers
from treemeans.solvers.quartets.topology import Node, Topology, branch_numbers


def best_roots(genes: Genes, tree: Topology, threads: int) -> list[int]:
    """The clades above which the root does best. Moving it past a node changes only the triplets that meet there."""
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


def clades_under(tree: Topology, root: int) -> dict[int, int]:
    """Each clade of the tree that has its root above the clade `root`, with the clade that its edge has in `tree`."""
    turned = {tree.everything ^ clade: clade for clade in [*tree.nodes, root] if clade & root == root}
    kept = {clade: clade for clade in tree.nodes if clade & root != root or clade == root}
    return {clade: edge for clade, edge in (turned | kept).items() if clade.bit_count() > 1}
