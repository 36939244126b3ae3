"""The table of a tree's internal edges: how many trees have each, and how many have its commonest rival."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treemeans import workers
from treemeans.arrays import Flags, Floats
from treemeans.io.reader import Trees, as_sample
from treemeans.kernels.missing import votes
from treemeans.kernels.missing.pieces import sides_of
from treemeans.kernels.missing.rivals import commonest_rivals
from treemeans.points import point_of
from treemeans.spaces.missing.cloud import PartialCloud
from treemeans.spaces.missing.junction import LISTED_BRANCHES, Junction, distinct, junction_at
from treemeans.trees.ages import DatedTree
from treemeans.trees.restriction import forest_of
from treemeans.trees.sample import Sample
from treemeans.trees.splits import unpack
from treemeans.trees.support import edge_support, lengths_in, split_totals
from treemeans.trees.tree import Tree
from treemeans.trees.weights import normalise

COLUMNS = {"taxa": object, "length": float, "bearing": int, "support": float, "rival": object, "rival_support": float}
AGES = {"age": float, "median": float, "low": float, "high": float}
# Around an edge with too many branches to list their splits, so many of the inputs' own are counted exactly.
COUNTED_RIVALS = 32


def edges(tree: Any, sample: Trees, weights: ArrayLike | None = None) -> NDArray[np.void]:
    """A row for each internal edge of a tree, with its support in a sample and that of its commonest rival.

    Parameters
    ----------
    tree
        A tree on the sample's taxa, or a solver's `Result`.
    sample
        The trees, which may lack taxa.
    weights
        As for `treemeans.mean`.

    Returns
    -------
    numpy.ndarray
        A structured array, which ``pandas.DataFrame`` takes, in the order of `Tree.edges`. `taxa` is the edge's key
        there, and `length` its length. `bearing` counts the trees that have taxa in two branches or more at each end,
        and `support` is the share of those, by weight, that have the split. `rival` is the commonest split that
        conflicts with it, or an empty set, and `rival_support` its share of the same trees. Where taxa are missing,
        rivals are sought among the other ways to group the branches at the edge's two ends. A dated tree
        adds the `age` of each edge's clade, its `median`, and the ends of its 95% interval, `low` and `high`.

    Raises
    ------
    InputError
        If the tree and the sample differ in their taxa or their rooting.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):3,C:1,D:1);"] * 3 + ["((A:1,C:1):1,B:1,D:1);"]
    >>> row = tm.stats.edges(tm.mean(trees), trees)[0]
    >>> sorted(row["taxa"]), float(row["support"]), sorted(row["rival"]), float(row["rival_support"])
    (['C', 'D'], 0.75, ['B', 'D'], 0.25)
    """
    sample = as_sample(sample, missing=True)
    ages, tree = tree.ages if isinstance(tree, DatedTree) else None, as_sample([point_of(tree)], like=sample)[0]
    shares = normalise(sample.weights if weights is None else weights, len(sample))
    rivals = (_rivals if sample.present is None else _local_rivals)(tree, sample, shares)
    names, supports = np.array(tree.taxa, object), edge_support(tree, sample, shares)
    rows = [
        (split, length, support.bearing, support.share, frozenset(names[side]), share)
        for (split, length), support, (side, share) in zip(tree.edges().items(), supports, rivals, strict=True)
    ]
    if ages is None:
        return np.array(rows, list(COLUMNS.items()))
    inner = np.column_stack([ages.mean, ages.median, ages.low, ages.high])[len(tree.taxa) : -1].tolist()
    return np.array([(*row, *more) for row, more in zip(rows, inner, strict=True)], list((COLUMNS | AGES).items()))


def _rivals(tree: Tree, sample: Sample, weights: Floats) -> Iterator[tuple[Flags, float]]:
    shares = split_totals(sample, weights)[sample.indices]
    for entry in commonest_rivals(forest_of(tree), forest_of(sample), shares):
        if entry < 0:
            yield np.zeros(len(tree.taxa), np.bool_), 0.0
        else:
            yield unpack(sample.table[sample.indices[[entry]]], len(tree.taxa))[0], float(shares[entry])


def _local_rivals(tree: Tree, sample: Sample, weights: Floats) -> Iterator[tuple[Flags, float]]:
    """Contract each edge in turn, and ask the trees that bear on it how they resolve the node that is left."""
    cloud, own = PartialCloud(sample, weights, False, workers.Threads()), forest_of(tree)
    clades, above = unpack(tree.splits, len(tree.taxa)), np.concatenate([own.parents, own.leaf_parents[0]])
    for edge, bears in enumerate(lengths_in(tree, sample)[0].T & (weights > 0)):
        parent = int(above[edge])
        children = np.flatnonzero(((above == edge) | (above == parent)) & (np.arange(len(above)) != edge))
        junction = junction_at(cloud, clades, children, parent if parent < len(clades) else -1)
        side = np.bincount(junction.branch_of, clades[edge], junction.branches) > 0
        rival, share = _commonest(junction, side, weights * bears / (weights[bears].sum() or 1.0))
        yield junction.taxa(rival[None])[0], share


def _commonest(junction: Junction, side: Flags, weights: Floats) -> tuple[Flags, float]:
    """The split that most trees have in a form that conflicts with `side`, and their weight."""
    pieces = junction.pieces
    present = pieces.leaf_parents >= 0
    if junction.branches <= LISTED_BRANCHES:
        sides = junction.every_split()
    else:
        owners = np.repeat(np.arange(len(weights)), np.diff(pieces.indptr))
        entries = np.flatnonzero(weights[owners] > 0)
        # The branches that a tree lacks go with the larger side, where most of them will belong.
        sides, had = sides_of(pieces, pieces.leaf_parents, entries), present[owners[entries]]
        sides ^= had & (2 * pieces.sizes[entries] > pieces.counts[owners[entries]])[:, None]
        quarters = [(a & b & had).any(axis=1) for a in (sides, ~sides) for b in (side, ~side)]
        conflicting = np.flatnonzero(np.all(quarters, axis=0))
        _, first, kinds = np.unique(np.packbits(sides[conflicting], axis=1), True, True, axis=0)
        totals = np.bincount(kinds, weights[owners[entries[conflicting]]])
        sides = distinct(sides[conflicting[first[np.argsort(-totals, kind="stable")[:COUNTED_RIVALS]]]])

    def count(some: Flags, ballots: Floats) -> Floats:
        quarters = [(a & b).astype(np.float32) @ present.T > 0 for a in (some, ~some) for b in (side, ~side)]
        shares: Floats = (ballots[votes.HAVING].T * np.all(quarters, axis=0)) @ weights
        return shares

    shares = junction.poll(sides, count)
    return (sides[np.argmax(shares)], float(shares.max())) if shares.any() else (np.zeros_like(side), 0.0)
