"""What is wrong with each tree: taxa that are far from their usual place, and the edge that differs most."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.kernels.departures import crossings, largest_changes
from treemeans.parallel import workers
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.totals import majority
from treemeans.trees.tree import Tree

Taxa = tuple[str, ...]

# A taxon is misplaced once the supports of the edges that it has crossed add up to more than this. An interchange
# crosses one edge, and lineage sorting seldom takes a taxon over more than two that most trees agree on.
CROSSED = 3.0
# Trees × taxa in one chunk of work.
CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class Departures:
    """The trees of a sample beside their `centre`. Taxa are placed by the edges of `guide` that most trees agree on."""

    sample: Sample
    weights: Floats
    centre: Tree
    guide: Tree
    internal_only: bool
    threads: int

    @cached_property
    def misplaced(self) -> list[Taxa]:
        """The misplaced taxa of each tree, worst first."""
        found = []
        for _, _, scores in self._crossings(self._costs):
            counts = np.count_nonzero(scores > CROSSED, axis=1).tolist()
            found += [self._worst(row, count) if count else () for row, count in zip(scores, counts, strict=True)]
        return found

    @cached_property
    def sees_swaps(self) -> bool:
        """Whether the trees agree on enough edges for a swap of the guide's two most distant taxa to name both."""
        sides, costs = unpack(self.guide.splits, len(self.guide.taxa)), np.maximum(self._costs, 0)
        # In a tree, the taxon farthest from any taxon is one end of a longest path.
        one = int(np.einsum("e,et->t", costs, sides != sides[:, [0]]).argmax())
        other = int(np.einsum("e,et->t", costs, sides != sides[:, [one]]).argmax())
        guide = forest_of(self.guide)
        leaf_parents = guide.leaf_parents.copy()
        leaf_parents[0, [one, other]] = leaf_parents[0, [other, one]]
        _, scores = crossings(guide, guide._replace(leaf_parents=leaf_parents), range(1), self._costs)
        return bool((scores[0, [one, other]] > CROSSED).all())

    @cached_property
    def culprits(self) -> tuple[list[Taxa], Floats]:
        """Each tree's edge that differs most from the centre's, by its taxa; and its length less the centre's."""
        centre, trees, present = forest_of(self.centre), forest_of(self.sample), self.sample.present

        def work(rows: range) -> tuple[Floats, Flags]:
            changes, sides = largest_changes(centre, trees, rows, self.internal_only)
            if not self.sample.rooted:
                others = ~sides if present is None else ~sides & present[rows.start : rows.stop]
                sides = np.where((others.sum(axis=1) < sides.sum(axis=1))[:, None], others, sides)
            return changes, sides

        changes, sides = zip(*workers.each(work, self._chunks(), self.threads), strict=True)
        names = np.array(self.sample.taxa, object)
        return [tuple(names[side]) for part in sides for side in part], np.concatenate(changes)

    @cached_property
    def _costs(self) -> Floats:
        """The support of each edge of the guide, or −1 where that is not a majority."""
        agreeing, conflicting = np.zeros((2, len(self.guide.lengths)))
        for rows, standing, _ in self._crossings(np.zeros(len(agreeing))):
            agreeing += self.weights[rows] @ (standing > 0)
            conflicting += self.weights[rows] @ (standing < 0)
        support = np.divide(agreeing, agreeing + conflicting, np.zeros(len(agreeing)), where=agreeing > 0)
        return np.where(majority(support), support, -1.0)

    def _crossings(self, costs: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        guide, trees = forest_of(self.guide), forest_of(self.sample)

        def work(rows: range) -> tuple[slice, Floats, Floats]:
            return slice(rows.start, rows.stop), *crossings(guide, trees, rows, costs)

        return workers.each(work, self._chunks(), self.threads)

    def _chunks(self) -> list[range]:
        return workers.ranges(len(self.sample), CHUNK // len(self.sample.taxa))

    def _worst(self, scores: Floats, count: int) -> Taxa:
        return tuple(self.sample.taxa[taxon] for taxon in np.argsort(-scores, kind="stable")[:count])
