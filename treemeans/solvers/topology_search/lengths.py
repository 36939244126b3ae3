"""The best lengths for one topology, by Newton's method with bounds.

Restriction is linear in the lengths, so Σ wᵢ dᵢ^q is convex on a closed orthant.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from treemeans.arrays import Flags, Floats, weighted_rows, weighted_sum
from treemeans.kernels.restricted.curvature import hessian
from treemeans.solvers.line_search import ARMIJO, backtrack
from treemeans.spaces.restricted.cloud import RestrictedSurvey
from treemeans.spaces.rounding import EPS, NOISE

MOST_STEPS, MOST_HALVINGS = 300, 30
# How often the set of lengths that a step holds at 0 is revised.
MOST_REVISIONS = 8
# Added to a matrix's diagonal, as a share of what the trees would put there if all pulled as the typical one does.
# Lengths that the trees do not determine then stay where they are, and the others hardly feel it.
RIDGE = 1e-10
# Above q = 2 a tree that is fitted exactly has no pull. It keeps this much, so that its vote still counts.
LEAST_PULL = 1e-100
# Steps at rounding level that shrink by less than this factor are noise.
STALLED = 0.5
# What a step leaves of an edge by cancellation, as a share of its length, is noise.
CANCELLED = 1e-7
# For q < 2 the first smoothing, as a share of the fit's scale, and the factor by which it then falls.
FIRST_SMOOTHING, SHARPENING = 1e-2, 0.1
# From this many equations on, with at most this share of entries, a sparse solver repays its import.
FEWEST_FOR_SPARSE, SPARSE = 700, 0.03


class Fit:
    """A surveyed tree under the objective Σ wᵢ (dᵢ² + `smoothing`²)^(q/2).

    Below q = 2 the true objective has a kink wherever a tree is fitted exactly. A tree with few taxa often is, and many
    can be at once. Smoothing rounds the kinks off. Distances are taken in a `unit`, so that high powers stay in range.
    """

    def __init__(self, survey: RestrictedSurvey, q: float, smoothing: float = 0.0) -> None:
        self.survey, self.tree, self.weights, self.q = survey, survey.tree, survey.cloud.weights, q
        self.smoothing, self.rounding = smoothing, survey.cloud.rounding(self.weights)
        squares = np.where(self.weights > 0, survey.squared + smoothing**2, 0.0)
        self.unit = float(np.sqrt(squares.max())) or 1.0
        self.squares: Floats = np.maximum(squares / self.unit**2, LEAST_PULL)
        self.value = weighted_sum(self.weights, (squares / self.unit**2) ** (q / 2))
        # The power mean of the distances, by which fits are compared.
        self.typical: float = self.unit * self.value ** (1 / q)
        # The objective has the slopes of the mean's for these weights, up to a factor.
        self.pulls: Floats = self.weights * np.maximum(self.squares ** (q / 2 - 1), LEAST_PULL)
        # The length of which accuracy and smoothing are shares. One wildly long edge can make the typical distance
        # dwarf all the other trees. Below q = 2 it moves the centre far less, whose edges would then be lost.
        self.scale: float = min(self.typical, survey.cloud.usual_norm) if q < 2 else self.typical
        # The pull of a tree at that distance, for each unit of its weight.
        self.usual_pull = self.pull_at(self.scale)

    def pull_at(self, distance: float) -> float:
        """The pull of a tree of weight 1 at this distance."""
        return float(max((distance / self.unit) ** self.q, LEAST_PULL) ** (1 - 2 / self.q))

    def at(self, survey: RestrictedSurvey) -> Fit:
        """The same objective at another tree."""
        return Fit(survey, self.q, self.smoothing)

    def smoothed(self, smoothing: float) -> Fit:
        """The same tree with another smoothing."""
        return Fit(self.survey, self.q, smoothing)

    @cached_property
    def gradient(self) -> Floats:
        """The gradient of F/2 for the `pulls`."""
        return weighted_rows(self.pulls, self.survey.found.gradients)

    @cached_property
    def free(self) -> Flags:
        """The lengths that are not pressed against their bound."""
        return (self.survey.lengths > 0) | (self.gradient < 0)

    def matrix(self, *, blocks: bool = True, damping: float = 0.0) -> Floats:
        """The Hessian that goes with `gradient`, made invertible. For q < 2, a `damping` of 1 makes its step safe."""
        found = self.survey.found
        matrix = hessian(found, self.survey.lengths, self.pulls, blocks=blocks)
        if self.q != 2:
            rays = found.gradients / self.unit
            matrix += (rays.T * ((self.q - 2) * (1 - damping) * self.pulls / self.squares)) @ rays
        cover = np.einsum("i,ij->j", self.weights, self.survey.seen)
        # The second term outweighs the rounding error of a tree that pulls far harder than the others.
        ridge = RIDGE * self.usual_pull * np.where(cover > 0, cover, 1) + 8 * EPS * np.abs(matrix.diagonal())
        matrix[np.diag_indices(len(matrix))] += ridge
        return matrix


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
        step = _bounded_step(fit.matrix(damping=damping), fit.gradient, fit.survey.lengths, fit.free)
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
    lengths, promised = fit.survey.lengths, gain / (fit.pull_at(fit.typical) * fit.typical)
    noise = NOISE * fit.typical + fit.rounding

    def trial_at(fraction: float) -> Fit:
        moved = lengths + fraction * step
        return fit.at(fit.survey.moved(np.where(moved > CANCELLED * lengths, moved, 0)))

    def accepted(trial: Fit, fraction: float) -> bool:
        fall = fit.typical - trial.typical
        # Near the optimum the objective changes by less than its rounding error, and Newton's step is trusted.
        return fall >= ARMIJO * promised * fraction or (promised <= noise and fall >= -noise)

    trial, fraction = backtrack(trial_at, accepted, MOST_HALVINGS, afford=afford)
    return trial, fraction == 1


def solve_for(free: Flags, matrix: Floats, right: Floats) -> Floats:
    """Solve the equations of the `free` lengths, for those alone.

    A mean's matrix links only edges that merge in some tree or share a block, so on many taxa it is nearly all 0.
    """
    square = matrix if free.all() else matrix[np.ix_(free, free)]
    if len(square) < FEWEST_FOR_SPARSE or np.count_nonzero(square) > SPARSE * square.size:
        return np.asarray(np.linalg.solve(square, right[free]), np.float64)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spsolve

    return np.asarray(spsolve(csc_array(square), right[free], "MMD_AT_PLUS_A"), np.float64)


def _bounded_step(matrix: Floats, gradient: Floats, lengths: Floats, free: Flags) -> Floats:
    """A descent that leaves no length negative: the model's minimum, if a few guesses at its zeros find that."""
    plain = None
    for _ in range(MOST_REVISIONS):
        step = np.where(free, 0.0, -lengths)
        step[free] = solve_for(free, matrix, -(gradient + matrix @ step))
        plain = step if plain is None else plain
        revised = np.where(free, lengths + step > 0, gradient + matrix @ step < 0)
        if (revised == free).all():
            return step
        free = revised
    # Otherwise the best of some steps cut off at the bounds. The last always descends, as the matrix is positive.
    scaled = -gradient / np.abs(matrix).sum(axis=1)
    steps = [np.maximum(guess, -lengths) for guess in (step, plain, scaled) if guess is not None]
    return min(steps, key=lambda guess: float((gradient + matrix @ guess / 2) @ guess))
