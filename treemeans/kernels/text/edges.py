"""The splits, lengths and shapes of trees whose nodes are in postorder.

In postorder the leaves of a clade are a run. An unrooted tree's leaves are turned round, like a ring, until its first
taxon leads. Then the side of any edge that lacks that taxon is a run too.
"""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import Pointer, pointer

_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Edges(NamedTuple):
    """Some trees in the arrays of a `Sample`, with their splits numbered as they are met."""

    indptr: Ints
    indices: Ids
    lengths: Floats
    pendants: Floats
    # Trees × taxa: each tree's taxa in order, then −1 for each that it lacks. Each entry's run starts at its `offset`.
    leaves: Ids
    offsets: Ids
    # For each split: the sum of its taxa's keys, in two words; its run in the flattened `leaves`; and its size.
    sums: Bits
    starts: Ints
    sizes: Ids


@kernel
def find_splits(
    children: Ids,
    taxon: Ids,
    lengths: Floats,
    ends: Ints,
    rooted: bool,
    keys: Bits,
    scratch: Ids,
    slots: Ids,
    out: Edges,
) -> int:
    """Fill in `out` for trees whose nodes stop at `ends`, and return the number of splits.

    `taxon` is −1 for a node that has none, or whose taxon is pruned. Edges that are not positive are skipped, and
    those with the same split are joined. `keys` has two words for each taxon, then as many and two more of scratch.
    `scratch` has two rows as long as `taxon`, and `slots` is as for `number_splits`.
    """
    width = out.leaves.shape[1]
    kids, leaf, length_of = pointer(children, 0), pointer(taxon, 0), pointer(lengths, 0)
    key, prefix, sums = pointer(keys, 0), pointer(keys, 2 * width), pointer(out.sums, 0)
    stack, latest = pointer(scratch, 0), pointer(scratch, scratch.shape[1])
    node = splits = entry = 0
    for tree in range(len(ends)):
        leaves, pendants = pointer(out.leaves, tree * width), pointer(out.pendants, tree * width)
        end, taxa, turn, lowest = ends[tree], 0, 0, width
        for k in range(node, end):
            stack[taxa] = leaf[k]
            taxa += leaf[k] >= 0
        for k in range(0 if rooted else taxa):
            if stack[k] < lowest:
                turn, lowest = k, stack[k]
        prefix[0] = prefix[1] = 0
        for k in range(taxa):
            leaves[k] = own = stack[k + turn if k + turn < taxa else k + turn - taxa]
            prefix[2 * k + 2], prefix[2 * k + 3] = prefix[2 * k] + key[2 * own], prefix[2 * k + 1] + key[2 * own + 1]

        depth = passed = 0
        while node < end:
            # The stack holds the number of leaves before each open subtree, which a node takes from its first child.
            stack[depth] = passed
            depth += 1 - kids[node]
            passed += leaf[node] >= 0
            start, size, length = stack[depth - 1] - turn, passed - stack[depth - 1], length_of[node]
            node += 1
            if size == 0 or size == taxa or not length > 0:
                continue
            if not rooted and start <= 0 < start + size:
                start, size = start + size, taxa - size
            elif start < 0:
                start += taxa
            # The side that lacks only the first taxon is that taxon's own edge.
            if size == 1 or (size == taxa - 1 and not rooted):
                pendants[leaves[start if size == 1 and (rooted or taxa > 2) else 0]] += length
                continue
            sums[2 * splits] = prefix[2 * (start + size)] - prefix[2 * start]
            sums[2 * splits + 1] = prefix[2 * (start + size) + 1] - prefix[2 * start + 1]
            split = _place(sums, pointer(slots, 0), len(slots), splits)
            if split == splits:
                out.starts[split], out.sizes[split], latest[split] = tree * width + start, size, -1
                splits += 1
            if latest[split] < out.indptr[tree]:
                latest[split], out.indices[entry], out.lengths[entry], out.offsets[entry] = entry, split, 0, start
                entry += 1
            out.lengths[latest[split]] += length
        out.indptr[tree + 1] = entry
    return splits


@kernel
def number_splits(sums: Bits, known: Bits, count: int, slots: Ids, numbers: Ids) -> int:
    """Find each row of `sums` among the first `count` rows of `known`, or add it to them. Return their new count.

    `slots` is the hash table of the known: a power of two of places, with −1 in those that are free.
    """
    # Most splits are known, and in the first slot tried. In loops with no branches, their waits for memory overlap.
    for split in range(len(numbers)):
        numbers[split] = slots[_first_slot(sums[split, 0], sums[split, 1], len(slots))]
    for split in range(len(numbers)):
        other = max(numbers[split], 0)
        numbers[split] |= -np.int32((known[other, 0] != sums[split, 0]) | (known[other, 1] != sums[split, 1]))
    for split in range(len(numbers)):
        if numbers[split] < 0:
            known[count, 0], known[count, 1] = sums[split, 0], sums[split, 1]
            numbers[split] = _place(pointer(known, 0), pointer(slots, 0), len(slots), count)
            count += numbers[split] == count
    return count


@routine
def _first_slot(low: np.uint64, high: np.uint64, count: int) -> int:
    code = (low ^ low >> np.uint64(32)) * _MIXER + high
    return int(np.int64((code ^ code >> np.uint64(32)) * _MIXER >> np.uint64(32))) & (count - 1)


@routine
def _place(sums: Pointer, slots: Pointer, count: int, split: int) -> int:
    """The number of the first split that equals this one. If that is itself, it is put in the table."""
    low, high = sums[2 * split], sums[2 * split + 1]
    slot = _first_slot(low, high, count)
    while True:
        other: int = slots[slot]
        if other < 0:
            slots[slot] = split
            return split
        if sums[2 * other] == low and sums[2 * other + 1] == high:
            return other
        slot = (slot + 1) & (count - 1)


@kernel
def nest_runs(indptr: Ints, offsets: Ids, sizes: Ids, leaves: Ids, top: Ids, parents: Ids, leaf_parents: Ids) -> None:
    """Fill in the parent pointers of rows of runs, smaller ones first.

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
