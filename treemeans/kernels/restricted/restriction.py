"""Restriction: a tree cut down to some of its taxa, in which edges that make the same split are one edge."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats, Ids
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import routine


class Restricted(NamedTuple):
    """One tree and its restriction. With m internal edges, edge m + t is the pendant edge of taxon t."""

    # What `load` fills in: the node above each edge, and the edge's length.
    above: Ids
    lengths: Floats
    # What `restrict` fills in. Edges that merge have one of themselves as their image, a pendant one if they can.
    # An edge that drops out has −1. At an image, `merged` is the length of them all and `members` their number.
    image: Ids
    merged: Floats
    members: Ids
    # Scratch, for each node: the taxa below it, its children that have any, and the images of the last two of those.
    tallies: Ids

    @classmethod
    def blank(cls, internal: int, taxa: int) -> "Restricted":
        """Room for a tree with up to so many internal edges."""
        above, image, members = np.empty((3, internal + taxa), np.int32)
        lengths, merged = np.empty((2, internal + taxa))
        return cls(above, lengths, image, merged, members, np.empty((internal + 1, 4), np.int32))


_TAXA, _CHILDREN, _LAST, _BEFORE = range(4)


@routine
def load(forest: Forest, row: int, tree: Restricted) -> int:
    """Copy one tree of `forest` into `tree`, and return its number of internal edges."""
    start, internal = forest.indptr[row], forest.indptr[row + 1] - forest.indptr[row]
    for edge in range(internal):
        tree.above[edge], tree.lengths[edge] = forest.parents[start + edge], forest.lengths[start + edge]
    for taxon in range(forest.pendants.shape[1]):
        tree.above[internal + taxon] = forest.leaf_parents[row, taxon]
        tree.lengths[internal + taxon] = forest.pendants[row, taxon]
    return int(internal)


@routine
def restrict(tree: Restricted, internal: int, kept: Flags, count: int, rooted: bool) -> None:
    """Cut `tree` down to the `count` taxa that are `kept`. Edges above their last common ancestor drop out."""
    image, tallies, taxa = tree.image, tree.tallies, len(kept)
    for node in range(internal + 1):
        tallies[node, _TAXA] = tallies[node, _CHILDREN] = 0
    ancestor = internal
    for step in range(taxa + internal):
        # Leaves come first, so that each node is met after all its children.
        edge = internal + step if step < taxa else step - taxa
        below = int(kept[step]) if step < taxa else tallies[edge, _TAXA]
        tree.merged[edge], tree.members[edge], image[edge] = 0.0, 0, -1
        if below == count and step >= taxa:
            ancestor = edge
        elif 0 < below < count:
            image[edge] = tallies[edge, _LAST] if step >= taxa and tallies[edge, _CHILDREN] == 1 else edge
            node = tree.above[edge]
            tallies[node, _TAXA] += below
            tallies[node, _CHILDREN] += 1
            tallies[node, _BEFORE], tallies[node, _LAST] = tallies[node, _LAST], image[edge]
    # With no root, the two edges of an ancestor with two children make the same split. The image with the larger
    # number stands for both: that is a pendant edge if either is, and the same one in every tree if both are.
    lesser = greater = -2
    if not rooted and tallies[ancestor, _CHILDREN] == 2:
        lesser = min(tallies[ancestor, _LAST], tallies[ancestor, _BEFORE])
        greater = max(tallies[ancestor, _LAST], tallies[ancestor, _BEFORE])
    for edge in range(internal + taxa):
        if image[edge] == lesser:
            image[edge] = greater
        if image[edge] >= 0:
            tree.merged[image[edge]] += tree.lengths[edge]
            tree.members[image[edge]] += 1
