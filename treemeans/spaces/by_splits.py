"""Tiles of the distances that compare trees split by split, for trees on the same taxa."""

from dataclasses import dataclass

import numpy as np

from treemeans.arrays import Floats
from treemeans.kernels.split_distances import Edges, add_differences, count_shared
from treemeans.parallel import workers
from treemeans.trees.sample import Sample

# How many trees lie side by side, when each takes a byte for a split and when it takes a length.
COUNTED_AT_ONCE, MEASURED_AT_ONCE = 128, 32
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
        if not self.power:
            ours, theirs = (
                np.diff(e.indptr[s.start : s.stop + 1]) for e, s in ((self.left, down), (self.right, across))
            )
            return np.asarray(ours[:, None] + theirs - 2 * sums)
        sums += (sums if upper and down == across else self._one_way(self.left, down, self.right, across)).T.copy()
        return np.sqrt(sums) if self.power == 2 else sums

    def _one_way(self, one: Edges, columns: range, other: Edges, rows: range) -> Floats:
        """What the kernel gives, with a column for each of these trees of `one`."""
        sums, numbers = np.empty((len(rows), len(columns))), np.zeros(self.splits, np.int32)
        for span in workers.ranges(len(columns), MEASURED_AT_ONCE if self.power else COUNTED_AT_ONCE):
            first, shape = columns.start + span.start, (len(rows), len(span))
            edges = min(self.splits, one.indptr[first + len(span)] - one.indptr[first]) + one.pendants.shape[1]
            lanes = np.empty((edges + 1, len(span)), np.float64 if self.power else np.uint8)
            part = np.zeros(shape, np.float64 if self.power else np.int32)
            if self.power:
                add_differences(one, first, other, rows.start, self.power == 2, numbers, lanes, part)
            else:
                count_shared(one, first, other, rows.start, numbers, lanes, part)
            sums[:, span.start : span.stop] = part
        return sums
