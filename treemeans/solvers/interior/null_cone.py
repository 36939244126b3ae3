"""Proofs that a tensor cannot be scaled.

By the Hilbert–Mumford criterion, the proof is a traceless Xⱼ for each axis such that exp(tX₁) ⊗ … ⊗ exp(tXₖ) takes
the tensor to 0. A tensor with uniform marginals has the least norm in its orbit, so this orbit holds none.

For other marginals the factors are triangular, and the proof is that the tensor shrinks faster than the marginals'
Busemann functions grow. It then holds for all triangular factors in those bases.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator, lsqr

from treemeans.arrays import Flags, Floats
from treemeans.solvers.interior.kempf_ness import act, differential, normalised, overlaps
from treemeans.spaces.manifolds.base import Array
from treemeans.spaces.manifolds.hermitian import adjoint, with_spectrum
from treemeans.spaces.manifolds.subgroups import IN_SPAN, Subgroup

# A tensor this close to one that cannot be scaled, relative to its norm, is that one with rounding errors.
NEGLIGIBLE = 1e-14
# Marginals this near the uniform ones point in no direction.
UNIFORM = 1e-9
# An entry counts as shrinking if its rate is this share of the marginals' departure, so rounding cannot make it so.
SHRINKING = 0.01
# Gauss–Newton steps must halve the forbidden entries each time, from this norm down. Each is solved to SHEAR_TOL.
FIRST_RESIDUAL, SHEAR_TOL = 0.2, 1e-10
# A step that is longer than this is near no solution, and its exponential may overflow.
LONGEST_SHEAR = 20.0


def tensor_witness(
    tensor: Array, axes: Sequence[int], factors: Sequence[Array], spectra: Sequence[Floats]
) -> list[Array] | None:
    """Try to read a proof from upper-triangular `factors` that have shrunk the tensor, in search of these `spectra`.

    If the norm can fall to 0, the departure of the scaled tensor's marginals tends to a proof, which the factors carry
    back to the tensor. In its eigenbasis, every entry that exp(tX) does not shrink must be zero.
    """
    state, weights, bases, free = normalised(act(factors, tensor, axes))[0], [], [], []
    for marginal, factor, spectrum in zip(overlaps(state, state, axes), factors, spectra, strict=True):
        # The factors are free only among equal eigenvalues, so the proof must not mix the others.
        values, vectors = np.empty(len(spectrum)), np.zeros_like(marginal)
        ranks = np.cumsum(np.diff(spectrum, prepend=0.0) > NEGLIGIBLE)
        free.append(ranks[:, None] <= ranks)
        for tied in (np.flatnonzero(ranks == rank) for rank in np.unique(ranks)):
            values[tied], vectors[np.ix_(tied, tied)] = np.linalg.eigh(marginal[np.ix_(tied, tied)])
        order = np.argsort(values - spectrum, kind="stable")
        weights.append((spectrum - values)[order] - spectrum @ (spectrum - values))
        bases.append(_orthonormal((adjoint(vectors) @ factor)[order]))
    if (size := float(np.linalg.norm(np.concatenate([part - part.mean() for part in weights])))) < UNIFORM:
        return None
    weights = [part / size for part in weights]
    shapes = [[-1 if other == axis else 1 for other in range(tensor.ndim)] for axis in axes]
    rates = reduce(np.add, (part.reshape(shape) for part, shape in zip(weights, shapes, strict=True)))
    forbidden = np.broadcast_to(rates > -SHRINKING * size, tensor.shape)
    tensor, residual = normalised(tensor)[0], FIRST_RESIDUAL
    while True:
        residual, before = float(np.linalg.norm(act(bases, tensor, axes)[forbidden])), residual
        if residual <= NEGLIGIBLE:
            return [with_spectrum(adjoint(basis), part) for basis, part in zip(bases, weights, strict=True)]
        if residual > before / 2:
            return None
        shears = _shears(tensor, axes, bases, free, forbidden)
        bases = [_orthonormal(basis @ shear) for basis, shear in zip(bases, shears, strict=True)]


def _orthonormal(rows: Array) -> Array:
    """Orthonormal rows, of which the first few always span what the first few given do."""
    return adjoint(np.linalg.qr(adjoint(rows))[0])


def _shears(
    tensor: Array, axes: Sequence[int], bases: Sequence[Array], free: Sequence[Flags], forbidden: Flags
) -> list[Array]:
    """A Gauss–Newton step: the factors near I, changed only where `free`, that best cancel the forbidden entries."""
    ends = np.cumsum([mask.size for mask in free])

    def matrices(vector: Array) -> list[Array]:
        return [mask * part.reshape(mask.shape) for part, mask in zip(np.split(vector, ends[:-1]), free, strict=True)]

    def forward(vector: Array) -> Array:
        return np.ravel(forbidden * act(bases, differential(matrices(vector), tensor, axes), axes))

    def backward(image: Array) -> Array:
        parts = overlaps(act(list(map(adjoint, bases)), forbidden * image.reshape(tensor.shape), axes), tensor, axes)
        return np.concatenate([(mask * part).ravel() for part, mask in zip(parts, free, strict=True)])

    operator = LinearOperator((tensor.size, int(ends[-1])), matvec=forward, rmatvec=backward, dtype=tensor.dtype)
    target = np.ravel(-act(bases, tensor, axes) * forbidden)
    step = lsqr(operator, target, atol=SHEAR_TOL, btol=SHEAR_TOL, iter_lim=500)[0]
    return [np.eye(len(part)) + part for part in matrices(step)]


def orbit_witness(vector: Array, group: Subgroup, factor: Array) -> Array | None:
    """The same for any group: a Hermitian X of its algebra such that exp(tX) takes the vector to 0."""
    vector, residual = normalised(vector)[0], FIRST_RESIDUAL
    moment = np.tensordot(moment_map(factor @ vector, group), group.axes, 1)
    if (size := float(np.linalg.norm(moment))) < UNIFORM:
        return None
    values, basis = np.linalg.eigh(moment / size)
    forbidden, rows = values < SHRINKING * size, adjoint(basis) @ factor
    while True:
        # The Hermitian matrix with the flag of these rows is in the algebra. Projecting it there undoes their rounding.
        witness = group.project(with_spectrum(adjoint(_orthonormal(rows)), -values))
        rising, basis = np.linalg.eigh(-witness)
        rows, kept = adjoint(basis), adjoint(basis)[forbidden]
        residual, before = float(np.linalg.norm(kept @ vector)), residual
        if residual <= NEGLIGIBLE and (rising[~forbidden] > SHRINKING * size / 2).all():
            return witness
        if not residual < before / 2:
            return None
        moves, target = (group.algebra @ vector) @ kept.T, -kept @ vector
        step = np.linalg.lstsq(np.hstack([moves.real, moves.imag]).T, np.append(target.real, target.imag), IN_SPAN)[0]
        if np.linalg.norm(shear := np.tensordot(step, group.algebra, 1), 2) > LONGEST_SHEAR:
            return None
        rows = rows @ expm(shear)


def moment_map(vector: Array, group: Subgroup) -> Floats:
    """The gradient of a vector's Kempf–Ness function at the identity, along the group's axes."""
    state = normalised(vector)[0]
    return np.asarray((group.axes @ state @ state.conj()).real)
