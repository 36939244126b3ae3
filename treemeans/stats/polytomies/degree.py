"""A bracket on the degree of stickiness: the least slope D(v) over the unit directions that resolve a polytomy.

Any direction bounds it from above. Any feasible shares y (see `treemeans.kernels.orthants.cover`) bound it from
below, as D(v) ≥ (Σy − demand)·v. docs/mathematics.md has the argument.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ints
from treemeans.kernels.nesting import keep_compatible
from treemeans.parallel import workers
from treemeans.spaces.orthants.cover import Cover
from treemeans.spaces.orthants.polytomies import BATCH_ENTRIES
from treemeans.stats.polytomies.fans import Fan


class Effort(NamedTuple):
    """How hard the bounds are sought. They are true whatever it is, and only the bracket's width depends on it."""

    # How many of the weakest splits start a local search, and the most steps of each descent.
    starts: int
    steps: int
    # How many get a lower bound of their own, the steps of the bisection for it, and the dual's passes in each step.
    leaders: int
    halvings: int
    passes: int


THOROUGH, HASTY = Effort(5, 30, 10, 7, 40), Effort(1, 6, 3, 4, 6)
# Each step of either search goes over every tree's candidates. With more than this many in all, the effort is hasty.
MANY_ENTRIES = 200_000
# How many of the heaviest splits a local search can add.
PARTNERS = 300
# Beyond this many candidates, covering them all by a wide margin is slow, and proves little.
LARGE = 400
# The passes for a margin of 0, which decides the sign of the bound, and for each step of a climb in a large fan.
PATIENT_PASSES, CLIMB_PASSES = 1000, 8
# A climb has this many rungs below the upper bound, each this many times the last. It takes no further rung once it
# has covered about the work of so many entries.
RUNGS, RUNG, CLIMB_WORK = 7, 3.0, 100_000
# A margin within this fraction of its target has reached it: in a climb, and in a bisection.
REACHED, REACHED_CLOSELY = 0.9, 0.999
# Slopes that differ by less than this fraction are the same, but for rounding and the error of the flows.
SAME_SLOPE = 1e-9
# A descent stops when the slope falls by less than this fraction, and drops an edge that
# is below this fraction of the longest. Any direction is an upper bound, so these decide only how good a one.
LEAST_FALL, SHORTEST_EDGE = 1e-5, 1e-4
# A demand counts as covered within this fraction. The bound is worked out from the shares, so it does not rely on that.
COVER_TOL = 1e-12
# |v| is at most its largest coordinate plus this times the others.
FOLLOWER = math.sqrt(2) - 1


class Direction(NamedTuple):
    """A unit vector on compatible splits of a fan, and the slope along it."""

    slope: float
    splits: Ints
    lengths: Floats


class Slopes(Protocol):
    """What `descents` needs of a `Fan`."""

    weights: Floats
    demand: Floats

    def gradients(self, splits: Ints, direction: Floats) -> Floats:
        """Trees × `splits`: the gradient of each tree's term at a unit `direction`."""


def _effort(fan: Fan) -> Effort:
    return HASTY if fan.found.entries.sum() > MANY_ENTRIES else THOROUGH


def weakest_direction(fan: Fan, slopes: Floats) -> Direction:
    """The direction of least slope that a local search finds. `slopes` are those of the splits examined."""
    order = fan.examined[np.argsort(slopes, kind="stable")]
    best, partners = Direction(float(slopes.min()), order[:1], np.ones(1)), fan.examined[:PARTNERS]
    starts = [partners]
    for split in order[: _effort(fan).starts]:
        spent = fan.rivals(split)
        if len(others := partners[~spent[partners] & (partners != split)]):
            entering = fan.weights @ fan.terms(others, spent)
            starts.append(np.append(split, others[np.argsort(entering, kind="stable")]))
    for start in starts:
        for found in descents(fan, start[keep_compatible(fan.bits(start))], _effort(fan).steps):
            if found.slope < best.slope - SAME_SLOPE * fan.demand.max():
                best = found
    return best


def descents(fan: Slopes, splits: Ints, steps: int) -> Iterator[Direction]:
    """Where several compatible splits lead: once from the inside of their orthant, once from near its first axis."""
    near_axis = np.append(1.0, np.full(len(splits) - 1, 0.1 / len(splits) ** 0.5))
    return (_descend(fan, splits, lengths, steps) for lengths in (fan.demand[splits], near_axis) if len(splits) > 1)


def _descend(fan: Slopes, splits: Ints, lengths: Floats, steps: int) -> Direction:
    """Each step minimises, on the sphere, a quadratic that touches D and lies above it."""
    best = Direction(math.inf, splits, lengths)
    for _ in range(steps):
        workers.checkpoint()
        kept = lengths > SHORTEST_EDGE * lengths.max()
        splits, lengths = splits[kept], lengths[kept] / np.linalg.norm(lengths[kept])
        gradient, demand = fan.weights @ fan.gradients(splits, lengths), fan.demand[splits]
        slope = float(gradient @ lengths)
        if slope > best.slope - LEAST_FALL * abs(slope):
            break
        best = Direction(slope, splits, lengths)
        ratios = (gradient + demand) / lengths
        # Newton's method for the multiplier that makes demand / (ratios − multiplier) a unit vector.
        gaps = ratios - (ratios - demand).min()
        for _ in range(6):
            gaps = np.maximum(gaps, demand)
            lengths = demand / gaps
            size = float(lengths @ lengths)
            gaps += (size**0.5 - 1) * size / float(lengths @ (lengths / gaps))
    return best


def lower_bounds(
    fans: list[Fan], slopes: list[Floats], most_edges: list[int], uppers: Floats, rng: np.random.Generator
) -> Floats:
    """For each fan, a slope that no direction falls below. A direction has at most `most_edges` splits.

    Each large fan is covered alone, and the small ones in batches. In those, the directions are divided by which
    split is their longest: each of the weakest splits in turn, or any other.
    """
    large, lowers = np.array([len(fan) > LARGE for fan in fans]), np.empty(len(fans))
    small = np.flatnonzero(~large)
    batch_of = np.cumsum([len(fans[k].pieces.indices) for k in small]) // BATCH_ENTRIES
    groups = [*(small[batch_of == batch] for batch in np.unique(batch_of)), *np.flatnonzero(large)[:, None]]

    def bound(job: tuple[Ints, np.random.Generator]) -> Floats:
        group, own = job[0], [fans[k] for k in job[0]]
        coverer, ones = _Coverer(own, job[1]), [np.ones(len(fan)) for fan in own]
        chords = [_chord_bound(fans[k], slopes[k], most_edges[k]) for k in group]
        if large[group[0]]:
            known = np.array([coverer.climb(chords[0], float(uppers[group[0]]))])
            if (known < 0).any():
                known = np.maximum(known, coverer.margins(ones, np.zeros(1), PATIENT_PASSES))
            return np.asarray(np.minimum(known, uppers[group]))
        known, least = np.maximum(coverer.margins(ones, np.zeros(len(own)), PATIENT_PASSES), chords), uppers[group]
        leaders = [fans[k].examined[np.argsort(slopes[k], kind="stable")[: coverer.effort.leaders]] for k in group]
        for turn in range(-1, coverer.effort.leaders):
            factors = [_factors(fan, first, turn) for fan, first in zip(own, leaders, strict=True)]
            least = np.minimum(least, coverer.search(factors, known, least))
        return least

    jobs = list(zip(groups, rng.spawn(len(groups)), strict=True))
    bounds = progress.counting("Bounding stickiness", workers.each(bound, jobs, fans[0].cloud.pool.threads), len(jobs))
    lowers[np.concatenate(groups)] = np.concatenate(list(bounds))
    return lowers


def _chord_bound(fan: Fan, slopes: Floats, most_edges: int) -> float:
    """A tree's opposition is concave in the squares of v, so D(v) ≥ Σ opposition·v² − demand·v.

    For any λ below every opposition, that is at least λ − Σ demand² / 4(opposition − λ) on the sphere.
    """
    if len(fan.examined) < len(fan):
        return -math.inf
    demand = fan.demand[fan.examined]
    opposition = slopes + demand
    multipliers = opposition.min() - demand.max() * np.geomspace(1e-3, most_edges**0.5, 60)
    return max(float(m - np.sort(demand * (demand / (opposition - m)))[-most_edges:].sum() / 4) for m in multipliers)


def _factors(fan: Fan, leaders: Ints, turn: int) -> Floats:
    """u with |v| ≤ u·v for the directions of one turn, and 0 on the splits that they lack."""
    factors = np.zeros(len(fan))
    if turn < 0 and len(leaders) < len(factors):
        factors[:] = 1
        factors[leaders] = FOLLOWER
    elif 0 <= turn < len(leaders):
        factors[~fan.rivals(leaders[turn])] = FOLLOWER
        factors[leaders[turn]] = 1
    return factors


class _Coverer:
    """Covers the demand plus a margin. Whatever the passes reach, the margins that it reports are true."""

    def __init__(self, fans: list[Fan], rng: np.random.Generator) -> None:
        self.rng, self.cloud, found = rng, fans[0].cloud, fans[0].found
        self.pieces = fans[0].pieces if len(fans) == 1 else found.cut(np.array([fan.polytomy for fan in fans]))
        self.demand, self.effort = found.demand[self.pieces.candidates], _effort(fans[0])

    def search(self, factors: list[Floats], known: Floats, wanted: Floats) -> Floats:
        """Raise the bounds `known` as far as `wanted`, or as near as bisection gets."""
        best = np.where([own.any() for own in factors], known, np.inf)
        target = ceiling = wanted
        for _ in range(self.effort.halvings):
            if not (asked := ceiling - np.maximum(best, 0) > SAME_SLOPE * np.abs(ceiling)).any():
                break
            reached = self.margins(
                [own * ask for own, ask in zip(factors, asked, strict=True)], target, self.effort.passes
            )
            best = np.where(asked, np.maximum(best, reached), best)
            ceiling = np.where(asked & (reached < REACHED_CLOSELY * target), target, ceiling)
            target = (np.clip(best, 0, np.abs(ceiling)) + ceiling) / 2
        return best

    def climb(self, known: float, wanted: float) -> float:
        """For one fan: raise the bound `known` towards `wanted`, rung by rung, while a few passes suffice."""
        ones, average = [np.ones(len(self.demand))], float(self.demand.mean())
        rungs = wanted * RUNG ** np.arange(-RUNGS, 0.0) if wanted > 0 else np.empty(0)
        # A margin below the average demand adds little to it, so the highest such rung is tried first.
        rung, work, failed = max(0, int(np.searchsorted(rungs, average / 2)) - 1), 0.0, len(rungs)
        while rung < failed and work < CLIMB_WORK:
            if rungs[rung] > known:
                known = max(known, float(self.margins(ones, rungs[rung : rung + 1], CLIMB_PASSES)[0]))
                work += len(self.pieces.indices) * (1 + RUNG * rungs[rung] / average)
            if known >= REACHED * rungs[rung]:
                rung += 1
            else:
                rung, failed = int(np.searchsorted(rungs, known / REACHED, side="right")), rung
        return known

    def margins(self, factors: list[Floats], targets: Floats, passes: int) -> Floats:
        """Try to cover demand + target · factors where the factors are not 0, and bound the slopes there."""
        pieces, starts, trees = self.pieces, self.pieces.bounds[:-1], len(self.cloud.weights)
        spread, raised = np.concatenate(factors), np.repeat(targets, np.diff(pieces.bounds))
        cover = Cover(pieces, self.cloud.table, np.where(spread > 0, self.demand + raised * spread, 0.0), trees)
        cover.settle(COVER_TOL, 0.0, (passes + 2) * trees, self.rng, lambda _passes: None)
        short = cover.less_shares(self.demand)
        least = np.minimum.reduceat(np.divide(-short, spread, np.full_like(short, np.inf), where=spread > 0), starts)
        missing = np.sqrt(np.add.reduceat(np.where(spread > 0, np.maximum(short, 0), 0) ** 2, starts))
        return np.where(least >= 0, least, -missing)
