"""The ages of nodes in trees that all have every taxon, and summaries of those ages."""

from typing import NamedTuple

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel, routine


class Scratch(NamedTuple):
    """Working arrays with an entry for each inner node of the largest tree."""

    depths: Floats
    sizes: Ids
    heaviest: Ids
    heads: Ids
    # For each inner node of the target, its taxa's last common ancestor in the tree at hand.
    ancestors: Ids


@kernel
def tip_depths(forest: Forest, depths: Floats, out: Floats) -> None:
    """Fill `out`, trees × taxa, with the distance from the root to each tip. `depths` is a working array."""
    for tree in range(len(out)):
        _depths(forest, tree, depths)
        for taxon in range(out.shape[1]):
            out[tree, taxon] = depths[forest.leaf_parents[tree, taxon]] + forest.pendants[tree, taxon]


@routine
def _depths(forest: Forest, tree: int, depths: Floats) -> None:
    start = forest.indptr[tree]
    root = forest.indptr[tree + 1] - start
    depths[root] = 0.0
    for node in range(root - 1, -1, -1):
        depths[node] = depths[forest.parents[start + node]] + forest.lengths[start + node]


@kernel
def common_ancestors(
    forest: Forest, rows: Ints, weights: Floats, target: Ids, sizes: Ids, scratch: Scratch, ages: Floats, shares: Floats
) -> None:
    """In each of the trees `rows`, the age of the last common ancestor of each node of a target tree.

    The target's nodes are its tips, then its inner nodes with children before parents. `target` has the parent of each
    but the root, counted among the inner nodes, and `sizes` the number of taxa below each inner node. `ages` gets a row
    for each of `rows`. A tree that has an inner node's clade adds its weight to that node's entry of `shares`.
    """
    taxa, depths, ancestors = forest.pendants.shape[1], scratch.depths, scratch.ancestors
    for place in range(len(rows)):
        tree, own = rows[place], ages[place]
        parents, leaf_parents = forest.parents[forest.indptr[tree] : forest.indptr[tree + 1]], forest.leaf_parents[tree]
        _depths(forest, tree, depths)
        _heavy_paths(parents, leaf_parents, scratch)
        for node in range(len(sizes)):
            ancestors[node] = -1
        for node in range(len(target)):
            below = leaf_parents[node] if node < taxa else ancestors[node - taxa]
            so_far = ancestors[target[node]]
            ancestors[target[node]] = below if so_far < 0 else _meet(parents, scratch.heads, so_far, below)
        height = 0.0
        for taxon in range(taxa):
            own[taxon] = depths[leaf_parents[taxon]] + forest.pendants[tree, taxon]
            height = max(height, own[taxon])
        for taxon in range(taxa):
            own[taxon] = height - own[taxon]
        for node in range(len(sizes)):
            own[taxa + node] = height - depths[ancestors[node]]
            if scratch.sizes[ancestors[node]] == sizes[node]:
                shares[node] += weights[place]


@routine
def _heavy_paths(parents: Ids, leaf_parents: Ids, scratch: Scratch) -> None:
    """Count the taxa below each node, and find the head of its heavy path, which runs on through each largest child.

    The way to the root crosses at most log₂(taxa) such paths, however like a ladder the tree is.
    """
    root, sizes, heaviest, heads = len(parents), scratch.sizes, scratch.heaviest, scratch.heads
    for node in range(root + 1):
        sizes[node], heaviest[node] = 0, -1
    for parent in leaf_parents:
        sizes[parent] += 1
    for node in range(root):
        parent = parents[node]
        sizes[parent] += sizes[node]
        if heaviest[parent] < 0 or sizes[node] > sizes[heaviest[parent]]:
            heaviest[parent] = node
    heads[root] = root
    for node in range(root - 1, -1, -1):
        heads[node] = heads[parents[node]] if heaviest[parents[node]] == node else node


@routine
def _meet(parents: Ids, heads: Ids, one: int, other: int) -> int:
    """The last common ancestor of two nodes. A parent has a higher number, so the lower head is above only its own."""
    while heads[one] != heads[other]:
        if heads[one] < heads[other]:
            one = parents[heads[one]]
        else:
            other = parents[heads[other]]
    return max(one, other)


@kernel
def middles(values: Floats, totals: Floats, mass: float, slack: float, out: Floats) -> None:
    """For each ascending row of `values`, its median and the ends of the first shortest interval that holds `mass`.

    `totals` has the weight before each value, and then 1: a row for each row of `values`, or one for all. Weights that
    differ by less than `slack` count as equal.
    """
    for row in range(len(values)):
        out[row, 0], out[row, 1], out[row, 2] = middle_of(
            values[row], totals[row % len(totals)], values.shape[1], mass, slack
        )


@routine
def middle_of(own: Floats, before: Floats, count: int, mass: float, slack: float) -> tuple[float, float, float]:
    """As `middles`, for the first `count` values of one row."""
    middle = 0
    while before[middle + 1] < 0.5 - slack:
        middle += 1
    median = (own[middle] + own[middle + 1]) / 2 if before[middle + 1] < 0.5 + slack else own[middle]
    low, high, last = own[0], own[count - 1], 0
    for first in range(count):
        while last < count and before[last + 1] - before[first] < mass + slack:
            last += 1
        if last == count:
            break
        if own[last] - own[first] < high - low:
            low, high = own[first], own[last]
    return median, low, high
