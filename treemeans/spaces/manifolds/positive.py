"""Positive-definite matrices with the affine-invariant metric.

At P = G G*, the map X ↦ G⁻¹ X G⁻* is an isometry that takes P to the identity. All the work is done there.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole
from treemeans.pickles import public
from treemeans.spaces.manifolds.base import SLACK, Array, ArrayManifold, x_coth_x
from treemeans.spaces.manifolds.hermitian import Factors, adjoint, flatten, hermitian, spectra, unflatten, with_spectrum
from treemeans.spaces.manifolds.protocol import Logs, OutOfRange
from treemeans.spaces.protocols import Hessian
from treemeans.spaces.rounding import EPS

# Up to this log of an eigenvalue, a step is added to the point as a change, which keeps every digit of a short one.
SHORT_STEP = 0.5


@public("treemeans.spaces")
class PositiveDefinite(ArrayManifold):
    """Real symmetric or complex Hermitian n × n positive-definite matrices, with d(P, Q) = ‖log(P^-½ Q P^-½)‖_F.

    Tangent vectors are Hermitian matrices, with the inner product tr(P⁻¹ U P⁻¹ V). Results are complex if any
    input is. A matrix that is singular to working precision is refused.
    """

    allows_complex = True
    # Hirai et al., Lemma 5.6 and Theorem 1.4.
    steepest_curvature, constant_curvature, concordance = 0.5, False, 2.0

    def __init__(self, n: int) -> None:
        self.n = require_whole("the dimension n of PositiveDefinite(n)", n)
        self.shape = (self.n, self.n)

    def __repr__(self) -> str:
        return f"PositiveDefinite({self.n})"

    @property
    def origin(self) -> Array:
        """The identity matrix."""
        return np.eye(self.n)

    def standardise(self, stack: Array) -> Array:
        """Check the matrices, and remove any rounding error from their symmetry."""
        sizes = np.sqrt(np.abs(np.diagonal(stack, axis1=1, axis2=2)))
        matrices = _require_hermitian(stack, sizes[:, :, None] * sizes[:, None, :], "the matrix")
        Factors(matrices)
        return matrices

    def accept_tangent(self, point: Array, vector: Any) -> Array:
        """Check that a tangent vector is Hermitian."""
        vector = super().accept_tangent(point, vector)
        return _require_hermitian(vector, np.abs(vector).max(), "the tangent vector")

    def frame(self, point: Array, *others: Array) -> "MatrixFrame":
        """Coordinates in the basis G E G*, for the Cholesky factor G and the standard Hermitian matrices E."""
        return MatrixFrame(point.astype(np.result_type(point, *others), copy=False))

    def pack(self, points: Sequence[Array]) -> Factors:
        """The matrices with their Cholesky factors."""
        return Factors(np.array(points))

    def guess(self, packed: Factors, weights: Floats) -> Array:
        """The midpoint of the arithmetic and harmonic means, taken at determinant 1, times the mean's determinant."""
        heaviest: Array = packed.matrices[np.argmax(weights)]
        if (packed.matrices[weights > 0] == heaviest).all():
            return heaviest
        sizes = np.log(np.diagonal(packed.factors, axis1=1, axis2=2).real).mean(axis=1)
        scales = np.exp(sizes)[:, None, None]
        roots, inverses = packed.factors / scales, packed.inverses * scales
        try:
            arithmetic = Factors(np.tensordot(weights, roots @ adjoint(roots), 1))
            inverse = Factors(np.tensordot(weights, adjoint(inverses) @ inverses, 1)).inverses
            bases, logs, _ = spectra((arithmetic.inverses @ adjoint(inverse))[None])
            middle = logs[0] / 2 + 2 * (weights @ sizes)
            size = 2 * np.log(np.diagonal(arithmetic.factors).real).mean() + logs[0].mean() / 2
            return _exponential(arithmetic.factors @ bases[0], middle - size)
        except OutOfRange:
            return heaviest

    def along(self, a: Array, b: Array, t: float) -> Array:
        """A^½ (A^-½ B A^-½)^t A^½."""
        if np.array_equal(a, b):
            return b
        ends = self.pack([a, b])
        bases, logs, _ = spectra(ends.inverses[:1] @ ends.factors[1:])
        return _exponential(ends.factors[0] @ bases[0], t * logs[0])


class MatrixFrame:
    """A `Frame` at a positive-definite matrix."""

    def __init__(self, point: Array) -> None:
        self.point, self.dimension = point, _dimension(point)

    @cached_property
    def _own(self) -> Factors:
        return Factors(self.point)

    @property
    def factor(self) -> Array:
        """The lower-triangular G with G G* equal to the point."""
        return self._own.factors

    @property
    def error(self) -> float:
        """How far the point that the factor stands for may be from this one."""
        return float(2 * EPS * self._own.conditions)

    def coordinates(self, vector: Array) -> Floats:
        return self.flattened(self._own.inverses @ vector @ adjoint(self._own.inverses))

    def vector(self, coordinates: Floats) -> Array:
        return hermitian(self.factor @ self.unflattened(coordinates) @ adjoint(self.factor))

    def exp(self, step: Floats) -> Array:
        """G exp(V) G*."""
        logs, basis = np.linalg.eigh(self.unflattened(step))
        if np.abs(logs).max() > SHORT_STEP:
            return _exponential(self.factor @ basis, logs)
        moved = self.point + with_spectrum(self.factor @ basis, np.expm1(logs))
        return Factors(hermitian(moved)).matrices

    def transport(self, step: Floats, coordinates: Floats) -> Array:
        """G exp(V/2) W exp(V/2) G*."""
        logs, basis = np.linalg.eigh(self.unflattened(step))
        carry = self.factor @ with_spectrum(basis, np.exp(logs / 2))
        return hermitian(carry @ self.unflattened(coordinates) @ adjoint(carry))

    def logs(self, packed: Factors) -> Logs:
        """log(G⁻¹ Pᵢ G⁻*) for each input."""
        bases, logs, errors = spectra(self._own.inverses @ packed.factors)
        same = (packed.matrices == self.point).all(axis=(1, 2))
        logs[same] = 0
        errors = np.where(same, 0.0, errors + 2 * EPS * (packed.conditions + self._own.conditions))
        return Logs(flatten(with_spectrum(bases, logs)), (logs**2).sum(axis=1), errors, partial(_hessian, bases, logs))

    def busemann(self, direction: Floats, point: Array) -> tuple[float, Array]:
        """−Σ λⱼ log Dⱼ, where point = N D N* in the direction's eigenbasis, with its eigenvalues λ rising.

        N is unit lower triangular, so it fixes the ray's end (Bridson and Haefliger, Proposition II.10.69).
        """
        speeds, basis = np.linalg.eigh(self.unflattened(direction))
        root = adjoint(basis) @ self._own.inverses @ Factors(point).factors
        triangle = adjoint(np.linalg.qr(adjoint(root)).R)
        value = -2 * float(speeds @ np.log(np.abs(np.diagonal(triangle))))
        return value, hermitian(with_spectrum(self.factor @ basis @ triangle, -speeds))

    def flattened(self, matrix: Array) -> Floats:
        """The coordinates of the tangent vector G V G*, from V."""
        return flatten(matrix)

    def unflattened(self, coordinates: Floats) -> Array:
        """V, from those coordinates."""
        return unflatten(coordinates, len(self.point), self.point.dtype)


def _hessian(bases: Array, logs: Floats, weights: Floats) -> Hessian:
    """In the eigenbasis of a log λ, the Hessian of d²/2 multiplies entry (j, k) by x coth x, x = (λⱼ − λₖ)/2."""
    counted, n = weights > 0, logs.shape[1]
    bases, logs = bases[counted], logs[counted]
    gains = x_coth_x(logs[:, :, None] / 2 - logs[:, None, :] / 2)
    gains *= weights[counted, None, None]
    # With the bases side by side, two of the four products are each one large product.
    adjoints = np.ascontiguousarray(adjoint(bases))
    column, row = adjoints.reshape(-1, n), adjoint(adjoints.reshape(-1, n))

    def times(vector: Floats) -> Floats:
        turned = (column @ unflatten(vector, n, bases.dtype)).reshape(-1, n, n) @ bases
        turned *= gains
        return flatten(row @ (turned @ adjoints).reshape(-1, n))

    return Hessian(times, np.full(_dimension(bases), gains.sum() / n**2))


def _dimension(matrices: Array) -> int:
    """The number of real coordinates of a Hermitian matrix of this size and type."""
    n = matrices.shape[-1]
    return int(n * n if np.iscomplexobj(matrices) else n * (n + 1) // 2)


def _exponential(basis: Array, logs: Floats) -> Array:
    """B exp(Λ) B*, if floating-point numbers can hold it."""
    with np.errstate(over="ignore", invalid="ignore"):
        root = basis * np.exp(logs / 2)
        return Factors(hermitian(root @ adjoint(root))).matrices


def _require_hermitian(matrices: Array, sizes: Any, noun: str) -> Array:
    if (faults := np.argwhere(np.abs(matrices / 2 - adjoint(matrices) / 2) > SLACK * sizes)).size:
        row, column = faults[0, -2:]
        kind = "Hermitian" if np.iscomplexobj(matrices) else "symmetric (Hermitian)"
        raise InputError(f"{noun} is not {kind}: see the entries [{row}, {column}] and [{column}, {row}]")
    return hermitian(matrices)
