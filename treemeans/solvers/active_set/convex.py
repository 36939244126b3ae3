"""Any convex, non-decreasing function f of the distances, by a bundle method whose steps are power means.

A cut f(d) ≥ c + g·d has no negative slope, and holds in the whole space. So does any mixture of cuts, and its least
value is that of a weighted median, which the certified solver bounds. At the answer, some mixture's is the minimum.

To find that mixture, each dᵢ is replaced by the power dᵢ^q that touches it from above at the best point so far. This
holds the next point near that one, as a proximal term would, and makes it a power mean for each mixture. The least
value is concave in the mixture, so Newton's method on the simplex raises it until that mean is a better point.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np
from scipy.optimize import nnls

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.solvers.active_set.loop import conjugate_gradients
from treemeans.solvers.certificate import Evidence, judge
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Convex, Power, Settings
from treemeans.spaces.protocols import Hessian, P, Survey, Surveyed
from treemeans.spaces.rounding import EPS, NOISE, UNDERFLOW, errors_of

# The most power means in all, in one line search, and the most proofs that may fail to close the gap.
MOST_MEANS, MOST_TRIALS, MOST_PROOFS = 3000, 12, 12
# Besides the cuts that are in the mixture, this many of the latest are kept.
SPARE_CUTS = 60
# The centre moves after a fall of this share of what was promised. Past GENEROUS, the power was needlessly high.
SERIOUS, GENEROUS = 0.1, 1.2
# The least q − 1. Below it the solver of power means gives a flat direction more curvature than it has.
LEAST_BEND = 1e-4
# A mean is solved to this share of the relative fall that was last promised, and the gap to this share of `tol`.
MEAN_SHARE, TOL_SHARE = 1e-3, 0.3
# The share of a budget that is kept for the last proof.
PROOF_SHARE = 0.25
# The median of a mixture that is nearly level along a line would take thousands of passes, and prove little. So it has
# this many at first, or some times what any mean took, and more after each that has used them up.
FEWEST_PASSES, MEDIAN_PASSES, MEDIAN_GROWTH = 20.0, 3.0, 1.3
# A proof needs a mixture that is level, more than one that is high. For it, the cuts' heights count this little.
LEVELLING = 1e-6
# How nearly linear the heights' term is in the least-squares form of Newton's step.
LINEAR = 1e3

PowerSolver = Callable[[Surveyed[P], Power, Settings, Ledger], Evidence[P]]


class _Spent(Exception):
    """The budget allows no more."""


@dataclass(eq=False)
class _Cut(Generic[P]):
    """The function's answer at a surveyed point, and its `share` in the mixture."""

    survey: Survey[P]
    distances: Floats
    value: float
    slopes: Floats
    share: float = 0.0

    @property
    def size(self) -> float:
        """The size of its terms, to which its rounding error is in proportion."""
        return abs(self.value) + float(self.slopes @ self.distances)


class ConvexSolver(Generic[P]):
    """One run. `radii` are the distances at which the powers touch, and `bend` is q − 1."""

    def __init__(
        self, cloud: Surveyed[P], problem: Convex, settings: Settings, ledger: Ledger, solve: PowerSolver[P]
    ) -> None:
        self.cloud, self.problem, self.settings, self.ledger, self._solve = cloud, problem, settings, ledger, solve
        self.count, self.lower, self.bend, self.means = len(cloud.weights), -math.inf, 1.0, 0
        self.kept = PROOF_SHARE * ledger.left if ledger.left < math.inf else 0.0
        self.patience = FEWEST_PASSES
        self.cuts: list[_Cut[P]] = []
        self.best = self._visit(settings.starting(cloud).start)
        self.best.share, self.promised = 1.0, float(self.best.slopes @ self.best.distances)

    def solve(self) -> Evidence[P]:
        """Descend until the gap is closed, the budget is spent, or rounding error stops all progress."""
        with progress.task("Power means") as self.advance:
            with suppress(_Spent):
                for _ in range(MOST_PROOFS):
                    if self._closed():
                        break
                    while self._descend():
                        pass
                    self._prove(self._shares())
                    if not self._closed():
                        self._prove(self._newton(self.best, LEVELLING))
                    self.bend = max(self.bend / 10, LEAST_BEND)
            self.kept, self.means = 0.0, 0
            with suppress(_Spent):
                if not self._closed():
                    self._prove(self._shares())
        return self._evidence()

    def _evidence(self) -> Evidence[P]:
        survey = self.best.survey
        return Evidence(point=survey.point, distances=self.best.distances, errors=errors_of(survey), lower=self.lower)

    def _closed(self) -> bool:
        return judge(self.cloud, self.problem, self._evidence(), self.settings.tol).converged

    def _descend(self) -> bool:
        """Look for a point that is better than the best. False if the cuts promise too little."""
        centre = self.best
        if not centre.slopes @ centre.distances:
            return False
        goal = max(TOL_SHARE * self.settings.tol * abs(centre.value), 8 * EPS * centre.size)
        # No power touches a distance of 0. One that touches just beyond is too high there by a part of the promise.
        least_radius = max(SERIOUS * max(self.promised, goal) / centre.slopes.sum(), UNDERFLOW)
        self.radii, earlier = np.maximum(centre.distances, least_radius), self.promised
        old = len(self.cuts) - SPARE_CUTS
        self.cuts = [cut for index, cut in enumerate(self.cuts) if cut.share or cut is centre or index >= old]
        here = self._mix(self._shares(), centre)
        while True:
            there = self._climb(here)
            promised = centre.value - float(self._shares() @ self._heights(there or here))
            self.promised, fall = max(promised, self.promised / 100), centre.value - self.best.value
            if promised <= goal or there is None:
                return fall > goal or (earlier > goal and promised <= 0)
            if fall >= SERIOUS * promised:
                factor = 0.25 if fall > GENEROUS * promised else 2.0 if fall < promised / 2 else 1.0
                self.bend = min(max(factor * self.bend, LEAST_BEND), 1.0)
                return True
            here = there

    def _climb(self, here: _Cut[P]) -> _Cut[P] | None:
        """Move the mixture along Newton's step, to near where its least value stops rising. None if it cannot rise."""
        target = self._newton(here)
        start, held = self._shares(), list(self.cuts)

        def slope(at: _Cut[P]) -> float:
            heights = self._heights(at)[: len(held)]
            return float((target - start) @ (heights - start @ heights))

        if not (first := slope(here)) > 0:
            return None
        (low, rising), (high, falling), part, found = (0.0, first), (1.0, 0.0), 1.0, None
        for trial in range(MOST_TRIALS):
            shares = (1 - part) * start + part * target
            there = self._mix(shares, here)
            if (now := slope(there)) >= -first / 2:
                found = there
                for cut, share in zip(held, shares.tolist(), strict=True):
                    cut.share = share
                if part == 1 or now <= first / 2:
                    break
            (low, rising), (high, falling) = ((part, now), (high, falling)) if now > 0 else ((low, rising), (part, now))
            # The slope is level while the mean sticks to a face, which stalls the secant. So every other step halves.
            part = low + (high - low) * (0.5 if trial % 2 else rising / (rising - falling))
        return found

    def _newton(self, here: _Cut[P], weight: float = 1.0) -> Floats:
        """The mixture that is best in a quadratic model at `here`: it has a short gradient, and high cuts."""
        slopes, distances = np.array([cut.slopes for cut in self.cuts]), np.maximum(here.distances, NOISE * self.radii)
        rates = (distances / self.radii) ** self.bend / distances
        pulls = (self._shares() @ slopes) * rates
        pulls = pulls if pulls.any() else self.best.slopes * rates + UNDERFLOW
        gradients = _whitened(here.survey, (slopes * rates) @ here.survey.gradients, pulls, distances, self.bend)
        heights = self._heights(here)
        # The least of |gradient|²/2 + depth is the shortest mixture of columns with one more row: for a large c,
        # (c + depth)²/2c is linear in the depth. A row of ones then makes that a problem of least squares.
        depths = heights.max() - heights
        unit = LINEAR * weight * max(self.promised, self._shares() @ depths, EPS * self.best.size, UNDERFLOW**2)
        rows = np.vstack([gradients / math.sqrt(unit), 1 + weight * depths / unit, np.ones(len(depths))])
        sizes, target = np.hypot.reduce(rows, axis=0), np.eye(1, len(rows), len(rows) - 1)[0]
        try:
            shares: Floats = nnls(rows / sizes, target, maxiter=50 * len(sizes))[0] / sizes
        except (RuntimeError, np.linalg.LinAlgError):
            return self._shares()
        return shares / shares.sum() if shares.any() else self._shares()

    def _shares(self) -> Floats:
        return np.array([cut.share for cut in self.cuts])

    def _heights(self, at: _Cut[P]) -> Floats:
        """Each cut at a point, with the powers in place of its distances."""
        powers = self.radii * ((at.distances / self.radii) ** (1 + self.bend) + self.bend) / (1 + self.bend)
        return np.array([cut.value + cut.slopes @ (powers - cut.distances) for cut in self.cuts])

    def _pull(self, shares: Floats) -> Floats:
        pull: Floats = shares @ np.array([cut.slopes for cut in self.cuts[: len(shares)]])
        return pull

    def _mix(self, shares: Floats, near: _Cut[P]) -> _Cut[P]:
        """Visit the point at which a mixture is least."""
        weights = self._pull(shares) * (self.radii.min() / self.radii) ** self.bend
        tol = min(max(MEAN_SHARE * self.promised / (self.best.size or 1.0), NOISE), MEAN_SHARE)
        return self._visit(self._power_mean(weights, 1 + self.bend, tol, near).point) if weights.any() else self.best

    def _prove(self, shares: Floats) -> None:
        """Raise the lower bound to the least value of a mixture, and visit the median that has it."""
        cuts, pull = self.cuts[: len(shares)], self._pull(shares)
        lower = float(shares @ [cut.value - cut.slopes @ cut.distances - NOISE * cut.size for cut in cuts])
        if pull.any():
            median = self._power_mean(pull, 1.0, max(self.settings.tol / 100, NOISE), self.best)
            lower += float(pull.sum()) * max(median.lower * (1 - NOISE) - UNDERFLOW, 0.0)
        if lower > self.lower:
            self.lower, self.problem.pull = lower, pull
        if pull.any():
            self._visit(median.point)

    def _power_mean(self, weights: Floats, q: float, tol: float, near: _Cut[P]) -> Evidence[P]:
        rows, self.means = np.flatnonzero(weights / weights.sum()), self.means + 1
        if self.means > MOST_MEANS or not self.ledger.affords(self.kept + len(rows) + self.count):
            raise _Spent
        self.advance(1)
        few = self.cloud.take(rows, weights[rows] / weights.sum())
        settings = replace(self.settings, tol=tol, start=near.survey.point if len(rows) > 1 else few.points[0])
        left = self.ledger.left - self.kept - self.count
        ledger = Ledger(min(left, self.patience * self.count) if q == 1 else left, self.ledger)
        found = self._solve(few, Power(q), settings, ledger)
        self.patience = max(self.patience, (MEDIAN_GROWTH if q == 1 else MEDIAN_PASSES) * ledger.geodesics / self.count)
        return found

    def _visit(self, point: P) -> _Cut[P]:
        self.ledger.spend(self.count)
        survey = self.cloud.survey(point)
        distances = np.sqrt(survey.squared)
        cut = _Cut(survey, distances, *self.problem.cut(distances))
        if not self.cuts or cut.value < self.best.value:
            self.best = cut
        self.cuts.append(cut)
        self.ledger.record(self.best.value)
        return cut


def _whitened(survey: Survey[P], gradients: Floats, pulls: Floats, distances: Floats, bend: float) -> Floats:
    """Rows of `gradients` as columns, in coordinates in which the Hessian of a sum of powers is the identity."""
    total, rays, size = float(pulls.sum()), survey.gradients / distances[:, None], gradients.shape[1]
    plain, radial = survey.hessian(pulls / total), (bend - 1) * pulls / total
    hessian = Hessian(lambda vector: plain.times(vector) + (radial * (rays @ vector)) @ rays, plain.diagonal)
    # On a large face, the span of the Newton steps serves as well as the whole, and takes fewer products.
    if size > 100 + 10 * len(gradients):
        basis = np.linalg.qr(np.array([conjugate_gradients(hessian, row / total) for row in gradients]).T)[0].T
    else:
        basis = np.eye(size)
    values, axes = np.linalg.eigh(np.reshape([hessian.times(axis) for axis in basis], basis.shape) @ basis.T)
    whitened: Floats = (gradients @ basis.T @ axes / np.sqrt(total * np.maximum(values, bend))).T
    return whitened
