"""A first guess at a topology, from the average paths between leaves."""

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.kernels.restricted.neighbours import neighbours

# Up to this many rows, their sums are taken afresh for each pair. Beyond, they are kept up to date.
MOST_SUMMED_AFRESH = 300


def path_averages(totals: Floats, present: Flags, weights: Floats) -> Floats:
    """Each two leaves' total path over the weight of the trees that have both; or the shortest way through others.

    Paths leave out the two pendant edges, which change no choice of neighbour joining.
    """
    together = (present.T * weights) @ present
    averages: Floats = np.divide(totals, together, np.full(totals.shape, np.inf), where=together > 0)
    np.fill_diagonal(averages, 0)
    if (unmet := np.isinf(averages)).any():
        shortest = averages.copy()
        for via in range(len(shortest)):
            np.minimum(shortest, shortest[:, via, None] + shortest[via], out=shortest)
        # A resample can leave out every tree that links a leaf to the others.
        averages[unmet] = np.minimum(shortest[unmet], averages[~unmet].max() * len(averages))
    return averages


def neighbour_joining(distances: Floats) -> Flags:
    """One side of each split of the tree of Saitou and Nei (1987), as a row of flags for the leaves."""
    count = len(distances)
    distances, members, sides = distances.copy(), np.eye(count, dtype=np.bool_), []
    sums = distances.sum(axis=1)
    for live in range(count, 3, -1):
        square = distances[:live, :live]
        # To add up all rows of a large matrix afresh takes longer than to find the pair.
        sums = square.sum(axis=1) if live <= MOST_SUMMED_AFRESH else sums[:live]
        a, b = neighbours(distances, sums / (live - 2))
        joined = (square[a] + square[b] - square[a, b]) / 2
        sums += joined - square[a] - square[b]
        square[a] = square[:, a] = joined
        sums[a] = joined.sum()
        sums[b] = sums[-1]
        members[a] |= members[b]
        sides.append(members[a].copy())
        # The last live row takes the place of b.
        square[b], members[b] = square[-1], members[live - 1]
        square[:, b] = square[:, -1]
    return np.array(sides, np.bool_).reshape(-1, count)
