"""The splits and lengths of many trees at once, from their nodes in postorder."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.io.newick import RawTree
from treemeans.trees.splits import sizes, tabulate


class Edges(NamedTuple):
    """The edges of a batch of trees. Each internal one has a tree, a place in a table of splits, and a length."""

    trees: Ints
    places: Ids
    lengths: Floats
    pendants: Floats


def find_edges(trees: list[RawTree], taxon_of: Ids, taxa: int, rooted: bool, unit: bool) -> tuple[Bits, Edges]:
    """A table of splits, and the edges. Edges with the same split are joined. With `unit`, each then has length 1.

    `taxon_of` gives the taxon of each label, or −1 for one that is pruned; its last entry serves the label −1.
    """
    children = np.concatenate([tree.children for tree in trees])
    taxon = taxon_of[np.concatenate([tree.labels for tree in trees])]
    lengths = np.fmax(np.concatenate([tree.lengths for tree in trees]), 0)
    rows = np.repeat(np.arange(len(trees)), [len(tree.children) for tree in trees])
    # A node with one child and no taxon only lengthens the edge before it.
    real = (children != 1) | (taxon >= 0)
    lengths = np.add.reduceat(lengths, np.flatnonzero(real))
    children, taxon, rows = children[real], taxon[real], rows[real]

    clades = _clades(children, taxon, taxa)
    size, everyone = sizes(clades), np.bitwise_or.reduce(clades)
    proper = (size > 0) & (size < taxa)
    if not rooted:
        # Each split is the side without taxon 0, but that taxon's own edge is a pendant one like any other.
        flip = np.where(clades[:, 0] & np.uint64(1), size > 1, size == taxa - 1)
        clades[flip] ^= everyone
        size[flip] = taxa - size[flip]

    single = proper & (size == 1)
    word = clades[single].argmax(axis=1)
    leaves = 64 * word + np.bitwise_count(clades[single, word] - np.uint64(1))
    sums = np.bincount(rows[single] * taxa + leaves, lengths[single] + unit, len(trees) * taxa)
    pendants = (sums > 0 if unit else sums).astype(np.float64).reshape(len(trees), taxa)

    inner = proper & (size > 1) & ((lengths > 0) | unit)
    splits, places = tabulate(clades[inner])
    keys, joined = np.unique(rows[inner] << 32 | places, return_inverse=True)
    totals = np.ones(len(keys)) if unit else np.bincount(joined, lengths[inner]).astype(np.float64)
    return splits, Edges(keys >> 32, (keys & 0xFFFFFFFF).astype(np.int32), totals, pendants)


def _clades(children: Ids, taxon: Ids, taxa: int) -> Bits:
    """The taxa below each node. In postorder they belong to a run of nodes, so two running XORs give them."""
    count, named = len(children), np.flatnonzero(taxon >= 0)
    running = np.zeros((count + 1, -(-taxa // 64)), np.uint64)
    running[named + 1, taxon[named] >> 6] = np.uint64(1) << (taxon[named] & 63).astype(np.uint64)
    np.bitwise_xor.accumulate(running, out=running)
    # A node's run starts where the number of finished subtrees was last one less than it is after the node.
    keys = np.append(0, np.cumsum(1 - children)) << 32 | np.arange(count + 1)
    ordered = np.sort(keys)
    starts = ordered[np.searchsorted(ordered, keys[1:] - (1 << 32)) - 1] & 0xFFFFFFFF
    clades: Bits = running[starts]
    clades ^= running[1:]
    return clades
