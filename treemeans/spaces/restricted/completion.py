"""Trees with few gaps, filled in. Their exact centre is a start that leaves the search little to do."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from treemeans.arrays import Ints
from treemeans.kernels.forest import Forest
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.restricted.junction import Junction
from treemeans.trees.building import from_forest
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.tree import Tree


@dataclass(frozen=True)
class Completion:
    """A complete `sample`, in which each of the `gaps`, a taxon, hangs from the same node as one of its `relatives`.

    The relative is the nearest taxon that the tree has, by the number of edges in a tree that has both. For a taxon
    that most trees lack, `doubts` has the most nodes that lay between the two, and for the others 0.
    """

    sample: Sample
    gaps: Ints
    relatives: Ints
    doubts: Ints

    def changes(self, junction: Junction) -> bool:
        """Whether the trees, cut down to this node, may differ from what they were with their gaps."""
        return bool((junction.branch_of[self.gaps] != junction.branch_of[self.relatives]).any())

    def loosened(self, tree: Tree) -> Tree:
        """`tree` without the edges near each rare taxon, whose place in it is mostly that of its relatives."""
        own, reach = forest_of(tree), np.zeros(len(tree.lengths) + 1, np.int64)
        np.maximum.at(reach, own.leaf_parents[0], self.doubts)
        for _ in range(self.doubts.max()):
            np.maximum.at(reach, own.parents, reach[:-1] - 1)
            reach[:-1] = np.maximum(reach[:-1], reach[own.parents] - 1)
        kept = np.maximum(reach[:-1], reach[own.parents]) <= 0
        return tree if kept.all() else replace(tree, splits=tree.splits[kept], lengths=tree.lengths[kept])


def completed(cloud: RestrictedCloud) -> Completion | None:
    """Fill in the gaps, with work in proportion to their number. None if some gap has no relative in its tree."""
    forest, present = cloud.forest, cloud.present
    relatives, doubts = np.full(present.shape, -1, np.int32), np.zeros(present.shape[1], np.int64)
    # The fullest trees first, so that a few serve for all taxa.
    ranked = np.lexsort((-present.sum(axis=1), cloud.weights == 0))
    donors = dict[int, list[list[int]]]()
    for taxon in np.flatnonzero(~present.all(axis=0)).tolist():
        donor, lacking = int(ranked[np.argmax(present[ranked, taxon])]), np.flatnonzero(~present[:, taxon])
        if donor not in donors:
            donors[donor] = _neighbours(forest, donor)
        rare = cloud.weights[lacking].sum() >= 0.5
        for relative, nodes in _nearest(donors[donor], taxon, present.shape[1]):
            had = present[lacking, relative]
            relatives[lacking[had], taxon], doubts[taxon], lacking = relative, rare * nodes, lacking[~had]
            if not len(lacking):
                break
        else:
            return None
    rows, gaps = np.nonzero(~present)
    homes, pendants = forest.leaf_parents.copy(), forest.pendants.copy()
    homes[rows, gaps], pendants[rows, gaps] = homes[rows, relatives[rows, gaps]], cloud.usual_pendants[gaps]
    sample = from_forest(cloud.sample.taxa, forest._replace(leaf_parents=homes, pendants=pendants))
    return Completion(sample, gaps, relatives[rows, gaps].astype(np.int64), doubts)


def _neighbours(forest: Forest, row: int) -> list[list[int]]:
    """Those of each node of one tree. The taxa come first, and then the inner nodes."""
    homes, parents = forest.leaf_parents[row], forest.parents[forest.indptr[row] : forest.indptr[row + 1]]
    neighbours: list[list[int]] = [[] for _ in range(len(homes) + len(parents) + 1)]
    for node, parent in enumerate(np.concatenate([homes, parents]).tolist()):
        if parent >= 0:
            neighbours[node].append(len(homes) + parent)
            neighbours[len(homes) + parent].append(node)
    return neighbours


def _nearest(neighbours: list[list[int]], taxon: int, taxa: int) -> Iterator[tuple[int, int]]:
    """The other taxa of a tree, nearest first, each with the number of nodes on the way."""
    queue = deque([(neighbours[taxon][0], taxon, 0)])
    while queue:
        node, previous, passed = queue.popleft()
        if node < taxa:
            yield node, passed
        queue.extend((other, node, passed + 1) for other in neighbours[node] if other != previous)
