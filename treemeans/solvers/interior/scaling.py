"""Tensor and operator scaling, by minimising Kempf–Ness functions over balls (Theorem 6.9).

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
from treemeans.solvers.certificate import BLURRED, meets
from treemeans.solvers.interior.barriers import ball_barrier
from treemeans.solvers.interior.kempf_ness import KempfNess, LogSum, act, checked_tensor, normalised, overlaps, slices
from treemeans.solvers.interior.minimise import concordance
from treemeans.solvers.interior.null_cone import moment_map, orbit_witness, tensor_witness
from treemeans.solvers.interior.steps import NEAR_PATH, Program, central_path, is_short
from treemeans.solvers.problems import Settings
from treemeans.solvers.result import standing
from treemeans.spaces.manifolds.base import SLACK, Array, Manifold, finite_array
from treemeans.spaces.manifolds.hermitian import adjoint, hermitian, with_spectrum
from treemeans.spaces.manifolds.subgroups import Subgroup
from treemeans.spaces.rounding import EPS, NOISE

# A tensor's ball has this radius, which keeps its matrices well conditioned. A path leaves at EDGE of the radius.
RADIUS, EDGE = 8.0, 0.8
MOST_BALLS = 60
# The largest |log| of a factor of `scale_matrix`. Floating-point numbers overflow at 709.78, and down to minus this
# they keep all but two bits.
LARGEST_LOG = 709.7


@dataclass(frozen=True, eq=False, kw_only=True)
class Balancing:
    """The outcome of `scale_tensor`, `scale_operator`, `scale_matrix` or `minimise_norm`.

    Attributes
    ----------
    scaled
        The input with the `factors` applied.
    factors
        A matrix for each axis that was scaled. For `scale_matrix`, the diagonals.
    error
        The largest relative departure of a marginal of `scaled` from the one sought, in the spectral norm. For
        `minimise_norm`, the norm of the moment map.
    converged
        Whether `error` is within the tolerance. For `minimise_norm`, rounding must not have blurred the capacity.
    scalable
        True if the marginals are within the tolerance, or are known to come as near as one likes in exact arithmetic.
        False if there is a `witness`. Else None.
    witness
        If the input cannot be scaled: a traceless matrix X for each axis (for `scale_matrix`, its diagonal), such that
        the factors exp(tX) take the input to 0 as t grows. Except for a matrix, it holds for an input within
        rounding error of the given one. With `marginals`, it is the trace under those that is 0: for a tensor or an
        operator, the eigenvalues of X are paired with the marginal's in the order that the triangular factors keep.
    steps
        The number of Newton steps.
    capacity
        The least squared norm (for a matrix, the least sum) that factors of determinant 1 can give the input. It is
        the value at the factors found, plus its rounding error, so it is not too low. It is 0 if a witness says so.
        With `marginals`, the factors are triangular, and in place of the determinant is the product of their
        diagonal entries, each to the power of its share of the marginal. That may be 0 though other factors converge.
    """

    scaled: Array
    factors: tuple[Array, ...]
    error: float
    converged: bool
    scalable: bool | None
    witness: tuple[Array, ...] | None
    steps: int
    capacity: float = math.nan

    def __repr__(self) -> str:
        outcome = "cannot be scaled" if self.scalable is False else standing(self.converged)
        return f"<Balancing: {outcome}, error {self.error:.2g}, {self.steps} steps>"


class Scaler:
    """Minimises one Kempf–Ness function after another, within one budget of steps."""

    def __init__(self, steps: str, tol: float, max_steps: int) -> None:
        self.tol, self.max_steps = Settings.checked(tol, None, 0).tol, require_whole("max_steps", max_steps, 0)
        self.short, self.taken, self.open = is_short(steps), 0, max_steps > 0

    def minimise(self, function: KempfNess | LogSum, radius: float, sought: Floats | float) -> Any:
        """Follow the path until the gradient is small beside the masses `sought`, or until it nears the boundary.

        That leaves this `open`.
        """
        space: Manifold[Any] = function.space
        barrier, self.open = ball_barrier(space, function.start, radius), False
        beta_2 = function.compatibility[1] / math.sqrt(min(1.0, barrier.convexity))
        best = Program(space, function, barrier, barrier.theta, concordance(0.0, beta_2)).start(function.start)
        with progress.task("scaling") as advance:
            for move in islice(central_path(best, self.short), self.max_steps - self.taken):
                here, self.taken = move.after, self.taken + 1
                advance(1)
                on_path = here.t > 0 and here.decrement < NEAR_PATH
                if on_path and space.distance(function.start, here.frame.point) > EDGE * radius:
                    self.open = self.taken < self.max_steps
                    return here.frame.point
                best = min(here, best, key=lambda iterate: float(np.linalg.norm(iterate.objective.gradient / sought)))
                if np.linalg.norm(best.objective.gradient / sought) <= self.tol / 2:
                    break
        return best.frame.point

    def outcome(
        self, scaled: Array, factors: Any, error: float, witness: Any, log_capacity: float = 0.0, proved: bool = False
    ) -> Balancing:
        """What was found. It may be `proved` that the input can be scaled, though the tolerance was not met."""
        most = log_capacity + NOISE * (1 + abs(log_capacity) / 100)
        converged = not witness and meets(error, self.tol)
        return Balancing(
            scaled=scaled,
            factors=tuple(factors),
            error=error,
            converged=converged,
            scalable=False if witness else converged or proved or None,
            witness=tuple(witness) if witness else None,
            steps=self.taken,
            capacity=0.0 if witness else math.exp(most) if most < LARGEST_LOG else math.inf,
        )


def scale_tensor(
    tensor: ArrayLike,
    *,
    axes: Sequence[int] | None = None,
    marginals: Sequence[ArrayLike] | None = None,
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
    marginals
        Other marginals to reach, one for each of those axes: a positive-definite matrix, or its diagonal. All have one
        trace, which is the squared norm. Triangular factors are tried first, in each marginal's eigenbasis by rising
        eigenvalue. If they fail, the search starts again from random factors. From those it reaches any marginals that
        can be reached, with probability 1, so a `witness` is then for those starts.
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
    return _scale(*checked_tensor(tensor, axes), Scaler(steps, tol, max_steps), marginals, 1.0, False)


def _scale(
    given: Array, axes: Sequence[int], scaler: Scaler, marginals: Any, total: float, triangular: bool
) -> Balancing:
    """Scale a tensor to its marginals, or to uniform ones with the trace `total`."""
    spectra, bases = checked_marginals(marginals, [given.shape[axis] for axis in axes], total, matrices=True)
    given = given.astype(np.result_type(given, *bases))
    found = _scale_from(list(map(adjoint, bases)), given, axes, scaler, spectra, bases)
    if found.converged or triangular or not any(map(np.ptp, spectra)) or scaler.taken >= scaler.max_steps:
        return found
    rng, scaler.open = np.random.default_rng(0), True
    starts = [np.linalg.qr(rng.normal(size=basis.shape))[0] for basis in bases]
    again = _scale_from(starts, given, axes, scaler, spectra, bases)
    best = found if not (found.witness or again.witness) and found.error < again.error else again
    return replace(best, capacity=0.0 if again.witness else found.capacity, steps=scaler.taken)


def _scale_from(
    starts: list[Array], given: Array, axes: Sequence[int], scaler: Scaler, spectra: list[Floats], bases: list[Array]
) -> Balancing:
    """Apply unitary `starts`, then upper-triangular factors that make the marginals diagonal, then the `bases`."""
    balanced, units = balance(act(starts, given, axes), axes)
    factors, shares = [np.eye(len(unit), dtype=given.dtype) for unit in units], [part / part.sum() for part in spectra]
    if not given.any():
        return scaler.outcome(given, factors, 1.0, [0 * factor for factor in factors])
    witness = None
    for _ in range(MOST_BALLS):
        state = normalised(act(factors, balanced, axes))[0]
        if not scaler.open or _tensor_error(state, axes, shares) <= scaler.tol / 2:
            break
        point = scaler.minimise(KempfNess._aimed(state, axes, shares), RADIUS, min(map(min, shares)))
        factors = [adjoint(np.linalg.cholesky(part)) @ factor for part, factor in zip(point, factors, strict=True)]
        if scaler.open and (found := tensor_witness(balanced, axes, factors, shares)):
            parts = zip(found, units, starts, strict=True)
            witness = [adjoint(start) @ (part / unit[:, None] * unit) @ start for part, unit, start in parts]
            break
    log_norm = normalised(act(factors, balanced, axes))[1]
    # Ill-conditioned factors cancel, so the norm's rounding error is in proportion to that of the terms.
    terms = normalised(act(list(map(np.abs, factors)), np.abs(balanced), axes))[1]
    most = np.logaddexp(log_norm, terms + math.log(EPS * sum(map(len, units))))
    pivots = sum(
        p @ (np.log(np.diagonal(g).real) + np.log(unit)) for p, g, unit in zip(shares, factors, units, strict=True)
    )
    share = math.exp(-log_norm / len(axes))
    factors = [b @ (share * g * unit) @ a for b, g, unit, a in zip(bases, factors, units, starts, strict=True)]
    factors[0] *= math.sqrt(spectra[0].sum())
    # Extended precision, where there is any, keeps that cancellation from hiding part of the error.
    scaled = act(factors, given.astype(np.result_type(given, np.longdouble)), axes).astype(given.dtype)
    error = _tensor_error(act(list(map(adjoint, bases)), scaled, axes), axes, spectra)
    # On two axes, only an a × b block of zeros with a/n + b/m > 1 can prevent uniform marginals. It keeps the error
    # at 1/(2nm) or more.
    proved = len(axes) == 2 and not any(map(np.ptp, spectra)) and error < 0.5 / math.prod(map(len, units))
    return scaler.outcome(scaled, factors, error, witness, 2 * (most - pivots), proved)


def checked_marginals(
    given: Any, sizes: Sequence[int], total: float, matrices: bool
) -> tuple[list[Floats], list[Array]]:
    """A user's marginals, or uniform ones with this `total`. For `matrices`: their spectra and eigenbases."""
    given = [np.full(n, total / n) for n in sizes] if given is None else given
    if not hasattr(given, "__len__") or len(given) != len(sizes):
        raise InputError(f"give {len(sizes)} marginals, one for each axis that is scaled")
    spectra, bases = [], []
    for number, (part, n) in enumerate(zip(given, sizes, strict=True)):
        array = finite_array(part, f"marginal {number}", allows_complex=matrices)
        if matrices and array.shape == (n, n) and np.abs(array - adjoint(array)).max() <= SLACK * np.abs(array).max():
            array, basis = np.linalg.eigh(hermitian(array))
            bases.append(basis)
        elif array.shape != (n,) or array.imag.any():
            raise InputError(f"marginal {number} must be {n} real numbers{', or a Hermitian matrix' * matrices}")
        elif matrices:
            order = np.argsort(array.real, kind="stable")
            array = array.real[order]
            bases.append(np.eye(n)[:, order])
        if not array.min() > 0:
            raise InputError(f"marginal {number} must be positive, but has {array.min():.3g}: drop what is to be 0")
        spectra.append(array)
    if np.ptp(totals := [float(part.sum()) for part in spectra]) > SLACK * totals[0]:
        raise InputError(f"the marginals must all have one total, not {', '.join(f'{part:.9g}' for part in totals)}")
    return spectra, bases


def minimise_norm(
    vector: ArrayLike, generators: ArrayLike, *, steps: str = "long", tol: float = 1e-10, max_steps: int = 100_000
) -> Balancing:
    """Find the g of a group for which g v is shortest, where its moment map is 0 (Hirai et al., section 1.4).

    Parameters
    ----------
    vector, generators
        As for `KempfNess`: a real or complex array v, and matrices that generate the group's Lie algebra.
    steps, tol, max_steps
        As for `scale_tensor`.

    Returns
    -------
    Balancing
        Its `scaled` is g v, its one factor is g, and its `capacity` is the squared norm of g v. If the norm can fall
        to 0, it may have a `witness`: a matrix X of the algebra such that exp(tX) v tends to 0.

    Raises
    ------
    InputError
        If the generators do not fit the vector, their algebra lacks their adjoints, or a setting makes no sense.
    """
    given, group, scaler = checked_tensor(vector, None)[0], Subgroup(generators), Scaler(steps, tol, max_steps)
    factor = KempfNess(np.ones_like(given), generators=group).start
    if not given.any():
        return scaler.outcome(given, [factor], 1.0, [0 * factor])
    witness = None
    for _ in range(MOST_BALLS):
        if not scaler.open or witness is not None:
            break
        point = scaler.minimise(KempfNess(factor @ given.ravel(), generators=group), RADIUS, 1.0)
        # The point has drifted off the group by ε times its condition, and its log is easily put back.
        values, basis = np.linalg.eigh(point)
        values, basis = np.linalg.eigh(group.project(with_spectrum(basis, np.log(values))))
        factor = with_spectrum(basis, np.exp(values / 2)) @ factor
        witness = orbit_witness(given.ravel(), group, factor) if scaler.open else None
    scaled = (factor @ given.ravel().astype(np.result_type(given, np.longdouble))).astype(factor.dtype)
    error, log_norm = float(np.linalg.norm(moment_map(scaled, group))), normalised(scaled)[1]
    # Unless it is diagonal, the factor is in the group only to the rounding of its largest entries, and v leaks.
    mixes, first = np.count_nonzero(factor) > len(factor), normalised(given)[1]
    leak = math.log(4 * EPS) + (normalised(factor)[1] + first if mixes else log_norm)
    proof, most = None if witness is None else [witness], min(np.logaddexp(log_norm, leak), first)
    found = scaler.outcome(scaled.reshape(given.shape), [factor], error, proof, 2 * most)
    sharp = proof or leak - log_norm <= math.log(max(tol, BLURRED))
    return found if sharp else replace(found, converged=False, scalable=None)


def scale_operator(
    kraus: ArrayLike,
    *,
    marginals: Sequence[ArrayLike] | None = None,
    triangular: bool = False,
    steps: str = "long",
    tol: float = 1e-10,
    max_steps: int = 100_000,
) -> Balancing:
    """Find invertible L and R such that the n × m matrices Bᵢ = L Aᵢ R have Σ Bᵢ Bᵢ* = I and Σ Bᵢ* Bᵢ = (n/m) I.

    Parameters
    ----------
    kraus
        The list of the real or complex matrices Aᵢ.
    marginals
        Other values for those two sums, as for `scale_tensor`.
    triangular
        Try only triangular factors, and so keep any blocks that the matrices have.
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

    Examples
    --------
    Horn's problem: matrices with the eigenvalues (3, 1) and (4, 2), whose sum has (6, 4).

    >>> import numpy as np
    >>> import treemeans as tm
    >>> kraus = np.zeros((2, 4, 2))
    >>> kraus[0, :2], kraus[1, 2:] = np.random.default_rng(0).normal(size=(2, 2, 2))
    >>> found = tm.solvers.scale_operator(kraus, marginals=([3, 1, 4, 2], [6, 4]), triangular=True)
    >>> a, b = (block.T @ block for block in found.scaled)
    >>> np.linalg.eigvalsh([a, b, a + b]).round(6).tolist()
    [[1.0, 3.0], [2.0, 4.0], [4.0, 6.0]]
    """
    given = finite_array(kraus, "the list of matrices", allows_complex=True)
    if given.ndim != 3:
        raise InputError(f"give a list of matrices of one shape, not an array of the shape {given.shape}")
    if marginals is not None and hasattr(marginals, "__len__") and len(marginals) == 2:
        # R acts on its axis as Rᵀ, whose marginal is the transpose of the second sum.
        marginals = [marginals[0], finite_array(marginals[1], "marginal 1", allows_complex=True).T]
    scaler = Scaler(steps, tol, max_steps)
    found = _scale(*checked_tensor(given, (1, 2)), scaler, marginals, given.shape[1], triangular)
    witness = found.witness and (found.witness[0], found.witness[1].T)
    return replace(found, factors=(found.factors[0], found.factors[1].T), witness=witness)


def balance(tensor: Array, axes: Sequence[int]) -> tuple[Array, list[Floats]]:
    """Multiply each slice by a power of 2, which is exact, to bring its largest entry near 1."""
    units = []
    for axis in axes:
        largest = np.abs(slices(tensor, axis)).max(axis=1)
        units.append(np.ldexp(1.0, np.clip(-np.frexp(largest)[1], -1000, 1000)))
        tensor = act([np.diag(units[-1])], tensor, [axis])
    return tensor, units


def _tensor_error(state: Array, axes: Sequence[int], spectra: Sequence[Floats]) -> float:
    parts = zip(overlaps(state, state, axes), map(np.sqrt, spectra), strict=True)
    return max(float(np.abs(np.linalg.eigvalsh(part / roots / roots[:, None]) - 1).max()) for part, roots in parts)
