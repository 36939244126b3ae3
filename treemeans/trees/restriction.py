"""Trees as the kernels of `treemeans.kernels.missing` take them, which compare two on the taxa that both have."""

import numpy as np

from treemeans.kernels.missing.restriction import Forest
from treemeans.kernels.nesting import nest_tree
from treemeans.trees.sample import Sample, shapes
from treemeans.trees.tree import Tree


def forest_of(trees: Sample | Tree) -> Forest:
    """The arrays that the kernels work on."""
    if isinstance(trees, Sample):
        parents, leaf_parents = shapes(trees)
        return Forest(trees.indptr, parents, trees.lengths, leaf_parents, trees.pendants, bool(trees.rooted))
    parents, leaf_parents = nest_tree(trees.splits)
    indptr, leaves = np.array([0, len(parents)]), leaf_parents[None, : len(trees.taxa)].copy()
    return Forest(indptr, parents, trees.lengths.copy(), leaves, trees.pendants[None].copy(), bool(trees.rooted))
