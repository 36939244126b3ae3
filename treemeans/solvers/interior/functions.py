"""Smooth convex functions, as Newton's method sees them: to second order, in a frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, cast

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, weighted_sum
from treemeans.errors import InputError
from treemeans.pickles import public
from treemeans.points import points_of
from treemeans.solvers.certificate import LAST_DIGITS
from treemeans.solvers.interior.forms import Dense, Form, Implicit, combine, matrix_of
from treemeans.spaces.manifolds.base import Manifold
from treemeans.spaces.manifolds.product import Parts, ProductFrame
from treemeans.spaces.manifolds.protocol import Frame, Framed, Logs
from treemeans.spaces.protocols import P


@public("treemeans.solvers")
class Expansion:
    """A function's value, gradient and Hessian at a point, in the coordinates of the frame there.

    Parameters
    ----------
    value
        The value.
    gradient
        One number for each coordinate. `frame.coordinates` gives them from a tangent vector.
    hessian
        The matrix of the Riemannian Hessian, or None if that is zero.
    value_error
        The most that rounding can have changed the value, beyond its last few digits.
    gradient_error
        The same for the gradient, in the norm of the inverse Hessian. Both go into every bound.
    """

    def __init__(
        self,
        value: float,
        gradient: ArrayLike,
        hessian: ArrayLike | Form | None = None,
        *,
        value_error: float = 0.0,
        gradient_error: float = 0.0,
    ) -> None:
        self.value_error, self.gradient_error = float(value_error), float(gradient_error)
        self.value, self.gradient = float(value), np.asarray(gradient, dtype=np.float64)
        self.form: Form | None = _form(hessian, self.gradient.size)

    def __repr__(self) -> str:
        return f"<Expansion: value {self.value:.6g}, {self.gradient.size} coordinates>"

    @property
    def hessian(self) -> Floats:
        """The Hessian, written out."""
        return matrix_of(self.form, len(self.gradient))

    def plus(self, other: Expansion, factor: float = 1.0) -> Expansion:
        """The expansion of this function plus `factor` ≥ 0 times another."""
        form = combine(factor, other.form, self.form, len(self.gradient))
        return Expansion(
            self.value + factor * other.value,
            self.gradient + factor * other.gradient,
            form,
            value_error=self.value_error + factor * other.value_error,
            # The sum's Hessian is no less than either term, so it makes each error no larger than that term does.
            gradient_error=self.gradient_error + factor**0.5 * other.gradient_error,
        )

    def times(self, factor: float) -> Expansion:
        """The expansion of `factor` > 0 times this function."""
        return Expansion(0.0, np.zeros(len(self.gradient))).plus(self, factor)


def log_barrier(inner: Expansion | None, level: float) -> Expansion | None:
    """−log(level − f), from the expansion of f (Lemma 4.13). None unless f is below the level."""
    if inner is None or not (slack := level - inner.value) > 0:
        return None
    scaled, row = inner.times(1 / slack), inner.gradient / slack
    form: Form
    if isinstance(scaled.form, Implicit):
        form = Implicit(scaled.form.operator, np.vstack([scaled.form.stacked, row]))
    else:
        form = Dense(scaled.hessian + np.outer(row, row))
    # A relative error in the slack changes the gradient by as much, in the Hessian's own norm, and the Hessian too.
    error = max(inner.value_error, LAST_DIGITS * abs(inner.value)) / slack
    return Expansion(-math.log(slack), row, form, value_error=error, gradient_error=scaled.gradient_error + 2 * error)


# It gives None outside its domain.
Function = Callable[[Frame[P]], Expansion | None]


def _form(hessian: Any, size: int) -> Any:
    if hessian is None or hasattr(hessian, "solve"):
        return hessian
    matrix = np.asarray(hessian, dtype=np.float64)
    if matrix.shape != (size, size):
        raise InputError(f"a gradient of {size} numbers needs a Hessian of the shape {size, size}, not {matrix.shape}")
    form = Dense(matrix)
    if np.isfinite(matrix).all():
        form.require_convex()
    return form


def expand(function: Function[P], frame: Frame[P]) -> Expansion | None:
    """Call a user's function. Where anything is not finite, the point counts as outside the domain."""
    with np.errstate(all="ignore"):
        found = function(frame)
    if found is None:
        return None
    if not isinstance(found, Expansion):
        raise InputError(f"a function must return an Expansion, or None outside its domain, not {type(found).__name__}")
    if found.gradient.shape != (frame.dimension,):
        raise InputError(f"a gradient here must have the shape ({frame.dimension},), not {found.gradient.shape}")
    numbers: list[Any] = [found.value, found.gradient, found.form.matrix if isinstance(found.form, Dense) else 0.0]
    return found if all(np.isfinite(part).all() for part in numbers) else None


def require_manifold(space: Any) -> None:
    """Refuse a space that has no frames."""
    if not isinstance(space, Manifold):
        raise InputError(f"this needs a manifold, such as Euclidean, Hyperbolic or PositiveDefinite, not {space!r}")


class LogCache(Generic[P]):
    """The logs of a cloud's inputs. It keeps the last, which an objective and its barrier share.

    `spend` is told the number of geodesics before they are computed.
    """

    def __init__(self, cloud: Framed[P], spend: Callable[[int], None] = lambda _: None) -> None:
        self.cloud, self.space, self._spend = cloud, cast(Manifold[P], cloud.space), spend
        self._last: tuple[Frame[P], Logs] | None = None

    def logs(self, frame: Frame[P]) -> Logs:
        """The geodesics from the frame's point."""
        if self._last is None or self._last[0] is not frame:
            if self.cloud.frame(frame.point).dimension != frame.dimension:
                raise InputError("the points are complex, so the start must be too: use start.astype(complex)")
            self._spend(len(self.cloud.weights))
            self._last = frame, frame.logs(self.cloud.packed)
        return self._last[1]

    def weighted(self, frame: Frame[P], weights: Floats) -> Expansion:
        """Σ wᵢ dᵢ². Its Hessian is at least 2 Σ wᵢ, which with Cauchy–Schwarz bounds the gradient's error."""
        logs = self.logs(frame)
        form = Implicit(logs.hessian(2 * weights)) if weights.any() else None
        return Expansion(
            weighted_sum(weights, logs.squared),
            -2 * weights @ logs.vectors,
            form,
            value_error=float(weights @ squares_errors(logs)),
            gradient_error=float(2 * weights @ logs.errors**2) ** 0.5,
        )


def logs_to(space: Manifold[P], points: Any, weights: ArrayLike | None = None) -> LogCache[P]:
    """Check a user's manifold and points."""
    require_manifold(space)
    return LogCache(space.gather(points, weights))


def squares_errors(logs: Logs) -> Floats:
    """The most that rounding can have changed each squared distance."""
    errors: Floats = logs.errors * (2 * np.sqrt(logs.squared) + logs.errors)
    return errors


def on_factor(function: Function[Any], index: int) -> Function[Parts]:
    """A function of one factor of a product, as a function on the product."""

    def lifted(frame: Frame[Parts]) -> Expansion | None:
        if not isinstance(frame, ProductFrame) or not 0 <= index < len(frame.frames):
            raise InputError(f"this function needs a Product as its space, with a factor numbered {index}")
        if (part := expand(function, frame.frames[index])) is None:
            return None
        before = sum(other.dimension for other in frame.frames[:index])
        zeros = before, frame.dimension - before - len(part.gradient)
        gradient, form = np.pad(part.gradient, zeros), Dense(np.pad(part.hessian, zeros))
        return Expansion(part.value, gradient, form, value_error=part.value_error, gradient_error=part.gradient_error)

    return lifted


def added(first: Function[P], second: Function[P]) -> Function[P]:
    """The sum, on the intersection of the domains."""
    return lambda frame: (one := expand(first, frame)) and (other := expand(second, frame)) and one.plus(other)


def multiplied(function: Function[P], factor: float) -> Function[P]:
    """A positive multiple."""
    if not (isinstance(factor, Real) and 0 < factor < math.inf):
        raise InputError(f"a function can be multiplied only by a finite positive number, not {factor!r}")
    return lambda frame: (found := expand(function, frame)) and found.times(factor)


@public("treemeans.solvers")
@dataclass(frozen=True, eq=False)
class SelfConcordant(Generic[P]):
    """A function with its constant of self-concordance, `alpha` (Definition 1.1).

    Sums and positive multiples keep a true constant (Lemma 3.2). A `quadratic` function has every constant.
    """

    function: Function[P]
    alpha: float
    quadratic: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.alpha < math.inf:
            raise InputError(f"alpha must be a finite positive number, not {self.alpha}")

    def __repr__(self) -> str:
        return f"<SelfConcordant function: alpha {self.alpha:.6g}>"

    def __call__(self, frame: Frame[P]) -> Expansion | None:
        """The expansion at the frame's point."""
        return self.function(frame)

    def __add__(self, other: SelfConcordant[P]) -> SelfConcordant[P]:
        if not isinstance(other, SelfConcordant):
            return NotImplemented
        alphas = [term.alpha for term in (self, other) if not term.quadratic]
        return SelfConcordant(added(self, other), min(alphas, default=1.0), not alphas)

    def __mul__(self, factor: float) -> SelfConcordant[P]:
        return SelfConcordant(multiplied(self, factor), factor * self.alpha, self.quadratic)

    def __radd__(self, other: int) -> SelfConcordant[P]:
        """Python's `sum` begins with 0."""
        return self if other == 0 else NotImplemented

    __rmul__ = __mul__

    def on_factor(self, index: int) -> SelfConcordant[Parts]:
        """The same function on a `Product`, of which it reads the factor with this number."""
        return SelfConcordant(on_factor(self, index), self.alpha, self.quadratic)


def squared_distances(space: Manifold[P], points: Any, weights: ArrayLike | None = None) -> SelfConcordant[P]:
    """The weighted mean of the squared distances to `points`, as a function for `damped_newton` or `follow_path`.

    Parameters
    ----------
    space
        A manifold.
    points, weights
        As for `treemeans.mean`.

    Returns
    -------
    SelfConcordant
        Its `alpha` is the space's constant of self-concordance, times the least weight (Lemma 3.2).

    Raises
    ------
    InputError
        If the space is no manifold, or a point or a weight is refused.
    """
    return mean_square(logs_to(space, points_of(points), weights))


def mean_square(distances: LogCache[P]) -> SelfConcordant[P]:
    """Σ wᵢ dᵢ², for the cloud's own weights. A quadratic function has every constant, so 1 serves in flat space."""
    weights, flat = distances.cloud.weights, math.isinf(distances.space.concordance)
    alpha = 1.0 if flat else distances.space.concordance * float(weights[weights > 0].min())
    return SelfConcordant(lambda frame: distances.weighted(frame, weights), alpha, flat)
