"""Self-concordant barriers, their sums and multiples, and those made of squared distances.

On a curved space −log(S − d²) is not self-concordant by itself. A multiple of d² mends that, and makes the barrier's
parameter grow with the size of its domain.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Generic, cast, overload

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.pickles import public
from treemeans.solvers.interior.forms import Bordered, Dense, Implicit
from treemeans.solvers.interior.functions import (
    Expansion,
    Function,
    LogCache,
    SelfConcordant,
    added,
    log_barrier,
    logs_to,
    multiplied,
    on_factor,
    squares_errors,
)
from treemeans.spaces.manifolds.base import Manifold
from treemeans.spaces.manifolds.product import Parts, ProductFrame
from treemeans.spaces.manifolds.protocol import Frame, Logs
from treemeans.spaces.protocols import Hessian, P
from treemeans.spaces.rounding import LARGEST


@public("treemeans.solvers")
@dataclass(frozen=True, eq=False)
class Barrier(Generic[P]):
    """A 1-self-concordant function whose squared Newton decrement is at most `theta` (Definition 4.1).

    `function` takes a frame, and returns an `Expansion`, or None outside its domain. Its Hessian is at least
    `convexity` times the metric. The sum of two barriers is a barrier for the intersection of their domains (Lemma
    4.2), and a multiple of 1 or more is a barrier too. A smaller multiple, or a sum with a `SelfConcordant` function,
    is only self-concordant.
    """

    function: Function[P]
    theta: float
    convexity: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.theta < math.inf:
            raise InputError(f"a barrier's parameter theta must be a finite positive number, not {self.theta}")
        if isinstance(own := self.function, SelfConcordant) and own.alpha < 1 and not own.quadratic:
            raise InputError(f"a barrier must have alpha 1, not {own.alpha:.6g}: multiply the function by 1 / alpha")

    def __repr__(self) -> str:
        return f"<Barrier: theta {self.theta:.6g}>"

    def __call__(self, frame: Frame[P]) -> Expansion | None:
        """The expansion at the frame's point."""
        return self.function(frame)

    @overload
    def __add__(self, other: Barrier[P]) -> Barrier[P]: ...
    @overload
    def __add__(self, other: SelfConcordant[P]) -> SelfConcordant[P]: ...
    def __add__(self, other: Barrier[P] | SelfConcordant[P]) -> Barrier[P] | SelfConcordant[P]:
        if isinstance(other, Barrier):
            return Barrier(added(self, other), self.theta + other.theta, self.convexity + other.convexity)
        return SelfConcordant(self, 1.0).__add__(other)

    def __mul__(self, factor: float) -> Barrier[P] | SelfConcordant[P]:
        function = multiplied(self, factor)
        if factor < 1:
            return SelfConcordant(function, factor)
        return Barrier(function, factor * self.theta, factor * self.convexity)

    def __radd__(self, other: Any) -> Any:
        """Python's `sum` begins with 0."""
        return self if other == 0 else self.__add__(other)

    __rmul__ = __mul__

    def on_factor(self, index: int) -> Barrier[Parts]:
        """The same barrier on a `Product`, of which it reads the factor with this number."""
        return Barrier(on_factor(self, index), self.theta)


def ball_barrier(space: Manifold[P], center: Any, radius: float) -> Barrier[P]:
    """−log(radius² − d²) + d²/α, for an open ball, whose centre is its analytic centre (Proposition 6.8).

    Parameters
    ----------
    space, center
        A manifold, and a point of it.
    radius
        A positive number.

    Returns
    -------
    Barrier
        Its parameter is 1 + 2 radius²/α, where α is the space's `concordance`.

    Raises
    ------
    InputError
        If the space is no manifold, or the center or the radius is refused.
    """
    if not 0 < radius < LARGEST:
        raise InputError(f"the radius must be a finite positive number, not {radius}")
    return ball(logs_to(space, [center]), radius, 1 / space.concordance)


def ball(center: LogCache[P], radius: float, stiffness: float) -> Barrier[P]:
    """−log(radius² − d²) + stiffness · d²: Theorem 1.6 at a fixed S, for any stiffness of 1/α or more."""

    def function(frame: Frame[P]) -> Expansion | None:
        squared = center.weighted(frame, np.ones(1))
        return (wall := log_barrier(squared, radius**2)) and wall.plus(squared, stiffness)

    return Barrier(function, 1 + 2 * stiffness * radius**2, 2 * stiffness + 2 / radius / radius)


def squared_distance_epigraph(space: Manifold[P], center: Any) -> SelfConcordant[Parts]:
    """−log(S − d(p, center)²) + d²/α on Product(space, Euclidean(1)), which is 1-self-concordant (Theorem 1.6).

    Parameters
    ----------
    space, center
        A manifold, and a point of it.

    Returns
    -------
    SelfConcordant
        Its squared decrement is at most 1 + 2d²/α, so it is a barrier once S is bounded.

    Raises
    ------
    InputError
        If the space is no manifold, or the center is no point of it.
    """
    distances = logs_to(space, [center])
    return SelfConcordant(lambda frame: _below(distances, frame, np.zeros(1)), 1.0)


def enclosing_barrier(distances: LogCache[P], offsets: Floats, cap: float) -> Barrier[Parts]:
    """The barrier for dᵢ² − offsetsᵢ < S < cap, on Product(space, Euclidean(1)) (Proposition 6.13)."""

    def function(frame: Frame[Parts]) -> Expansion | None:
        slack = cap - float(frame.point[1][0])
        if not slack > 0 or (total := _below(distances, frame, offsets)) is None:
            return None
        row, form = np.append(np.zeros(frame.dimension - 1), 1 / slack), cast(Implicit, total.form)
        form = Implicit(form.operator, np.vstack([form.rows, row]))
        return Expansion(total.value - math.log(slack), total.gradient + row, form)

    return Barrier(function, 1 + float((1 + 2 * (cap + offsets) / distances.cloud.space.concordance).sum()))


def _below(distances: LogCache[P], frame: Frame[Parts], offsets: Floats) -> Expansion | None:
    """The sum over the inputs of the function of Theorem 1.6."""
    logs, stiffness = distances.logs(first_factor(frame)), 1 / distances.cloud.space.concordance
    slacks = frame.point[1][0] + offsets - logs.squared
    if not (slacks > 0).all():
        return None
    pulls = 2 * (1 / slacks + stiffness)
    hessian = logs.hessian(pulls)
    # Only the rows bend S. For the preconditioner, a change of S counts as the move that changes d² by as much.
    level = hessian.diagonal.mean() / (4 * (logs.squared + slacks).max())
    operator = Hessian(lambda vector: np.append(hessian.times(vector[:-1]), 0.0), np.append(hessian.diagonal, level))
    rows = np.column_stack([2 * logs.vectors, np.ones(len(slacks))]) / slacks[:, None]
    gradient = np.append(-pulls @ logs.vectors, -(1 / slacks).sum())
    value = stiffness * logs.squared.sum() - np.log(slacks).sum()
    return Expansion(value, gradient, Implicit(operator, rows), **_errors(logs, slacks, stiffness))


def _errors(logs: Logs, slacks: Floats | float, stiffness: float) -> dict[str, float]:
    """The errors of Σ (stiffness · dᵢ² − log slackᵢ), as in `log_barrier`. Each slack is something exact less dᵢ²."""
    squares, pulls = squares_errors(logs), 1 / slacks + stiffness
    gradient = logs.errors * np.sqrt(2 * pulls) + 2 * squares / slacks
    return {"value_error": float((pulls * squares).sum()), "gradient_error": float(gradient.sum())}


def distance_epigraph(space: Manifold[P], center: Any) -> SelfConcordant[Parts]:
    """−log(RS − d(p, center)²) + κd² on Product(space, Euclidean(2)), which is ½-self-concordant (Theorem 1.7).

    Parameters
    ----------
    space, center
        A manifold of the constant curvature −κ, and a point of it.

    Returns
    -------
    SelfConcordant
        Its squared decrement, for α = ½, is at most 4 + 4κd².

    Raises
    ------
    InputError
        If the curvature is not constant, or the center is no point of the space.
    """
    distances, kappa = logs_to(space, [center]), space.steepest_curvature
    if not space.constant_curvature:
        raise InputError(f"this barrier is known only for constant curvature, which {space!r} does not have")

    def function(frame: Frame[Parts]) -> Expansion | None:
        squared, (r, s) = distances.weighted(first_factor(frame), np.ones(1)), frame.point[1]
        if not (r > 0 and (slack := r * s - squared.value) > 0):
            return None
        row = np.append(-squared.gradient, [s, r]) / slack
        matrix = np.outer(row, row)
        matrix[:-2, :-2] += (1 / slack + kappa) * squared.hessian
        matrix[[-2, -1], [-1, -2]] -= 1 / slack
        gradient = np.append(kappa * squared.gradient, [0.0, 0.0]) - row
        errors = _errors(distances.logs(first_factor(frame)), slack, kappa)
        return Expansion(kappa * squared.value - math.log(slack), gradient, Dense(matrix), **errors)

    return SelfConcordant(function, 0.5)


def median_barrier(distances: LogCache[P], cap: float) -> Barrier[Parts]:
    """The barrier for dᵢ < Rᵢ < cap, on Product(space, Euclidean(m)) (Proposition 6.18).

    Each input adds −log(cap − Rᵢ), and twice the function of Theorem 1.7 at R = S = Rᵢ.
    """
    kappa = distances.cloud.space.steepest_curvature

    def function(frame: Frame[Parts]) -> Expansion | None:
        radii = frame.point[1]
        if not ((radii > 0) & (radii < cap)).all():
            return None
        logs = distances.logs(first_factor(frame))
        rays, slacks, push = logs.vectors, radii**2 - logs.squared, 1 / (cap - radii)
        if not (slacks > 0).all():
            return None
        pulls = 4 * (1 / slacks + kappa)
        hessian, diagonal = logs.hessian(pulls), 4 * (radii**2 + logs.squared) / slacks**2 + push**2
        radial = 8 * (push**2 - 4 / slacks) / (slacks**2 * diagonal)
        complement = Hessian(lambda v: hessian.times(v) + (radial * (rays @ v)) @ rays, hessian.diagonal)
        return Expansion(
            (2 * kappa * logs.squared - 2 * np.log(slacks) + np.log(push)).sum(),
            np.append(-pulls @ rays, push - 4 * radii / slacks),
            Bordered(Implicit(complement), (8 * radii / slacks**2)[:, None] * rays, diagonal),
        )

    return Barrier(function, len(distances.cloud.weights) * (5 + 4 * kappa * cap**2))


def first_factor(frame: Frame[Parts]) -> Frame[Any]:
    """The frame of the manifold, in its product with the variables of an epigraph."""
    if not isinstance(frame, ProductFrame):
        raise InputError("an epigraph lies in a product: use Product(space, Euclidean(k)) as the space")
    return frame.frames[0]
