"""Tiles of the distances that compare trees split by split, for trees on the same taxa."""

from dataclasses import dataclass

import numpy as np

from treemeans.arrays import Floats
from treemeans.kernels.split_distances import COUNTED, MEASURED, Edges, add_differences, count_unshared
from treemeans.trees.sample import Sample

# The pairs of a tile. Fewer would not pay for laying the trees side by side.
PAIRS = 256**2


@dataclass(frozen=True)
class BySplits:
    """Measures by the sum of the differences of length to a `power`: see `treemeans.metric.POWERS`."""

    left: Edges
    right: Edges
    # The splits of both are numbered below this.
    splits: int
    power: int

    @classmethod
    def between(cls, left: Sample, right: Sample | None, power: int, internal_only: bool) -> "BySplits":
        """For the trees of `left` and those of `right`, or each other."""

        def edges(sample: Sample) -> Edges:
            pendants = np.empty((len(sample), 0)) if internal_only or not power else sample.pendants
            return Edges(sample.indptr, sample.indices, sample.lengths, pendants)

        ours = edges(left)
        if right is None or right.table is left.table:
            return cls(ours, ours if right is None else edges(right), len(left.table), power)
        places = right.table.places_in(left.table)
        places[places < 0] = len(left.table) + np.arange(np.count_nonzero(places < 0))
        theirs = edges(right)._replace(indices=places[right.indices])
        return cls(ours, theirs, len(left.table) + len(right.table), power)

    def __call__(self, down: range, across: range, upper: bool) -> Floats:
        """The distances, all of them whether or not only the `upper` ones are needed."""
        sums = self._one_way(self.right, across, self.left, down)
        if self.power:
            sums += (sums if upper and down == across else self._one_way(self.left, down, self.right, across)).T.copy()
        return np.sqrt(sums) if self.power == 2 else sums

    def _one_way(self, one: Edges, columns: range, other: Edges, rows: range) -> Floats:
        """What the kernel gives, with a column for each of these trees of `one`."""
        sums, numbers = np.zeros((len(rows), len(columns))), np.zeros(self.splits, np.int32)
        lanes, widest = MEASURED if self.power else COUNTED, np.diff(one.indptr[columns.start : columns.stop + 1]).max()
        shape = min(self.splits, lanes * int(widest)) + one.pendants.shape[1] + 2, lanes
        if self.power:
            add_differences(one, columns.start, other, rows.start, self.power == 2, numbers, np.empty(shape), sums)
        else:
            count_unshared(one, columns.start, other, rows.start, numbers, np.empty(shape, np.uint8), sums)
        return sums
