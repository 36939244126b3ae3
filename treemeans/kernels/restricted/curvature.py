"""The Hessian of a weighted sum of d²/2 to trees that lack taxa, as a dense matrix or as a product.

With P the linear map that restricts x's lengths, one tree adds Pᵀ(I + C)P. C has the term (|B|/|A|)(I − x_A x_Aᵀ/|A|²)
for each block, as for complete trees.
"""

import numpy as np

from treemeans.arrays import Floats, Ids
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.orthants.network import SMALLEST_SQUARE
from treemeans.kernels.restricted.geodesics import RestrictedGeodesics


def hessian(found: RestrictedGeodesics, lengths: Floats, weights: Floats, *, blocks: bool = True) -> Floats:
    """The matrix at a tree with these `lengths`. With no `blocks` it is Σ w PᵀP, which no Hessian is below."""
    size = found.images.shape[1]
    half, lists = np.zeros((size, size)), np.empty((2, size), np.int32)
    _add_half(found, lengths, weights, found.blocks.shape[1] * blocks, lists, np.empty((2, size)), half)
    matrix: Floats = half + half.T
    np.fill_diagonal(matrix, half.diagonal())
    return matrix


@kernel
def _add_half(
    found: RestrictedGeodesics, lengths: Floats, weights: Floats, curved: int, lists: Ids, sums: Floats, half: Floats
) -> None:
    """Add to the lower triangle. Only the first `curved` edges can be in blocks."""
    last, before, merged, squares = lists[0], lists[1], sums[0], sums[1]
    for i in range(len(weights)):
        images, blocks = found.images[i], found.blocks[i]
        _chain(images, len(images), last, before)
        for edge in range(len(images)):
            merged[edge] = squares[edge] = 0.0
        for edge in range(len(images)):
            if images[edge] < 0:
                continue
            merged[images[edge]] += lengths[edge]
            weight, other = weights[i] * (1 + found.ratios[i, edge] if edge < curved else 1.0), edge
            while other >= 0:
                half[edge, other] += weight
                other = before[other]
        _chain(blocks, curved, last, before)
        for edge in range(curved):
            if blocks[edge] >= 0 and images[edge] == edge:
                squares[blocks[edge]] += max(merged[edge] ** 2, SMALLEST_SQUARE)
        for edge in range(curved):
            if blocks[edge] < 0:
                continue
            weight, other = weights[i] * found.ratios[i, edge] * (merged[images[edge]] / squares[blocks[edge]]), edge
            while other >= 0:
                half[edge, other] -= weight * merged[images[other]]
                other = before[other]


def times(found: RestrictedGeodesics, lengths: Floats, weights: Floats, step: Floats, *, blocks: bool = True) -> Floats:
    """`hessian` times `step`, in one pass over the trees."""
    product = np.zeros(len(step))
    _add_product(found, lengths, weights, found.blocks.shape[1] * blocks, step, np.empty((4, len(step))), product)
    return product


@kernel
def _add_product(
    found: RestrictedGeodesics, lengths: Floats, weights: Floats, curved: int, step: Floats, sums: Floats, out: Floats
) -> None:
    moved, merged, squares, along = sums[0], sums[1], sums[2], sums[3]
    for i in range(len(weights)):
        images, blocks = found.images[i], found.blocks[i]
        for edge in range(len(images)):
            moved[edge] = merged[edge] = squares[edge] = along[edge] = 0.0
        for edge in range(len(images)):
            if images[edge] >= 0:
                moved[images[edge]] += step[edge]
                merged[images[edge]] += lengths[edge]
        for edge in range(len(images)):
            if images[edge] >= 0:
                out[edge] += weights[i] * moved[images[edge]]
        for edge in range(curved):
            if blocks[edge] >= 0 and images[edge] == edge:
                squares[blocks[edge]] += max(merged[edge] ** 2, SMALLEST_SQUARE)
                along[blocks[edge]] += merged[edge] * moved[edge]
        for edge in range(curved):
            if blocks[edge] >= 0:
                across = moved[images[edge]] - merged[images[edge]] / squares[blocks[edge]] * along[blocks[edge]]
                out[edge] += weights[i] * found.ratios[i, edge] * across


@routine
def _chain(keys: Ids, count: int, last: Ids, before: Ids) -> None:
    """Link each of the first `count` edges to the one before it that has the same key, unless that is −1."""
    for key in range(len(last)):
        last[key] = -1
    for edge in range(count):
        if keys[edge] >= 0:
            before[edge], last[keys[edge]] = last[keys[edge]], edge
