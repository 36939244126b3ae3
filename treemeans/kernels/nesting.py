"""How compatible splits nest: the shape of a tree, recovered from its bit sets."""

import numpy as np

from treemeans.arrays import Bits, Ids, Ints
from treemeans.kernels.compile import kernel, lowest_bit


def nest(splits: Bits, indptr: Ints, indices: Ids) -> Ids:
    """For each split of each row, the place in that row of the smallest split that contains it.

    Rows list compatible splits, smaller ones first. A split that none contains gets the row's length.
    """
    return _run(splits, indptr, indices)[0]


def nest_tree(splits: Bits) -> tuple[Ids, Ids]:
    """The parents, as in `nest`, of one tree's splits and of each bit position (taxon)."""
    return _run(splits, np.array([0, len(splits)]), np.arange(len(splits), dtype=np.int32))


def _run(splits: Bits, indptr: Ints, indices: Ids) -> tuple[Ids, Ids]:
    words = splits.shape[1]
    parents, leaf_parents = np.empty_like(indices), np.empty(64 * words, np.int32)
    _nest(
        splits,
        indptr,
        indices,
        parents,
        leaf_parents,
        np.empty_like(leaf_parents),
        np.empty(words, np.uint64),
    )
    return parents, leaf_parents


@kernel
def _nest(splits: Bits, indptr: Ints, indices: Ids, parents: Ids, leaf_parents: Ids, top: Ids, heads: Bits) -> None:
    # Each subtree built so far is headed by its lowest taxon, and `top` holds its largest split.
    for row in range(len(indptr) - 1):
        start, count = indptr[row], indptr[row + 1] - indptr[row]
        for w in range(len(heads)):
            heads[w] = ~np.uint64(0)
        for taxon in range(len(top)):
            top[taxon] = -1
            leaf_parents[taxon] = count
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
                        leaf_parents[taxon] = k
                    else:
                        parents[start + top[taxon]] = k
                    if first:
                        top[taxon] = k
                        first = False
                    else:
                        heads[w] ^= np.uint64(1) << np.uint64(bit)


@kernel
def enclose(splits: Bits, sizes: Ids, chosen: Ids, own_sizes: Ids, parents: Ids, leaf_parents: Ids, out: Ids) -> None:
    """For each `chosen` split, compatible with a tree, the smallest split of that tree that contains it."""
    for k in range(len(chosen)):
        w = 0
        while not splits[chosen[k], w]:
            w += 1
        node = leaf_parents[64 * w + lowest_bit(splits[chosen[k], w])]
        while node < len(own_sizes) and own_sizes[node] <= sizes[chosen[k]]:
            node = parents[node]
        out[k] = node


def keep_compatible(splits: Bits) -> Ids:
    """Go through `splits` in order, and return the places of those that conflict with none kept before."""
    kept = np.empty(len(splits), np.int32)
    return kept[: _keep_compatible(splits, kept)]


@kernel
def _keep_compatible(splits: Bits, kept: Ids) -> int:
    count = 0
    for split in range(len(splits)):
        for k in range(count):
            both = only_new = only_old = np.uint64(0)
            for w in range(splits.shape[1]):
                new, old = splits[split, w], splits[kept[k], w]
                both |= new & old
                only_new |= new & ~old
                only_old |= old & ~new
            if both and only_new and only_old:
                break
        else:
            kept[count] = split
            count += 1
    return count
