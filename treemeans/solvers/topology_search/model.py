"""The quadratic model of the objective on one topology, and its least value above bounds."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from treemeans.arrays import Flags, Floats, weighted_rows
from treemeans.kernels.restricted import curvature
from treemeans.solvers.active_set.loop import conjugate_gradients
from treemeans.solvers.topology_search.fit import Fit
from treemeans.spaces.protocols import Hessian
from treemeans.spaces.rounding import EPS

# How often the set of lengths that a step holds at their bounds is revised.
MOST_REVISIONS = 8
# Added to a matrix's diagonal, as a share of what the trees would put there if all pulled as the typical one does.
# Lengths that the trees do not determine then stay where they are, and the others hardly feel it.
RIDGE = 1e-10
# From this many lengths on, conjugate gradients cost less than the matrix, unless some tree pulls this many times
# harder than the typical one, as beside a kink of the median. They stop once the residual has fallen by this factor.
FEWEST_FOR_PRODUCTS, HARDEST_PULL, RESIDUAL = 700, 1e4, 1e-6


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
