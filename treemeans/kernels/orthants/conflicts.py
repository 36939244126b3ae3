"""Which splits of A conflict with which of B: three ways to fill in `Network.adjacency`.

Splits of trees are never compared as sets of taxa. Both lists are written over *branches*: the largest groups of taxa
that no split of either divides. Each branch has a mask of the members of B that hold it, and the masks of a split's
branches give its conflicts with 64 members of B at a time. For b conflicts with a just when it holds some branches of
a but not all, and also one outside a.

A tree is given as parent pointers, children first. With n members, the parent n stands for the root.
"""

import numpy as np

from treemeans.arrays import Bits
from treemeans.kernels.compile import routine
from treemeans.kernels.pointers import Pointer, pointer

_ONE, _NONE = np.uint64(1), np.uint64(0)
# Masks of this many words, or with this many words in all, are combined faster one by one than word by word.
_VECTOR_WORDS, _MANY_WORDS = 16, 100


@routine
def connect_axes(
    adjacency: Pointer, left: Bits, split_a: Pointer, na: int, right: Bits, split_b: Pointer, nb: int
) -> None:
    """For axes of any orthant space, as `treemeans.spaces.orthants.axes` writes them: they share a bit, and differ."""
    words = (nb + 63) >> 6
    for a in range(na):
        for w in range(words):
            adjacency[a * words + w] = 0
        for b in range(nb):
            shared = different = _NONE
            for w in range(left.shape[1]):
                shared |= left[split_a[a], w] & right[split_b[b], w]
                different |= left[split_a[a], w] ^ right[split_b[b], w]
            if shared and different:
                adjacency[a * words + (b >> 6)] |= _ONE << np.uint64(b & 63)


@routine
def connect_trees(
    adjacency: Pointer,
    parent_a: Pointer,
    na: int,
    parent_b: Pointer,
    nb: int,
    under_a: Pointer,
    under_b: Pointer,
    branches: int,
    masks: Pointer,
) -> None:
    """For two trees. Branch k hangs from `under_a[k]` and `under_b[k]`. `masks` needs 4 (na + 1) + nb + 1 words."""
    words, holders = (nb + 63) >> 6, 4 * (na + 1)
    for w in range(words):
        masks[holders + nb] = 0
        for b in range(nb - 1, -1, -1):
            masks[holders + b] = masks[holders + parent_b[b]] | np.uint64(b >> 6 == w) << np.uint64(b & 63)
        # Each node of A has four masks, of the b that hold: a branch of it, branches of two of its children, all its
        # branches, and a branch outside it.
        for a in range(na + 1):
            masks[4 * a] = masks[4 * a + 1] = masks[4 * a + 3] = 0
            masks[4 * a + 2] = ~_NONE
        for k in range(branches + na):
            if k < branches:
                node = 4 * under_a[k]
                some = every = masks[holders + under_b[k]]
            else:
                node, some, every = 4 * parent_a[k - branches], masks[4 * (k - branches)], masks[4 * (k - branches) + 2]
            masks[node + 1] |= masks[node] & some
            masks[node] |= some
            masks[node + 2] &= every
        for a in range(na - 1, -1, -1):
            node, some = 4 * parent_a[a], masks[4 * a]
            outside = masks[4 * a + 3] = masks[node + 3] | masks[node + 1] | (masks[node] & ~some)
            adjacency[a * words + w] = some & ~masks[4 * a + 2] & outside


@routine
def connect_runs(
    adjacency: Pointer,
    split_a: Pointer,
    na: int,
    starts: Pointer,
    sizes: Pointer,
    order: Pointer,
    parent_b: Pointer,
    nb: int,
    under_b: Pointer,
    branches: int,
    holders: Pointer,
    tallies: Pointer,
) -> None:
    """For any splits against one tree. Split s is `sizes[s]` of the branches in `order`, from `starts[s]` on.

    Branch k hangs from `under_b[k]`. `holders` needs a mask for each node of B and its root, and `tallies` needs
    4 (branches + 1) numbers.
    """
    words, stride = (nb + 63) >> 6, branches + 1
    children, inside = tallies, pointer(tallies, stride)
    nodes, whole = pointer(tallies, 2 * stride), pointer(tallies, 3 * stride)
    for b in range(nb + 1):
        children[b] = inside[b] = 0
    for k in range(branches):
        children[under_b[k]] += 1
    # No split holds the root, so its count of children is put out of reach.
    children[nb] = stride
    for w in range(words):
        holders[nb * words + w] = 0
    for b in range(nb - 1, -1, -1):
        children[parent_b[b]] += 1
        for w in range(words):
            holders[b * words + w] = holders[parent_b[b] * words + w]
        holders[b * words + (b >> 6)] |= _ONE << np.uint64(b & 63)

    for a in range(na):
        run, size, mask = pointer(order, starts[split_a[a]]), sizes[split_a[a]], pointer(adjacency, a * words)
        # A node lies inside the split once all its children do. Each split counts them from a higher base than the
        # last could reach, so the counts are never cleared.
        base, wholes, parents = a * stride, 0, 0
        for k in range(size):
            node = under_b[run[k]]
            # Branches that hang from one node have one mask, which is listed once.
            nodes[parents] = node
            parents += inside[node] <= base
            while True:
                inside[node] = max(inside[node], base) + 1
                if inside[node] - base != children[node]:
                    break
                whole[wholes] = node
                wholes, node = wholes + 1, parent_b[node]
        # The b that hold some of its branches but not all are those on which two of the branches' masks differ.
        if words < _VECTOR_WORDS and words * parents < _MANY_WORDS:
            for w in range(words):
                first, differ = holders[nodes[0] * words + w], _NONE
                for k in range(1, parents):
                    differ |= holders[nodes[k] * words + w] ^ first
                mask[w] = differ
        else:
            for w in range(words):
                mask[w] = 0
            for k in range(1, parents):
                # A node that is in the mask already has had its ancestors added. On a ladder nearly all are.
                if nodes[k] < nb and mask[nodes[k] >> 6] >> np.uint64(nodes[k] & 63) & _ONE:
                    continue
                one, other = pointer(holders, nodes[0] * words), pointer(holders, nodes[k] * words)
                for w in range(words):
                    mask[w] |= one[w] ^ other[w]
        for k in range(wholes):
            mask[whole[k] >> 6] &= ~(_ONE << np.uint64(whole[k] & 63))
