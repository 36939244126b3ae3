"""The dual problem of docs/mathematics.md, for some polytomies side by side."""

from collections.abc import Iterator
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from treemeans import progress
from treemeans.arrays import Flags, Floats, Ids, Ints
from treemeans.kernels.nesting import keep_compatible
from treemeans.kernels.orthants.pieces import Pieces
from treemeans.parallel import workers
from treemeans.spaces.orthants.shards import Shard, deal
from treemeans.trees.split_table import SplitTable

MOST_PASSES = 20_000
# Plain passes settle most polytomies. After this many, the multiplier starts to move.
PLAIN_PASSES = 3
# A visit takes up this many waiting candidates for each split of the largest piece, and never fewer than the second.
WINDOW, SMALLEST_WINDOW = 3, 128
# Each tier of candidates is this many times the last. It is released when what is uncovered of the others has fallen
# below `CLEARED` times the demand that still waits.
TIER, CLEARED = 8, 0.1
# The part of a piece's squared norm that servings of rare candidates may take. It is tuned: with more, greedy
# flows often fail to carry them, and with less there are more servings to hand out.
LOAD = 0.3
# A poor direction costs a round of Newton steps. One is taken if it falls at `GOOD_FALL` times the most possible, or
# after many passes at `PATIENCE` over their number, but never at less than `LEAST_FALL` times the goal. In a large
# polytomy `FAIR_FALL` will do, since new edges cut it into smaller ones.
GOOD_FALL, FAIR_FALL, PATIENCE, LEAST_FALL = 0.5, 0.02, 10, 0.1
# A direction is mended between this many probes. A split shrinks by this power of its demand over its opposition, and
# is dropped if that ratio is hopeless. These are tuned: the slope that decides is always worked out in full.
MOST_PROBES, SHRINKING, HOPELESS = 10, 8, 0.7
# A multiplier that a pass leaves below `STEADY` times its norm is wearing away, and is then scaled by `WEAR`.
STEADY, WEAR = 0.99, 0.6
# Shares that cover a demand add up to it only to rounding. Chasing this fraction of it would fill the visits' windows.
DUST = 1e-15
# Residuals that tend to 0 fall geometrically. Below this fraction of the largest, they are too short to be edges.
SHORTEST_EDGE = 1e-14


class Settlement(NamedTuple):
    """What a test of polytomies found. If `splits` is not empty, adding them with `lengths` descends."""

    # For each polytomy: no slope there is below minus `steepest`, and whether that met the tolerance.
    steepest: Floats
    covered: Flags
    geodesics: int
    splits: Ids
    lengths: Floats


def _boosts() -> Iterator[float]:
    """The factor on the multiplier after each pass.

    A large multiplier pins the shares to a level direction, so the residual of a tie falls with its square.
    It is also slow to turn, so a climb that has not settled the polytomy starts again, at half the pace.
    """
    for climb in count():
        for factor in (*repeat(8.0, 7), 8.0**-7):
            yield from repeat(1.0, 12 * 2**climb - 1)
            yield factor


class Cover:
    """The search for shares that cover the `demand` of each candidate, or for a direction that shows that none do.

    Whatever it has reached, the shares are feasible, so the uncovered demand bounds every slope.
    """

    def __init__(
        self, pieces: Pieces, table: SplitTable, demand: Floats, trees: int, shards: int = 1, threads: int = 1
    ) -> None:
        self.pieces, self.table, self.demand, self.trees, self.threads = pieces, table, demand, trees, threads
        self.counts = np.diff(pieces.bounds)
        self.home = np.repeat(np.arange(len(self.counts)), self.counts)
        self.rank = np.arange(len(self.home)) - pieces.bounds[self.home]
        self.window = max(SMALLEST_WINDOW, WINDOW * int(np.diff(pieces.indptr).max()))
        # A polytomy is large if one visit cannot take all its candidates.
        self.large = self.counts > self.window
        self.shards = deal(pieces, self.home, self.window, shards)
        self.geodesics = 0

    def settle(
        self, tol: float, floor: float, budget: float, rng: np.random.Generator, advance: progress.Advance
    ) -> Settlement:
        """Cover each polytomy's demand to a fraction `tol` of it, or to `floor`, or find a way down."""
        steepest = self._norms(self.demand)
        goal = np.maximum(tol * steepest, floor)
        # Rare splits are many and cheap to cover, so they are released in tiers, as the heavier are covered.
        reach, released = np.full(len(goal), self.window), np.zeros(len(self.demand), np.bool_)
        multiplier, way_down = np.zeros_like(self.demand), np.zeros_like(self.demand)
        uncovered, unsettled, probe_at = self.demand, np.ones(len(goal), np.bool_), 1
        since_release = np.zeros(len(goal), np.int64)
        for passes, boost in enumerate(_boosts(), 1):
            if not unsettled.any() or passes > MOST_PASSES or self.geodesics + 2 * self.trees > budget:
                break
            released, earlier = self.rank < reach[self.home], released
            residual, fresh = np.where(released, uncovered + multiplier, 0.0), released & ~earlier
            residual[np.abs(residual) < DUST * self.demand] = 0
            serving = np.logical_or.reduceat(fresh, self.pieces.bounds[:-1]) & self.large
            residual = self._pass(residual, unsettled, fresh, np.where(serving, LOAD, np.inf), rng)
            uncovered = self.less_shares(self.demand)
            left = np.maximum(uncovered, 0)
            steepest = self._norms(left)
            unsettled &= steepest > goal
            gap, waiting = self._norms(left * released), self._norms(left * ~released)
            reach[gap < CLEARED * waiting] *= TIER
            if passes >= probe_at and (asked := unsettled & (gap > CLEARED * waiting)).any():
                probe_at = passes + 1 + passes // 4
                part = np.minimum(np.where(self.large, FAIR_FALL, GOOD_FALL), PATIENCE / passes)
                enough = np.maximum(gap * part, LEAST_FALL * goal)
                direction, fall = self._probe(residual, asked, enough, budget)
                way_down += direction * np.where(fall > enough, fall, 0.0)[self.home]
                unsettled &= fall <= enough
            # The method of multipliers: plain passes crawl where a slope is 0, or nearly so.
            since_release = np.where(serving, 1, since_release + 1)
            if (moving := unsettled & (since_release >= PLAIN_PASSES)).any() or multiplier.any():
                multiplier = self._boosted(np.maximum(residual, 0) * moving[self.home], multiplier, boost)
            advance(1)
        chosen = way_down > 0
        return Settlement(steepest, steepest <= goal, self.geodesics, self.pieces.candidates[chosen], way_down[chosen])

    def _boosted(self, multiplier: Floats, earlier: Floats, boost: float) -> Floats:
        """Where there is slack to spare, a multiplier wears away, and the cover is exact only once it has gone.

        A boost would put that off for many passes, which a large polytomy cannot afford. There it is hurried instead.
        """
        if not self.large.any():
            return boost * multiplier
        wearing = self.large & (self._norms(multiplier) < STEADY * self._norms(earlier))
        return multiplier * np.where(wearing, min(boost, WEAR), boost)[self.home]

    def _norms(self, vector: Floats) -> Floats:
        return np.sqrt(np.add.reduceat(vector * vector, self.pieces.bounds[:-1]))

    def less_shares(self, demand: Floats) -> Floats:
        """`demand` less every share, summed afresh, so that a certificate inherits no drift from the visits."""
        return sum(workers.each(Shard.minus_shares, self.shards, self.threads), demand)

    def _pass(
        self, residual: Floats, polytomies: Flags, fresh: Flags, loads: Floats, rng: np.random.Generator
    ) -> Floats:
        """Visit each piece of these polytomies, and return the new residual. Some candidates are `fresh`."""
        jobs = [(shard, shard.shuffled(polytomies, np.isfinite(loads), rng)) for shard in self.shards]
        self.geodesics += min(self.trees, sum(len(order) for _, order in jobs))

        def work(job: tuple[Shard, Ints]) -> Floats:
            shard, order = job
            part = residual * np.where(fresh, shard.first_portions, shard.portion) if len(jobs) > 1 else residual
            shard.visit(part, polytomies, order, loads, np.empty(0))
            return part

        return sum(workers.each(work, jobs, self.threads), np.zeros(len(residual)))

    def _probe(self, residual: Floats, asked: Flags, enough: Floats, budget: float) -> tuple[Floats, Floats]:
        """In each polytomy that is asked, a unit direction of compatible splits, and minus its slope.

        It follows the residual. In a large polytomy that has many false leads, and a pass costs far more than a probe.
        So until its fall is `enough`, each split that meets more opposition than its demand is shrunk or dropped.
        """
        largest = np.abs(np.maximum.reduceat(residual, self.pieces.bounds[:-1]))
        best = np.flatnonzero(residual > np.where(asked, SHORTEST_EDGE * largest, np.inf)[self.home])
        best = best[np.lexsort((-residual[best], self.home[best]))]
        best = best[np.arange(len(best)) - np.searchsorted(self.home[best], self.home[best]) < self.window]
        best = best[keep_compatible(self.table[self.pieces.candidates[best]])]
        direction, chosen, fall = np.zeros_like(residual), np.zeros_like(residual), np.full(len(asked), -np.inf)
        direction[best] = residual[best] / largest[self.home[best]]
        for _ in range(MOST_PROBES):
            direction[best] /= self._norms(direction)[self.home[best]]
            opposed = self._opposition(direction, asked)
            falls = np.add.reduceat((self.demand - opposed) * direction, self.pieces.bounds[:-1])
            better = asked & (falls > fall)
            chosen, fall = np.where(better[self.home], direction, chosen), np.where(better, falls, fall)
            gaining = np.bincount(self.home[best], self.demand[best] >= opposed[best], len(asked)) > 0
            asked = asked & self.large & gaining & (fall <= enough)
            if not asked.any() or self.geodesics + self.trees > budget:
                break
            met = np.divide(
                self.demand[best], opposed[best], np.ones(len(best)), where=opposed[best] > self.demand[best]
            )
            lengths = direction[best] * met**SHRINKING
            kept = asked[self.home[best]] & (met > HOPELESS) & (lengths > SHORTEST_EDGE)
            direction[best], best = lengths * kept, best[kept]
        return chosen, fall

    def _opposition(self, direction: Floats, asked: Flags) -> Floats:
        """The gradient of Σ wᵢ h(direction, Tᵢ) in the polytomies that are `asked`."""
        jobs = [(shard, shard.pieces_of(asked)) for shard in self.shards]
        self.geodesics += min(self.trees, sum(len(order) for _, order in jobs))

        def work(job: tuple[Shard, Ints]) -> Floats:
            opposed = np.zeros(len(direction))
            job[0].visit(direction, asked, job[1], np.full(len(asked), np.inf), opposed)
            return opposed

        return sum(workers.each(work, jobs, self.threads), np.zeros(len(direction)))
