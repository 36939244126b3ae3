"""Splits of all the taxa, for trees that each have only some: which are common, and which trees have them."""

from typing import cast

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.trees.sample import Sample
from treemeans.trees.splits import pack, tabulate, unpack

# So many trees at most suggest the splits, and fewer where that would fill more than this many flags.
MOST_SUGGESTING, MOST_FLAGS, FEWEST_SUGGESTING = 400, 50_000_000, 50
# The commonest of their suggestions are tried, up to this many for each taxon.
SPLITS_PER_TAXON = 8
# The key of a split that a tree's taxa reduce to a pendant edge, or to nothing.
TRIVIAL = -1


def common_splits(sample: Sample, rows: Ints) -> Flags:
    """Guesses at the splits that the trees at `rows` would often have if none lacked a taxon, as rows of flags.

    In each tree, a missing taxon is put beside the one that is most often in its sister group, of those that are there.
    """
    taxa, present = len(sample.taxa), cast(Flags, sample.present)
    most = min(len(rows), MOST_SUGGESTING, max(FEWEST_SUGGESTING, MOST_FLAGS // taxa**2))
    rows = np.random.default_rng(0).choice(rows, most, replace=False)
    trees = [unpack(sample.table[sample.indices[sample.indptr[row] : sample.indptr[row + 1]]], taxa) for row in rows]
    closeness = np.zeros((taxa, taxa), np.float32)
    for own, sides in zip(present[rows], trees, strict=True):
        groups = np.concatenate([sides, sides[:0] if sample.rooted else own & ~sides, own[None]])
        groups = groups[np.argsort(groups.sum(axis=1), kind="stable")]
        sisters = groups[groups[:, own].argmax(axis=0)]
        closeness[own] += sisters / sisters.sum(axis=1, keepdims=True, dtype=np.float32)
    # Two taxa that are seldom in one tree are not therefore far apart.
    closeness /= np.maximum(present[rows].T.astype(np.float32) @ present[rows], 1)
    completed = []
    for own, sides in zip(present[rows], trees, strict=True):
        stand_ins = np.arange(taxa)
        stand_ins[~own] = np.where(own, closeness[~own], -1).argmax(axis=1)
        whole = sides[:, stand_ins]
        completed.append(pack(whole if sample.rooted else whole ^ whole[:, :1]))
    table, places = tabulate(np.concatenate(completed))
    counts = np.bincount(places, minlength=len(table))
    commonest = np.argsort(-counts, kind="stable")[: SPLITS_PER_TAXON * taxa]
    return unpack(table[commonest], taxa)


def restrictions(sample: Sample, rows: Ints, owners: Ints, splits: Ints, sides: Flags) -> tuple[Ints, Flags]:
    """Rows × `sides`: a key for the split cut down to the tree's taxa, or `TRIVIAL`; and whether the tree has that.

    `owners` and `splits` list the edges of the trees at `rows`. A key is a sum of random numbers, one for each taxon.
    """
    present, taxa = cast(Flags, sample.present)[rows].astype(np.float64), len(sample.taxa)
    # Small enough for the sums to be exact as floats, which matrices multiply fast.
    numbers = np.random.default_rng(0).integers(1, 2**53 // taxa, taxa)
    keys, own = (present @ (sides * numbers).T).astype(np.int64), sample.table.sums(numbers)[splits]
    if not sample.rooted:
        totals = (present @ numbers).astype(np.int64)
        keys, own = np.minimum(keys, totals[:, None] - keys), np.minimum(own, totals[owners] - own)
    inside: Floats = present @ sides.T
    keys[(inside < 2) | (present.sum(axis=1)[:, None] - inside < 2 - sample.rooted)] = TRIVIAL
    # One search serves all trees, once each tree's keys are moved by a random number of its own.
    shifts = np.random.default_rng(1).integers(2**62, size=len(rows))
    known, wanted = np.append(np.sort(own + shifts[owners]), np.iinfo(np.int64).max), keys + shifts[:, None]
    return keys, known[np.searchsorted(known, wanted)] == wanted


def told_apart(keys: Ints, *, or_first: bool = False) -> Flags:
    """Which keys are neither trivial nor the same as another of their row; or are the first of those that are."""
    order = np.argsort(keys, axis=1, kind="stable")
    differs = np.diff(np.take_along_axis(keys, order, axis=1), axis=1) != 0
    alone, found = np.ones(keys.shape, np.bool_), np.empty(keys.shape, np.bool_)
    alone[:, 1:] = differs
    if not or_first:
        alone[:, :-1] &= differs
    np.put_along_axis(found, order, alone, axis=1)
    return np.asarray(found & (keys != TRIVIAL))
