"""The table of splits, the lengths and the shapes of many trees, from their nodes in postorder."""

from functools import lru_cache
from hashlib import shake_128
from typing import NamedTuple

import numpy as np

from treemeans import progress, workers
from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.errors import InputError, option
from treemeans.io.newick import RawTree, columns
from treemeans.kernels.text.edges import Edges, find_splits, first_equals, nest_runs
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
    pendants, leaves = np.zeros((len(trees), taxa)), np.empty((len(trees), taxa), np.int32)

    def collect(rows: range) -> Edges:
        own = slice(rows.start, rows.stop)
        return _collect(trees[own], taxon_of, rooted, unit, pendants[own], leaves[own])

    with progress.task("Finding splits", 2 * len(trees)) as advance:
        parts = []
        for part in workers.each(collect, batches, threads):
            parts.append(part)
            advance(len(part.leaves))
        runs, numbers = _merge(parts, batches, leaves)
        table, places = sort_runs(runs, threads)
        indptr = np.append(0, np.cumsum(np.concatenate([np.diff(part.indptr) for part in parts])))
        indices, lengths = np.empty(indptr[-1], np.int32), np.empty(indptr[-1])
        shapes = Shapes(np.empty_like(indices), np.empty_like(leaves))

        def arrange(job: tuple[range, Edges, Ids]) -> int:
            """Give a batch's splits their places in the table, put each row in that order, and nest it."""
            rows, part, own = job
            span, found = slice(indptr[rows.start], indptr[rows.stop]), places[own][part.indices]
            order = np.argsort(np.repeat(np.arange(len(rows)) * len(table), np.diff(part.indptr)) + found)
            indices[span], lengths[span] = found[order], part.lengths[order]
            sizes, nested = part.sizes[part.indices[order]], shapes.leaf_parents[rows.start : rows.stop]
            nested[:] = -1
            top = np.empty(taxa, np.int32)
            nest_runs(part.indptr, part.offsets[order], sizes, part.leaves, top, shapes.parents[span], nested)
            return len(rows)

        for done in workers.each(arrange, list(zip(batches, parts, numbers, strict=True)), threads):
            advance(done)
    lengths, pendants = (np.sign(lengths), np.sign(pendants)) if unit else (lengths, pendants)
    return table, Found(indptr, indices, lengths, pendants, shapes.leaf_parents >= 0, Nesting(indices, shapes))


def _collect(trees: list[RawTree], taxon_of: Ids, rooted: bool, unit: bool, pendants: Floats, leaves: Ids) -> Edges:
    """The edges of one batch, with numbers of its own for the splits. It fills in `pendants` and `leaves`."""
    (labels, children, lengths), ends = columns(trees), np.cumsum([len(tree.children) for tree in trees])
    most, taxa = leaves.size + 1, leaves.shape[1]
    leaves[:] = -1
    out = Edges(
        indptr=np.zeros(len(trees) + 1, np.int64),
        indices=np.empty(most, np.int32),
        lengths=np.empty(most),
        pendants=pendants,
        leaves=leaves,
        offsets=np.empty(most, np.int32),
        sums=np.empty((most, 2), np.uint64),
        starts=np.empty(most, np.int64),
        sizes=np.empty(most, np.int32),
    )
    keys = np.concatenate([_keys(taxa), np.empty((taxa + 1, 2), np.uint64)])
    lengths, scratch = np.ones(len(lengths)) if unit else lengths.copy(), np.empty((2, len(lengths) + 1), np.int32)
    count = find_splits(children.copy(), taxon_of[labels], lengths, ends, rooted, keys, scratch, _slots(most), out)
    # Where trees mostly agree there are few splits, and copies free the rest of these arrays.
    distinct = {name: getattr(out, name)[:count].copy() for name in ("sums", "starts", "sizes")}
    return out._replace(indices=out.indices[: out.indptr[-1]], **distinct)


def _merge(parts: list[Edges], batches: list[range], leaves: Ids) -> tuple[RunTable, list[Ids]]:
    """The distinct splits of all batches, and for each batch the numbers of its own among them."""
    if len(parts) == 1:
        return RunTable(leaves, parts[0].starts, parts[0].sizes), [np.arange(len(parts[0].sizes), dtype=np.int32)]
    ends = np.cumsum([len(part.sizes) for part in parts])
    if ends[-1] > MOST_SPLITS:
        raise InputError(f"the trees have over {MOST_SPLITS:,} splits: use fewer trees, with {option('thin')}")
    firsts = np.empty(ends[-1], np.int32)
    first_equals(np.concatenate([part.sums for part in parts]), _slots(len(firsts)), firsts)
    new = firsts == np.arange(len(firsts), dtype=np.int32)
    starts = np.concatenate([p.starts + rows.start * leaves.shape[1] for p, rows in zip(parts, batches, strict=True)])
    runs = RunTable(leaves, starts[new], np.concatenate([part.sizes for part in parts])[new])
    return runs, np.split((np.cumsum(new, dtype=np.int32) - 1)[firsts], ends[:-1])


def _slots(count: int) -> Ids:
    """An empty hash table, which `count` splits fill by half at most."""
    return np.full(2 << count.bit_length(), -1, np.int32)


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
