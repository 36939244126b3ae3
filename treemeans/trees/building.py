"""A `Sample` from the nodes of its trees: in postorder, as files have them, or as parent pointers."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from hashlib import shake_128

import numpy as np

from treemeans import progress
from treemeans.arrays import Bits, Floats, Ids, Ints
from treemeans.errors import InputError, option
from treemeans.kernels.forest import NODES_AT_A_TIME, Forest
from treemeans.kernels.postorder import Postorder, postorder
from treemeans.kernels.text.edges import Edges, find_splits, nest_runs, number_splits
from treemeans.parallel import workers
from treemeans.trees.sample import Sample, forest_of, sample_of
from treemeans.trees.split_table import RunTable, sort_runs

# Splits are numbered in 32 bits, and so are the slots of their hash table, which is at most half full.
MOST_SPLITS = 1 << 29


def from_postorder(
    taxa: tuple[str, ...], rooted: bool, batches: list[range], nodes_of: Callable[[range], Postorder], threads: int = 1
) -> Sample:
    """The sample of trees whose nodes `nodes_of` gives, one of the `batches` at a time. Edges of length 0 are none."""
    count, width = batches[-1].stop, len(taxa)
    pendants, leaves = np.zeros((count, width)), np.empty((count, width), np.int32)

    def collect(rows: range) -> Edges:
        return _collect(nodes_of(rows), rooted, pendants[rows.start : rows.stop], leaves[rows.start : rows.stop])

    with progress.task("Finding splits", 2 * count) as advance:
        parts, numbers, distinct = list[Edges](), list[Ids](), _Distinct(len(batches))
        # Each batch is merged with those before it while the threads collect the next.
        for rows, part in zip(batches, workers.each(collect, batches, threads), strict=True):
            numbers.append(distinct.add(part, rows.start * width))
            parts.append(part._replace(sums=part.sums[:0].copy(), starts=part.starts[:0].copy()))
            advance(len(rows))
        runs = RunTable(leaves, np.concatenate(distinct.starts), np.concatenate(distinct.sizes))
        del distinct
        table, places = sort_runs(runs, threads)
        indptr = np.append(0, np.cumsum(np.concatenate([np.diff(part.indptr) for part in parts])))
        indices, lengths = np.empty(indptr[-1], np.int32), np.empty(indptr[-1])
        forest = Forest(indptr, np.empty_like(indices), lengths, np.empty_like(leaves), pendants, rooted)

        def arrange(job: tuple[range, Edges, Ids]) -> int:
            """Give a batch's splits their places in the table, put each row in that order, and nest it."""
            rows, part, own = job
            span, found = slice(indptr[rows.start], indptr[rows.stop]), places.take(own).take(part.indices)
            order = _order_in_rows(found, part.indptr, len(table))
            indices[span], lengths[span] = found[order], part.lengths[order]
            sizes, nested = part.sizes.take(part.indices[order]), forest.leaf_parents[rows.start : rows.stop]
            nested[:] = -1
            top = np.empty(width, np.int32)
            nest_runs(part.indptr, part.offsets[order], sizes, part.leaves, top, forest.parents[span], nested)
            return len(rows)

        for done in workers.each(arrange, list(zip(batches, parts, numbers, strict=True)), threads):
            advance(done)
    return sample_of(taxa, table, indices, forest)


def _order_in_rows(keys: Ids, indptr: Ints, bound: int) -> Ints:
    """`np.argsort` within each row, of numbers from 0 to below a `bound`.

    It is much quicker to sort short rows of one width, in 32 bits if they fit, with each number's place attached.
    """
    counts = np.diff(indptr)
    places = np.arange(counts.max(), dtype=np.int32)
    bits, used = len(places).bit_length(), places < counts[:, None]
    rows = np.full(used.shape, bound, np.int32 if bound.bit_length() + bits < 32 else np.int64)
    rows[used] = keys
    rows <<= bits
    rows |= places
    rows.sort(axis=1)
    rows &= (1 << bits) - 1
    return np.asarray(rows[used] + np.repeat(indptr[:-1], counts))


def from_forest(taxa: tuple[str, ...], forest: Forest) -> Sample:
    """The sample of some parent pointers, whose edges may come in any order. No tree needs its bit sets for this."""
    batches = workers.ranges(len(forest.pendants), NODES_AT_A_TIME // (2 * len(taxa)))
    return from_postorder(taxa, forest.rooted, batches, lambda rows: postorder(forest, rows))


def concatenate(samples: Sequence[Sample]) -> Sample:
    """The trees of samples on the same taxa, with no weights or origins."""
    indptrs, *arrays, rooted = zip(*map(forest_of, samples), strict=True)
    indptr = np.append(0, np.cumsum(np.concatenate([np.diff(each) for each in indptrs])))
    return from_forest(samples[0].taxa, Forest._make([indptr, *map(np.concatenate, arrays), rooted[0]]))


def count_edges(nodes: Postorder, taxa: int, rooted: bool) -> Ints:
    """How many internal edges each of some trees would have in a sample."""
    shape = len(nodes.ends), taxa
    return np.diff(_collect(nodes, rooted, np.zeros(shape), np.empty(shape, np.int32)).indptr)


def _collect(nodes: Postorder, rooted: bool, pendants: Floats, leaves: Ids) -> Edges:
    """The edges of one batch, with numbers of its own for the splits. It fills in `pendants` and `leaves`."""
    most, taxa = leaves.size + 1, leaves.shape[1]
    leaves[:] = -1
    out = Edges(
        indptr=np.zeros(len(leaves) + 1, np.int64),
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
    scratch = np.empty((2, len(nodes.lengths) + 1), np.int32)
    count = find_splits(*nodes, rooted, keys, scratch, _slots(most), out)
    # The sizes are kept for long. Where trees mostly agree there are few, and a copy frees the rest of their array.
    sums, starts, sizes = out.sums[:count], out.starts[:count], out.sizes[:count].copy()
    return out._replace(indices=out.indices[: out.indptr[-1]], sums=sums, starts=starts, sizes=sizes)


class _Distinct:
    """The distinct splits of the batches so far, numbered as they are met. It expects so many `batches` in all."""

    def __init__(self, batches: int) -> None:
        self.batches_left, self.count = batches, 0
        self.sums, self.slots = np.empty((0, 2), np.uint64), _slots(0)
        self.starts, self.sizes = list[Ints](), list[Ids]()

    def add(self, part: Edges, offset: int) -> Ids:
        """The numbers of a batch's splits. Its leaves start at `offset` among those of all trees."""
        before, numbers = self.count, np.empty(len(part.sizes), np.int32)
        if before + len(numbers) > len(self.sums):
            self._grow(len(numbers))
        self.count = number_splits(part.sums, self.sums, before, self.slots, numbers)
        self.starts.append(part.starts[numbers >= before] + offset)
        self.sizes.append(part.sizes[numbers >= before])
        self.batches_left -= 1
        return numbers

    def _grow(self, coming: int) -> None:
        """Allow for every batch to bring as many new splits as the last did, so that one growth is usually all."""
        if self.count + coming > MOST_SPLITS:
            raise InputError(f"the trees have over {MOST_SPLITS:,} splits: use fewer trees, with {option('thin')}")
        expected = len(self.sizes[-1]) * self.batches_left if len(self.sizes) > 1 else 0
        size = min(self.count + coming + max(expected, self.count), MOST_SPLITS)
        known, self.sums, self.slots = self.sums[: self.count], np.empty((size, 2), np.uint64), _slots(size)
        number_splits(known, self.sums, 0, self.slots, np.empty(self.count, np.int32))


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
