"""Trees as parent pointers: the one form in which kernels walk them. This module does not load numba."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ids, Ints

# About how many nodes are taken at a time, so that their arrays stay in the processor's cache.
NODES_AT_A_TIME = 100_000


class Forest(NamedTuple):
    """Trees on one list of taxa, in memory proportional to trees × taxa.

    A tree with m internal edges has the inner nodes 0 to m. Node k lies below the edge that is entry k of the tree's
    stretch of `parents` and `lengths`, which starts at its `indptr`. Node m is the root. Children come before parents.
    """

    indptr: Ints
    parents: Ids
    lengths: Floats
    # Trees × taxa: the parent of each leaf, or −1 where the tree lacks the taxon; and the length of its edge.
    leaf_parents: Ids
    pendants: Floats
    rooted: bool

    @property
    def widest(self) -> int:
        """The most internal edges in one tree."""
        return int((self.indptr[1:] - self.indptr[:-1]).max(initial=0))

    @property
    def owners(self) -> Ints:
        """The tree of each internal edge."""
        return np.repeat(np.arange(len(self.pendants)), np.diff(self.indptr))
