"""The best lengths for one topology, by Newton's method with bounds.

Restriction is linear in the lengths, so Σ wᵢ dᵢ^q is convex on a closed orthant.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from treemeans.arrays import Flags, Floats, weighted_rows
from treemeans.kernels.restricted import curvature
from treemeans.solvers.active_set.loop import conjugate_gradients
from treemeans.solvers.line_search import ARMIJO, backtrack
from treemeans.solvers.topology_search.fit import Fit
from treemeans.spaces.protocols import Hessian
from treemeans.spaces.rounding import EPS, NOISE

MOST_STEPS, MOST_HALVINGS = 300, 30
# Steps at rounding level that shrink by less than this factor are noise.
STALLED = 0.5
# What a step leaves of an edge by cancellation, as a share of its length, is noise.
CANCELLED = 1e-7
# For q < 2 the first smoothing, as a share of the fit's scale, and the factor by which it then falls.
FIRST_SMOOTHING, SHARPENING = 1e-2, 0.1
# How often the set of lengths that a step holds at their bounds is revised.
MOST_REVISIONS = 8
# Added to a matrix's diagonal, as a share of what the trees would put there if all pulled as the typical one does.
# Lengths that the trees do not determine then stay where they are, and the others hardly feel it.
RIDGE = 1e-10
# From this many lengths on, conjugate gradients cost less than the matrix, unless some tree pulls this many times
# harder than the typical one, as beside a kink of the median. They stop once the residual has fallen by this factor.
FEWEST_FOR_PRODUCTS, HARDEST_PULL, RESIDUAL = 700, 1e4, 1e-6


def fit_lengths(fit: Fit, accuracy: float, afford: Callable[[], bool], smoothing: float = math.inf) -> Fit:
    """Descend until a step would move the restrictions by less than `accuracy` of the fit's scale.

    Edges that shrink to 0 are contracted. `afford` pays for one more survey, or says that the budget is spent.
    A fit that is close already starts from little `smoothing`, as more could contract an edge that belongs.
    """
    if fit.q >= 2:
        return _newton(fit, accuracy, afford)

    def least() -> float:
        return max(accuracy * fit.smoothed(0).scale, fit.rounding)

    def near_kink() -> bool:
        return bool(fit.survey.squared[fit.weights > 0].min() < (smoothing / SHARPENING) ** 2)

    smoothing = min(smoothing, FIRST_SMOOTHING * fit.smoothed(0).scale)
    if not near_kink():
        fit = _newton(fit.smoothed(least()), accuracy, afford, smoothing)
        if not near_kink():
            return fit
    while smoothing > least() and near_kink():
        fit = _newton(fit.smoothed(smoothing), SHARPENING * smoothing / fit.smoothed(smoothing).scale, afford)
        smoothing *= SHARPENING
    return _newton(fit.smoothed(least()), accuracy, afford)


def _newton(fit: Fit, accuracy: float, afford: Callable[[], bool], margin: float = 0.0) -> Fit:
    """Damped Newton steps. They stop early if some tree comes within `margin`."""
    damping, previous = float(fit.q < 2), math.inf
    for _ in range(MOST_STEPS):
        if fit.survey.squared[fit.weights > 0].min() < margin**2:
            break
        step = Model(fit, damping=damping).bounded_step()
        gain = -float(fit.gradient @ step)
        size = math.sqrt(max(gain, 0) / fit.usual_pull)
        # Newton's method gains digits fast. If it has stopped doing so this near the end, rounding error is the cause.
        stalled = STALLED * previous < size < fit.rounding
        # A bound that is crossed changes the topology, however short the edge.
        contracts = (step[: len(fit.tree.lengths)] <= -fit.tree.lengths).any()
        # A damped step says little of how far there is to go.
        arrived = size <= accuracy * fit.scale and damping < SHARPENING**1.5
        if not gain > 0 or ((stalled or arrived) and not contracts):
            break
        trial, whole = _search(fit, step, gain, afford)
        if trial is None and not 0 < damping < 1:
            break
        if fit.q < 2:
            damping = max(damping * SHARPENING, RIDGE) if whole else min(1.0, math.sqrt(damping) / SHARPENING)
        fit, previous = trial or fit, size
    return fit


def _search(fit: Fit, step: Floats, gain: float, afford: Callable[[], bool]) -> tuple[Fit | None, bool]:
    """Backtrack along `step`. Returns the fit reached, if any, and whether the whole step was taken."""
    # In terms of the typical distance, which rises and falls with the objective and stays in range for any q.
    promised, slack = gain / (fit.pull_at(fit.typical) * fit.typical), fit.slack
    noise = NOISE * fit.typical + fit.rounding

    def trial_at(fraction: float) -> Fit:
        moved = slack + fraction * step
        return fit.moved(fit.least + np.where(moved > CANCELLED * slack, moved, 0))

    def accepted(trial: Fit, fraction: float) -> bool:
        fall = fit.typical - trial.typical
        # Near the optimum the objective changes by less than its rounding error, and Newton's step is trusted.
        return fall >= ARMIJO * promised * fraction or (promised <= noise and fall >= -noise)

    trial, fraction = backtrack(trial_at, accepted, MOST_HALVINGS, afford=afford)
    return trial, fraction == 1


class Model:
    """The Hessian that goes with `fit.gradient`, made invertible. For q < 2, a `damping` of 1 makes its step safe."""

    def __init__(self, fit: Fit, *, blocks: bool = True, damping: float = 0.0) -> None:
        self.fit, self.blocks = fit, blocks
        cover = np.einsum("i,ij->j", fit.weights, fit.survey.seen)
        self.ridge = RIDGE * fit.usual_pull * np.where(cover > 0, cover, 1)
        # Each tree adds its gradient's outer product with itself, times this.
        self.bends = (fit.q - 2) * (1 - damping) * fit.pulls / fit.squares
        even = (fit.pulls <= HARDEST_PULL * fit.usual_pull * fit.weights).all()
        self.by_products = len(cover) >= FEWEST_FOR_PRODUCTS and bool(even)

    @cached_property
    def rays(self) -> Floats:
        """Each tree's gradient, in the fit's unit."""
        return self.fit.survey.gradients / self.fit.unit

    @cached_property
    def matrix(self) -> Floats:
        """All its entries."""
        survey = self.fit.survey
        matrix = curvature.hessian(survey.found, survey.lengths, self.fit.pulls, blocks=self.blocks)
        if self.fit.q != 2:
            matrix += (self.rays.T * self.bends) @ self.rays
        # The second term outweighs the rounding error of a tree that pulls far harder than the others.
        matrix[np.diag_indices(len(matrix))] += self.ridge + 8 * EPS * np.abs(matrix.diagonal())
        return matrix

    def times(self, step: Floats) -> Floats:
        """Its product with a vector."""
        if not self.by_products:
            return self.matrix @ step
        survey = self.fit.survey
        product = curvature.times(survey.found, survey.lengths, self.fit.pulls, step, blocks=self.blocks)
        if self.fit.q != 2:
            product += weighted_rows(self.bends * np.einsum("ij,j->i", self.rays, step), self.rays)
        return product + self.ridge * step

    def minimum(self, free: Flags, fixed: Floats) -> Floats:
        """The step that minimises the model, of those that equal `fixed` where they are not `free`."""
        fit = self.fit
        if self.by_products:
            diagonal = np.einsum("i,ij->j", fit.pulls, fit.survey.seen) + self.ridge
            diagonal[: len(fit.tree.lengths)] += self.blocks * weighted_rows(fit.pulls, fit.survey.found.ratios)
            return conjugate_gradients(Hessian(self.times, diagonal), fit.gradient, RESIDUAL, ~free, fixed)
        step = np.where(free, 0.0, fixed)
        square = self.matrix if free.all() else self.matrix[np.ix_(free, free)]
        step[free] = np.linalg.solve(square, -(fit.gradient + self.times(step))[free])
        return step

    def bounded_step(self) -> Floats:
        """A descent that takes no length below its floor: the minimum, if a few guesses at its bounds find that."""
        gradient, slack, free, plain = self.fit.gradient, self.fit.slack, self.fit.free, None
        for _ in range(MOST_REVISIONS):
            step = self.minimum(free, -slack)
            plain = step if plain is None else plain
            revised = np.where(free, slack + step > 0, gradient + self.times(step) < 0)
            if (revised == free).all():
                return step
            free = revised
        # Otherwise the best of some steps cut off at the bounds. The last always descends, as the matrix is positive.
        scaled = -gradient / np.abs(self.matrix).sum(axis=1)
        steps = [np.maximum(guess, -slack) for guess in (step, plain, scaled) if guess is not None]
        return min(steps, key=lambda guess: float((gradient + self.times(guess) / 2) @ guess))
