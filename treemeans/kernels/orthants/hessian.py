"""The Hessian of a weighted sum of d(x,T)²/2 on the face of x, applied without being formed.

It is the identity plus, for each block, its weight times (|B|/|A|)(I − x_A x_Aᵀ/|A|²). That term is 0 for a
block with one split of x, so only the others are listed: see `treemeans.kernels.orthants.pairs.Detail`.
"""

from treemeans.arrays import Floats, Ids
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.orthants.network import SMALLEST_SQUARE


@kernel
def add_curvature(
    members: Ids, ratios: Floats, filled: Ids, weights: Floats, x: Floats, v: Floats, out: Floats
) -> None:
    """Add the blocks' terms times `v` to `out`; or, if `v` is empty, their diagonal."""
    for row in range(len(filled)):
        start, square, dot = 0, 0.0, 0.0
        for k in range(filled[row]):
            a = max(members[row, k], ~members[row, k])
            square += max(x[a] ** 2, SMALLEST_SQUARE)
            if len(v):
                dot += x[a] * v[a]
            if members[row, k] >= 0:
                continue
            scale = weights[row] * ratios[row, k]
            for j in range(start, k + 1):
                a = max(members[row, j], ~members[row, j])
                out[a] += scale * (v[a] - x[a] * (dot / square) if len(v) else 1 - x[a] ** 2 / square)
            start, square, dot = k + 1, 0.0, 0.0
