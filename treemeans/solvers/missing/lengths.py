"""The best lengths for one topology, by Newton's method with bounds.

Restriction is linear in the lengths, so Σ wᵢ dᵢ^q is convex on a closed orthant.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from treemeans.arrays import Flags, Floats, weighted_rows, weighted_sum
from treemeans.kernels.missing.curvature import hessian
from treemeans.spaces.missing.cloud import PartialSurvey

MOST_STEPS, MOST_HALVINGS = 300, 30
# How often the set of lengths that a step holds at 0 is revised.
MOST_REVISIONS = 8
# Added to a matrix's diagonal, as a share of what the trees would put there if all pulled as the typical one does.
# Lengths that the trees do not determine then stay where they are, and the others hardly feel it.
RIDGE = 1e-10
# The relative error of a computed objective. A smaller change cannot judge a step.
VALUE_NOISE = 1e-13
# Armijo's rule: a step must gain this share of what its slope promised.
SUFFICIENT = 1e-4
# What a step leaves of an edge by cancellation, as a share of its length, is noise.
REMNANT = 1e-7
# For q < 2 the first smoothing, as a share of the typical distance, and the factor by which it then falls.
FIRST_SMOOTHING, SHARPENING = 1e-2, 0.1


class Fit:
    """A surveyed tree under the objective Σ wᵢ (dᵢ² + `smoothing`²)^(q/2).

    Below q = 2 the true objective has a kink wherever a tree is fitted exactly. A tree with few taxa often is, and many
    can be at once. Smoothing rounds the kinks off. Distances are taken in a `unit`, so that high powers stay in range.
    """

    def __init__(self, survey: PartialSurvey, weights: Floats, q: float, unit: float, smoothing: float) -> None:
        self.survey, self.tree, self.weights, self.q = survey, survey.tree, weights, q
        self.unit, self.smoothing = unit, smoothing
        self.squares = np.where(weights > 0, (survey.squared + smoothing**2) / unit**2, 1.0)
        self.value = weighted_sum(weights, self.squares ** (q / 2))
        self.typical = unit * self.value ** (1 / q)
        # The objective has the slopes of the mean's for these weights, up to the factor q/unit².
        self.pulls: Floats = weights * self.squares ** (q / 2 - 1)

    def at(self, survey: PartialSurvey, smoothing: float | None = None) -> Fit:
        """The same objective at another tree, or with another smoothing."""
        return Fit(survey, self.weights, self.q, self.unit, self.smoothing if smoothing is None else smoothing)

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
            radial = np.divide(self.pulls, self.squares, np.zeros(len(rays)), where=self.squares > 0)
            matrix += (rays.T * ((self.q - 2) * (1 - damping) * radial)) @ rays
        usual = self.value ** (1 - 2 / self.q) if self.value else 1.0
        cover = np.einsum("i,ij->j", self.weights, self.survey.seen)
        # The second term outweighs the rounding error of a tree that pulls far harder than the others.
        ridge = RIDGE * usual * np.where(cover > 0, cover, 1) + 8 * np.finfo(float).eps * np.abs(matrix.diagonal())
        matrix[np.diag_indices(len(matrix))] += ridge
        return matrix


def fit_lengths(fit: Fit, accuracy: float, afford: Callable[[], bool]) -> Fit:
    """Descend until a step would move the restrictions by less than `accuracy` of the typical distance.

    Edges that shrink to 0 are contracted. `afford` pays for one more survey, or says that the budget is spent.
    """
    if fit.q >= 2:
        return _newton(fit, accuracy, afford)
    rounding, smoothing = fit.survey.cloud.rounding(fit.weights), math.inf
    while True:
        exact = fit.at(fit.survey, fit.smoothing if smoothing == math.inf else smoothing)
        least = max(accuracy * exact.typical, rounding)
        nearest = float(np.sqrt(fit.survey.squared[fit.weights > 0].min()))
        smoothing = min(SHARPENING * smoothing, FIRST_SMOOTHING * exact.typical)
        # Smoothing is felt only near a kink. With no tree near one, there is no need to take it away by stages.
        if smoothing <= least or (fit.smoothing > least and nearest > 10 * fit.smoothing):
            return _newton(fit.at(fit.survey, least), accuracy, afford)
        fit = _newton(fit.at(fit.survey, smoothing), 0.1 * smoothing / exact.typical, afford)


def _newton(fit: Fit, accuracy: float, afford: Callable[[], bool]) -> Fit:
    rounding, damping, previous = fit.survey.cloud.rounding(fit.weights), float(fit.q < 2), math.inf
    for _ in range(MOST_STEPS):
        lengths, matrix = fit.survey.lengths, fit.matrix(damping=damping)
        step = _bounded_step(matrix, fit.gradient, lengths, fit.free)
        gain, usual = -float(fit.gradient @ step), fit.value ** (1 - 2 / fit.q) if fit.value else 1.0
        size = math.sqrt(max(gain, 0) / usual)
        # Newton's method gains digits fast. If it has stopped doing so this near the end, rounding error is the cause.
        stalled = size > 0.5 * previous and size < 100 * rounding
        # A bound that is crossed changes the topology, however short the edge.
        contracts = (step[: len(fit.tree.lengths)] <= -fit.tree.lengths).any()
        if not gain > 0 or stalled or (size <= accuracy * fit.typical and not contracts and damping < SHARPENING):
            break
        trial, whole = _search(fit, step, gain, afford)
        if trial is None and not (0 < damping < 1):
            break
        damping = 0.0 if fit.q >= 2 else max(damping * SHARPENING, RIDGE) if whole else min(1.0, damping * 100)
        fit, previous = trial or fit, size
    return fit


def _search(fit: Fit, step: Floats, gain: float, afford: Callable[[], bool]) -> tuple[Fit | None, bool]:
    """Backtrack along `step`. Returns the fit reached, if any, and whether the whole step was taken."""
    lengths, promised = fit.survey.lengths, fit.q * gain / fit.unit**2
    # The error of each distance, times the objective's slope in it.
    noise = fit.value * (VALUE_NOISE + fit.q * fit.survey.cloud.rounding(fit.weights) / (fit.typical or 1))
    for halvings in range(MOST_HALVINGS):
        if not afford():
            break
        moved = lengths + 0.5**halvings * step
        trial = fit.at(fit.survey.moved(np.where(moved > REMNANT * lengths, moved, 0)))
        fall = fit.value - trial.value
        # Near the optimum the objective changes by less than its rounding error, and Newton's step is trusted.
        if fall >= SUFFICIENT * promised * 0.5**halvings or (promised <= noise and fall >= -noise):
            return trial, not halvings
    return None, False


def _bounded_step(matrix: Floats, gradient: Floats, lengths: Floats, free: Flags) -> Floats:
    """A descent that leaves no length negative: the model's minimum, if a few guesses at its zeros find that."""
    plain = None
    for _ in range(MOST_REVISIONS):
        step = np.where(free, 0.0, -lengths)
        step[free] = np.linalg.solve(matrix[np.ix_(free, free)], -(gradient + matrix @ step)[free])
        plain = step if plain is None else plain
        revised = np.where(free, lengths + step > 0, gradient + matrix @ step < 0)
        if (revised == free).all():
            return step
        free = revised
    # Otherwise the best of some steps cut off at the bounds. The last always descends, as the matrix is positive.
    scaled = -gradient / np.abs(matrix).sum(axis=1)
    steps = [np.maximum(guess, -lengths) for guess in (step, plain, scaled) if guess is not None]
    return min(steps, key=lambda guess: float((gradient + matrix @ guess / 2) @ guess))
