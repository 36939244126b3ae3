"""Splits as packed bit sets: taxon t is bit t % 64 of word t // 64.

A rooted tree's split is a clade. An unrooted tree's split is the side that lacks taxon 0. A *table* holds
distinct splits in one canonical order, smaller ones first, so a split comes before all that contain it.
"""

import numpy as np

from treemeans.arrays import Bits, Flags, Ids, Ints


def pack(members: Flags) -> Bits:
    """Bit sets from a splits × taxa array of flags."""
    count, taxa = members.shape
    padded = np.zeros((count, 8 * max(1, -(-taxa // 64))), np.uint8)
    padded[:, : -(-taxa // 8)] = np.packbits(members, axis=1, bitorder="little")
    return padded.view("<u8").astype(np.uint64, copy=False)


def unpack(splits: Bits, taxa: int) -> Flags:
    """A splits × taxa array of flags from bit sets."""
    octets = np.ascontiguousarray(splits, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=taxa, bitorder="little").view(np.bool_)


def sizes(splits: Bits) -> Ints:
    """The number of taxa in each split."""
    counts: Ints = np.bitwise_count(splits).sum(axis=1, dtype=np.int64)
    return counts


def tabulate(splits: Bits) -> tuple[Bits, Ids]:
    """The table of the distinct `splits`, and the place of each given split in it."""
    _, first, places = np.unique(sort_keys(splits), return_index=True, return_inverse=True)
    return splits[first], places.astype(np.int32)


def locate(table: Bits, splits: Bits) -> Ids:
    """The place of each of `splits` in `table`, or −1 where it is not there."""
    if not len(table):
        return np.full(len(splits), -1, np.int32)
    places = np.minimum(np.searchsorted(sort_keys(table), sort_keys(splits)), len(table) - 1)
    return np.where((table[places] == splits).all(axis=1), places, -1).astype(np.int32)


def sort_keys(splits: Bits) -> np.ndarray[tuple[int, ...], np.dtype[np.void]]:
    """One byte string a split, which compare in the order of a table: by size, then word by word."""
    keys = np.empty((len(splits), splits.shape[1] + 1), ">u8")
    keys[:, 0], keys[:, 1:] = sizes(splits), splits
    return keys.view(f"V{8 * keys.shape[1]}")[:, 0]
