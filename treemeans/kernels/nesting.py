"""How compatible splits nest: the shape of a tree, recovered from its bit sets."""

import numpy as np

from treemeans import workers
from treemeans.arrays import Bits, Ids, Ints
from treemeans.kernels.compile import kernel, lowest_bit, routine


def nest(splits: Bits, indptr: Ints, indices: Ids, threads: int = 1) -> Ids:
    """For each split of each row, the place in that row of the smallest split that contains it.

    Rows list compatible splits, smaller ones first. A split that none contains gets the row's length.
    """
    parents, count = np.empty_like(indices), len(indptr) - 1

    def work(rows: range) -> None:
        _nest(splits, indptr[rows.start : rows.stop + 1], indices, parents, *nesting_room(splits.shape[1]))

    list(workers.each(work, workers.ranges(count, 100_000 * count // (len(indices) + 1)), threads))
    return parents


def nest_with_leaves(splits: Bits, indptr: Ints, indices: Ids, taxa: int) -> tuple[Ids, Ids]:
    """The parents of `nest`, and for each row the parent of each taxon."""
    parents, leaf_parents = np.empty_like(indices), np.empty((len(indptr) - 1, taxa), np.int32)
    room = nesting_room(splits.shape[1])
    for row in range(len(leaf_parents)):
        _nest(splits, indptr[row : row + 2], indices, parents, *room)
        leaf_parents[row] = room[0][:taxa]
    return parents, leaf_parents


def nest_tree(splits: Bits) -> tuple[Ids, Ids]:
    """The parents, as in `nest`, of one tree's splits and of each bit position (taxon)."""
    indices, room = np.arange(len(splits), dtype=np.int32), nesting_room(splits.shape[1])
    parents = np.empty_like(indices)
    _nest(splits, np.array([0, len(splits)]), indices, parents, *room)
    return parents, room[0]


def nesting_room(words: int) -> tuple[Ids, Ids, Bits]:
    """The last three arguments of `nest_row`."""
    return np.empty(64 * words, np.int32), np.empty(64 * words, np.int32), np.empty(words, np.uint64)


@kernel
def _nest(splits: Bits, indptr: Ints, indices: Ids, parents: Ids, leaf_parents: Ids, top: Ids, heads: Bits) -> None:
    for row in range(len(indptr) - 1):
        start, stop = indptr[row], indptr[row + 1]
        nest_row(splits, indices[start:stop], parents[start:stop], leaf_parents, top, heads)


@routine
def nest_row(splits: Bits, row: Ids, parents: Ids, leaf_parents: Ids, top: Ids, heads: Bits) -> None:
    """Fill in the parents of one row's splits, and of each taxon."""
    # Each subtree built so far is headed by its lowest taxon, and `top` holds its largest split.
    for w in range(len(heads)):
        heads[w] = ~np.uint64(0)
    for taxon in range(len(top)):
        top[taxon] = -1
        leaf_parents[taxon] = len(row)
    for k in range(len(row)):
        parents[k] = len(row)
        first = True
        for w in range(len(heads)):
            children = splits[row[k], w] & heads[w]
            while children:
                bit = lowest_bit(children)
                children &= children - np.uint64(1)
                taxon = 64 * w + bit
                if top[taxon] < 0:
                    leaf_parents[taxon] = k
                else:
                    parents[top[taxon]] = k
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
