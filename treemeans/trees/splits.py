"""Splits as packed bit sets: taxon t is bit t % 64 of word t // 64.

A rooted tree's split is a clade. An unrooted tree's split is the side that lacks its first taxon. A *table*
holds distinct splits in one canonical order, smaller ones first, so a split comes before all that contain it.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Bits, Flags, Ids

Keys = NDArray[np.void]

# Flags take eight times the memory of bits, so long lists of splits are unpacked in parts.
_ROWS_AT_A_TIME = 1000


def unpack(splits: Bits, taxa: int) -> Flags:
    """A splits × taxa array of flags from bit sets."""
    octets = np.ascontiguousarray(splits, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=taxa, bitorder="little").view(np.bool_)


def pack(members: Flags) -> Bits:
    """Bit sets from a splits × taxa array of flags."""
    padded = np.zeros((len(members), -(-members.shape[1] // 64) * 64), np.bool_)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little").view("<u8").astype(np.uint64)


def taxa_of(splits: Bits, taxa: Sequence[str]) -> Iterator[list[str]]:
    """The names in each split, in the order of `taxa`."""
    names = np.array(taxa, object)
    for start in range(0, len(splits), _ROWS_AT_A_TIME):
        yield from (names[members].tolist() for members in unpack(splits[start : start + _ROWS_AT_A_TIME], len(taxa)))


def sizes(splits: Bits) -> Ids:
    """The number of taxa in each split."""
    counts: Ids = np.bitwise_count(splits).sum(axis=1, dtype=np.int32)
    return counts


def tabulate(splits: Bits) -> tuple[Bits, Ids]:
    """The table of the distinct `splits`, and the place of each given split in it."""
    if splits.shape[1] == 1:
        order = np.lexsort((splits[:, 0], sizes(splits)))
    else:
        # The stable sort merges runs that are in order already, as the splits of each tree are.
        order = np.argsort(sort_keys(splits), kind="stable")
    ordered = splits[order]
    first = np.ones(len(splits), np.bool_)
    first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    places = np.empty(len(splits), np.int32)
    places[order] = np.cumsum(first) - 1
    return ordered[first], places


def locate(table: Bits, splits: Bits, keys: Keys | None = None) -> Ids:
    """The place of each of `splits` in `table`, or −1 where it is not there. `keys` are the table's, if known."""
    if not len(table):
        return np.full(len(splits), -1, np.int32)
    keys = sort_keys(table) if keys is None else keys
    places = np.minimum(np.searchsorted(keys, sort_keys(splits)), len(table) - 1)
    return np.where((table[places] == splits).all(axis=1), places, -1).astype(np.int32)


def sort_keys(splits: Bits) -> Keys:
    """One byte string a split, which compare in the order of a table: by size, then word by word."""
    keys = np.empty((len(splits), splits.shape[1] + 1), ">u8")
    keys[:, 0], keys[:, 1:] = sizes(splits), splits
    return keys.view(f"V{8 * keys.shape[1]}")[:, 0]
