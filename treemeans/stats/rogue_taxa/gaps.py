"""The score of trees that lack taxa.

They have no majority-rule tree. So the candidate splits are the edges of one binary tree on all the taxa, and each has
its frequency among the trees that bear on it. Dropping a taxon prunes that tree too.
"""

import numpy as np

from treemeans.arrays import Flags, Floats, Ints, running_sums, weighted_rows
from treemeans.parallel import workers
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.restricted.joining import neighbour_joining
from treemeans.spaces.restricted.junction import junction_at
from treemeans.stats.rogue_taxa.runs import Runs, split_names, taxon_keys
from treemeans.stats.rogue_taxa.scores import Scorer
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree, tree_of

# Each score takes a pass over the sample. So a turn of the search tries as many taxa as take about this many leaves
# in all, which is a second's work, but no fewer than `NARROWEST`.
LEAVES_IN_A_TURN = 10_000_000
NARROWEST = 16


def guide_tree(sample: Sample, weights: Floats) -> Tree:
    """Neighbour joining on the mean number of edges between two taxa (NJst). Its lengths are all 1."""
    taxa, cloud = len(sample.taxa), RestrictedCloud(sample, weights, True, workers.Threads())
    star = junction_at(cloud, np.empty((0, taxa), np.bool_), np.arange(taxa), -1)
    sides = star.taxa(neighbour_joining(star.apart(weights, np.ones(len(star.pieces.lengths)))))
    return tree_of(sample.taxa, sample.rooted, sides, np.ones(len(sides)), np.ones(taxa))


class OnGuide(Scorer):
    """Scores the edges of a binary `guide` tree."""

    def __init__(self, runs: Runs, weights: Floats, criterion: str, guide: Tree) -> None:
        super().__init__(len(guide.taxa), runs.rooted, criterion)
        self.breadth = min(self.breadth, max(NARROWEST, LEAVES_IN_A_TURN // runs.order.size))
        self.runs, self.weights, self.keys = runs, weights, taxon_keys(len(self.kept))
        self.guide = own = Runs.of(Sample.from_trees([guide]))
        self.present = runs.places[:, own.order[0]] >= 0
        # The three branches at a node are the runs between three cuts of the ring of leaves. An unrooted tree's root
        # has three children, and any other node two and the rest of the tree.
        cuts: list[set[int]] = [set() for _ in own.parents]
        for parent, start in zip(own.leaf_parents[0].tolist(), own.places[0].tolist(), strict=True):
            cuts[parent].add(start)
        for parent, start in zip(own.parents[:-1].tolist(), own.starts[:-1].tolist(), strict=True):
            cuts[parent].add(start)
        self.cuts = np.array([[*sorted(cut), stop, stop][:3] for cut, stop in zip(cuts, own.stops, strict=True)]).T

    def splits(self) -> tuple[Ints, Floats]:
        """Those of the edges of the pruned guide tree."""
        nodes, shares = self.edges()
        return self.guide.sums(self.kept)[nodes], shares

    def sides(self) -> Flags:
        """The taxa on one side of each of the `splits`."""
        nodes, at = self.edges()[0][:, None], self.guide.places[0]
        return np.asarray((self.guide.starts[nodes] <= at) & (at < self.guide.stops[nodes]))

    def edges(self) -> tuple[Ints, Floats]:
        """The node below each internal edge of the pruned guide tree, and the edge's frequency."""
        guide, runs, keys = self.guide, self.runs, self.keys * self.kept
        kept = self.kept[guide.order[0]]
        lower, upper = self._ends(self._forks(kept[None])[0])
        forks = self._forks(self.present & kept)
        bearing = forks[:, lower] & forks[:, upper]

        before = running_sums(self.present * keys[guide.order[0]])
        wanted = split_names(
            before[:, guide.stops[lower]] - before[:, guide.starts[lower]], before[:, -1:], self.rooted
        )
        held = split_names(runs.sums(keys), before[runs.owners, -1], self.rooted)
        # A tree's number takes the place of the leading bits of a name, so one sorted list serves all trees.
        spare = 63 - len(self.weights).bit_length()
        held = np.sort(held & ((1 << spare) - 1) | runs.owners << spare)
        wanted = wanted & ((1 << spare) - 1) | np.arange(len(self.weights))[:, None] << spare
        having = bearing & (held.take(np.searchsorted(held, wanted), mode="clip") == wanted)
        agreeing, borne = (weighted_rows(self.weights, flags.astype(np.float64)) for flags in (having, bearing))
        return lower, agreeing / np.where(borne > 0, borne, 1)

    def _forks(self, taxa: Flags) -> Flags:
        """For each row of flags in the guide's order, which of the guide's nodes have such a taxon in every branch."""
        before = running_sums(taxa)
        first, second, third = (before[:, cut] for cut in self.cuts)
        return np.asarray((first < second) & (second < third) & (self.rooted | (third - first < before[:, -1:])))

    def _ends(self, forks: Flags) -> tuple[Ints, Ints]:
        """The two ends of each path that joins two `forks` and passes through none."""
        root = len(forks) - 1
        nearest = np.where(forks, np.arange(len(forks)), self.guide.parents)
        while (nearest != (farther := nearest[nearest])).any():
            nearest = farther
        lower = np.flatnonzero(forks[:root])
        upper = nearest[self.guide.parents[lower]]
        # With no root, the two highest forks may have none above them. They are then joined to each other.
        if len(highest := np.flatnonzero(~forks[upper])) == 2:
            upper[highest[0]] = lower[highest[1]]
        return lower[forks[upper]], upper[forks[upper]]
