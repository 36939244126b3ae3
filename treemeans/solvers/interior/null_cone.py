"""Proofs that a tensor or a matrix cannot be scaled.

By the Hilbert–Mumford criterion, the proof is a traceless Xⱼ for each axis such that exp(tX₁) ⊗ … ⊗ exp(tXₖ) takes
the tensor to 0. A tensor with uniform marginals has the least norm in its orbit, so this orbit holds none.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.sparse.linalg import LinearOperator, lsqr

from treemeans.arrays import Flags, Floats
from treemeans.solvers.interior.kempf_ness import act, differential, normalised, overlaps
from treemeans.spaces.manifolds.base import Array
from treemeans.spaces.manifolds.hermitian import adjoint, with_spectrum

# A tensor this close to one that cannot be scaled, relative to its norm, is that one with rounding errors.
NEGLIGIBLE = 1e-14
# Marginals this near the uniform ones point in no direction.
UNIFORM = 1e-9
# An entry counts as shrinking if its rate is this share of the marginals' departure, so rounding cannot make it so.
SHRINKING = 0.01
# Gauss–Newton steps must halve the forbidden entries each time, from this norm down. Each is solved to SHEAR_TOL.
FIRST_RESIDUAL, SHEAR_TOL = 0.2, 1e-10


def hall_witness(support: Flags) -> tuple[Floats, Floats] | None:
    """Exponents for the rows and the columns, each with a sum of 0, that add to less than 0 on all the `support`.

    They exist just if no flow through the support has uniform marginals, and then a minimum cut gives them.
    """
    n, m = support.shape
    arcs: list[list[csr_array | None]] = [[None] * 4 for _ in range(4)]
    arcs[0][1], arcs[1][2] = csr_array(np.full((1, n), m)), csr_array(support * (n + m))
    arcs[2][3], arcs[3][0] = csr_array(np.full((m, 1), n)), csr_array(np.zeros((1, 1), np.int64))
    network = block_array(arcs).tocsr().astype(np.int32)
    flow = maximum_flow(network, 0, n + m + 1)
    if flow.flow_value == n * m:
        return None
    reached = np.zeros(n + m + 2)
    reached[breadth_first_order(network - flow.flow > 0, 0, return_predecessors=False)] = 1
    rows, columns = reached[1 : n + 1], reached[n + 1 : -1]
    return rows - rows.mean(), columns.mean() - columns


def tensor_witness(tensor: Array, axes: Sequence[int], factors: Sequence[Array]) -> list[Array] | None:
    """Try to read a proof from `factors` that have shrunk the tensor.

    If the norm can fall to 0, their singular vectors tend to the eigenvectors of a proof, and the scaled tensor's
    marginals give its eigenvalues. In that basis, every entry that exp(tX) does not shrink must be zero.
    """
    state = normalised(act(factors, tensor, axes))[0]
    weights: list[Array] = [
        -np.linalg.eigvalsh(part - np.eye(len(part)) / len(part)) for part in overlaps(state, state, axes)
    ]
    if (size := float(np.linalg.norm(np.concatenate(weights)))) < UNIFORM:
        return None
    weights = [(part - part.mean()) / size for part in weights]
    shapes = [[-1 if other == axis else 1 for other in range(tensor.ndim)] for axis in axes]
    rates = reduce(np.add, (part.reshape(shape) for part, shape in zip(weights, shapes, strict=True)))
    forbidden = np.broadcast_to(rates > -SHRINKING * size, tensor.shape)
    bases, tensor, residual = [np.linalg.svd(factor)[2] for factor in factors], normalised(tensor)[0], FIRST_RESIDUAL
    while True:
        turned = act(bases, tensor, axes)
        residual, before = float(np.linalg.norm(turned[forbidden])), residual
        if residual <= NEGLIGIBLE:
            return [with_spectrum(adjoint(basis), part) for basis, part in zip(bases, weights, strict=True)]
        if residual > before / 2:
            return None
        shears = _shears(turned, axes, forbidden)
        bases = [adjoint(np.linalg.qr(adjoint(shear @ basis))[0]) for shear, basis in zip(shears, bases, strict=True)]


def _shears(tensor: Array, axes: Sequence[int], forbidden: Flags) -> list[Array]:
    """A Gauss–Newton step: the unit upper-triangular changes of basis that best cancel the forbidden entries."""
    sizes = [tensor.shape[axis] for axis in axes]
    ends = np.cumsum([n * n for n in sizes])

    def matrices(vector: Array) -> list[Array]:
        return [np.triu(part.reshape(n, n), 1) for part, n in zip(np.split(vector, ends[:-1]), sizes, strict=True)]

    def forward(vector: Array) -> Array:
        return np.ravel(forbidden * differential(matrices(vector), tensor, axes))

    def backward(image: Array) -> Array:
        parts = overlaps(forbidden * image.reshape(tensor.shape), tensor, axes)
        return np.concatenate([np.triu(part, 1).ravel() for part in parts])

    operator = LinearOperator((tensor.size, int(ends[-1])), matvec=forward, rmatvec=backward, dtype=tensor.dtype)
    step = lsqr(operator, np.ravel(-tensor * forbidden), atol=SHEAR_TOL, btol=SHEAR_TOL, iter_lim=500)[0]
    return [np.eye(len(part)) + part for part in matrices(step)]
