"""The table of splits, the lengths and the shapes of many trees, from their nodes in postorder."""

from functools import lru_cache
from hashlib import shake_128
from typing import NamedTuple

import numpy as np

from treemeans import progress, workers
from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.errors import InputError
from treemeans.io.newick import RawTree, columns
from treemeans.kernels.text.edges import Edges, Seen, add_edges, nest_runs
from treemeans.trees.sample import Nesting, Shapes
from treemeans.trees.table import RunTable, SplitTable, sort_runs

# Splits are numbered in 32 bits, and so are the slots of their hash table, which is at most half full.
MOST_SPLITS = 1 << 29
# About how many nodes are taken at a time.
BATCH = 100_000


class Found(NamedTuple):
    """The arrays of a `Sample`, beside its table. `present` is given even where no taxon is missing."""

    indptr: Ints
    indices: Ids
    lengths: Floats
    pendants: Floats
    present: Flags
    nesting: Nesting


def find_edges(
    trees: list[RawTree], taxon_of: Ids, taxa: int, rooted: bool, unit: bool, threads: int = 1
) -> tuple[SplitTable, Found]:
    """The table of splits, and the edges. With `unit`, each edge has length 1.

    `taxon_of` gives the taxon of each label, or −1 for one that is pruned; its last entry serves the label −1.
    """
    batches = workers.ranges(len(trees), BATCH // len(trees[0].children))
    with progress.task("Finding splits", 2 * len(trees)) as advance:
        runs, out = _collect(trees, batches, taxon_of, taxa, rooted, unit, advance)
        table, places = sort_runs(runs, threads)
        indptr, indices, lengths = out.indptr, out.indices[: out.indptr[-1]], out.lengths[: out.indptr[-1]]
        shapes = Shapes(np.empty_like(indices), np.full_like(out.leaves, -1))

        def arrange(rows: range) -> int:
            """Renumber the splits of some rows, put each row in order, and nest it."""
            bounds, own = indptr[rows.start : rows.stop + 1], slice(rows.start, rows.stop)
            span = slice(bounds[0], bounds[-1])
            sizes, numbers = runs.counts[indices[span]], places[indices[span]]
            order = np.argsort(np.repeat(np.arange(len(rows)) * len(table), np.diff(bounds)) + numbers)
            indices[span], lengths[span] = numbers[order], lengths[span][order]
            offsets, top = out.offsets[span][order], np.empty(taxa, np.int32)
            nested = shapes.parents[span], shapes.leaf_parents[own]
            nest_runs(bounds - bounds[0], offsets, sizes[order], out.leaves[own], top, *nested)
            return len(rows)

        for done in workers.each(arrange, batches, threads):
            advance(done)
    lengths, pendants = (np.sign(lengths), np.sign(out.pendants)) if unit else (lengths, out.pendants)
    return table, Found(indptr, indices, lengths, pendants, shapes.leaf_parents >= 0, Nesting(indices, shapes))


def _collect(
    trees: list[RawTree],
    batches: list[range],
    taxon_of: Ids,
    taxa: int,
    rooted: bool,
    unit: bool,
    advance: progress.Advance,
) -> tuple[RunTable, Edges]:
    """The distinct splits in the order that they are met, and the edges with those numbers."""
    most = len(trees) * max(0, taxa - 2)
    out = Edges(
        indptr=np.zeros(len(trees) + 1, np.int64),
        indices=np.empty(most, np.int32),
        lengths=np.empty(most),
        pendants=np.zeros((len(trees), taxa)),
        leaves=np.full((len(trees), taxa), -1, np.int32),
        offsets=np.empty(most, np.int32),
    )
    # Only the part of these arrays that is written to takes up memory.
    seen = Seen(
        sums=np.empty((most + 1, 2), np.uint64),
        starts=np.empty(most, np.int64),
        sizes=np.empty(most, np.int32),
        slots=np.empty(0, np.int32),
        counts=np.zeros(2, np.int64),
        latest=np.empty(most, np.int64),
    )
    keys, sums = _keys(taxa), np.empty((taxa + 1, 2), np.uint64)
    for rows in batches:
        batch = trees[rows.start : rows.stop]
        (labels, children, lengths), ends = columns(batch), np.cumsum([len(tree.children) for tree in batch])
        count = int(seen.counts[0])
        if (needed := count + len(rows) * taxa + 1) > MOST_SPLITS:
            raise InputError(f"the trees have over {MOST_SPLITS:,} distinct splits: use fewer trees, with --thin")
        if 2 * needed > len(seen.slots):
            # Growing fourfold keeps down the cost of placing the splits again.
            seen = seen._replace(slots=np.full(4 << needed.bit_length(), -1, np.int32), counts=np.array([count, 0]))
        lengths, stack = np.ones(len(lengths)) if unit else lengths.copy(), np.empty(len(lengths), np.int32)
        add_edges(children.copy(), taxon_of[labels], lengths, ends, rows.start, rooted, keys, sums, stack, seen, out)
        advance(len(rows))
    return RunTable(out.leaves, seen.starts[: seen.counts[0]], seen.sizes[: seen.counts[0]]), out


@lru_cache(maxsize=4)
def _keys(taxa: int) -> Bits:
    """128 bits for each taxon, whose sums name the splits.

    The first 128 taxa have one bit each, so sums of those are exact. The others are pseudo-random, so two given splits
    have the same sum by a chance of 2⁻¹²⁸, and some two of `MOST_SPLITS` by a chance below 10⁻²¹.
    """
    keys = np.frombuffer(shake_128(b"treemeans").digest(16 * taxa), "<u8").astype(np.uint64).reshape(taxa, 2)
    exact = np.arange(min(taxa, 128))
    keys[exact] = 0
    keys[exact, exact >> 6] = np.uint64(1) << (exact & 63).astype(np.uint64)
    return keys
