"""The test that a slope is positive, for terms that may be very skewed.

A split that is rare and long gives a few large negative terms among many small positive ones. A sample that happens to
have too few of them has both a high mean and a low variance, so Student's test rules the split out far too often.

Gaffke's test asks instead how often the mean is not positive when the terms get random exponential weights, after one
more term is added: the worst that the next tree could bring. For terms with two values that is the exact binomial test.
The chance comes from a saddle point, so no random numbers are drawn.
"""

import math

import numpy as np

from treemeans.arrays import Floats
from treemeans.stats.chains.blocks import Blocks

# From k trees, the typical length of a split is known only roughly, so the added term is longer by this over k. It is
# the least whole number that held the level in simulations with exponential and log-normal lengths.
CAUTION = 4
# Newton's method has found the saddle point once the log-probability can change by less than about this.
SADDLE_TOLERANCE = 1e-13
# Enough for bisection alone to reach the last bit.
MOST_STEPS = 100
# Within this many standard deviations of the centre, Lugannani and Rice's formula is 0/0 and its limit is used.
NEAR_CENTRE = 1e-3


def slope_p_values(terms: Floats, weights: Floats, blocks: Blocks | None = None) -> Floats:
    """For each column of a trees × splits array, the p-value against a weighted mean that is not positive.

    A tree that says nothing of a split has the term 0 there, and then plays no part. The trees are independent, unless
    they come in `blocks`, which are.
    """
    weighted = terms * weights[:, None]
    gains, losses = np.maximum(-weighted, 0), np.maximum(weighted, 0)
    if blocks is not None:
        gains, losses = blocks.sums(gains), blocks.sums(losses)
    p_values, tested = np.ones(terms.shape[1]), (losses > gains).any(axis=0)
    gains, losses = gains[:, tested], losses[:, tested]
    p_values[tested] = _chance_not_positive((losses - gains) / _unseen_gain(gains, losses))
    return p_values


def _unseen_gain(gains: Floats, losses: Floats) -> Floats:
    """The size of the negative term that is added to each column. Lengths have no upper limit, so it is an estimate.

    It exceeds the largest seen. A split that few trees have may also be as long, next time, as its longest rivals.
    """
    margin = CAUTION / np.maximum(np.count_nonzero(gains, axis=0), 1)
    return np.asarray(np.maximum((1 + margin) * gains.max(axis=0, initial=0), margin * losses.max(axis=0, initial=0)))


def _chance_not_positive(parts: Floats) -> Floats:
    """P(Σ Eᵢ partsᵢ ≤ E₀) for independent exponential E, by the saddle point. All parts are above −1."""
    parts = np.vstack([parts, np.full(parts.shape[1], -1.0)])
    tilt = _saddle_point(parts)
    tilted = parts / (1 + tilt * parts)
    variance = np.einsum("ij,ij->j", tilted, tilted)
    root = np.sign(tilt) * np.sqrt(2 * np.maximum(np.log1p(tilt * parts).sum(axis=0), 0))
    near = np.abs(root) < NEAR_CENTRE
    correction = np.empty(len(root))
    correction[near] = (tilted[:, near] ** 3).sum(axis=0) / (3 * variance[near] ** 1.5)
    correction[~near] = 1 / (tilt * np.sqrt(variance))[~near] - 1 / root[~near]
    # scipy.special has the normal tail, but takes longer to import than most tests take to run.
    tail = np.array([math.erfc(x / math.sqrt(2)) / 2 for x in root.tolist()])
    return np.asarray(np.clip(tail + np.exp(-(root**2) / 2) / np.sqrt(2 * np.pi) * correction, 0, 1))


def _saddle_point(parts: Floats) -> Floats:
    """For each column the t that maximises Σ log(1 + t·part): Newton's method, kept between the poles by bisection."""
    low, high = -1 / np.maximum(parts.max(axis=0), np.finfo(float).eps), np.ones(parts.shape[1])
    tilt, open_ = np.zeros(parts.shape[1]), np.arange(parts.shape[1])
    for _ in range(MOST_STEPS):
        here, own = tilt[open_], parts[:, open_]
        tilted = own / (1 + here * own)
        slope, curvature = tilted.sum(axis=0), np.einsum("ij,ij->j", tilted, tilted)
        low[open_], high[open_] = np.where(slope > 0, here, low[open_]), np.where(slope < 0, here, high[open_])
        # Strong evidence puts the root just short of the pole at 1, so the step is Newton's for (1 − t) × the slope.
        step = here + slope / (curvature + np.maximum(slope, 0) / (1 - here))
        inside, done = (low[open_] < step) & (step < high[open_]), slope**2 <= SADDLE_TOLERANCE * curvature
        tilt[open_] = np.where(inside, step, np.where(done, here, (low[open_] + high[open_]) / 2))
        if not len(open_ := open_[~done]):
            break
    return tilt
