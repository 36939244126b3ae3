"""What a user's own arrays must be to make a `Tree` or a `Sample`. Kernels index them as bare memory."""

from typing import Any

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.errors import InputError
from treemeans.kernels.forest import Forest
from treemeans.trees.split_table import BitTable, RunTable, SplitTable
from treemeans.trees.splits import pack, sizes, tabulate

CONFLICT = "some splits of one tree conflict, so that no tree can have them all"


def require(holds: Any, cause: str) -> None:
    """Refuse arrays, for this cause, unless something holds."""
    if not holds:
        raise InputError(cause)


def array_of(name: str, given: Any, kind: type[np.generic], shape: tuple[int | None, ...]) -> Any:
    """`given` as a C-contiguous array of one kind of number, and of this shape. None stands for any size."""
    try:
        found = np.asarray(given)
        whole = not np.issubdtype(kind, np.floating)
        # A read-only array would have each kernel compiled again.
        array = np.require(found.astype(kind, copy=False), requirements=["C", "W"])
        exact = array is found or not whole or found.dtype.itemsize == array.itemsize or (array == found).all()
    except (TypeError, ValueError, OverflowError):
        exact = False
    require(exact, f"{name} must be an array of {np.dtype(kind).name}")
    fits = array.ndim == len(shape) and all(size in (None, own) for size, own in zip(shape, array.shape, strict=True))
    wanted = " × ".join("any number" if size is None else str(size) for size in shape)
    require(fits, f"{name} must have {wanted} entries, not {' × '.join(map(str, array.shape)) or 'one'}")
    return array


def lengths_of(name: str, given: Any, shape: tuple[int | None, ...]) -> Floats:
    """Lengths, which must be finite and not negative."""
    lengths: Floats = array_of(name, given, np.float64, shape)
    require(lengths.min(initial=0) >= 0 and lengths.max(initial=0) < np.inf, f"{name} must be finite and not negative")
    return lengths


def names_of(taxa: Any) -> tuple[str, ...]:
    """The taxa, which must be distinct strings."""
    names = tuple(taxa) if hasattr(taxa, "__iter__") else ()
    require(names and all(isinstance(name, str) for name in names), "taxa must be one or more names")
    require(len(set(names)) == len(names), "taxa must not have a name twice")
    return names


def bits_of(given: Any, taxa: int) -> Bits:
    """Bit sets on so many taxa."""
    words = -(-taxa // 64)
    splits: Bits = array_of("splits", given if np.size(given) else np.empty((0, words)), np.uint64, (None, words))
    require(not (splits[:, -1] >> np.uint64((taxa - 1) % 64) > 1).any(), f"a split has more than the {taxa} taxa")
    return splits


def checked_tree(taxa: Any, rooted: Any, splits: Any, lengths: Any, pendants: Any) -> dict[str, Any]:
    """The fields of a `Tree`. Splits may come in any order and, with no root, as either side of their edges."""
    taxa, rooted = names_of(taxa), bool(rooted)
    splits = bits_of(splits, len(taxa))
    lengths, pendants = lengths_of("lengths", lengths, (len(splits),)), lengths_of("pendants", pendants, (len(taxa),))
    if not rooted and (turned := splits[:, :1] & np.uint64(1)).any():
        splits = splits ^ turned * pack(np.ones((1, len(taxa)), np.bool_))
    _require_internal(sizes(splits), len(taxa), rooted)
    table, places = tabulate(splits)
    require(len(table) == len(splits), "a tree must not have a split twice")
    if (np.diff(places) < 0).any():
        splits, lengths = table, lengths[np.argsort(places)]
    _require_compatible(splits, len(taxa))
    return {"taxa": taxa, "rooted": rooted, "splits": splits, "lengths": lengths, "pendants": pendants}


def _require_internal(counts: Ids, taxa: int | Ints, rooted: bool) -> None:
    internal = (counts >= 2) & (counts <= taxa - (1 if rooted else 2))
    remedy = "" if rooted else ". To take the roots off trees, read them with rooted=False"
    require(internal.all(), f"a split is not that of an internal edge: it has too few taxa, or too many{remedy}")


def _require_compatible(splits: Bits, taxa: int) -> None:
    """Each split, smaller ones first, must be the union of subtrees made so far. Those go by their lowest taxa."""
    heads, subtrees = (1 << taxa) - 1, dict[int, int]()
    for row in splits.astype("<u8"):
        split, union = int.from_bytes(row.tobytes(), "little"), 0
        children = split & heads
        heads ^= children ^ (split & -split)
        while children:
            children ^= (head := children & -children)
            union |= subtrees.pop(head.bit_length(), head)
        require(union == split, CONFLICT)
        subtrees[(split & -split).bit_length()] = split


def checked_table(given: Any, taxa: int) -> SplitTable:
    """A table of distinct splits in their proper order, from one or from its bit sets."""
    if isinstance(given, RunTable):
        leaves = array_of("the table's leaves", given.leaves, np.int32, (None, taxa))
        starts = array_of("the table's starts", given.starts, np.int64, (None,))
        counts = array_of("the table's counts", given.counts, np.int32, (len(starts),))
        within = _within(leaves, -1, taxa) and _within(starts, 0, leaves.size) and _within(counts, 0, taxa + 1)
        require(within and _within(starts % taxa + counts, 0, taxa + 1), "the table of splits is damaged")
        table = RunTable(leaves, starts, counts)
        # The leaf −1, which stands for one that a tree lacks, has the last key.
        require(not table.sums(np.append(np.zeros(taxa, np.int64), 1)).any(), "the table of splits is damaged")
        return table
    bits = bits_of(given[:] if isinstance(given, SplitTable) else given, taxa)
    ordered = np.array_equal(tabulate(bits)[1], np.arange(len(bits)))
    require(ordered, "splits must be distinct, and in the order that a Tree gives them: use Sample.from_trees")
    return BitTable(bits)


def require_rows(table: SplitTable, indptr: Ints, indices: Ids, present: Flags, rooted: bool) -> None:
    """Refuse a CSR matrix whose rows do not each list some splits of the table, in order, that fit the tree's taxa."""
    counts = np.diff(indptr)
    require(indptr[0] == 0 and indptr[-1] == len(indices) and (counts >= 0).all(), "indptr must rise from 0 to the end")
    require(_within(indices, 0, len(table)), f"indices must be places among the {len(table)} splits")
    falls = np.flatnonzero(np.diff(indices) <= 0) + 1
    require(np.isin(falls, indptr).all(), "indices must ascend within each tree")
    require(present.any(axis=1).all(), "each tree must have a taxon")
    _require_internal(table.sizes[indices], np.repeat(present.sum(axis=1), counts), rooted)


def nests(forest: Forest, table: SplitTable, indices: Ids, present: Flags) -> bool:
    """Whether parent pointers are those of these rows of splits, which then do not conflict.

    Each taxon gets a random key, and the keys of a split must add up to those of its children. A wrong node passes by
    a chance of 2⁻³⁶. With no root, the first taxon of a tree must be in no split.
    """
    indptr, parents, _, leaf_parents, _, rooted = forest
    if (parents.shape, leaf_parents.shape) != (
        indices.shape,
        present.shape,
    ) or not parents.dtype == leaf_parents.dtype == np.int32:
        return False
    owners, counts = forest.owners, np.diff(indptr)
    rising = (parents > np.arange(len(parents)) - indptr[owners]) & (parents <= counts[owners])
    if not (rising.all() and ((leaf_parents >= 0) == present).all() and (leaf_parents <= counts[:, None]).all()):
        return False
    if not rooted and (leaf_parents[np.arange(len(counts)), present.argmax(axis=1)] != counts).any():
        return False
    keys = np.random.default_rng(0).integers(1, 1 << 36, (int(present.shape[1]),))
    own, firsts = table.sums(keys)[indices], indptr[:-1] + np.arange(len(counts))
    nodes = len(indices) + len(counts)
    below = np.bincount(firsts[owners] + parents, own, nodes).astype(np.float64)
    below += np.bincount((firsts[:, None] + np.maximum(leaf_parents, 0)).ravel(), (present * keys).ravel(), nodes)
    return bool((below[np.arange(len(indices)) + owners] == own).all())


def _within(values: Any, low: int, high: int) -> bool:
    return not values.size or bool(low <= values.min() and values.max() < high)
