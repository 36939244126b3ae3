"""The nodes of trees in postorder, from parent pointers."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel


class Postorder(NamedTuple):
    """Tree after tree, each node's number of children, its taxon or −1, and its length. Each tree stops at its end."""

    children: Ids
    taxa: Ids
    lengths: Floats
    ends: Ints


def postorder(forest: Forest, rows: range) -> Postorder:
    """The nodes of some trees of a forest, whose edges may come in any order."""
    leaves = np.count_nonzero(forest.leaf_parents[rows.start : rows.stop] >= 0, axis=1)
    ends = np.cumsum(np.diff(forest.indptr[rows.start : rows.stop + 1]) + 1 + leaves)
    out = Postorder(np.empty(ends[-1], np.int32), np.empty(ends[-1], np.int32), np.empty(ends[-1]), ends)
    _walk(forest, rows.start, np.empty((3, 2 * forest.pendants.shape[1] + 1), np.int32), out)
    return out


@kernel
def _walk(forest: Forest, first: int, scratch: Ids, out: Postorder) -> None:
    unvisited, sibling, children = scratch[0], scratch[1], scratch[2]
    place, taxa = 0, forest.pendants.shape[1]
    for tree in range(first, first + len(out.ends)):
        # The taxon t is the node root + 1 + t.
        start, root = forest.indptr[tree], forest.indptr[tree + 1] - forest.indptr[tree]
        for node in range(root + 1 + taxa):
            unvisited[node], children[node] = -1, 0
        for node in range(root + 1 + taxa):
            if node != root:
                parent = forest.parents[start + node] if node < root else forest.leaf_parents[tree, node - root - 1]
                if parent >= 0:
                    sibling[node], unvisited[parent] = unvisited[parent], node
                    children[parent] += 1
        node = root
        while place < out.ends[tree - first]:
            while unvisited[node] >= 0:
                child = unvisited[node]
                unvisited[node], node = sibling[child], child
            out.children[place], out.taxa[place], out.lengths[place] = children[node], max(node - root - 1, -1), 0.0
            if node < root:
                out.lengths[place], node = forest.lengths[start + node], forest.parents[start + node]
            elif node > root:
                taxon = node - root - 1
                out.lengths[place], node = forest.pendants[tree, taxon], forest.leaf_parents[tree, taxon]
            place += 1
