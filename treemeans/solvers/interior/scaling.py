"""Tensor, operator and matrix scaling, by minimising Kempf–Ness functions over balls (Theorem 6.9).

Nothing says in advance how large a ball must be. So when the path nears the boundary, the scaling found so far is
applied to the input, and a new ball is put around that. This also keeps each ball's matrices well conditioned.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole
from treemeans.pickles import moved_from
from treemeans.solvers.certificate import meets
from treemeans.solvers.interior.barriers import ball_barrier
from treemeans.solvers.interior.kempf_ness import KempfNess, LogSum, act, checked_tensor, normalised, overlaps, slices
from treemeans.solvers.interior.minimise import concordance
from treemeans.solvers.interior.null_cone import hall_witness, tensor_witness
from treemeans.solvers.interior.steps import NEAR_PATH, Program, central_path, is_short
from treemeans.solvers.problems import Settings
from treemeans.solvers.result import standing
from treemeans.spaces.manifolds.base import Array, Manifold, finite_array
from treemeans.spaces.manifolds.hermitian import adjoint

# A tensor's ball has this radius, which keeps its matrices well conditioned. A path leaves at EDGE of the radius.
RADIUS, EDGE = 8.0, 0.8
MOST_BALLS = 60
# The largest |log| of a factor of `scale_matrix`. Floating-point numbers overflow at 709.78, and down to minus this
# they keep all but two bits.
LARGEST_LOG = 709.7


@dataclass(frozen=True, eq=False, kw_only=True)
class Balancing:
    """The outcome of `scale_tensor`, `scale_operator` or `scale_matrix`.

    Attributes
    ----------
    scaled
        The input with the `factors` applied.
    factors
        A matrix for each axis that was scaled. For `scale_matrix`, the diagonals.
    error
        The largest relative departure of a marginal of `scaled` from the uniform one, in the spectral norm.
    converged
        Whether `error` is within the tolerance.
    scalable
        True if the marginals are within the tolerance, or are known to come as near as one likes in exact arithmetic.
        False if there is a `witness`. Else None.
    witness
        If the input cannot be scaled: a traceless matrix X for each axis (for `scale_matrix`, its diagonal), such that
        the factors exp(tX) take the input to 0 as t grows. For tensors and operators it holds for an input within
        rounding error of the given one.
    steps
        The number of Newton steps.
    """

    scaled: Array
    factors: tuple[Array, ...]
    error: float
    converged: bool
    scalable: bool | None
    witness: tuple[Array, ...] | None
    steps: int

    def __repr__(self) -> str:
        outcome = "cannot be scaled" if self.scalable is False else standing(self.converged)
        return f"<Balancing: {outcome}, error {self.error:.2g}, {self.steps} steps>"


class _Scaler:
    """Minimises one Kempf–Ness function after another, within one budget of steps."""

    def __init__(self, steps: str, tol: float, max_steps: int) -> None:
        self.tol, self.max_steps = Settings.checked(tol, None, 0).tol, require_whole("max_steps", max_steps, 0)
        self.short, self.taken, self.open = is_short(steps), 0, max_steps > 0

    def minimise(self, function: KempfNess | LogSum, radius: float, largest_axis: int) -> Any:
        """Follow the path until the marginals are uniform, or it nears the boundary, which leaves this `open`."""
        space: Manifold[Any] = function.space
        barrier, self.open = ball_barrier(space, function.start, radius), False
        # The ball's own d²/α makes it 1-strongly convex on PD(n). In flat space only its 2/radius² does.
        beta_2 = function.compatibility[1] / min(1.0, math.sqrt(2 / space.concordance + 2 / radius**2))
        best = Program(space, function, barrier, barrier.theta, concordance(0.0, beta_2)).start(function.start)
        with progress.task("scaling") as advance:
            for move in islice(central_path(best, self.short), self.max_steps - self.taken):
                here, self.taken = move.after, self.taken + 1
                advance(1)
                on_path = here.t > 0 and here.decrement < NEAR_PATH
                if on_path and space.distance(function.start, here.frame.point) > EDGE * radius:
                    self.open = self.taken < self.max_steps
                    return here.frame.point
                best = min(here, best, key=lambda iterate: float(np.linalg.norm(iterate.objective.gradient)))
                if np.linalg.norm(best.objective.gradient) * largest_axis <= self.tol / 2:
                    break
        return best.frame.point

    def outcome(
        self, scaled: Array, factors: Sequence[Array], error: float, witness: Sequence[Array] | None, proved: bool
    ) -> Balancing:
        """What was found. It may be `proved` that the input can be scaled, though the tolerance was not met."""
        converged = not witness and meets(error, self.tol)
        return Balancing(
            scaled=scaled,
            factors=tuple(factors),
            error=error,
            converged=converged,
            scalable=False if witness else converged or proved or None,
            witness=tuple(witness) if witness else None,
            steps=self.taken,
        )


def scale_tensor(
    tensor: ArrayLike,
    *,
    axes: Sequence[int] | None = None,
    steps: str = "long",
    tol: float = 1e-10,
    max_steps: int = 100_000,
) -> Balancing:
    """Find invertible g₁, …, gₖ such that (g₁ ⊗ … ⊗ gₖ) v has norm 1 and the marginal I/n on each axis of length n.

    The marginal of an axis is M M*, for the matrix M whose rows are the tensor's slices along that axis.

    Parameters
    ----------
    tensor
        The real or complex array v.
    axes
        The axes to scale. By default, all.
    steps
        "long" or "short", as in `follow_path`.
    tol
        The `error` at which to stop.
    max_steps
        The most Newton steps.

    Returns
    -------
    Balancing
        Its `factors` are the gⱼ. If the tensor cannot be scaled, it may have a `witness` of that.

    Raises
    ------
    InputError
        If the input has the wrong shape or an entry that is not finite, or a setting makes no sense.
    """
    return _scale(*checked_tensor(tensor, axes), _Scaler(steps, tol, max_steps), 1.0)


def _scale(given: Array, axes: Sequence[int], scaler: _Scaler, norm: float) -> Balancing:
    """Scale a tensor to this norm, which goes into the first factor."""
    balanced, units = _balance(given, axes)
    factors = [np.eye(len(unit), dtype=given.dtype) for unit in units]
    if not given.any():
        return scaler.outcome(given, factors, 1.0, [0 * factor for factor in factors], False)
    witness = None
    for _ in range(MOST_BALLS):
        state = normalised(act(factors, balanced, axes))[0]
        if not scaler.open or _tensor_error(state, axes) <= scaler.tol / 2:
            break
        point = scaler.minimise(KempfNess(state, axes=axes), RADIUS, max(map(len, units)))
        factors = [adjoint(np.linalg.cholesky(part)) @ factor for part, factor in zip(point, factors, strict=True)]
        if scaler.open and (found := tensor_witness(balanced, axes, factors)):
            witness = [part / unit[:, None] * unit for part, unit in zip(found, units, strict=True)]
            break
    share = math.exp(-normalised(act(factors, balanced, axes))[1] / len(axes))
    factors = [share * factor * unit for factor, unit in zip(factors, units, strict=True)]
    factors[0] *= norm
    # Ill-conditioned factors cancel. Extended precision, where there is any, keeps that from hiding part of the error.
    scaled = act(factors, given.astype(np.result_type(given, np.longdouble)), axes).astype(given.dtype)
    error = _tensor_error(scaled / norm, axes)
    # On two axes, only an a × b block of zeros with a/n + b/m > 1 can prevent scaling. It keeps the error ≥ 1/(2nm).
    return scaler.outcome(scaled, factors, error, witness, len(axes) == 2 and error < 0.5 / math.prod(map(len, units)))


def scale_operator(kraus: ArrayLike, *, steps: str = "long", tol: float = 1e-10, max_steps: int = 100_000) -> Balancing:
    """Find invertible L and R such that the n × m matrices Bᵢ = L Aᵢ R have Σ Bᵢ Bᵢ* = I and Σ Bᵢ* Bᵢ = (n/m) I.

    Parameters
    ----------
    kraus
        The list of the real or complex matrices Aᵢ.
    steps, tol, max_steps
        As for `scale_tensor`.

    Returns
    -------
    Balancing
        Its `factors` are (L, R), and its `scaled` holds the Bᵢ.

    Raises
    ------
    InputError
        If the input has the wrong shape or an entry that is not finite, or a setting makes no sense.
    """
    given = finite_array(kraus, "the list of matrices", allows_complex=True)
    if given.ndim != 3:
        raise InputError(f"give a list of matrices of one shape, not an array of the shape {given.shape}")
    found = _scale(*checked_tensor(given, (1, 2)), _Scaler(steps, tol, max_steps), math.sqrt(given.shape[1]))
    witness = found.witness and (found.witness[0], found.witness[1].T)
    return replace(found, factors=(found.factors[0], found.factors[1].T), witness=witness)


def scale_matrix(matrix: ArrayLike, *, steps: str = "long", tol: float = 1e-10, max_steps: int = 100_000) -> Balancing:
    """Find positive r and c such that the n × m matrix rᵢ Aᵢⱼ cⱼ has row sums of 1 and column sums of n/m.

    Parameters
    ----------
    matrix
        The matrix A, with no negative entry.
    steps, tol, max_steps
        As for `scale_tensor`.

    Returns
    -------
    Balancing
        Its `factors` are (r, c). Whether it is `scalable` depends only on where the zeros are, and is decided exactly.
        If the factors that would meet the tolerance are beyond floating-point numbers, it has finite ones and their
        `error`, and has not `converged`.

    Raises
    ------
    InputError
        If an entry is negative or not finite, or a setting makes no sense.

    Examples
    --------
    >>> import treemeans as tm
    >>> tm.solvers.scale_matrix([[1, 4], [1, 1]]).scaled.round(4).tolist()
    [[0.3333, 0.6667], [0.6667, 0.3333]]
    """
    given, scaler = finite_array(matrix, "the matrix"), _Scaler(steps, tol, max_steps)
    if given.ndim != 2 or not given.size:
        raise InputError(f"the matrix must have rows and columns, not the shape {given.shape}")
    if (negative := np.argwhere(given < 0)).size:
        raise InputError(f"matrix scaling needs entries of 0 or more, but the entry {negative[0].tolist()} is negative")
    n, m = given.shape
    if witness := hall_witness(given > 0):
        return scaler.outcome(given, [np.ones(n), np.ones(m)], _matrix_error(given), witness, False)
    logs = np.log(given, out=np.full(given.shape, -np.inf), where=given > 0)
    x = -logs.max(axis=1)
    y = -(logs + x[:, None]).max(axis=0)
    for doublings in range(MOST_BALLS):
        if not scaler.open:
            break
        point = scaler.minimise(LogSum(logs + x[:, None] + y), math.sqrt(n + m) * 2**doublings, max(n, m))
        # The objective is convex, so a part of the step that keeps the factors in range is still progress.
        for fraction in np.linspace(1, 0, 33):
            exponents = _centred(logs, x + fraction * point[:n], y + fraction * point[n:])
            if max(np.abs(part).max() for part in exponents) <= LARGEST_LOG:
                break
            scaler.open = False
        x, y = exponents
    factors = [np.exp(np.clip(part, -LARGEST_LOG, LARGEST_LOG)) for part in _centred(logs, x, y)]
    # The error is that of the factors returned. With mantissas and exponents apart, no partial product overflows.
    mantissas, powers = zip(*map(np.frexp, (factors[0][:, None], given, factors[1])), strict=True)
    scaled = np.ldexp(math.prod(mantissas), sum(powers))
    return scaler.outcome(scaled, factors, _matrix_error(scaled), None, True)


def _centred(logs: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The same scaling with a total of n, and with exponents as near 0 as a shift from rows to columns can put them."""
    x = x - np.logaddexp.reduce(logs + x[:, None] + y, axis=None) + math.log(len(x))
    shift = (max(x.max(), -y.min()) - max(-x.min(), y.max())) / 2
    return x - shift, y + shift


def _balance(tensor: Array, axes: Sequence[int]) -> tuple[Array, list[Floats]]:
    """Multiply each slice by a power of 2, which is exact, to bring its largest entry near 1."""
    units = []
    for axis in axes:
        largest = np.abs(slices(tensor, axis)).max(axis=1)
        units.append(np.ldexp(1.0, np.clip(-np.frexp(largest)[1], -1000, 1000)))
        tensor = act([np.diag(units[-1])], tensor, [axis])
    return tensor, units


def _tensor_error(state: Array, axes: Sequence[int]) -> float:
    return max(float(np.abs(len(part) * np.linalg.eigvalsh(part) - 1).max()) for part in overlaps(state, state, axes))


def _matrix_error(matrix: Floats) -> float:
    n, m = matrix.shape
    return float(max(np.abs(matrix.sum(axis=1) - 1).max(), np.abs(matrix.sum(axis=0) * m / n - 1).max()))


__getattr__ = moved_from(__name__)
