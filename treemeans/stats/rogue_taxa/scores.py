"""The score of a majority-rule tree on the taxa that are kept."""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.stats.rogue_taxa.runs import Runs, split_names, taxon_keys
from treemeans.trees.totals import majority

CRITERIA = ("information", "support")
# All pairs of 40 taxa.
PAIRS_TRIED = 780


@lru_cache(maxsize=128)
def worth(criterion: str, leaves: int) -> Floats:
    """By a split's size, what it scores if every tree has it, and if none has. A root is one of the `leaves`.

    For information those are −log₂ q and −log₂(1 − q), where q is the chance that a random binary tree has the split.
    """
    values, sizes = np.zeros((2, leaves + 1)), np.arange(2, leaves - 1)
    if criterion == "support":
        values[0, sizes] = 1
    elif len(sizes):
        # log₂ of (2k − 3)!!, the number of rooted trees on k taxa.
        log_trees = np.append([0, 0], np.cumsum(np.log2(np.arange(1, 2 * leaves, 2))))
        values[0, sizes] = log_trees[leaves - 1] - log_trees[sizes] - log_trees[leaves - sizes]
        values[1, sizes] = -np.log2(1 - np.exp2(-values[0, sizes]))
    return values


class Scorer(ABC):
    """A sample's score as taxa are dropped and put back."""

    def __init__(self, taxa: int, rooted: bool, criterion: str) -> None:
        self.kept, self.rooted, self.criterion = np.ones(taxa, np.bool_), rooted, criterion
        # How many drops a search may try at each turn: of the taxa that wander most, or of all pairs if that allows.
        self.breadth = max(taxa, PAIRS_TRIED)

    @property
    def leaves(self) -> int:
        """The taxa that are kept, and any root."""
        return int(np.count_nonzero(self.kept)) + self.rooted

    @abstractmethod
    def splits(self) -> tuple[Ints, Floats]:
        """The size of one side, and the frequency, of splits that include all with a majority."""

    def majority_splits(self) -> tuple[Ints, Floats]:
        """Those of the internal edges of the majority-rule tree."""
        sizes, shares = self.splits()
        counted = self.counted(sizes, shares)
        return sizes[counted], np.minimum(shares[counted], 1)

    def counted(self, sizes: Ints, shares: Floats) -> Flags:
        """Which of the `splits` those are."""
        return majority(shares) & (sizes > 1) & (sizes < self.leaves - 1)

    def score(self) -> float:
        """The score with the taxa that are now kept."""
        return self.value(*self.majority_splits())

    def value(self, sizes: Ints, shares: Floats) -> float:
        """The score of these `majority_splits`."""
        having, lacking = worth(self.criterion, self.leaves)[:, sizes]
        terms = shares * having + (1 - shares) * lacking
        if self.criterion == "information":
            terms += shares * np.log2(shares) + (1 - shares) * np.log2(np.where(shares < 1, 1 - shares, 1))
        return float(terms.sum())

    def toggle(self, taxon: int) -> None:
        """Drop a taxon, or put it back."""
        self.kept[taxon] = not self.kept[taxon]

    def scores_without(self, taxa: Ints, floor: float = -np.inf) -> Floats:
        """The score if just one of these kept taxa were dropped, for each. Below `floor`, an upper bound will do."""
        return np.array([self.score_toggled(taxon) for taxon in taxa.tolist()])

    def score_toggled(self, taxon: int) -> float:
        """The score if a taxon were dropped, or put back."""
        self.toggle(taxon)
        score = self.score()
        self.toggle(taxon)
        return score


class Recount(Scorer):
    """For trees that have every taxon. It counts all splits afresh for each score, and needs no compiled code."""

    def __init__(self, runs: Runs, weights: Floats, criterion: str) -> None:
        super().__init__(runs.order.shape[1], runs.rooted, criterion)
        self.runs, self.weights, self.keys = runs, weights, taxon_keys(len(self.kept))

    def splits(self) -> tuple[Ints, Floats]:
        """Those of all splits."""
        runs, keys = self.runs, self.runs.sums(self.keys * self.kept)
        names = split_names(keys, keys[-1:], self.rooted)
        distinct, numbers = np.unique(names, return_inverse=True)
        # Edges of one tree that now make the same split count once.
        numbered = np.sort(runs.owners * len(distinct) + numbers)
        trees, splits = np.divmod(numbered[np.diff(numbered, prepend=-1) > 0], len(distinct))
        sizes = np.empty(len(distinct), np.int64)
        sizes[numbers] = runs.sums(self.kept)
        return sizes, np.bincount(splits, self.weights[trees]).astype(np.float64)
