"""The pair that neighbour joining takes next."""

import numpy as np

from treemeans.arrays import Floats
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.jit.instructions import pointer


@kernel
def neighbours(distances: Floats, averages: Floats) -> tuple[int, int]:
    """The first a < b with the least `distances[a, b] − averages[a] − averages[b]`, of the leaves with an average."""
    least, first, second, average = np.inf, 0, 1, pointer(averages, 0)
    for a in range(len(averages)):
        row = pointer(distances, a * len(distances))
        # Few rows have a better pair, and a count of them is made for many pairs at once, where a search cannot be.
        better, later, theirs = 0, pointer(row, a + 1), pointer(average, a + 1)
        for k in range(len(averages) - a - 1):
            better += later[k] - theirs[k] - average[a] < least
        for b in range(a + 1, len(averages) if better else 0):
            score = row[b] - average[b] - average[a]
            if score < least:
                least, first, second = score, a, b
    return first, second
