"""The search among topologies: fit the lengths, contract edges that are not held, resolve polytomies, and repeat."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from treemeans import progress
from treemeans.arrays import Flags, weighted_rows
from treemeans.parallel.workers import Threads
from treemeans.solvers.active_set import certified
from treemeans.solvers.certificate import judge
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Power, Settings
from treemeans.solvers.topology_search.fit import Fit
from treemeans.solvers.topology_search.floors import SETTLED, revised_floors
from treemeans.solvers.topology_search.lengths import fit_lengths
from treemeans.solvers.topology_search.resolving import NewEdges, best_splits, is_held, voted_for, whole_pieces
from treemeans.solvers.topology_search.starts import guesses
from treemeans.spaces.orthants.trees import TreeCloud
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.restricted.completion import completed
from treemeans.spaces.restricted.junction import LISTED_BRANCHES, Junction, junctions
from treemeans.trees.splits import locate, unpack
from treemeans.trees.tree import Tree, tree_of
from treemeans.trees.weights import shares_of

# Lengths need only be good enough to judge votes and slopes, until the search is over.
SEARCH_ACCURACY = 1e-4
# While edges are still being contracted, less will do: votes depend on the lengths only through the trees' pulls.
ROUGH_ACCURACY = 1e-2
# A walk that has not come back to a topology after so many is stopped, and the result has not converged.
MOST_ROUNDS = 200
# New edges start at this share of their estimated lengths, where the objective has fallen as their slope promised.
# From beyond its best length, Newton's method can overshoot and contract an edge again.
SPROUT = 1e-4
# The most revisions of the floors on one topology.
MOST_FLOORS = 40
# While restoring has raised the objective by more than this factor, all floors are halved, down to the second figure.
MOST_RISE, LEAST_SCALE = 1.03, 1 / 64
# With more taxa than a key, and at most its share of them missing, the one start is the centre of the completed trees.
# The other starts cost up to the cube of the taxa, so large trees are allowed more gaps.
FEW_GAPS = {50: 0.05, 500: 0.15}


@dataclass
class Offers:
    """The splits that were `made` to each polytomy, by its name, while erased edges were restored.

    For those that were offered together, `joint` has the length that the bearing trees would give each, by its bits.
    """

    made: dict[bytes, set[bytes]] = field(default_factory=dict)
    joint: dict[bytes, float] = field(default_factory=dict)

    def unmade(self, junction: Junction, sides: Flags) -> Flags:
        """Those of `sides` that have not been offered to this polytomy."""
        before = self.made.get(junction.name)
        return sides[[side.tobytes() not in before for side in sides]] if before else sides

    def make(self, junction: Junction, sides: Flags) -> None:
        """Note that these have been."""
        self.made.setdefault(junction.name, set()).update(side.tobytes() for side in sides)

    def chosen(self, junction: Junction, new: NewEdges) -> NewEdges:
        """Those of some splits, each held by itself, to offer now: at first all, and after that only the best.

        Together they can leave no tree to bear on any of them. Then all go, and the polytomy comes back.
        """
        if junction.name in self.made:
            new = NewEdges(new.sides[:1], new.lengths[:1])
        self.make(junction, new.sides if len(new.sides) == 1 else _no_splits(junction))
        return new


class TopologySearch:
    """One search. The first survey is paid for whatever the budget."""

    def __init__(self, cloud: RestrictedCloud, q: float, seed: int, ledger: Ledger) -> None:
        self.cloud, self.q, self.seed, self.ledger = cloud, q, seed, ledger
        ledger.spend(len(cloud.weights))
        self.finished = True
        # The best tree that each topology met so far led to.
        self.led_to: dict[bytes, Fit | None] = {}
        # What was found at each polytomy, by its branches. It holds while the `pulls` stay, as the mean's always do.
        self.pulls = cloud.weights
        self.voted: dict[bytes, Flags] = {}
        self.joint: dict[bytes, NewEdges | None] = {}

    def run(self, start: Tree | None = None) -> tuple[Fit, list[Tree]]:
        """Walk from `start`, or else from each of several guesses. Returns the best fit, and each walk's last tree.

        Walks are compared before their erased edges are restored, which always costs some of the fit.
        """
        ends: list[Fit] = []
        with progress.task("Searching topologies") as advance, progress.listening(progress.Listener()):
            for tree in [start] if start else self._starts(ends):
                if ends and not self.afford():
                    break
                end = self._walk(tree, advance)
                # A walk that the budget cut short may have edges that are not held.
                ends += [end] if self.finished or not ends else []
            restored = dict[bytes, Fit]()
            ends.sort(key=Fit.merit)
            for end in ends:
                if (topology := end.tree.splits.tobytes()) not in restored:
                    restored[topology] = self._restored(end, advance)
        fits = [restored[end.tree.splits.tobytes()] for end in ends]
        return fits[0], [fit.tree for fit in fits]

    def afford(self) -> bool:
        """Pay for one survey. If the budget refuses, the search has not finished."""
        self.finished = self.finished and self.ledger.pay(len(self.cloud.weights))
        return self.finished

    def _starts(self, ends: list[Fit]) -> Iterable[Tree]:
        """With few gaps the objective is nearly that of complete trees, which has one minimum. So one start will do."""
        cloud = self.cloud
        lacking = 1 - cloud.present[cloud.weights > 0].mean()
        few_gaps = any(len(cloud.sample.taxa) > taxa and lacking <= share for taxa, share in FEW_GAPS.items())
        if not (few_gaps and self.ledger.affords(len(cloud.weights)) and (completion := completed(cloud))):
            return guesses(cloud, self.seed, ends)
        whole = TreeCloud(completion.sample, cloud.weights, cloud.internal_only, Threads(cloud.pool.threads))
        centre, proved = self._exact(whole, self.q, self.ledger.inner())
        # Where the gaps make no difference to a polytomy, the exact solver has shown that it stays.
        for _, junction in junctions(cloud, centre) if proved and self.q == 2 else ():
            if not completion.changes(junction):
                self.voted[junction.name], self.joint[junction.name] = _no_splits(junction), None
        return [completion.loosened(centre)]

    def _exact(self, whole: TreeCloud, q: float, ledger: Ledger) -> tuple[Tree, bool]:
        """The centre of complete trees, and whether it converged."""
        problem, settings = Power(q), Settings(SEARCH_ACCURACY**2, seed=self.seed)
        evidence = certified.solve(whole, problem, settings, ledger)
        return evidence.point, judge(whole, problem, evidence, settings.tol).converged

    def _walk(self, tree: Tree, advance: progress.Advance) -> Fit:
        """Go on until a topology comes round again, or none of its polytomies has a way down."""
        fit, met, best = Fit(self.cloud.survey(tree), self.q), list[bytes](), None
        for _ in range(MOST_ROUNDS):
            fit = self.settle(fit, SEARCH_ACCURACY)
            advance(1)
            self.ledger.record(fit.merit() ** self.q)
            topology = fit.tree.splits.tobytes()
            best = min(filter(None, (best, fit, self.led_to.get(topology))), key=Fit.merit)
            if topology in self.led_to:
                break
            self.led_to[topology] = None
            met.append(topology)
            if not self.finished or (resolved := self._resolved(fit)) is None or not self.afford():
                break
            fit = Fit(self.cloud.survey(resolved), self.q, fit.smoothing)
        else:
            self.finished = False
        assert best is not None
        self.led_to |= dict.fromkeys(met, best)
        return best

    def _restored(self, fit: Fit, advance: progress.Advance) -> Fit:
        """Add the splits that the bearing trees hold, whatever the others say, and keep every held edge at its floor.

        A new edge changes who bears on its neighbours, so two can displace each other. So each is offered to a
        polytomy only once by itself.
        """
        offers, scale, worst = Offers(), 1.0, fit.merit() * MOST_RISE ** (1 / self.q)
        for _ in range(MOST_ROUNDS):
            fit = self._floored(fit, offers, scale)
            while fit.merit() > worst and fit.floored.any() and scale > LEAST_SCALE:
                scale /= 2
                fit = self._floored(fit, offers, scale)
            if not self.finished or (resolved := self._resolved(fit, offers)) is None or not self.afford():
                return fit
            advance(1)
            places = locate(fit.tree.splits, resolved.splits)
            floors = np.where(places < 0, resolved.lengths, np.append(fit.floors, 0)[places])
            fit = Fit(self.cloud.survey(resolved), self.q, fit.smoothing, floors)
        self.finished = False
        return fit

    def _floored(self, fit: Fit, offers: Offers, scale: float) -> Fit:
        """Revise the floors and settle the lengths, in turn. Floors that overshoot are then moved more gently."""
        boldness, previous = 1.0, math.inf
        for _ in range(MOST_FLOORS):
            joint = np.array([offers.joint.get(split.tobytes(), 0.0) for split in fit.tree.splits])
            floors, change = revised_floors(fit, joint, scale, boldness)
            if change <= SETTLED or not self.afford():
                break
            boldness, previous = boldness / 2 if previous <= change < 1 else boldness, change
            lengths = np.append(np.where(floors > 0, floors, fit.tree.lengths), fit.tree.pendants)
            fit = self.settle(fit.moved(lengths, floors), SEARCH_ACCURACY, fit.smoothing)
        return fit

    def settle(self, fit: Fit, accuracy: float, smoothing: float = math.inf) -> Fit:
        """Fit the lengths, and contract the worse half of the edges that are not held, until all are.

        Only half, since contracting an edge lets more trees bear on its neighbours, and changes their votes.
        """
        reached = max(accuracy, ROUGH_ACCURACY * (smoothing == math.inf))
        while True:
            fit = fit_lengths(fit, reached, self.afford, smoothing)
            against, agreeing = fit.survey.votes(fit.pulls)
            loose = np.flatnonzero(~is_held(against, agreeing) | (fit.pinned if reached == accuracy else False))
            if not len(loose) and reached > accuracy:
                reached, smoothing = accuracy, fit.smoothing
                continue
            if not len(loose) or not self.afford():
                return fit
            lengths = fit.survey.lengths.copy()
            lengths[loose[np.argsort((agreeing - against)[loose], kind="stable")[: (len(loose) + 1) // 2]]] = 0
            fit = fit.moved(lengths)

    def _resolved(self, fit: Fit, offers: Offers | None = None) -> Tree | None:
        """The tree with the edges that its polytomies call for: single splits if any will do, else joint ones.

        With `offers`, erased edges are being restored: the trees in which a split merges with an old edge have no say.
        """
        nodes = [junction for _, junction in junctions(self.cloud, fit.tree)]
        gradients, made = None if offers else fit.survey.gradients, offers or Offers()
        if not np.array_equal(fit.pulls, self.pulls):
            self.pulls, self.voted, self.joint = fit.pulls, {}, {}
        voted = [(node, sides) for node in nodes if len(sides := made.unmade(node, self._voted(node)))]
        singles = [(node, best_splits(node, sides, fit.pulls, gradients)) for node, sides in voted]
        if not (additions := [(node, made.chosen(node, new)) for node, new in singles if len(new.lengths)]):
            joint = [(node, new) for node in nodes if (new := self._joint(node)) and len(made.unmade(node, new.sides))]
            additions = self._favoured(fit, joint, offers) if joint and self.afford() else []
            for node, new in additions:
                made.make(node, new.sides)
        return _with(fit.tree, additions) if additions else None

    def _favoured(
        self, fit: Fit, joint: list[tuple[Junction, NewEdges]], offers: Offers | None
    ) -> list[tuple[Junction, NewEdges]]:
        """The trees that have every branch may be few. So those that bear on these edges must favour them too.

        So must all the trees or, with `offers`, those in which the new edges merge only with each other.
        """
        probe, kept = self.cloud.survey(_with(fit.tree, joint)), []
        found, star = probe.found, replace(fit.tree, splits=fit.tree.splits[:0], lengths=fit.tree.lengths[:0])
        old = np.append(locate(fit.tree.splits, probe.tree.splits) >= 0, np.ones(len(star.taxa), np.bool_))
        voters = probe.merged(old.astype(np.float64)) == 0 if offers else probe.seen
        for one in joint:
            new = _with(star, [one])
            places = locate(probe.tree.splits, new.splits)
            slopes, bearing = found.gradients[:, places] * new.lengths, found.bearing[:, places]
            vote, slope = (weighted_rows(fit.pulls, slopes * trees).sum() for trees in (bearing, voters[:, places]))
            if max(vote, slope) < 0:
                kept.append(one)
                if offers:
                    stretch = -vote / weighted_rows(fit.pulls, bearing * new.lengths**2).sum()
                    offers.joint |= zip(map(np.ndarray.tobytes, new.splits), stretch * new.lengths, strict=True)
        return kept

    def _voted(self, junction: Junction) -> Flags:
        """The splits of negative vote. A large node where no tree lacks a branch is left to the exact `_joint`."""
        if (name := junction.name) not in self.voted:
            whole = junction.branches > LISTED_BRANCHES and not junction.lacking(self.pulls)
            self.voted[name] = _no_splits(junction) if whole else voted_for(junction, self.pulls)
        return self.voted[name]

    def _joint(self, junction: Junction) -> NewEdges | None:
        """Edges can descend together where none does alone. For complete trees their exact mean has those edges."""
        if junction.branches > 4 and (name := junction.name) not in self.joint:
            whole = whole_pieces(junction, self.pulls)
            mean = self._exact(TreeCloud(whole, shares_of(whole), True, Threads()), 2, Ledger())[0] if whole else None
            self.joint[name] = None
            if mean and len(mean.lengths):
                self.joint[name] = NewEdges(unpack(mean.splits, junction.branches), mean.lengths)
        return self.joint.get(junction.name)


def _no_splits(junction: Junction) -> Flags:
    return np.empty((0, junction.branches), np.bool_)


def _with(tree: Tree, additions: list[tuple[Junction, NewEdges]]) -> Tree:
    clades = [unpack(tree.splits, len(tree.taxa)), *(junction.taxa(new.sides) for junction, new in additions)]
    lengths = [tree.lengths, *(SPROUT * new.lengths for _, new in additions)]
    return tree_of(tree.taxa, tree.rooted, np.concatenate(clades), np.concatenate(lengths), tree.pendants)
