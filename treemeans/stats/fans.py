"""The slopes of the mean's objective in the directions that resolve a polytomy.

F is the weighted mean of d². The slope of F/2 in a direction is the weighted mean of one term for each tree, and only
a tree's *candidates* count there: its splits that the polytomy could be resolved by.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.kernels.orthants.pairs import Detail, Rows, squared_distances
from treemeans.spaces.orthants.survey import SplitCloud, SplitSurvey
from treemeans.spaces.orthants.vectors import Table, Vector, pack_rows
from treemeans.trees.sample import Sample

# Each split examined is set against every candidate of every tree. Beyond this many pairs, the lightest are left out.
MOST_PAIRS = 400_000_000
FEWEST_EXAMINED = 50


def conflicts(left: Bits, right: Bits) -> Flags:
    """Which of `left` (rows) overlap which of `right`, with neither inside the other."""
    both, only_left, only_right = np.zeros((3, len(left), len(right)), np.bool_)
    for word in np.flatnonzero(np.bitwise_or.reduce(left) | np.bitwise_or.reduce(right)):
        a, b = left[:, word, None], right[:, word]
        shared = a & b
        both |= shared != 0
        only_left |= shared != a
        only_right |= shared != b
    found: Flags = both & only_left & only_right
    return found


def length_matrix(rows: Rows | Sample) -> csr_array:
    """The points × splits matrix of lengths."""
    return csr_array((rows.lengths, rows.indices, rows.indptr), shape=(len(rows.pendants), len(rows.splits)))


class Fan:
    """The sample, cut down to the `candidates` of one polytomy. Here a split is a place in `candidates`."""

    def __init__(self, cloud: SplitCloud[Any], candidates: Ids, lengths: csr_array) -> None:
        self.cloud, self.candidates, self.lengths = cloud, candidates, lengths
        self.splits, self.weights = cloud.rows.splits[candidates], cloud.weights
        self.demand: Floats = self.weights @ lengths

    @cached_property
    def examined(self) -> Ints:
        """The splits whose own slopes are worked out: all, or in a very large polytomy the heaviest."""
        most = max(FEWEST_EXAMINED, MOST_PAIRS // (self.lengths.nnz + 4 * len(self.weights)))
        return np.argsort(-self.demand, kind="stable")[:most]

    def terms(self, splits: Ints, spent: Flags | None = None) -> Floats:
        """Trees × `splits`: the norm of a tree's edges that conflict with the split, less its length of the split.

        Edges that are `spent` already oppose a longer edge of the direction, and so do not oppose these.
        """
        squares, terms = self.lengths.power(2), -self.lengths[:, splits].toarray().astype(np.float64)
        for start in range(0, len(splits), 128):
            against = conflicts(self.splits, self.splits[splits[start : start + 128]])
            if spent is not None:
                against[spent] = False
            terms[:, start : start + 128] += np.sqrt(squares @ against.astype(np.float64))
        return terms

    def gradients(self, splits: Ints, direction: Floats) -> Floats:
        """Trees × `splits`: the gradient of each tree's term at a unit `direction`. The splits must ascend."""
        # The gradient of d²/2 is the point plus that of the term, which is the same all along a ray.
        lengths = direction * self.demand.max()
        own = pack_rows(Vector(self.splits[splits], lengths, np.empty(0)), self.cloud.coding)
        detail = Detail.blank(len(splits), self._rows)
        squared_distances(own, range(1), self._rows, range(len(self.weights)), splits.astype(np.int32), detail=detail)
        return np.asarray(detail.gradients - lengths)

    @cached_property
    def _rows(self) -> Rows:
        matrix, none = self.lengths, np.empty((len(self.weights), 0))
        table = Table(self.splits, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data, none)
        return pack_rows(table, self.cloud.coding)


def find_fans(survey: SplitSurvey[Any]) -> dict[int, Fan]:
    """The fan of each polytomy that some tree resolves, by the place of the split above it."""
    cloud = survey.cloud
    candidates, homes = survey.candidates(cloud.demand(cloud.weights))
    by_split, fans = length_matrix(cloud.rows).tocsc(), {}
    for home in np.unique(homes).tolist():
        own = candidates[homes == home]
        fans[home] = Fan(cloud, own, by_split[:, own].tocsr())
    return fans


def name_splits(cloud: SplitCloud[Any], splits: Bits) -> list[Any]:
    """Each split as users know it: a key of `Tree.edges`, or the axis of an orthant space."""
    points = (cloud.coding.decode(Vector(split[None], np.ones(1), cloud.pendants)) for split in splits)
    return [next(iter(point if isinstance(point, dict) else point.edges())) for point in points]
