"""The search among topologies: fit the lengths, contract edges that are not held, resolve polytomies, and repeat."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from treemeans import progress
from treemeans.arrays import Flags, Floats, weighted_rows
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.topology_search.lengths import Fit, fit_lengths
from treemeans.solvers.topology_search.resolving import NewEdges, best_splits, is_held, voted_for, whole_pieces
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.restricted.joining import neighbour_joining
from treemeans.spaces.restricted.junction import Junction, junction_at, junctions
from treemeans.trees.sample import Sample
from treemeans.trees.splits import locate, unpack
from treemeans.trees.tree import Tree, tree_of

# Lengths need only be good enough to judge votes and slopes, until the search is over.
SEARCH_ACCURACY = 1e-4
# While edges are still being contracted, less will do: votes depend on the lengths only through the trees' pulls.
ROUGH_ACCURACY = 1e-2
# A walk that has not come back to a topology after so many is stopped, and the result has not converged.
MOST_ROUNDS = 200
# New edges start at this share of their estimated lengths, where the objective has fallen as their slope promised.
# From beyond its best length, Newton's method can overshoot and contract an edge again.
SPROUT = 1e-4
# Starts from resampled trees, which are added where the first starts end at different trees.
EXTRA_STARTS = 3


class TopologySearch:
    """One search. `exact_mean` solves a complete sample. The first survey is paid for whatever the budget."""

    def __init__(
        self,
        cloud: RestrictedCloud,
        q: float,
        seed: int,
        exact_mean: Callable[[Sample], Tree],
        ledger: Ledger,
    ) -> None:
        self.cloud, self.q, self.rng = cloud, q, np.random.default_rng(seed)
        self.exact_mean, self.ledger = exact_mean, ledger
        ledger.spend(len(cloud.weights))
        self.finished = True
        # The best tree that each topology met so far led to.
        self.led_to: dict[bytes, Fit | None] = {}
        # For the mean, whose weights never change: what was found at each polytomy, by its branches.
        self.voted: dict[bytes, Flags] = {}
        self.joint: dict[bytes, NewEdges | None] = {}

    def run(self, start: Tree | None = None) -> tuple[Fit, list[Tree]]:
        """Walk from `start`, or else from each of several guesses. Returns the best fit, and each walk's best tree."""
        ends: list[Fit] = []
        with progress.task("Searching topologies") as advance, progress.listening(progress.Listener()):
            for tree in [start] if start else self._starts(ends):
                if ends and not self.afford():
                    break
                end = self._walk(tree, advance)
                # A walk that the budget cut short may have edges that are not held.
                ends += [end] if self.finished or not ends else []
        return min(ends, key=_merit), [fit.tree for fit in ends]

    def afford(self) -> bool:
        """Pay for one survey. If the budget refuses, the search has not finished."""
        self.finished = self.finished and self.ledger.pay(len(self.cloud.weights))
        return self.finished

    def _starts(self, ends: list[Fit]) -> Iterator[Tree]:
        """Neighbour joining on the number of edges between taxa, then on the paths' lengths, and the star.

        If those disagree, the landscape is rough. Then come resampled trees, and the edges on which all have agreed.
        """
        weights, taxa = self.cloud.weights, len(self.cloud.sample.taxa)
        none = np.empty((0, taxa), np.bool_)
        star = junction_at(self.cloud, none, np.arange(taxa), -1)
        steps = np.ones(len(star.pieces.lengths))

        def joined(weights: Floats, lengths: Floats) -> Tree:
            return self._guess(star.taxa(neighbour_joining(star.apart(weights, lengths))))

        yield joined(weights, steps)
        yield joined(weights, star.pieces.lengths)
        yield self._guess(none)
        if len({fit.tree.splits.tobytes() for fit in ends}) > 1:
            for _ in range(EXTRA_STARTS):
                yield joined(weights * self.rng.exponential(size=len(weights)), steps)
            best = min(ends, key=_merit).tree
            agreed = np.all([locate(fit.tree.splits, best.splits) >= 0 for fit in ends], axis=0)
            yield replace(best, splits=best.splits[agreed], lengths=best.lengths[agreed])

    def _guess(self, clades: Flags) -> Tree:
        """A tree with these splits, and lengths of about the right size."""
        sample, weights = self.cloud.sample, self.cloud.weights
        pendants = weighted_rows(weights, sample.pendants) / weighted_rows(
            weights, self.cloud.present.astype(np.float64)
        )
        clades = clades[: len(clades) if len(sample.lengths) else 0]
        lengths = np.full(len(clades), np.median(sample.lengths) if len(clades) else 0.0)
        return tree_of(sample.taxa, sample.rooted, clades, lengths, pendants)

    def _walk(self, tree: Tree, advance: progress.Advance) -> Fit:
        """Go on until a topology comes round again, or none of its polytomies has a way down."""
        fit, met, best = Fit(self.cloud.survey(tree), self.q), list[bytes](), None
        for _ in range(MOST_ROUNDS):
            fit = self.settle(fit, SEARCH_ACCURACY)
            advance(1)
            self.ledger.record(_merit(fit) ** self.q)
            topology = fit.tree.splits.tobytes()
            best = min(filter(None, (best, fit, self.led_to.get(topology))), key=_merit)
            if topology in self.led_to:
                break
            self.led_to[topology] = None
            met.append(topology)
            if not self.finished or (resolved := self._resolved(fit)) is None or not self.afford():
                break
            fit = fit.at(self.cloud.survey(resolved))
        else:
            self.finished = False
        assert best is not None
        self.led_to |= dict.fromkeys(met, best)
        return best

    def settle(self, fit: Fit, accuracy: float, smoothing: float = math.inf) -> Fit:
        """Fit the lengths, and contract the worse half of the edges that are not held, until all are.

        Only half, since contracting an edge lets more trees bear on its neighbours, and changes their votes.
        """
        reached = max(accuracy, ROUGH_ACCURACY * (smoothing == math.inf))
        while True:
            fit = fit_lengths(fit, reached, self.afford, smoothing)
            against, agreeing = fit.survey.votes(fit.pulls)
            loose = np.flatnonzero(~is_held(against, agreeing))
            if not len(loose) and reached > accuracy:
                reached, smoothing = accuracy, fit.smoothing
                continue
            if not len(loose) or not self.afford():
                return fit
            lengths = fit.survey.lengths.copy()
            lengths[loose[np.argsort((agreeing - against)[loose], kind="stable")[: (len(loose) + 1) // 2]]] = 0
            fit = fit.at(fit.survey.moved(lengths))

    def _resolved(self, fit: Fit) -> Tree | None:
        """The tree with the edges that its polytomies call for: single splits if any will do, else joint ones."""
        nodes, gradients = [junction for _, junction in junctions(self.cloud, fit.tree)], fit.survey.found.gradients
        if self.q != 2:
            self.voted, self.joint = {}, {}
        singles = []
        for junction in nodes:
            if (name := junction.name) not in self.voted:
                self.voted[name] = voted_for(junction, fit.pulls)
            if len(self.voted[name]):
                singles.append((junction, best_splits(junction, self.voted[name], fit.pulls, gradients)))
        if any(len(resolution.lengths) for _, resolution in singles):
            return _with(fit.tree, singles)
        joint = [(junction, found) for junction in nodes if (found := self._joint(junction, fit.pulls))]
        if not joint or not self.afford():
            return None
        # The trees that have every branch may be few. So all that bear on these edges must favour them too.
        probe = self.cloud.survey(_with(fit.tree, joint))
        slopes = probe.found.gradients[:, : len(probe.tree.lengths)]
        worse = weighted_rows(fit.pulls, slopes * probe.found.bearing), weighted_rows(fit.pulls, slopes)
        star = replace(fit.tree, splits=fit.tree.splits[:0], lengths=fit.tree.lengths[:0])
        added = [_with(star, [one]) for one in joint]
        kept = [
            one
            for one, new in zip(joint, added, strict=True)
            if all(slope[locate(probe.tree.splits, new.splits)] @ new.lengths < 0 for slope in worse)
        ]
        return _with(fit.tree, kept) if kept else None

    def _joint(self, junction: Junction, pulls: Floats) -> NewEdges | None:
        """Edges can descend together where none does alone. For complete trees their exact mean has those edges."""
        if junction.branches > 4 and (name := junction.name) not in self.joint:
            whole = whole_pieces(junction, pulls)
            mean = self.exact_mean(whole) if whole else None
            self.joint[name] = None
            if mean and len(mean.lengths):
                self.joint[name] = NewEdges(unpack(mean.splits, junction.branches), mean.lengths)
        return self.joint.get(junction.name)


def _merit(fit: Fit) -> float:
    return fit.smoothed(0).typical


def _with(tree: Tree, additions: list[tuple[Junction, NewEdges]]) -> Tree:
    clades = [unpack(tree.splits, len(tree.taxa)), *(junction.taxa(new.sides) for junction, new in additions)]
    lengths = [tree.lengths, *(SPROUT * new.lengths for _, new in additions)]
    return tree_of(tree.taxa, tree.rooted, np.concatenate(clades), np.concatenate(lengths), tree.pendants)
