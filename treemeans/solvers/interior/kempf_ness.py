"""Kempf–Ness functions (section 6.1): the log of the squared norm of a vector, as a group acts on it.

A tensor's groups have determinant 1. Its function is extended to all determinants, by terms in log det whose third
derivative is zero and which hold the minimiser at determinant 1. So the paper's constants are unchanged.
"""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.pickles import public
from treemeans.solvers.interior.forms import Implicit
from treemeans.solvers.interior.functions import Expansion
from treemeans.spaces.euclidean import Euclidean
from treemeans.spaces.manifolds.base import Array, Manifold, finite_array
from treemeans.spaces.manifolds.hermitian import adjoint, hermitian
from treemeans.spaces.manifolds.positive import MatrixFrame, PositiveDefinite
from treemeans.spaces.manifolds.product import Product, ProductFrame
from treemeans.spaces.manifolds.protocol import Frame
from treemeans.spaces.manifolds.subgroups import Subgroup, SubgroupFrame
from treemeans.spaces.protocols import Hessian

# The preconditioner takes a row or a column to have at least this share of the mass sought, so none is divided by 0.
LEAST_MOMENT = 1e-3


@public("treemeans.solvers")
class KempfNess:
    """φ(P) = log ⟨v| π(P) |v⟩, as an objective for `follow_path` (Definition 6.1). It is not self-concordant.

    For a tensor, π(P) = P₁ ⊗ … ⊗ Pₖ, and the gradient is the tuple of the marginals of the scaled tensor, less the
    uniform ones. That is all at determinant 1, as in a product of `UnitDeterminant` spaces. Elsewhere each Pⱼ adds
    s²/2 − s, for s = (log det Pⱼ)/nⱼ. This cancels the size of Pⱼ, and holds the minimiser at determinant 1.

    Parameters
    ----------
    tensor
        The real or complex array v, which must not be zero.
    axes
        The axes that are transformed. By default, all.
    generators
        For any other representation: matrices that generate its Lie algebra, and act on v as a flat vector. The
        algebra must hold their adjoints. P is then g* g, for a matrix g of that group, and nothing is added. Write them
        in an orthonormal basis, and with all their digits, since rounded ones make a larger group. The work is on
        matrices of that size, so it suits up to a few hundred dimensions.

    Attributes
    ----------
    space, start
        The product of a `PositiveDefinite` for each axis, or the group's positive-definite matrices. The identity in
        it, real or complex as the input is.
    compatibility
        Its constants (0, 2N) with `ball_barrier`, for the weight norm N ≤ √k, or N ≤ 1 with generators (Corollary 6.7).
    """

    space: Manifold[Any]
    # For each axis the marginal that is sought, rising, if that is not uniform.
    _spectra: Sequence[Floats] = ()

    def __init__(
        self, tensor: ArrayLike, *, axes: Sequence[int] | None = None, generators: ArrayLike | Subgroup | None = None
    ) -> None:
        self._tensor, self._axes = checked_tensor(tensor, axes)
        if not self._tensor.any():
            raise InputError("the tensor is zero, so the log of its norm is not defined")
        if generators is None:
            self.space = Product(*(PositiveDefinite(self._tensor.shape[axis]) for axis in self._axes))
            self.start: Any = tuple(part.astype(self._tensor.dtype) for part in self.space.origin)
        else:
            group = generators if isinstance(generators, Subgroup) else Subgroup(generators)
            if axes is not None or group.n != self._tensor.size:
                raise InputError(f"these generators act on all of a vector of {group.n} numbers, and take no axes")
            self._tensor, self._axes = self._tensor.ravel().astype(np.result_type(self._tensor, group.axes)), (0,)
            self.space, self.start = group, group.origin.astype(self._tensor.dtype)
        self.compatibility = (0.0, 2 * math.sqrt(len(self._axes)))

    @classmethod
    def _aimed(cls, tensor: Array, axes: Sequence[int], spectra: Sequence[Floats]) -> "KempfNess":
        """The function whose gradient is 0 where the marginals are diagonal, with these rising `spectra`.

        Each −s becomes −Σ pᵢ log Dᵢ, for the pivots D of Pⱼ. That is a Busemann function (equation 6.6), and a sum of
        the Kempf–Ness functions of Pⱼ's leading minors, whose weight norms are at most √n/2.
        """
        function = cls(tensor, axes=axes)
        function._spectra = spectra
        sizes = [len(spectrum) for spectrum in spectra if np.ptp(spectrum)]
        function.compatibility = (0.0, math.sqrt(max([4 * len(axes), *sizes])))
        return function

    def __repr__(self) -> str:
        return f"<KempfNess function of a tensor of shape {self._tensor.shape}>"

    def __call__(self, frame: Frame[Any]) -> Expansion:
        """The expansion at the frame's point. The Hessian is a covariance (Proposition 6.2)."""
        product = frame if isinstance(frame, ProductFrame) else ProductFrame((frame,))
        frames = cast(tuple[MatrixFrame, ...], product.frames)
        sizes = [len(getattr(part, "factor", ())) for part in frames]
        if sizes != [self._tensor.shape[axis] for axis in self._axes]:
            raise InputError("a Kempf–Ness function needs a matrix for each axis that it transforms: use its `space`")
        state, log_norm = normalised(act([adjoint(part.factor) for part in frames], self._tensor, self._axes))
        if any(part.factor.dtype != state.dtype for part in frames):
            raise InputError("the tensor and all parts of the point must be real, or all complex: begin at `start`")
        marginals = overlaps(state, state, self._axes)
        moments = np.concatenate([part.flattened(marginal) for part, marginal in zip(frames, marginals, strict=True)])
        spectra = self._spectra or [np.full(len(part.point), 1 / len(part.point)) for part in frames]
        terms = [_Pivots(part, spectrum) for part, spectrum in zip(frames, spectra, strict=True)]

        def times(vector: Floats) -> Floats:
            moves = [part.unflattened(share) for part, (_, share) in zip(frames, product.split(vector), strict=True)]
            images = overlaps(differential(moves, state, self._axes), state, self._axes)
            parts = zip(frames, images, terms, moves, strict=True)
            image = [part.flattened(hermitian(image) + term.times(move)) for part, image, term, move in parts]
            return np.concatenate(image) - float(moments @ vector) * moments

        return Expansion(
            2 * log_norm + sum(term.value for term in terms),
            moments + np.concatenate([part.flattened(term.gradient) for part, term in zip(frames, terms, strict=True)]),
            Implicit(Hessian(times, np.concatenate([term.diagonal for term in terms]))),
            # The factors are those of a point that is this near, and each term is 1-Lipschitz.
            value_error=2 * sum(part.error for part in frames),
        )


class _Pivots:
    """s²/2 − Σ pᵢ log Dᵢ at one factor of a point, with its derivatives as matrices. Within a subgroup it is 0."""

    def __init__(self, frame: MatrixFrame, spectrum: Floats) -> None:
        logs, n = 2 * np.log(np.diagonal(frame.factor).real), len(spectrum)
        self._counted = counted = not isinstance(frame, SubgroupFrame)
        self.value = counted * float(logs.mean() ** 2 / 2 - spectrum @ logs)
        self.gradient = counted * np.diag(logs.mean() / n - spectrum).astype(frame.factor.dtype)
        self._bends = np.abs(spectrum[:, None] - spectrum) / 2
        # With the covariance, this is about the Hessian's diagonal at the answer.
        larger = np.maximum.outer(spectrum, spectrum)[np.triu_indices(n, 1)]
        self.diagonal = np.concatenate([spectrum, larger, larger])[: frame.dimension]

    def times(self, move: Array) -> Array:
        n = len(move)
        return np.asarray(self._counted * (self._bends * move + np.trace(move).real / n**2 * np.eye(n)))


class LogSum:
    """log Σ Aᵢⱼ exp(xᵢ + yⱼ), given log A: the Kempf–Ness function of √A for diagonal matrices, whose space is flat.

    The rows and the columns each add s²/2 − s, where s is the mean of x or y under the marginal that is sought.
    """

    compatibility = (0.0, 2 * math.sqrt(2))

    def __init__(self, logs: Floats, rows: Floats, columns: Floats) -> None:
        self._logs, self._marginals, self.space = logs, (rows, columns), Euclidean(sum(logs.shape))
        self.start = self.space.origin

    def __call__(self, frame: Frame[Floats]) -> Expansion:
        """The expansion at the frame's point."""
        sizes, (rows, columns), sought = self._logs.shape, self._marginals, np.concatenate(self._marginals)
        x, y = np.split(frame.point, sizes[:1])
        exponents = self._logs + x[:, None] + y
        shares = np.exp(exponents - exponents.max())
        total, volumes = shares.sum(), np.array([rows @ x, columns @ y])
        shares /= total
        moments = np.concatenate([shares.sum(axis=1), shares.sum(axis=0)])

        def times(vector: Floats) -> Floats:
            u, v = np.split(vector, sizes[:1])
            image: Floats = moments * (vector - moments @ vector) + np.concatenate([shares @ v, u @ shares])
            image += np.repeat([rows @ u, columns @ v], sizes) * sought
            return image

        value = exponents.max() + math.log(total) + volumes @ (volumes / 2 - 1)
        hessian = Hessian(times, moments + LEAST_MOMENT * sought)
        return Expansion(value, moments + np.repeat(volumes - 1, sizes) * sought, Implicit(hessian))


def checked_tensor(tensor: ArrayLike, axes: Any) -> tuple[Array, tuple[int, ...]]:
    """A finite array with no empty axis, and distinct axes of it."""
    array = finite_array(tensor, "the tensor", allows_complex=True)
    if not array.ndim or not array.size:
        raise InputError(f"the tensor must have one axis or more, and none empty, not the shape {array.shape}")
    try:
        chosen = np.lib.array_utils.normalize_axis_tuple(range(array.ndim) if axes is None else axes, array.ndim)
    except (TypeError, ValueError):
        chosen = ()
    if not chosen:
        raise InputError(f"axes must name one or more different axes of the tensor's {array.ndim}, not {axes!r}")
    return array, tuple(chosen)


def act(matrices: Sequence[Array], tensor: Array, axes: Sequence[int]) -> Array:
    """(g₁ ⊗ … ⊗ gₖ) v."""
    for matrix, axis in zip(matrices, axes, strict=True):
        tensor = (tensor.swapaxes(axis, -1) @ matrix.T).swapaxes(axis, -1)
    return tensor


def differential(matrices: Sequence[Array], tensor: Array, axes: Sequence[int]) -> Array:
    """The derivative of `act` at the identity, in the direction `matrices`."""
    return cast(Array, sum(act([matrix], tensor, [axis]) for matrix, axis in zip(matrices, axes, strict=True)))


def overlaps(first: Array, second: Array, axes: Sequence[int]) -> list[Array]:
    """For each axis, the partial trace of |first⟩⟨second| over all the others. Those of a tensor are its marginals."""
    return [slices(first, axis) @ adjoint(slices(second, axis)) for axis in axes]


def slices(tensor: Array, axis: int) -> Array:
    """A matrix with a row for each slice along `axis`."""
    return tensor.swapaxes(0, axis).reshape(tensor.shape[axis], -1)


def normalised(tensor: Array) -> tuple[Array, float]:
    """A tensor that is not zero, scaled to norm 1, and the log of the norm that it had."""
    largest = float(np.abs(tensor).max())
    norm = float(np.linalg.norm(tensor / largest))
    return tensor / largest / norm, math.log(largest) + math.log(norm)
