"""Kempf–Ness functions (section 6.1): the log of the squared norm of a tensor, as its axes are transformed.

The groups have determinant 1. Here each function is extended to all determinants, by terms in log det whose third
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
from treemeans.spaces.manifolds.base import Array, finite_array
from treemeans.spaces.manifolds.hermitian import adjoint, flatten, hermitian, unflatten
from treemeans.spaces.manifolds.positive import MatrixFrame, PositiveDefinite
from treemeans.spaces.manifolds.product import Parts, Product, ProductFrame
from treemeans.spaces.manifolds.protocol import Frame
from treemeans.spaces.protocols import Hessian

# The preconditioner takes a row or a column to have at least this share of its uniform mass, so none is divided by 0.
LEAST_MOMENT = 1e-3


@public("treemeans.solvers")
class KempfNess:
    """φ(P₁, …, Pₖ) = log ⟨v| P₁ ⊗ … ⊗ Pₖ |v⟩, as an objective for `follow_path` (Definition 6.1).

    Its gradient is the tuple of the marginals of the scaled tensor, less the uniform ones.

    Parameters
    ----------
    tensor
        The real or complex array v, which must not be zero.
    axes
        The axes that are transformed. By default, all.

    Attributes
    ----------
    space, start
        The product of a `PositiveDefinite` for each axis, and the identity in it, real or complex as the tensor is.
    compatibility
        Its constants (0, 2N) with `ball_barrier`, for the weight norm N ≤ √k (Corollary 6.7).
    """

    def __init__(self, tensor: ArrayLike, *, axes: Sequence[int] | None = None) -> None:
        self._tensor, self._axes = checked_tensor(tensor, axes)
        if not self._tensor.any():
            raise InputError("the tensor is zero, so the log of its norm is not defined")
        self.space = Product(*(PositiveDefinite(self._tensor.shape[axis]) for axis in self._axes))
        self.start = tuple(part.astype(self._tensor.dtype) for part in self.space.origin)
        self.compatibility = (0.0, 2 * math.sqrt(len(self._axes)))

    def __repr__(self) -> str:
        return f"<KempfNess function of a tensor of shape {self._tensor.shape}>"

    def __call__(self, frame: Frame[Parts]) -> Expansion:
        """The expansion at the frame's point. The Hessian is a covariance (Proposition 6.2)."""
        product = cast(ProductFrame, frame)
        roots = [cast(MatrixFrame, part).factor for part in product.frames]
        state, log_norm = normalised(act([adjoint(root) for root in roots], self._tensor, self._axes))
        if any(root.dtype != state.dtype for root in roots):
            raise InputError("the tensor and all parts of the point must be real, or all complex: begin at `start`")
        sizes = np.array([len(root) for root in roots])
        volumes = np.array([2 * np.log(np.diagonal(root).real).mean() for root in roots])
        uniform = [flatten(np.eye(len(root), dtype=root.dtype)) / len(root) for root in roots]
        moments = np.concatenate([flatten(part) for part in overlaps(state, state, self._axes)])

        def times(vector: Floats) -> Floats:
            shares = [share for _, share in product.split(vector)]
            moves = [unflatten(share, n, state.dtype) for share, n in zip(shares, sizes.tolist(), strict=True)]
            parts = zip(
                overlaps(differential(moves, state, self._axes), state, self._axes), uniform, shares, strict=True
            )
            image = [flatten(hermitian(part)) + (flat @ share) * flat for part, flat, share in parts]
            return np.concatenate(image) - float(moments @ vector) * moments

        gradient = moments + np.concatenate(
            [(volume - 1) * flat for volume, flat in zip(volumes, uniform, strict=True)]
        )
        diagonal = np.repeat(1 / sizes, [len(flat) for flat in uniform])
        return Expansion(
            2 * log_norm + float(volumes @ (volumes / 2 - 1)), gradient, Implicit(Hessian(times, diagonal))
        )


class LogSum:
    """log Σ Aᵢⱼ exp(xᵢ + yⱼ), given log A: the Kempf–Ness function of √A for diagonal matrices, whose space is flat."""

    compatibility = (0.0, 2 * math.sqrt(2))

    def __init__(self, logs: Floats) -> None:
        self._logs, self.space = logs, Euclidean(sum(logs.shape))
        self.start = self.space.origin

    def __call__(self, frame: Frame[Floats]) -> Expansion:
        """The expansion at the frame's point."""
        sizes = np.array(self._logs.shape)
        x, y = np.split(frame.point, sizes[:1])
        exponents = self._logs + x[:, None] + y
        shares = np.exp(exponents - exponents.max())
        total, volumes = shares.sum(), np.array([x.mean(), y.mean()])
        shares /= total
        moments = np.concatenate([shares.sum(axis=1), shares.sum(axis=0)])

        def times(vector: Floats) -> Floats:
            u, v = np.split(vector, sizes[:1])
            image: Floats = moments * (vector - moments @ vector) + np.concatenate([shares @ v, u @ shares])
            image += np.repeat([u.mean(), v.mean()] / sizes, sizes)
            return image

        value = exponents.max() + math.log(total) + volumes @ (volumes / 2 - 1)
        diagonal = moments + np.repeat(LEAST_MOMENT / sizes, sizes)
        return Expansion(value, moments + np.repeat((volumes - 1) / sizes, sizes), Implicit(Hessian(times, diagonal)))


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
