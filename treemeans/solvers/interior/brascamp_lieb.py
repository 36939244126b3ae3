"""Brascamp–Lieb constants (Hirai et al., problem D), as the capacity of an operator with prescribed marginals.

By Lieb's theorem Gaussians attain the constant, or come as near as one likes. The best of them make the data geometric:
each map has orthonormal rows, and Σ qₖ Lₖᵀ Lₖ = I. Those are the two marginals of the operator that stacks the maps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, floats
from treemeans.errors import InputError
from treemeans.pickles import public
from treemeans.solvers.certificate import BLURRED
from treemeans.solvers.interior.scaling import LARGEST_LOG, balance, scale_operator
from treemeans.solvers.result import standing
from treemeans.spaces.manifolds.base import finite_array
from treemeans.spaces.rounding import EPS, NOISE, UNDERFLOW

# Relative to its size, a map takes a direction to 0 if it leaves less than this of it, and dimensions this close agree.
ROUNDING = 1e-12
# Units that differ by more powers of 2 than this are worth a second try.
UNEQUAL = 10


@public("treemeans.solvers")
@dataclass(frozen=True, eq=False, kw_only=True)
class BrascampLieb:
    """The outcome of `brascamp_lieb`.

    Attributes
    ----------
    constant
        Infinite if there is a `witness`. Else the ratio that the `gaussians` attain, which is never above the constant.
    converged
        Whether there is a witness, or `error` is within 1e-10. Exponents that near finite ones may pass for them.
    error
        How far the data are from geometric after the best change of coordinates found. It is 0 at the best Gaussians.
    gaussians
        For each map, the matrix A of the function exp(−yᵀ A y / q). None if the constant is infinite.
    witness
        Orthonormal columns that span a subspace V with dim V > Σ qₖ dim(Lₖ V), for maps within rounding error of those
        given. Or they span the whole space, and its dimension is not Σ qₖ mₖ. Else None.
    """

    constant: float
    converged: bool
    error: float
    gaussians: tuple[Floats, ...] | None = None
    witness: Floats | None = None

    def __repr__(self) -> str:
        return f"<BrascampLieb: {standing(self.converged)}, constant {self.constant:.6g}>"


def brascamp_lieb(maps: Sequence[ArrayLike], exponents: ArrayLike, *, max_steps: int = 100_000) -> BrascampLieb:
    """The least C such that ∫ Π fₖ(Lₖ x)^qₖ dx ≤ C Π (∫ fₖ)^qₖ, for all functions fₖ ≥ 0.

    Parameters
    ----------
    maps
        The real matrices Lₖ. Each has n columns, and mₖ rows. A flat list is one row.
    exponents
        The numbers qₖ ≥ 0. In terms of norms, ∫ Π fₖ(Lₖ x) dx ≤ C Π ‖fₖ‖ₚ, they are the 1/pₖ.
    max_steps
        The most Newton steps.

    Returns
    -------
    BrascampLieb
        The `constant`, with a `witness` where it is infinite.

    Raises
    ------
    InputError
        If the maps differ in their columns, or the exponents do not fit them.

    Examples
    --------
    >>> import treemeans as tm
    >>> young = tm.solvers.brascamp_lieb([[1, 0], [0, 1], [1, -1]], [2 / 3, 2 / 3, 2 / 3])
    >>> young.converged, round(young.constant**2, 9)
    (True, 0.75)
    """
    given, powers = _checked(maps, exponents)
    counted, n = np.flatnonzero(powers), given[0].shape[1]
    if abs(powers @ [len(part) for part in given] - n) > ROUNDING * n:
        return _infinite(np.eye(n))
    found = _solve(given, powers, np.ones(n), max_steps)
    if found.witness is None:
        return found
    # A witness may be the work of very unequal units alone. Those in which the entries' logs are nearest 0 undo any.
    stack = np.vstack([given[k] for k in counted])
    rows, columns = np.nonzero(stack)
    pattern = np.hstack([np.eye(len(stack))[rows], np.eye(n)[columns]])
    logs = np.linalg.lstsq(pattern, -np.log2(np.abs(stack[rows, columns])), None)[0][len(stack) :]
    again = _solve(given, powers, 2.0 ** np.round(logs), max_steps) if np.ptp(logs) > UNEQUAL else found
    return again if again.converged and again.witness is None else found


def _infinite(witness: Floats) -> BrascampLieb:
    return BrascampLieb(constant=math.inf, converged=True, error=math.inf, witness=witness)


def _solve(given: list[Floats], powers: Floats, units: Floats, max_steps: int) -> BrascampLieb:
    """The constant, from the maps with their columns in these `units`."""
    counted, n = np.flatnonzero(powers), len(units)
    sizes, weights = np.array([len(given[k]) for k in counted]), powers[counted]
    # Units and orthonormal rows change the constant only by determinants, and make rounding errors alike all round.
    stack, (row_units, more) = balance(np.vstack([given[k] for k in counted]) * units, (0, 1))
    owners, units = np.repeat(np.arange(len(sizes)), sizes), units * more
    parts = [np.linalg.svd(stack[owners == k], full_matrices=False) for k in range(len(sizes))]
    if any(len(part.S) < size or part.S[-1] <= EPS * size * part.S[0] for part, size in zip(parts, sizes, strict=True)):
        return _infinite(np.eye(n))
    rows = np.vstack([part.Vh for part in parts])
    kraus, marginals = (owners == np.arange(len(sizes))[:, None])[:, :, None] * rows, (weights[owners], np.ones(n))
    found = scale_operator(kraus, marginals=marginals, triangular=True, max_steps=max_steps)
    for subspace in _subspaces(found.witness[1]) if found.witness else ():
        ranks = [np.linalg.matrix_rank(part.Vh @ subspace, ROUNDING) for part in parts]
        if subspace.shape[1] > weights @ ranks + ROUNDING * n:
            return _infinite(np.linalg.qr(units[:, None] * subspace)[0])
    # The ratio is worked out afresh from the factors' blocks, so it is a true one whatever the solver has reached.
    left, right = found.factors[0] * (owners[:, None] == owners), found.factors[1]
    scaled = (left.astype(np.longdouble) @ rows @ right).astype(np.float64)
    stretches = np.concatenate([part.S for part in parts])
    logs = np.log(np.diagonal(left)) - np.log(stretches) + np.log(row_units) - np.log(weights[owners]) / 2
    terms = np.concatenate([weights[owners] * logs, np.log(np.diagonal(right)), np.log(units)])
    volumes = np.maximum(np.linalg.svd(scaled, compute_uv=False), UNDERFLOW)
    # The rows are good to ε times their map's condition, and this is how much the volume changes with them.
    change = np.abs(right @ np.linalg.pinv(scaled) @ left).sum() * max(part.S[0] / part.S[-1] for part in parts)
    error = NOISE * np.abs(terms).sum() + 4 * EPS * (change + n * volumes[0] / volumes[-1])
    log_ratio = terms.sum() - np.log(volumes).sum() - error
    gaussians = [np.eye(len(part)) for part in given]
    with np.errstate(over="ignore", invalid="ignore"):
        for k, part in enumerate(parts):
            root = left[np.ix_(owners == k, owners == k)] / part.S @ part.U.T * row_units[owners == k]
            gaussians[counted[k]] = root.T @ root
    constant = math.exp(min(log_ratio, LARGEST_LOG))
    converged = bool(found.converged and error <= BLURRED and abs(log_ratio) < LARGEST_LOG)
    return BrascampLieb(constant=constant, converged=converged, error=found.error, gaussians=tuple(gaussians))


def _checked(maps: Any, exponents: ArrayLike) -> tuple[list[Floats], Floats]:
    listed = maps if hasattr(maps, "__iter__") else ()
    given = [np.atleast_2d(finite_array(part, f"map {k}")) for k, part in enumerate(listed)]
    if not given or any(part.ndim != 2 or not part.size or part.shape[1] != given[0].shape[1] for part in given):
        raise InputError("the maps must be a list of one or more matrices, all with the same number of columns")
    powers = floats("exponents", exponents)
    if powers.shape != (len(given),) or not ((powers >= 0) & (powers < math.inf)).all():
        raise InputError(f"give an exponent for each of the {len(given)} maps, finite and not negative")
    return given, powers


def _subspaces(direction: Floats) -> Iterator[Floats]:
    """The subspaces that exp(tX) stretches most, from a line on. If X is a witness, so is one of them."""
    values, vectors = np.linalg.eig(direction)
    vectors = vectors[:, np.argsort(-values.real)]
    for count in range(1, len(values)):
        yield np.linalg.svd(np.hstack([vectors[:, :count].real, vectors[:, :count].imag]))[0][:, :count]
