"""The slopes of the mean's objective in the directions that resolve a polytomy.

F is the weighted mean of d². The slope of F/2 in a direction is the weighted mean of one term for each tree, and only
a tree's *candidates* count there: its splits that the polytomy could be resolved by.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from treemeans.arrays import Bits, Flags, Floats, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.orthants.opposition import opposition
from treemeans.kernels.orthants.pairs import Detail, Rows, squared_distances
from treemeans.parallel import workers
from treemeans.spaces.orthants.candidates import Candidates
from treemeans.spaces.orthants.survey import SplitCloud, SplitSurvey
from treemeans.spaces.orthants.trees import TreeCoding
from treemeans.spaces.orthants.vectors import Coding, Vector, pack_rows
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import taxa_of, unpack

# Each split examined is set against every candidate of every tree. Beyond this many pairs in all, the largest fans
# leave out their lightest splits.
MOST_PAIRS = 400_000_000
FEWEST_EXAMINED = 50


def length_matrix(points: Rows | Sample) -> csr_array:
    """The points × splits matrix of lengths."""
    forest, splits = (
        (forest_of(points), len(points.table)) if isinstance(points, Sample) else (points.forest, points.splits)
    )
    return csr_array((forest.lengths, points.indices, forest.indptr), shape=(len(forest.pendants), splits))


class Fan:
    """The sample, cut down to one of the polytomies that were `found`. Here a split is a place in `candidates`.

    The slopes of its `most` heaviest splits are worked out, and those are `examined`.
    """

    def __init__(self, cloud: SplitCloud[Any], found: Candidates, polytomy: int, most: int) -> None:
        self.cloud, self.found, self.polytomy, self.weights = cloud, found, polytomy, cloud.weights
        self.pieces = pieces = found.cut(np.array([polytomy]))
        self.candidates, self.demand = pieces.candidates, found.demand[pieces.candidates]
        self.examined: Ints = np.argsort(-self.demand, kind="stable")[:most]
        # The lengths of the pieces' entries, without the weights.
        self._lengths = found.lengths(polytomy)
        indptr = pieces.indptr[np.searchsorted(pieces.trees, np.arange(len(self.weights) + 1))]
        self.lengths = csr_array((self._lengths, pieces.indices, indptr), shape=(len(self.weights), len(self))).tocsc()

    def __len__(self) -> int:
        return len(self.candidates)

    def bits(self, splits: Ints) -> Bits:
        """The bit sets of some splits."""
        return self.cloud.table[self.candidates[splits]]

    def rivals(self, split: int) -> Flags:
        """Which splits conflict with this one."""
        pieces, bits = self.pieces, self.bits(np.array([split]))
        if not pieces.nested:
            return np.asarray((pieces.axes & bits).any(axis=1) & (pieces.axes != bits).any(axis=1))
        inside = unpack(bits[0], 64 * bits.shape[1])[self.found.branches(self.polytomy)]
        before = np.append(0, np.cumsum(inside[pieces.branch_order]))
        shared = before[pieces.starts + pieces.sizes] - before[pieces.starts]
        return np.asarray((shared > 0) & (shared < pieces.sizes) & (shared < pieces.sizes[split]))

    def terms(self, splits: Ints, spent: Flags | None = None) -> Floats:
        """Trees × `splits`: the norm of a tree's edges that conflict with the split, less its length of the split.

        Edges that are `spent` already oppose a longer edge of the direction, and so do not oppose these.
        """
        workers.checkpoint()
        squares = self._lengths**2 if spent is None else self._lengths**2 * ~spent[self.pieces.indices]
        opposed = opposition(self.pieces, squares, splits.astype(np.int32), len(self.weights))
        return np.asarray(np.sqrt(opposed) - self.lengths[:, splits].toarray())

    def gradients(self, splits: Ints, direction: Floats) -> Floats:
        """Trees × `splits`: the gradient of each tree's term at a unit `direction`."""
        # The gradient of d²/2 is the point plus that of the term, which is the same all along a ray.
        order, rows, cloud = np.argsort(self.candidates[splits]), self._rows, self.cloud
        lengths = direction[order] * self.demand.max()
        own = pack_rows(Vector(self.bits(splits[order]), lengths, cloud.pendants), cloud.coding)
        branches = own.forest.leaf_parents.take(self.found.branches(self.polytomy), axis=1)
        own = own._replace(forest=own.forest._replace(leaf_parents=branches, pendants=np.empty((1, 0))))
        detail, pieces = Detail.blank(len(splits), rows), np.arange(len(self.pieces.trees))
        squared_distances(own, np.zeros_like(pieces), rows, pieces, splits[order].astype(np.int32), detail)
        gradients = np.zeros((len(self.weights), len(splits)))
        gradients[self.pieces.trees[:, None], order] = detail.gradients - lengths
        return gradients

    @cached_property
    def _rows(self) -> Rows:
        """The pieces, as trees whose taxa are the polytomy's branches."""
        pieces, count = self.pieces, len(self.pieces.trees)
        branches = pieces.branch_parents.reshape(count, -1)
        forest = Forest(pieces.indptr, pieces.parents, self._lengths, branches, np.empty((count, 0)), True)
        return Rows(forest, pieces.indices, len(self), pieces.axes, forest.widest, pieces.nested)


def find_fans(survey: SplitSurvey[Any]) -> dict[int, Fan]:
    """The fan of each polytomy that some tree resolves, by the place of the split above it."""
    if (found := survey.candidates(survey.cloud.weights)) is None:
        return {}
    # Testing a split's terms costs about as much for each tree as four pairs do.
    costs = found.entries + 4 * len(survey.cloud.weights)
    allowed = _fair_share(costs * np.array([len(found.splits(k)) for k in range(len(found))]), MOST_PAIRS)
    most = np.maximum(FEWEST_EXAMINED, allowed // costs).tolist()
    return {home: Fan(survey.cloud, found, k, most[k]) for k, home in enumerate(found.homes.tolist())}


def _fair_share(needs: Ints, total: int) -> int:
    """The highest cap on each of the `needs` that keeps their sum within `total`."""
    for waiting, need in zip(range(len(needs), 0, -1), np.sort(needs).tolist(), strict=True):
        if need * waiting > total:
            return total // waiting
        total -= need
    return int(needs.max())


def name_splits(coding: Coding[Any], splits: Bits) -> list[Any]:
    """Each split as users know it: a key of `Tree.edges`, or the axis of an orthant space."""
    if isinstance(coding, TreeCoding):
        return list(map(frozenset, taxa_of(splits, coding.taxa)))
    return [next(iter(coding.decode(Vector(split[None], np.ones(1), np.empty(0))))) for split in splits]
