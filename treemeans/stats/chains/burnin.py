"""Where an MCMC run has settled."""

import math

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.stats.chains.blocks import autocorrelation_time
from treemeans.trees.origins import Origins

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


def trees_before(origins: Origins, rows: Ints) -> Ints:
    """For each tree of the run at `rows`, how many of that run its file has before it, skipped or not.

    Trees that have been put in another order are counted from the first of them.
    """
    file = origins.runs[origins.run[rows[0]]].file
    replicates = [place for place, run in enumerate(origins.runs) if run.file == file]
    numbers, of_file = origins.numbers[rows].astype(np.int64), origins.numbers[np.isin(origins.run, replicates)]
    if (np.diff(numbers) <= 0).any():
        return np.arange(len(rows))
    # The replicates of one file either take turns, or follow each other. All have lost the same burn-in.
    if len(np.unique(origins.run[np.isin(origins.run, replicates)])) > 1:
        in_turns = np.count_nonzero((numbers[0] <= of_file) & (of_file <= numbers[-1])) > len(rows)
    else:
        in_turns = np.all((numbers - 1) % len(replicates) == replicates.index(origins.run[rows[0]]))
    stride = len(replicates) if in_turns else 1
    return np.asarray((int(of_file.min()) - 1) // stride + (numbers - numbers[0]) // stride)
