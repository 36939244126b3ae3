"""Hessians, kept in the shapes that make Newton's equations cheap to solve.

Each is a symmetric matrix with no negative eigenvalue. `times` multiplies a vector by it, and `solve` by its inverse.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.solvers.active_set.loop import conjugate_gradients
from treemeans.spaces.protocols import Hessian
from treemeans.spaces.rounding import EPS

# The largest system that is written out when conjugate gradients fail on it.
MOST_DENSE = 2000
# They have failed if they leave this share of the residual, a hundred times what they were asked for.
FAILED = 1e-6
# With a unit diagonal, an eigenvalue below minus this is no rounding error, even in a Hessian made by differences.
NEGATIVE = 1e-6


@dataclass(frozen=True, eq=False)
class Dense:
    """A matrix, written out."""

    matrix: Floats

    def times(self, vector: Floats) -> Floats:
        return self.matrix @ vector

    def solve(self, vector: Floats) -> Floats:
        """Eigenvalues that are lost in rounding count as that small, so a flat direction gets a large decrement."""
        values, basis = self._spectrum
        return basis @ (vector @ basis / np.maximum(values, EPS * max(values[-1], 1.0)))

    @property
    def stretch(self) -> float:
        """The most that a norm in the true inverse can exceed one from `solve`. Infinite if the matrix may be singular.

        Rounding the entries moves each eigenvalue by up to their number times ε of the largest.
        """
        values = self._spectrum[0]
        spare = values[0] - len(values) * EPS * values[-1]
        return math.sqrt(values[0] / spare) if spare > 0 else math.inf

    def require_convex(self) -> None:
        """Refuse a matrix with a clearly negative eigenvalue."""
        if self._spectrum[0][0] < -NEGATIVE:
            raise InputError("a Hessian has a negative eigenvalue: the function must be convex along geodesics")

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        sizes = np.sqrt(np.abs(np.diagonal(self.matrix)))
        sizes = np.where(sizes > 0, sizes, 1.0)
        values, basis = np.linalg.eigh((self.matrix + self.matrix.T) / 2 / sizes / sizes[:, None])
        return values, basis / sizes[:, None]


@dataclass(frozen=True, eq=False)
class Implicit:
    """A + RᵀR, for an operator A that is roughly its positive `diagonal`, and `rows` R of any size.

    Near the boundary of a barrier's domain it is the rows that blow up. They are taken out exactly, so conjugate
    gradients need as few products with A there as anywhere.
    """

    operator: Hessian
    rows: Floats = field(default_factory=lambda: np.empty(0))

    def times(self, vector: Floats) -> Floats:
        return self.operator.times(vector) + (self.stacked @ vector) @ self.stacked

    @property
    def stacked(self) -> Floats:
        """The rows, as a matrix even if there are none."""
        return self.rows.reshape(-1, len(self.operator.diagonal))

    def solve(self, vector: Floats) -> Floats:
        """Solve in coordinates where diag + RᵀR is the identity."""
        size, roots = len(vector), np.sqrt(self.operator.diagonal)

        def times(whitened: Floats) -> Floats:
            plain = self._shrink(whitened) / roots
            return whitened + self._shrink(self.operator.times(plain) / roots - roots * plain)

        target = self._shrink(vector / roots)
        found = conjugate_gradients(Hessian(times, np.ones(size)), -target)
        if np.linalg.norm(times(found) - target) > FAILED * np.linalg.norm(target) and size <= MOST_DENSE:
            found = Dense(written_out(times, size)).solve(target)
        return self._shrink(found) / roots

    @cached_property
    def _axes(self) -> tuple[Floats, Floats]:
        _, values, axes = np.linalg.svd(self.stacked / np.sqrt(self.operator.diagonal), full_matrices=False)
        return np.hypot(1, values), axes

    def _shrink(self, vector: Floats) -> Floats:
        stretches, axes = self._axes
        along = axes @ vector
        rest = vector - along @ axes
        # The second projection removes the rounding error of the first, which would outweigh what has shrunk.
        return rest - (axes @ rest) @ axes + (along / stretches) @ axes


@dataclass(frozen=True, eq=False)
class Bordered:
    """[[C + EᵀD⁻¹E, Eᵀ], [E, D]], for a diagonal D. The Schur complement C is given, as forming it would cancel."""

    complement: Implicit
    edge: Floats
    diagonal: Floats

    def times(self, vector: Floats) -> Floats:
        head, tail = np.split(vector, [self.edge.shape[1]])
        below = self.edge @ head + self.diagonal * tail
        return np.concatenate([self.complement.times(head) + (below / self.diagonal) @ self.edge, below])

    def solve(self, vector: Floats) -> Floats:
        """Block elimination, in time linear in the size of D."""
        head, tail = np.split(vector, [self.edge.shape[1]])
        head = self.complement.solve(head - (tail / self.diagonal) @ self.edge)
        return np.concatenate([head, (tail - self.edge @ head) / self.diagonal])


Form = Dense | Implicit | Bordered


def combine(factor: float, first: Form | None, second: Form | None, size: int) -> Form | None:
    """factor · first + second, where None stands for zero."""
    if first is None or factor == 0:
        return second
    if isinstance(first, Implicit) and second is None:
        a = first.operator
        return Implicit(Hessian(lambda v: factor * a.times(v), factor * a.diagonal), np.sqrt(factor) * first.rows)
    if isinstance(first, Implicit) and isinstance(second, Implicit):
        a, b = first.operator, second.operator
        operator = Hessian(lambda v: factor * a.times(v) + b.times(v), factor * a.diagonal + b.diagonal)
        return Implicit(operator, np.vstack([np.sqrt(factor) * first.stacked, second.stacked]))
    return Dense(factor * matrix_of(first, size) + matrix_of(second, size))


def matrix_of(form: Form | None, size: int) -> Floats:
    """A form, written out."""
    if form is None:
        return np.zeros((size, size))
    return form.matrix if isinstance(form, Dense) else written_out(form.times, size)


def written_out(times: Callable[[Floats], Floats], size: int) -> Floats:
    """The matrix of a symmetric operator."""
    return np.array([times(axis) for axis in np.eye(size)])
