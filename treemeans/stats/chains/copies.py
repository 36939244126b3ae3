"""Runs that are one run: a file and its copy, an earlier or a thinned one, or two runs from one seed."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from treemeans.arrays import Floats, Ints

# Runs are copies if they share so many trees that each visited once, and nearly all in one order. Independent runs can
# share trees that have no lengths, or rounded ones, but ten in one order only once in 3.6 million times.
FEWEST_SHARED, IN_ORDER = 10, 0.95


def copied(runs: Sequence[Ints], topologies: Ints, distances: Floats) -> tuple[int, int] | None:
    """The first two runs that have the same trees, known by their topologies and their distances from the mean."""
    trees = np.unique(np.column_stack([topologies, distances]), axis=0, return_inverse=True)[1].ravel()
    visits = [trees[rows][np.diff(trees[rows], prepend=-1) != 0] for rows in runs]
    for (first, one), (second, other) in combinations(enumerate(visits), 2):
        identical = len(one) > 1 and np.array_equal(trees[runs[first]], trees[runs[second]])
        if identical or _in_step(one, other):
            return first, second
    return None


def _in_step(one: Ints, other: Ints) -> bool:
    once = [visits[np.bincount(visits)[visits] == 1] for visits in (one, other)]
    _, here, there = np.intersect1d(once[0], once[1], assume_unique=True, return_indices=True)
    return len(here) >= FEWEST_SHARED and bool((np.diff(there[np.argsort(here)]) > 0).mean() >= IN_ORDER)
