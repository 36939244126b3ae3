"""The distinct splits of a sample, numbered in the order of `treemeans.trees.splits`.

A bit set costs a bit for every taxon, which is too much where millions of splits occur in one tree each. But with one
tree's leaves in order, each of its splits is a *run* of them. So a large table holds each split as a run of the leaves
of a tree that has it, and makes bit sets only for the splits that are asked for.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from treemeans.arrays import Bits, Flags, Ids, Ints
from treemeans.parallel import workers
from treemeans.trees.splits import Keys, locate, sizes, sort_keys, tabulate

Chosen = Ids | Ints | Flags | slice | list[int]

# How many words of bit sets are made at a time, where work goes through a whole table.
WORDS_AT_A_TIME = 1 << 20
# About how many runs a thread sorts at a time.
RUNS_AT_A_TIME = 1 << 15


class SplitTable(ABC):
    """`len(table)` splits. ``table[chosen]`` gives the bit sets of some, by an array of places, a mask or a slice."""

    @property
    @abstractmethod
    def sizes(self) -> Ids:
        """The number of taxa in each split."""

    @property
    @abstractmethod
    def words(self) -> int:
        """The number of words in a bit set."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, chosen: Chosen) -> Bits: ...

    @abstractmethod
    def take(self, chosen: Ids | Ints) -> "SplitTable":
        """The table of the splits at some places, which must ascend."""

    @abstractmethod
    def locate(self, splits: Bits) -> Ids:
        """The place of each of these bit sets, or −1 where the table lacks it."""

    @abstractmethod
    def members(self, chosen: Ids) -> Ids:
        """One taxon of each chosen split."""

    @abstractmethod
    def sums(self, keys: Ints) -> Ints:
        """For each split, the sum of its taxa's `keys`."""

    def overlaps(self, taxa: Flags) -> Ids:
        """How many of the flagged taxa each split has."""
        return self.sums(taxa.astype(np.int64)).astype(np.int32)

    def parts(self) -> Iterator[Bits]:
        """All the bit sets in order, a few megabytes at a time. An empty table gives one empty part."""
        step = max(1, WORDS_AT_A_TIME // self.words)
        return (self[start : start + step] for start in range(0, len(self) or 1, step))

    def places_in(self, other: "SplitTable") -> Ids:
        """The place of each split in another table, or −1."""
        if len(self) <= len(other):
            return np.concatenate([other.locate(part) for part in self.parts()])
        theirs, places = other.places_in(self), np.full(len(self), -1, np.int32)
        places[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
        return places


@dataclass(frozen=True, eq=False)
class BitTable(SplitTable):
    """A table that holds its bit sets."""

    bits: Bits

    @cached_property
    def sizes(self) -> Ids:
        """The number of taxa in each split."""
        return sizes(self.bits)

    @property
    def words(self) -> int:
        """The number of words in a bit set."""
        return int(self.bits.shape[1])

    @cached_property
    def _keys(self) -> Keys:
        return sort_keys(self.bits)

    def __len__(self) -> int:
        return len(self.bits)

    def __getitem__(self, chosen: Chosen) -> Bits:
        return self.bits[chosen]

    def __reduce__(self) -> tuple[type["BitTable"], tuple[Bits]]:
        return BitTable, (self.bits,)

    def take(self, chosen: Ids | Ints) -> SplitTable:
        """The table of the splits at some places, which must ascend."""
        return BitTable(self.bits[chosen])

    def locate(self, splits: Bits) -> Ids:
        """The place of each of these bit sets, or −1 where the table lacks it."""
        return locate(self.bits, splits, self._keys)

    def members(self, chosen: Ids) -> Ids:
        """The lowest taxon of each chosen split."""
        bits = self.bits[chosen]
        word = np.argmax(bits != 0, axis=1)
        first = bits[np.arange(len(bits)), word]
        return np.asarray(64 * word + np.bitwise_count(~first & (first - np.uint64(1))), np.int32)

    def sums(self, keys: Ints) -> Ints:
        """For each split, the sum of its taxa's `keys`: byte by byte, from the sums of all 256 bytes."""
        octets, sums = np.ascontiguousarray(self.bits, "<u8").view(np.uint8), np.zeros(len(self), np.int64)
        every_byte = np.arange(256)[:, None] >> np.arange(8) & 1
        for place, own in enumerate(np.pad(keys, (0, -len(keys) % 8)).reshape(-1, 8)):
            sums += (every_byte @ own)[octets[:, place]]
        return sums


@dataclass(frozen=True, eq=False)
class RunTable(SplitTable):
    """A table whose split k is the `counts[k]` taxa from ``leaves.flat[starts[k]]`` on. `leaves` is trees × taxa."""

    leaves: Ids
    starts: Ints
    counts: Ids

    @property
    def sizes(self) -> Ids:
        """The number of taxa in each split."""
        return self.counts

    @property
    def words(self) -> int:
        """The number of words in a bit set."""
        return -(-int(self.leaves.shape[1]) // 64)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: Chosen) -> Bits:
        # Only now, so that a program that just holds samples does not load the kernels.
        from treemeans.kernels.runs import set_bits

        starts, counts = np.ascontiguousarray(self.starts[chosen]), np.ascontiguousarray(self.counts[chosen])
        bits = np.zeros((len(starts), self.words), np.uint64)
        set_bits(self.leaves.ravel(), starts, counts, bits)
        return bits

    def take(self, chosen: Ids | Ints) -> SplitTable:
        """The table of the splits at some places, which must ascend. It keeps only the leaves that it needs."""
        rows, offsets = np.divmod(self.starts[chosen], self.leaves.shape[1])
        needed = np.bincount(rows, minlength=len(self.leaves)) > 0
        starts = (np.cumsum(needed) - 1)[rows] * self.leaves.shape[1] + offsets
        table = RunTable(self.leaves[needed], starts, self.counts[chosen])
        return BitTable(table[:]) if table.smaller_as_bits else table

    @property
    def smaller_as_bits(self) -> bool:
        """Whether the bit sets would take no more memory than the runs."""
        return 8 * self.words * len(self) <= self.leaves.nbytes + self.starts.nbytes + self.counts.nbytes

    def locate(self, splits: Bits) -> Ids:
        """The place of each of these bit sets, or −1: a bisection among the splits of its size, for all at once."""
        wanted, places = sizes(splits), np.full(len(splits), -1, np.int32)
        low, high = np.searchsorted(self.counts, wanted), np.searchsorted(self.counts, wanted, side="right")
        while len(searching := np.flatnonzero(low < high)):
            middle = (low[searching] + high[searching]) // 2
            own, theirs = splits[searching], self[middle]
            first_difference = np.arange(len(own)), np.argmax(own != theirs, axis=1)
            mine, other = own[first_difference], theirs[first_difference]
            places[searching[mine == other]] = middle[mine == other]
            low[searching[mine >= other]] = middle[mine >= other] + 1
            high[searching[mine <= other]] = middle[mine <= other]
        return places

    def members(self, chosen: Ids) -> Ids:
        """The first taxon of each chosen run."""
        return self.leaves.ravel()[self.starts[chosen]]

    def sums(self, keys: Ints) -> Ints:
        """For each split, the sum of its taxa's `keys`. A running sum may wrap round, which its differences undo."""
        before = np.append(0, np.cumsum(keys[self.leaves.ravel()]))
        return np.asarray(before[self.starts + self.counts] - before[self.starts])


def sort_runs(runs: RunTable, threads: int = 1) -> tuple[SplitTable, Ids]:
    """The table of distinct runs that come in any order, and the place of each in it."""
    if runs.smaller_as_bits:
        bits, places = tabulate(runs[:])
        return BitTable(bits), places
    table = RunTable(runs.leaves, np.empty_like(runs.starts), np.empty_like(runs.counts))
    # Sizes come first in a table's order, so runs of different sizes can be sorted apart. NumPy sorts numbers of up to
    # 16 bits in linear time.
    by_size = np.argsort(runs.counts.astype(np.min_scalar_type(runs.leaves.shape[1])), kind="stable")
    places = np.empty(len(runs), np.int32)
    ends = np.cumsum(np.bincount(runs.counts))
    cuts = ends[np.searchsorted(ends, range(RUNS_AT_A_TIME, len(runs), RUNS_AT_A_TIME))]

    def sort(span: tuple[int, int]) -> None:
        own = by_size[slice(*span)]
        part = RunTable(runs.leaves, runs.starts[own], runs.counts[own])
        order = _order(part)
        table.starts[slice(*span)], table.counts[slice(*span)] = part.starts[order], part.counts
        places[own[order]] = np.arange(*span, dtype=np.int32)

    list(workers.each(sort, list(pairwise(sorted({0, *cuts.tolist(), len(runs)}))), threads))
    return table, places


def _order(runs: RunTable) -> Ints:
    """The order of distinct runs in a table. Keys settle nearly all of it, and whole bit sets the ties."""
    from treemeans.kernels.runs import lead_keys

    keys, step = np.empty(len(runs), np.int64), max(1, WORDS_AT_A_TIME // runs.words)
    lead_keys(runs.leaves.ravel(), runs.starts, runs.counts, (64 * runs.words).bit_length(), keys)
    order = np.argsort(keys)
    keys = keys[order]
    equal = keys[1:] == keys[:-1]
    tied = np.flatnonzero(np.append(equal, False) | np.append(False, equal))
    tied_keys = keys[tied]
    for part in np.split(tied, np.searchsorted(tied_keys, tied_keys[step::step])):
        order[part] = order[part][np.argsort(sort_keys(runs[order[part]]))]
    return order
