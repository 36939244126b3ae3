"""Test every orthant around a point at once, through the dual problem of docs/mathematics.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, repeat

import numpy as np

from treemeans import progress, workers
from treemeans.arrays import Flags, Floats, Ids, Ints
from treemeans.kernels.nesting import keep_compatible
from treemeans.kernels.orthants.cover import Pieces
from treemeans.kernels.orthants.pairs import Rows
from treemeans.spaces.orthants.shards import Shard, deal

MOST_PASSES = 20_000
# Plain passes settle most polytomies. After this many, the multiplier starts to move.
PLAIN_PASSES = 3


@dataclass(frozen=True)
class Verdict:
    """No slope is below −`steepest`. If `splits` is not empty, adding them with `lengths` descends."""

    steepest: float
    geodesics: int
    splits: Ids
    lengths: Floats


def cut_pieces(rows: Rows, weights: Floats, candidates: Ids, homes: Ids, demand: Floats) -> Pieces:
    """Cut each row down to the `candidates` of each polytomy. `homes` names each one's polytomy."""
    order = np.lexsort((-demand[candidates], homes))
    candidates, homes = candidates[order], np.unique(homes, return_inverse=True)[1][order].astype(np.int32)
    home_of = np.full(len(rows.splits), -1)
    home_of[candidates] = homes
    entries = np.flatnonzero(home_of[rows.indices] >= 0)
    trees = np.searchsorted(rows.indptr, entries, side="right") - 1
    entries, trees = entries[weights[trees] > 0], trees[weights[trees] > 0]
    keys = home_of[rows.indices[entries]] * len(weights) + trees
    order = np.argsort(keys, kind="stable")
    entries, trees, keys = entries[order], trees[order], keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    return Pieces(
        splits=rows.splits,
        sizes=rows.sizes,
        bounds=np.searchsorted(homes, np.arange(homes[-1] + 2)),
        candidates=candidates,
        polytomies=(keys[starts] // len(weights)).astype(np.int32),
        indptr=np.append(starts, len(keys)),
        indices=rows.indices[entries],
        lengths=rows.lengths[entries] * weights[trees],
        nested=rows.nested,
    )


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
    """The search for shares that cover the demand, or for a direction that shows that none do.

    Whatever it has reached, the shares are feasible, so the uncovered demand bounds every slope.
    """

    def __init__(self, pieces: Pieces, demand: Floats, trees: int, threads: int = 1) -> None:
        self.pieces, self.trees, self.threads = pieces, trees, threads
        self.demand = demand[pieces.candidates]
        self.home = np.repeat(np.arange(len(pieces.bounds) - 1), np.diff(pieces.bounds))
        self.rank = np.arange(len(self.home)) - pieces.bounds[self.home]
        self.window = max(128, 3 * int(np.diff(pieces.indptr).max()))
        self.shards = deal(pieces, self.home, self.window)
        self.geodesics = 0

    def settle(self, tol: float, floor: float, budget: float, rng: np.random.Generator) -> Verdict:
        """Cover each polytomy's demand to a fraction `tol` of it, or to `floor`, or find a way down."""
        goal = np.maximum(tol * self._norms(self.demand), floor / np.sqrt(len(self.pieces.bounds)))
        # Rare splits are many and cheap to cover, so they are released in tiers, as the heavier are covered.
        reach = np.full(len(goal), self.window)
        multiplier, way_down = np.zeros_like(self.demand), np.zeros_like(self.demand)
        uncovered, unsettled, probe_at = self.demand, np.ones(len(goal), np.bool_), 1
        released = np.zeros(len(self.demand), np.bool_)
        with progress.task("Testing polytomies") as advance:
            for passes, boost in enumerate(_boosts(), 1):
                if not unsettled.any() or passes > MOST_PASSES or self.geodesics + 2 * self.trees > budget:
                    break
                released, met = self.rank < reach[self.home], released
                residual = np.where(released, uncovered + multiplier, 0.0)
                residual = self._pass(residual, unsettled, released & ~met, rng)
                uncovered = self.less_shares(self.demand)
                left = np.maximum(uncovered, 0)
                unsettled &= self._norms(left) > goal
                gap, waiting = self._norms(left * released), self._norms(left * ~released)
                reach[gap < 0.1 * waiting] *= 8
                if passes >= probe_at and (asked := unsettled & (gap > 0.1 * waiting)).any():
                    probe_at = passes + 1 + passes // 4
                    direction, fall = self._probe(residual, asked)
                    # A poor direction costs a round of Newton steps, so early on only a good one is taken.
                    found = asked & (fall > np.maximum(gap * min(0.5, 10 / passes), 0.1 * goal))
                    way_down += direction * (fall * found)[self.home]
                    unsettled &= ~found
                # The method of multipliers: plain passes crawl where a slope is 0, or nearly so.
                if passes >= PLAIN_PASSES:
                    multiplier = boost * np.maximum(residual, 0)
                advance(1)
        steepest, chosen = float(np.linalg.norm(np.maximum(uncovered, 0))), way_down > 0
        return Verdict(steepest, self.geodesics, self.pieces.candidates[chosen], way_down[chosen])

    def _norms(self, vector: Floats) -> Floats:
        return np.sqrt(np.add.reduceat(vector * vector, self.pieces.bounds[:-1]))

    def less_shares(self, demand: Floats) -> Floats:
        """`demand` less every share, summed afresh, so that a certificate inherits no drift from the visits."""
        return sum(workers.each(Shard.minus_shares, self.shards, self.threads), demand)

    def _pass(self, residual: Floats, polytomies: Flags, fresh: Flags, rng: np.random.Generator) -> Floats:
        """Visit each piece of these polytomies, and return the new residual. Some candidates are `fresh`."""
        jobs = [(shard, rng.permutation(shard.pieces_of(polytomies))) for shard in self.shards]
        self.geodesics += min(self.trees, sum(len(order) for _, order in jobs))

        def work(job: tuple[Shard, Ints]) -> Floats:
            part = residual * np.where(fresh, job[0].first_portion, job[0].portion)
            job[0].visit(part, polytomies, job[1], np.empty(0))
            return part

        return sum(workers.each(work, jobs, self.threads), np.zeros(len(residual)))

    def _probe(self, residual: Floats, asked: Flags) -> tuple[Floats, Floats]:
        """In each polytomy, a unit direction of compatible splits along the residual, and minus its slope."""
        direction = np.zeros_like(residual)
        for polytomy in np.flatnonzero(asked):
            low, high = self.pieces.bounds[polytomy : polytomy + 2]
            best = low + np.argsort(-residual[low:high], kind="stable")[: self.window]
            # Residuals that tend to 0 fall geometrically. As edges they would be too short to compute with.
            best = best[residual[best] > 1e-14 * abs(residual[best[0]])]
            best = best[keep_compatible(self.pieces.splits[self.pieces.candidates[best]])]
            direction[best] = residual[best] / np.linalg.norm(residual[best])
        overlaps = np.zeros(len(self.pieces.polytomies))

        def work(shard: Shard) -> int:
            shard.visit(direction, asked, order := shard.pieces_of(asked), overlaps)
            return len(order)

        self.geodesics += min(self.trees, sum(workers.each(work, self.shards, self.threads)))
        pull = np.add.reduceat(self.demand * direction, self.pieces.bounds[:-1])
        return direction, pull - np.bincount(self.pieces.polytomies, overlaps, len(asked))
