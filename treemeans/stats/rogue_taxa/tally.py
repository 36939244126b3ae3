"""The score of trees that have every taxon, from a running tally of their clades."""

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ints
from treemeans.kernels import rogues
from treemeans.stats.rogue_taxa.runs import taxon_keys
from treemeans.stats.rogue_taxa.scores import Scorer, worth
from treemeans.trees.building import from_forest
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import unpack


class Tally(Scorer):
    """A change costs only the clades that have the taxon. `steadiest` lists the taxa, the least likely rogue first."""

    def __init__(self, sample: Sample, weights: Floats, criterion: str, steadiest: Ints) -> None:
        super().__init__(len(sample.taxa), sample.rooted, criterion)
        self.sample, self.steadiest = sample, steadiest
        self.weights = np.ceil(weights * rogues.WHOLE).astype(np.int64)
        self._hang_from(0)

    def _hang_from(self, anchor: int) -> None:
        """Count all clades afresh. Unrooted trees hang from their first taxon, so `anchor` changes places with that."""
        sample, taxa, forest = self.sample, len(self.kept), forest_of(self.sample)
        self.columns = np.arange(taxa)
        if anchor:
            self.columns[[0, anchor]] = anchor, 0
            swapped = forest._replace(leaf_parents=forest.leaf_parents.take(self.columns, axis=1))
            sample = from_forest(sample.taxa, swapped)
        self.table, keys, hung = sample.table, taxon_keys(taxa), int(not self.rooted)
        clades = np.zeros((len(self.table) + 1, 5), np.int64)
        clades[:, rogues.KEY] = np.append(self.table.sums(keys), keys[hung:].sum())
        clades[:, rogues.SIZE] = np.append(self.table.sizes, taxa - hung)
        self.state = rogues.Clades(
            nodes=np.empty((len(sample.indices) + len(sample), 4), np.int32),
            clades=clades,
            leaf_parents=np.empty((taxa, len(sample)), np.int32),
            keys=keys,
            weights=self.weights,
            # No drop adds to the number of names, but halfway through one a clade can be there under both of its own.
            slots=np.zeros((2 << len(clades).bit_length(), 2), np.int64),
            heavy=np.empty((2 * len(clades), 4), np.int64),
            entropy=self.criterion == "information",
        )
        self.heavy = rogues.prepare(forest_of(sample), sample.indices, self.state)
        dropped, self.kept[:] = np.flatnonzero(~self.kept).tolist(), True
        self._change(0, 0)
        for taxon in dropped:
            self.toggle(taxon)

    def toggle(self, taxon: int) -> None:
        super().toggle(taxon)
        if self.rooted or self.columns[taxon]:
            self._change(int(self.columns[taxon]), 1 if self.kept[taxon] else -1)
        else:
            self._hang_from(int(self.steadiest[self.kept[self.steadiest].argmax()]))

    def _change(self, column: int, step: int) -> None:
        values = worth(self.criterion, self.leaves)
        self.heavy, self._score = rogues.change(self.state, column, step, self.heavy, values)

    def score(self) -> float:
        return self._score

    def splits(self) -> tuple[Ints, Floats]:
        """Those of the heavy clades."""
        rows = self.state.heavy[: self.heavy]
        return rows[:, rogues.SIZE], rows[:, rogues.WEIGHT] / rogues.WHOLE

    def sides(self) -> Flags:
        """The taxa on one side of each of the `splits`."""
        return unpack(self._members(), len(self.kept))[:, self.columns]

    def scores_without(self, taxa: Ints, floor: float = -np.inf) -> Floats:
        other = -1 if self.rooted else 1 + int(self.kept[self.columns[1:]].argmax())
        values, scores = worth(self.criterion, self.leaves - 1), np.empty(len(taxa))
        twice = np.empty_like(self.weights)
        rogues.try_drops(self.state, self._members(), values, self.columns[taxa], other, floor, twice, scores)
        return scores

    def _members(self) -> Bits:
        """The taxa of each heavy row, with some that are dropped."""
        rows, names = self.state.heavy[: self.heavy], self.state.clades[:, rogues.KEY]
        # A taxon that was put back may be in the clade that stood for a row, and not in the others of that name.
        for row in np.flatnonzero(names[rows[:, rogues.CLADE]] != rows[:, rogues.KEY]).tolist():
            rows[row, rogues.CLADE] = np.argmax(names == rows[row, rogues.KEY])
        # The roots' clade is in no table, and makes no split.
        proper = rows[:, rogues.CLADE] < len(self.table)
        members = np.full((len(rows), self.table.words), ~np.uint64(0))
        members[proper] = self.table[rows[proper, rogues.CLADE]]
        return members
