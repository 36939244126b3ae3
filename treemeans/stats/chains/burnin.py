"""Where an MCMC run has settled."""

import math

import numpy as np
from scipy.sparse import csr_array

from treemeans.arrays import Floats, Ints
from treemeans.spaces.orthants.trees import TreeCloud
from treemeans.stats.chains.blocks import autocorrelation_time
from treemeans.stats.chains.differences import ROUNDING

# The first cut whose marginal standard error, squared, is within this factor of the least is as good as the best.
# The very least wanders far into a run that needs no cut at all.
AS_GOOD = 1.02
# A start is unsettled only if its mean is this many standard errors from that of the rest. The cut was chosen to make
# the two differ, so the usual 2 or 3 would be too few.
STANDARD_ERRORS = 4.0
# A cut is rounded up to one of this many even steps of the run, since a drift lasts a little after noise hides it.
STEPS = 20
# In a shorter run, the start of a stationary series would stand out by chance over once in a hundred times.
FEWEST_TO_JUDGE = 40
# A start that differs from the rest by under half an interchange, on average, has shown only a rare topology.
LEAST_TOPOLOGY_SHIFT = 1.0


def unsettled(values: Floats, count: int, least_shift: float) -> int:
    """How many trees to leave out of a run of `count`, whose first have these `values`: 0, or up to half.

    The cut is White's: it minimises the variance of the rest over its length (the marginal standard error rule). A
    start whose mean is within `least_shift` of the rest's is kept.
    """
    if count < FEWEST_TO_JUDGE:
        return 0
    centred = values - np.median(values[count // 2 :])
    sizes = np.arange(len(values), 0, -1)
    means, squares = (np.cumsum(terms[::-1])[::-1] / sizes for terms in (centred, centred**2))
    errors = (np.maximum(squares - means**2, 0) / sizes)[: count // 2 + 1]
    cut = int(np.argmax(errors <= AS_GOOD * errors.min()))
    if not cut or not _stands_out(centred[:cut], centred[cut:], least_shift):
        return 0
    return min(count // 2, math.ceil(math.ceil(cut * STEPS / count) * count / STEPS))


def _stands_out(start: Floats, rest: Floats, least_shift: float) -> bool:
    shift, deviation, time = abs(start.mean() - rest.mean()), float(rest.std()), autocorrelation_time(rest)
    error = deviation * math.sqrt(min(1, time / len(start)) + time / len(rest))
    # Standard errors mislead where tails are heavy, so the start must also beat every later stretch of its length.
    totals = np.append(0, np.cumsum(rest - rest.mean()))
    length = min(len(start), len(rest))
    record = np.abs(totals[length:] - totals[:-length]).max() / length
    return bool(shift > max(least_shift, deviation, STANDARD_ERRORS * error, record))


def mean_rf(presence: csr_array, rows: Ints) -> Floats:
    """Each tree's mean Robinson–Foulds distance to the trees at `rows`."""
    shares = np.bincount(presence[rows].indices, minlength=presence.shape[1]) / len(rows)
    return np.asarray(np.maximum(shares.sum() + presence @ (1 - 2 * shares), 0))


def unsettled_start(cloud: TreeCloud, rows: Ints, presence: csr_array, lengths: Floats) -> int:
    """The longest unsettled start in a tree's length, or in either of its distances from the run's last quarter.

    That quarter's own distances are left out. Its trees are nearer to themselves than to others, and in large trees
    that alone would set them apart from the start.
    """
    count = len(rows)
    judged = 3 * count // 4
    late = np.arange(judged, count)
    run = cloud.take(rows, np.bincount(late) / len(late))
    least_shift = ROUNDING * float(lengths.mean())
    return max(
        unsettled(lengths, count, least_shift),
        unsettled(np.sqrt(run.squared(run.guess()))[:judged], count, least_shift),
        unsettled(mean_rf(presence, late)[:judged], count, LEAST_TOPOLOGY_SHIFT),
    )
