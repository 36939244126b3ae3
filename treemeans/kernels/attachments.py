"""Where some taxa join the tree of the others."""

from treemeans.arrays import Flags, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.jit.instructions import pointer

ON_EDGE, OUTSIDE = 1, 2


@kernel
def attach(forest: Forest, kept: Flags, rogues: Ints, scratch: Ids, groups: Ids, kinds: Ids) -> None:
    """For each of the `rogues` and each tree, the group of `kept` taxa that it is beside. Trees may lack taxa.

    The group is the taxa below the node in `groups`, or with the flag `OUTSIDE` in `kinds` all others. `ON_EDGE` says
    that it is one branch. With no root, it is all but the largest of the branches where the rogue joins the others.
    The node is −1 if the tree lacks the rogue, or has too few other taxa to place it. `scratch` is 3 × taxa.
    """
    sizes, branches, largest = scratch[0], scratch[1], scratch[2]
    for tree in range(len(forest.leaf_parents)):
        parents = pointer(forest.parents, forest.indptr[tree])
        top = root = forest.indptr[tree + 1] - forest.indptr[tree]
        for node in range(root + 1):
            sizes[node], branches[node], largest[node] = 0, 0, -1
        for taxon in range(len(kept)):
            if kept[taxon] and forest.leaf_parents[tree, taxon] >= 0:
                sizes[forest.leaf_parents[tree, taxon]] += 1
                branches[forest.leaf_parents[tree, taxon]] += 1
        for node in range(root):
            parent = parents[node]
            sizes[parent] += sizes[node]
            branches[parent] += sizes[node] > 0
            if largest[parent] < 0 or sizes[node] > sizes[largest[parent]]:
                largest[parent] = node
        while largest[top] >= 0 and sizes[largest[top]] == sizes[root]:
            top = largest[top]
        for k in range(len(rogues)):
            node = forest.leaf_parents[tree, rogues[k]] if sizes[root] + forest.rooted > 2 else -1
            while node >= 0 and sizes[node] == 0:
                node = parents[node]
            if node >= 0 and forest.rooted:
                kinds[k, tree] = ON_EDGE * (branches[node] == 1)
            elif node >= 0:
                rest = sizes[root] - sizes[node]
                node = node if rest else top
                kinds[k, tree] = ON_EDGE * (branches[node] + (rest > 0) == 2)
                if largest[node] >= 0 and sizes[largest[node]] > rest:
                    node, kinds[k, tree] = largest[node], kinds[k, tree] + OUTSIDE
            groups[k, tree] = node
