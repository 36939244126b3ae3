"""The positive-definite matrices of a group that holds its adjoints: a convex subset (Hirai et al., Corollary 1.5)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole
from treemeans.pickles import public
from treemeans.spaces.manifolds.base import SLACK, Array, finite_array
from treemeans.spaces.manifolds.hermitian import Factors, adjoint, flatten, hermitian, with_spectrum
from treemeans.spaces.manifolds.positive import MatrixFrame, PositiveDefinite
from treemeans.spaces.manifolds.protocol import Logs
from treemeans.spaces.protocols import Hessian
from treemeans.spaces.rounding import EPS

# A matrix of norm 1 is in a span if it is this near it.
IN_SPAN = 1e-8
# It is clearly outside if it is this far off. Between the two, it may be a matrix of the span that has lost digits.
OUTSIDE = 1e-5


class SubgroupFrame(MatrixFrame):
    """A `Frame` of a subset. `down` takes rows of the whole space's coordinates to its own, and `up` embeds those."""

    def __init__(self, point: Array, down: Callable[[Floats], Floats], up: Callable[[Floats], Floats]) -> None:
        super().__init__(point)
        self.down, self.up, self.dimension = down, up, len(down(np.zeros(self.dimension)))

    def flattened(self, matrix: Array) -> Floats:
        """The coordinates of the part of G V G* that is tangent to the subset."""
        return self.down(super().flattened(matrix))

    def unflattened(self, coordinates: Floats) -> Array:
        return super().unflattened(self.up(coordinates))

    def logs(self, packed: Factors) -> Logs:
        """Geodesics between points of the subset stay in it, so these are the whole space's."""
        logs = super().logs(packed)

        def hessian(weights: Floats) -> Hessian:
            whole = logs.hessian(weights)
            return Hessian(lambda vector: self.down(whole.times(self.up(vector))), whole.diagonal[: self.dimension])

        return replace(logs, vectors=self.down(logs.vectors), hessian=hessian)


@public("treemeans.spaces")
class UnitDeterminant(PositiveDefinite):
    """The matrices of `PositiveDefinite` whose determinant is 1: the shapes of covariances, without their sizes.

    A tangent vector U at P has tr(P⁻¹ U) = 0. A matrix whose determinant is off by more than rounding is refused.
    """

    def __init__(self, n: int) -> None:
        super().__init__(require_whole("the dimension n of UnitDeterminant(n)", n, 2))

    def __repr__(self) -> str:
        return f"UnitDeterminant({self.n})"

    def standardise(self, stack: Array) -> Array:
        """Check the matrices, and scale those whose determinant is off by more than their last digits explain."""
        own = Factors(super().standardise(stack))
        sizes = 2 * np.log(np.diagonal(own.factors, axis1=1, axis2=2).real).mean(axis=1)
        if (off := np.abs(sizes) > np.maximum(SLACK, EPS * own.conditions)).any():
            raise InputError(f"the determinant must be 1: divide the matrix by {np.exp(sizes[off][0]):.9g}")
        return np.asarray(
            own.matrices / np.where(np.abs(sizes) > EPS * own.conditions, np.exp(sizes), 1)[:, None, None]
        )

    def accept_tangent(self, point: Array, vector: ArrayLike) -> Array:
        """Check that a tangent vector keeps the determinant."""
        accepted = super().accept_tangent(point, vector)
        whole = super().frame(point, accepted).coordinates(accepted)
        if abs(whole[: self.n].sum()) > SLACK * np.abs(whole).sum():
            raise InputError("a tangent vector U at P must keep the determinant: the trace of P⁻¹ U must be 0")
        return accepted

    def frame(self, point: Array, *others: Array) -> SubgroupFrame:
        """The whole space's coordinates, reflected so that the trace is the first, and without that one."""
        point = point.astype(np.result_type(point, *others), copy=False)
        mirror = np.zeros(MatrixFrame(point).dimension)
        mirror[: self.n] = self.n**-0.5 + np.eye(1, self.n)[0]

        def reflect(rows: Floats) -> Floats:
            return np.asarray(rows - np.multiply.outer(rows @ mirror, mirror / mirror[0]))

        return SubgroupFrame(point, lambda rows: reflect(rows)[..., 1:], lambda row: reflect(np.append(0.0, row)))


class Subgroup(PositiveDefinite):
    """The matrices g* g, for g in the group whose Lie algebra the `generators` make. It is complex if they are.

    Attributes
    ----------
    algebra
        An orthonormal basis of that algebra, over the reals.
    axes
        One of its Hermitian matrices, which are the tangent vectors at the identity.
    """

    def __init__(self, generators: ArrayLike) -> None:
        given = finite_array(generators, "the list of generators", allows_complex=True)
        if given.ndim != 3 or given.shape[1] != given.shape[2] or not given.any():
            raise InputError(f"the generators must be square matrices, not all zero, but have the shape {given.shape}")
        super().__init__(given.shape[1])
        given = np.array([part / np.abs(part).max() for part in given if part.any()])
        given, rng = np.concatenate([given, 1j * given]) if np.iscomplexobj(given) else given, np.random.default_rng(0)
        basis = _beyond(given[:0], given, 0.0)
        while True:
            # If any bracket leaves the span, that of two random elements does. Only those that leave it most are
            # taken, since scaling up a short remainder would scale up its rounding error too.
            a, b = np.tensordot(rng.normal(size=(2, len(basis) + 4, len(basis))), basis, 1) / len(basis) ** 0.5
            if not len(more := _beyond(basis, a @ b - b @ a, 0.3)):
                break
            basis = np.concatenate([basis, more])
        if len(_beyond(basis, adjoint(basis), 0.0)):
            raise InputError("the group must hold the adjoint of each generator: write them in an orthonormal basis")
        self.algebra, self.axes = basis, _beyond(basis[:0], hermitian(basis), 0.0)
        if not len(self.axes):
            raise InputError("these generators only rotate, so they change no norm: give those of the complex group")

    def __repr__(self) -> str:
        return f"<the positive-definite {self.n} × {self.n} matrices of a group: {len(self.axes)} dimensions>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Subgroup) and np.array_equal(other.axes, self.axes)

    __hash__ = PositiveDefinite.__hash__

    @property
    def origin(self) -> Array:
        return np.eye(self.n, dtype=self.axes.dtype)

    def project(self, matrices: Array) -> Array:
        """The nearest Hermitian matrices of the algebra."""
        return np.tensordot(np.tensordot(matrices, self.axes.conj(), ((-2, -1), (1, 2))).real, self.axes, 1)

    def standardise(self, stack: Array) -> Array:
        """Check that the log of each matrix is in the algebra."""
        own = Factors(super().standardise(stack))
        bases, roots, _ = np.linalg.svd(own.factors)
        logs = with_spectrum(bases, 2 * np.log(roots))
        if (np.abs(logs - self.project(logs)).max(axis=(1, 2)) > np.maximum(SLACK, EPS * own.conditions)).any():
            raise InputError("the matrix is not in the group")
        return own.matrices

    def guess(self, packed: Factors, weights: Floats) -> Array:
        """The heaviest input, since the whole space's guess may be outside the group."""
        return np.array(packed.matrices[np.argmax(weights)])

    def frame(self, point: Array, *others: Array) -> SubgroupFrame:
        """The `axes`, carried to the point by its root. That is in the group, and its Cholesky factor may not be."""
        point = point.astype(np.result_type(point, self.axes, *others), copy=False)
        left, _, right = np.linalg.svd(MatrixFrame(point).factor)
        rows = flatten(adjoint(left @ right) @ self.axes @ (left @ right))
        return SubgroupFrame(point, lambda whole: whole @ rows.T, lambda row: row @ rows)


def _beyond(basis: Array, matrices: Array, share: float) -> Array:
    """Orthonormal directions, over the reals, in which `matrices` leave a span by over this `share` of the most."""
    old, new = (np.reshape(part, (len(part), matrices[0].size)).copy().view(np.float64) for part in (basis, matrices))
    _, sizes, rows = np.linalg.svd(new - new @ old.T @ old, full_matrices=False)
    kept = sizes > max(IN_SPAN, share * sizes[0])
    if (sizes[kept] < OUTSIDE).any():
        raise InputError("rounding has left it unclear what group these generators make: give them to all 16 digits")
    # Entries that are 0 in all the matrices stay exactly 0, so a diagonal group keeps every digit of a vector.
    rows = rows[kept] * (old.any(axis=0) | new.any(axis=0))
    return np.ascontiguousarray(rows).view(matrices.dtype).reshape(-1, *matrices.shape[1:])
