"""The splits, lengths and shapes of trees whose nodes are in postorder.

In postorder the leaves of a clade are a run. An unrooted tree's leaves are turned round, like a ring, until its first
taxon leads. Then the side of any edge that lacks that taxon is a run too.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.compile import kernel, routine

_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Seen(NamedTuple):
    """A hash table of splits, numbered as they are met. `slots` has a power of two of entries."""

    # Splits × 2: the sum of the keys of each one's taxa, in 128 bits. Equal sums are taken for equal splits.
    sums: Bits
    # Where each split's run starts in the flattened `Edges.leaves`, and its length.
    starts: Ints
    sizes: Ids
    slots: Ids
    # The number of splits, and how many of them are in `slots`.
    counts: Ints
    # For each split, its latest entry in the `Edges`.
    latest: Ints


class Edges(NamedTuple):
    """The arrays of a `Sample`, with the splits numbered as in `Seen`."""

    indptr: Ints
    indices: Ids
    lengths: Floats
    pendants: Floats
    # Trees × taxa: each tree's taxa in order, then −1 for each that it lacks. Each entry's run starts at its `offset`.
    leaves: Ids
    offsets: Ids


@kernel
def add_edges(
    children: Ids,
    taxon: Ids,
    lengths: Floats,
    ends: Ints,
    first: int,
    rooted: bool,
    keys: Bits,
    sums: Bits,
    stack: Ids,
    seen: Seen,
    out: Edges,
) -> None:
    """Add trees `first` and on, whose nodes stop at `ends`. Edges with the same split are joined.

    `taxon` is −1 for a node that has none, or whose taxon is pruned. Edges that are not positive are skipped.
    `keys` has two words for each taxon. `sums`, with one more row, and `stack` are scratch.
    """
    for split in range(seen.counts[1], seen.counts[0]):
        _place(seen.sums, seen.slots, split)
    node = 0
    for tree in range(first, first + len(ends)):
        leaves, end, taxa, turn, lowest = out.leaves[tree], ends[tree - first], 0, 0, len(keys)
        for k in range(node, end):
            if taxon[k] >= 0:
                if taxon[k] < lowest and not rooted:
                    turn, lowest = taxa, taxon[k]
                taxa += 1
        place = taxa - turn if turn else 0
        for k in range(node, end):
            if taxon[k] >= 0:
                leaves[place] = taxon[k]
                place = place + 1 if place + 1 < taxa else 0
        sums[0, 0] = sums[0, 1] = 0
        for k in range(taxa):
            sums[k + 1, 0], sums[k + 1, 1] = sums[k, 0] + keys[leaves[k], 0], sums[k, 1] + keys[leaves[k], 1]

        depth, entry, passed = 0, out.indptr[tree], 0
        while node < end:
            # The stack holds the number of leaves before each open subtree, which a node takes from its first child.
            depth += 1 - children[node]
            if children[node] == 0:
                stack[depth - 1] = passed
            passed += taxon[node] >= 0
            start, size, length = stack[depth - 1] - turn, passed - stack[depth - 1], lengths[node]
            node += 1
            if size == 0 or size == taxa or not length > 0:
                continue
            if not rooted and start <= 0 < start + size:
                start, size = start + size, taxa - size
            elif start < 0:
                start += taxa
            # The side that lacks only the first taxon is that taxon's own edge.
            if size == 1 or (size == taxa - 1 and not rooted):
                out.pendants[tree, leaves[start if size == 1 and (rooted or taxa > 2) else 0]] += length
                continue
            new = seen.counts[0]
            seen.sums[new, 0] = sums[start + size, 0] - sums[start, 0]
            seen.sums[new, 1] = sums[start + size, 1] - sums[start, 1]
            split = _place(seen.sums, seen.slots, new)
            if split == new:
                seen.starts[new], seen.sizes[new], seen.latest[new] = tree * len(leaves) + start, size, -1
                seen.counts[0] += 1
            if seen.latest[split] < out.indptr[tree]:
                seen.latest[split], out.indices[entry], out.lengths[entry], out.offsets[entry] = entry, split, 0, start
                entry += 1
            out.lengths[seen.latest[split]] += length
        out.indptr[tree + 1] = entry
    seen.counts[1] = seen.counts[0]


@routine
def _place(sums: Bits, slots: Ids, split: int) -> int:
    """The number of the first split that equals this one. If that is itself, it is put in the table."""
    code = (sums[split, 0] ^ sums[split, 0] >> np.uint64(32)) * _MIXER + sums[split, 1]
    slot = int(np.int64((code ^ code >> np.uint64(32)) * _MIXER >> np.uint64(32)))
    while True:
        slot = (slot + 1) & (len(slots) - 1)
        other = int(slots[slot])
        if other < 0:
            slots[slot] = split
            return split
        if sums[other, 0] == sums[split, 0] and sums[other, 1] == sums[split, 1]:
            return other


@kernel
def nest_runs(indptr: Ints, offsets: Ids, sizes: Ids, leaves: Ids, top: Ids, parents: Ids, leaf_parents: Ids) -> None:
    """Fill in the `treemeans.trees.sample.Shapes` of rows of runs, smaller ones first.

    `top` is scratch: for each place among a tree's leaves, the largest run so far that starts there.
    """
    for tree in range(len(leaves)):
        first, count = indptr[tree], indptr[tree + 1] - indptr[tree]
        for place in range(len(top)):
            top[place] = -1
        for node in range(count + 1):
            start = place = offsets[first + node] if node < count else 0
            stop = start + sizes[first + node] if node < count else len(top)
            while place < stop and leaves[tree, place] >= 0:
                if top[place] < 0:
                    leaf_parents[tree, leaves[tree, place]] = node
                    place += 1
                else:
                    parents[first + top[place]] = node
                    place += sizes[first + top[place]]
            top[start] = node
