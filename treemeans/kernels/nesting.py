"""How compatible splits nest: the shape of a tree, recovered from its bit sets."""

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.jit.instructions import count_bits, lowest_bit


def nest(splits: Bits, indptr: Ints, indices: Ids, taxa: int) -> tuple[Ids, Ids]:
    """For each split of each row, and for each row and taxon, the place in that row of the smallest split above it.

    Rows list compatible splits, smaller ones first. What no split contains gets the row's length.
    """
    parents, leaf_parents = np.empty_like(indices), np.empty((len(indptr) - 1, taxa), np.int32)
    _nest(
        splits, indptr, indices, parents, leaf_parents, np.empty(taxa, np.int32), np.empty(splits.shape[1], np.uint64)
    )
    return parents, leaf_parents


def nest_tree(splits: Bits) -> tuple[Ids, Ids]:
    """The parents, as in `nest`, of one tree's splits and of each bit position (taxon)."""
    indptr, indices = np.array([0, len(splits)]), np.arange(len(splits), dtype=np.int32)
    parents, leaf_parents = nest(splits, indptr, indices, 64 * splits.shape[1])
    return parents, leaf_parents[0]


def forest_of_one(splits: Bits, lengths: Floats, pendants: Floats, rooted: bool) -> Forest:
    """The forest of one tree's arrays."""
    indptr = np.array([0, len(splits)])
    parents, leaf_parents = nest(splits, indptr, np.arange(len(splits), dtype=np.int32), len(pendants))
    return Forest(indptr, parents, lengths, leaf_parents, pendants[None], rooted)


@kernel
def _nest(splits: Bits, indptr: Ints, indices: Ids, parents: Ids, leaf_parents: Ids, top: Ids, heads: Bits) -> None:
    for row in range(len(indptr) - 1):
        start, count = indptr[row], indptr[row + 1] - indptr[row]
        # Each subtree built so far is headed by its lowest taxon, and `top` holds its largest split.
        for w in range(len(heads)):
            heads[w] = ~np.uint64(0)
        for taxon in range(len(top)):
            top[taxon] = -1
            leaf_parents[row, taxon] = count
        for k in range(count):
            parents[start + k] = count
            first = True
            for w in range(len(heads)):
                children = splits[indices[start + k], w] & heads[w]
                while children:
                    bit = lowest_bit(children)
                    children &= children - np.uint64(1)
                    taxon = 64 * w + bit
                    if top[taxon] < 0:
                        leaf_parents[row, taxon] = k
                    else:
                        parents[start + top[taxon]] = k
                    if first:
                        top[taxon] = k
                        first = False
                    else:
                        heads[w] ^= np.uint64(1) << np.uint64(bit)


def keep_compatible(splits: Bits) -> Ids:
    """Go through `splits` in order, and return the places of those that conflict with none kept before."""
    kept, taxa = np.empty(len(splits), np.int32), 64 * splits.shape[1]
    return kept[: _keep_compatible(splits, kept, np.full((4, taxa + len(splits)), -1, np.int32))]


@kernel
def _keep_compatible(splits: Bits, kept: Ids, scratch: Ids) -> int:
    """The splits kept so far form a tree. Climb from each taxon of a new split to the highest node that is smaller.

    The split fits just when those nodes have one parent, and no taxa but its own. They become its children.
    """
    parent, size, met, tops = scratch[0], scratch[1], scratch[2], scratch[3]
    taxa, count = 64 * splits.shape[1], 0
    for taxon in range(taxa):
        size[taxon] = 1
    for split in range(len(splits)):
        own = covered = found = 0
        for w in range(splits.shape[1]):
            own += count_bits(splits[split, w])
        for w in range(splits.shape[1]):
            bits = splits[split, w]
            while bits and covered <= own:
                node = 64 * w + lowest_bit(bits)
                bits &= bits - np.uint64(1)
                while met[node] != split and parent[node] >= 0 and size[parent[node]] < own:
                    met[node], node = split, parent[node]
                if met[node] != split:
                    met[node], tops[found], found = split, node, found + 1
                    covered += size[node] if parent[node] == parent[tops[0]] else own + 1
        if covered == own:
            parent[taxa + count], size[taxa + count] = parent[tops[0]], own
            for k in range(found):
                parent[tops[k]] = taxa + count
            kept[count] = split
            count += 1
    return count
