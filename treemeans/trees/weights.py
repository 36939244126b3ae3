"""Weights on the trees of a sample."""

import math

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, floats
from treemeans.errors import InputError
from treemeans.trees.sample import Sample


def normalise(weights: ArrayLike | None, count: int, noun: str = "tree") -> Floats:
    """Check that there is a usable weight for each of `count` trees, and scale them to sum to 1."""
    values = np.ones(count) if weights is None else floats("weights", weights)
    if values.shape != (count,):
        raise InputError(f"there are {values.size} weights for {count} {noun}s: give a flat list, one a {noun}")
    if (bad := np.flatnonzero(~np.isfinite(values) | (values < 0))).size:
        raise InputError(f"weights must be finite and not negative, but weight {bad[0] + 1} is {values[bad[0]]}")
    if not values.any():
        raise InputError("all weights are zero")
    values /= values.max()
    # Rounded once, so that the order of the trees cannot change a share.
    values /= math.fsum(values.tolist())
    return values


def shares_of(sample: Sample, weights: ArrayLike | None = None) -> Floats:
    """Each tree's share of the sample: by `weights`, or else by the sample's own, or else equal."""
    return normalise(sample.weights if weights is None else weights, len(sample))
