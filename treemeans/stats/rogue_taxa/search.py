"""The search for the taxa whose removal gives the best score. It proves nothing of sets that it did not try."""

from collections import deque
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.progress import Advance
from treemeans.stats.rogue_taxa.scores import Scorer

# Scores that differ by under this share are tied, and a tie keeps the taxon.
TIED = 1e-11
# Gains are rounded, so that of two that are equal but for rounding, the taxon that wanders more goes first.
GAIN_DECIMALS = 9
# The fewest leaves that have an internal edge.
FEWEST_LEAVES = 4
# How many drops in a row may fail to beat the best score.
PATIENCE = 6
# After a drop, most taxa would gain what they would have before. So just this share of them, the best, are tried again.
RETRIED = 1 / 32
FEWEST_RETRIED = 4
# How many of the taxa that wander most are dropped at once, to show those that hide each other.
BATCHES = (2, 4, 16, 64)
# A taxon that keeps fewer splits than this out of a tree is in no batch.
LEAST_WANDERING = 0.5


class Search:
    """Changes what a `scorer` keeps. `wandering` says how much each of the taxa that it is given wanders."""

    def __init__(self, scorer: Scorer, wandering: Callable[[Flags], Floats], advance: Advance) -> None:
        self.scorer, self.wandering, self.advance = scorer, wandering, advance
        # The taxa that were kept when none was last worth putting back.
        self.settled = scorer.kept.copy()

    def run(self, moves: Floats) -> None:
        """Go on until no drop, no return, and no batch of drops gains. `moves` is the wandering of all the taxa."""
        scorer = self.scorer
        # Small batches also come first, as single drops can go astray where two rogues travel together.
        self._try_batches(moves, BATCHES[:2])
        while scorer.leaves > FEWEST_LEAVES:
            suspects, start = np.argsort(-moves, kind="stable"), -1.0
            while beats(scorer.score(), start):
                start = scorer.score()
                self._descend(self._candidates(suspects))
                if not np.array_equal(scorer.kept, self.settled):
                    self._put_back(np.flatnonzero(~scorer.kept))
                    self.settled = scorer.kept.copy()
            self._try_batches(moves, BATCHES)
            if not beats(scorer.score(), start):
                return
            moves = self.wandering(scorer.kept)

    def _try_batches(self, moves: Floats, counts: tuple[int, ...]) -> None:
        self._try_pairs()
        suspects = np.argsort(-moves, kind="stable")[: np.count_nonzero(moves >= LEAST_WANDERING)]
        for smaller, count in pairwise((0, *counts)):
            most = max(0, min(count, self.scorer.leaves // 2, self.scorer.leaves - FEWEST_LEAVES))
            if len(batch := self._candidates(suspects)[:most]) > smaller:
                self._drop_together(batch)

    def _try_pairs(self) -> None:
        """Drop the best two together, if the taxa are few enough to try all. Among few, wandering tells little."""
        scorer, taxa = self.scorer, np.flatnonzero(self.scorer.kept)
        if len(taxa) * (len(taxa) - 1) // 2 > scorer.breadth or scorer.leaves - 2 < FEWEST_LEAVES:
            return
        best, pair = scorer.score(), taxa[:0]
        for place in range(1, len(taxa)):
            scorer.toggle(int(taxa[place]))
            scores = scorer.scores_without(taxa[:place], best)
            if beats(scores.max(), best):
                best, pair = scores.max(), taxa[[place, int(scores.round(GAIN_DECIMALS).argmax())]]
            scorer.toggle(int(taxa[place]))
        self._drop_together(pair)

    def _candidates(self, suspects: Ints) -> Ints:
        return suspects[self.scorer.kept[suspects]][: self.scorer.breadth]

    def _descend(self, taxa: Ints) -> None:
        """Drop the taxon that gains most, again and again and on past a loss. Keep the drops up to the best score."""
        scorer, since_best = self.scorer, list[int]()
        best = score = scorer.score()
        gains = np.round(scorer.scores_without(taxa, score) - score, GAIN_DECIMALS)
        while len(taxa) and len(since_best) < PATIENCE and scorer.leaves > FEWEST_LEAVES:
            retried = np.sort(np.argsort(-gains, kind="stable")[: max(FEWEST_RETRIED, int(RETRIED * len(taxa)))])
            gains[retried] = np.round(scorer.scores_without(taxa[retried]) - score, GAIN_DECIMALS)
            chosen = retried[gains[retried].argmax()]
            scorer.toggle(int(taxa[chosen]))
            since_best.append(int(taxa[chosen]))
            if beats(score := scorer.score(), best):
                best, since_best = score, []
            taxa, gains = np.delete(taxa, chosen), np.delete(gains, chosen)
            self.advance(1)
        for taxon in since_best:
            scorer.toggle(taxon)

    def _put_back(self, taxa: Ints) -> None:
        """Put back each of these taxa that does no harm, until all that are left do."""
        scorer, score = self.scorer, self.scorer.score()
        waiting, harmful = deque(taxa.tolist()), list[int]()
        while waiting:
            scorer.toggle(taxon := waiting.popleft())
            if beats(score, within := scorer.score()):
                scorer.toggle(taxon)
                harmful.append(taxon)
            else:
                waiting.extend(harmful)
                score, harmful = within, []
            self.advance(1)

    def _drop_together(self, taxa: Ints) -> None:
        """Drop them all, and put back those that do no harm, the steadiest first. Undo it all unless that gains."""
        scorer, start = self.scorer, self.scorer.score()
        for taxon in taxa.tolist():
            scorer.toggle(taxon)
        self._put_back(taxa[::-1])
        if not beats(scorer.score(), start):
            for taxon in taxa[~scorer.kept[taxa]].tolist():
                scorer.toggle(taxon)


def beats(score: float, other: float) -> bool:
    """Whether one score is above another by more than rounding."""
    return score > other + TIED * (1 + other)
