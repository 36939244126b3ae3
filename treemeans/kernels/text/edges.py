"""The splits and lengths of trees whose nodes are in postorder."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.kernels.compile import count_bits, kernel, lowest_bit, routine

_ONE, _MIXER = np.uint64(1), np.uint64(0x9E3779B97F4A7C15)


class Seen(NamedTuple):
    """A hash table of splits, numbered as they are met. `slots` has a power of two of entries."""

    splits: Bits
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
    present: Flags


@kernel
def add_edges(
    children: Ids,
    taxon: Ids,
    lengths: Floats,
    ends: Ints,
    first: int,
    rooted: bool,
    stack: Bits,
    seen: Seen,
    out: Edges,
) -> None:
    """Add trees `first` and on, whose nodes stop at `ends`. Edges with the same split are joined.

    `taxon` is −1 for a node that has none, or whose taxon is pruned. Edges that are not positive are skipped.
    The last row of `stack` is spare, and holds the taxa of the tree at hand.
    """
    words, own = stack.shape[1], stack[len(stack) - 1]
    for split in range(seen.counts[1], seen.counts[0]):
        _place(seen, split)
    node = 0
    for tree in range(first, first + len(ends)):
        depth, entry, taxa, lowest = 0, out.indptr[tree], 0, 64 * words
        for w in range(words):
            own[w] = 0
        for leaf in taxon[node : ends[tree - first]]:
            if leaf >= 0:
                own[leaf >> 6] |= _ONE << np.uint64(leaf & 63)
                out.present[tree, leaf], taxa, lowest = True, taxa + 1, min(lowest, leaf)
        while node < ends[tree - first]:
            depth += 1 - children[node]
            clade, size = stack[depth - 1], 0
            for w in range(words):
                bits = _ONE << np.uint64(taxon[node] & 63) if taxon[node] >> 6 == w else np.uint64(0)
                for child in range(children[node]):
                    bits |= stack[depth - 1 + child, w]
                clade[w] = bits
                size += count_bits(bits)
            length = lengths[node]
            node += 1
            if size == 0 or size == taxa or not length > 0:
                continue
            # Each split is the side without the tree's first taxon, but that taxon's own edge is a pendant one.
            has_first = clade[lowest >> 6] >> np.uint64(lowest & 63) & _ONE
            flip = not rooted and (size > 1 if has_first else size == taxa - 1)
            row, leaf = seen.splits[seen.counts[0]], 0
            for w in range(words):
                row[w] = clade[w] ^ own[w] if flip else clade[w]
                if row[w]:
                    leaf = 64 * w + lowest_bit(row[w])
            if (taxa - size if flip else size) == 1:
                out.pendants[tree, leaf] += length
                continue
            split = _place(seen, seen.counts[0])
            if split == seen.counts[0]:
                seen.latest[split] = -1
                seen.counts[0] += 1
            if seen.latest[split] < out.indptr[tree]:
                seen.latest[split], out.indices[entry], out.lengths[entry] = entry, split, 0.0
                entry += 1
            out.lengths[seen.latest[split]] += length
        out.indptr[tree + 1] = entry
    seen.counts[1] = seen.counts[0]


@routine
def _place(seen: Seen, split: int) -> int:
    """The number of the first split that equals this one. If that is itself, it is put in the table."""
    code = np.uint64(0)
    for w in range(seen.splits.shape[1]):
        code = (code ^ seen.splits[split, w]) * _MIXER
        code ^= code >> np.uint64(32)
    slot = int(np.int64(code * _MIXER >> np.uint64(32)))
    while True:
        slot = (slot + 1) & (len(seen.slots) - 1)
        other = int(seen.slots[slot])
        if other < 0:
            seen.slots[slot] = split
            return split
        different = np.uint64(0)
        for w in range(seen.splits.shape[1]):
            different |= seen.splits[split, w] ^ seen.splits[other, w]
        if not different:
            return other
