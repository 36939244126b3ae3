"""How long the trees of an MCMC run remember those before, and blocks of trees that are nearly independent."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from treemeans.arrays import Flags, Floats, Ints
from treemeans.errors import InputError, InputWarning, option, require_whole
from treemeans.parallel import workers
from treemeans.trees.origins import origins_of
from treemeans.trees.sample import Sample
from treemeans.trees.topologies import rank_topologies
from treemeans.trees.weights import shares_of

# Blocks of b trees miss about memory / b of a mean's variance. They are made long enough to miss a twelfth, which
# turns a level of 5% into 6%. If they must miss over a fifth, which turns it into 8%, the runs are too short.
MEMORIES_IN_A_BLOCK, FEWEST_MEMORIES = 12, 5
# Among many series of n independent points, the longest estimated time is up to about 1 + this / √n. Such a time gets
# its blocks, which cost little, but no warning.
CHANCE_TIME = 20
# Two samples of 8 blocks can be shuffled in 12,870 ways, so that a p-value can still reach 0.001.
FEWEST_BLOCKS = 8
# Trees that no MCMC program has signed are taken for a chain if a series crosses its mean too seldom by this many
# standard deviations. Chance does that to one series in three million.
CLEAR_DEPENDENCE = 5.0
# That count of crossings is near enough to normal only with this many trees on each side of the mean.
FEWEST_ON_A_SIDE = 10
# A slow chain comes back to where it has been, and a sorted file does not. A series comes back if its means over this
# many stretches swing this often between high and low. Three groups in a row, or trees sorted by length, give two.
STRETCHES, FEWEST_SWINGS = 40, 3
# The topology is followed through this many splits: those whose frequencies are nearest to a half.
MOST_SPLITS = 200
# How many numbers are transformed at once, to bound the memory.
NUMBERS_IN_A_CHUNK = 1_000_000


class Memory(NamedTuple):
    """How slowly the slowest series of a sample forgets."""

    # The places of the points of each run, in order.
    runs: list[Ints]
    # The autocorrelation time, 1 + 2 Σ ρₖ: how many successive points are worth one independent point.
    time: float = 1.0
    # The mean lag of the correlations, 2 Σ k ρₖ / time. Unlike the time, it is long for a slow drift under fast noise.
    lag: float = 0.0
    # Whether the points are only taken for a chain, with no mark of an MCMC program.
    presumed: bool = False


class Blocks(NamedTuple):
    """A sample cut into stretches of successive points of one run."""

    # The block of each point.
    labels: Ints
    # The length aimed at. Each run is cut evenly, so its blocks can be somewhat longer.
    length: int
    # Whether the runs are too short for blocks that are nearly independent.
    too_short: bool = False

    def sums(self, values: Floats) -> Floats:
        """The sum of the rows of `values` in each block."""
        if self.length == 1:
            return values
        count = len(self.labels)
        return np.asarray(csr_array((np.ones(count), (self.labels, np.arange(count)))) @ values)


def runs_of(points: object, count: int) -> list[Ints]:
    """The places of the trees of each file and replicate. A file that was read twice gives two runs."""
    origins = origins_of(points, count)
    order = np.argsort(origins.run, kind="stable")
    run, numbers = origins.run[order], origins.numbers[order]
    firsts = np.diff(run, prepend=-1) > 0
    again = (numbers == numbers[firsts][np.cumsum(firsts) - 1]) & (np.diff(numbers, prepend=0) < 0)
    # Files are read forwards. Any other step back shows that the trees were picked out by hand, as one run.
    again &= ~np.isin(run, run[(np.diff(numbers, prepend=0) <= 0) & ~firsts & ~again])
    return np.split(order, np.flatnonzero(firsts | again)[1:])


def is_mcmc(points: object) -> bool:
    """Whether an MCMC program wrote any of the points."""
    origins = points.origins if isinstance(points, Sample) else None
    return origins is not None and any(origins.runs[run].mcmc for run in np.unique(origins.run))


def split_presence(sample: Sample) -> csr_array:
    """Trees × splits, with a one where the tree has the split."""
    ones = np.ones(len(sample.indices), np.int8)
    return csr_array((ones, sample.indices, sample.indptr), (len(sample), len(sample.table)))


def memory_of(points: object, *series: Floats) -> Memory:
    """The longest memory of any column of the `series`, which have a row for each point, or of any common split.

    Each column is judged on its own scale, since a test that standardises them sees a faint one as well as any.

    Points with no mark of MCMC count as independent unless they clearly are not. If they then have too long a memory
    for blocks, they have more likely been sorted than sampled, and count as independent still, unless they are trees
    that keep coming back.
    """
    count, marked = len(series[0]), is_mcmc(points)
    runs = runs_of(points, count) if marked else [np.arange(count)]
    columns: list[Floats | Flags] = [*series, _common_splits(points)] if isinstance(points, Sample) else [*series]
    if not marked and not any(_clearly_dependent(chunk).any() for chunk in _chunks(columns)):
        return Memory(runs)
    found = [times_and_lags(autocovariances(chunk, runs)) for chunk in _chunks(columns)]
    time, lag = np.concatenate(found, axis=1).max(axis=1).tolist()
    memory = Memory(runs, time, lag, presumed=not marked)
    if marked or FEWEST_MEMORIES * memory.lag <= count // FEWEST_BLOCKS:
        return memory
    if isinstance(points, Sample) and not _grouped(points) and any(map(_comes_back, _chunks(columns))):
        return memory
    if isinstance(points, Sample) and points.origins is not None:
        message = (
            "each tree is much like the one before it, but the trees are treated as independent. That is right if you "
            "sorted them. If they are an MCMC run, it is too short for its p-values and bootstrap to be trusted"
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return Memory(runs)


def choose_blocks(memories: Sequence[Memory], consequence: str) -> list[Blocks]:
    """Blocks of one length for some samples. If the runs are too short, a warning ends with the `consequence`."""
    lag, time = max(memory.lag for memory in memories), max(memory.time for memory in memories)
    count = min(sum(map(len, memory.runs)) for memory in memories)
    longest = max(1, count // FEWEST_BLOCKS)
    if too_short := longest < FEWEST_MEMORIES * lag and time > 1 + CHANCE_TIME / math.sqrt(count):
        message = (
            f"the MCMC runs are too short for what changes most slowly in them, a split or a branch length. For that, "
            f"about {math.ceil(time)} trees are worth one independent tree, so {consequence}. Discard more of their "
            f"start with {option('burnin')}, or run them for longer"
        )
        if any(memory.presumed for memory in memories):
            message += ". They are treated as MCMC because each tree is like the last. If you sorted them, shuffle them"
        warnings.warn(message, InputWarning, stacklevel=3)
    length = min(longest, max(1, math.ceil(MEMORIES_IN_A_BLOCK * lag)))
    return [Blocks(_labels(memory.runs, length), length, too_short) for memory in memories]


def blocks_of(points: object, *series: Floats, block: int | None, consequence: str) -> Blocks:
    """The blocks of one sample: of the length `block` that a user gave, or else as its `memory_of` asks."""
    if block is not None:
        if (block := require_whole("block", block)) > max(1, len(series[0]) // 2):
            raise InputError(f"{len(series[0])} trees make no two blocks of {block}: give a shorter {option('block')}")
        return given_blocks(points, len(series[0]), block)
    return choose_blocks([memory_of(points, *series)], consequence)[0]


def given_blocks(points: object, count: int, length: int) -> Blocks:
    """Blocks of the length that a user gave."""
    if (length := require_whole("block", length)) > count:
        raise InputError(f"a block of {length} is longer than a sample of {count}: give a shorter {option('block')}")
    return Blocks(_labels(runs_of(points, count) if is_mcmc(points) else [np.arange(count)], length), length)


def times_and_lags(covariances: Floats) -> Floats:
    """The `Memory.time` and `Memory.lag` of each column of a lags × series array, as two rows.

    Far lags are mere noise. In a reversible chain the sums of lags 2j and 2j + 1 are positive and fall, so they are
    added up to the first that is not positive, and made to fall (Geyer's initial monotone sequence).
    """
    if len(covariances) < 2:
        return np.array([[1.0], [0.0]]).repeat(covariances.shape[1], axis=1)
    correlations = covariances[: len(covariances) // 2 * 2] / np.where(covariances[0] > 0, covariances[0], 1)
    pairs = np.minimum.accumulate(np.maximum(correlations[::2] + correlations[1::2], 0), axis=0)
    times = np.maximum(2 * pairs.sum(axis=0) - 1, 1)
    moments = np.maximum(pairs[0] - 1, 0) + (2 * np.arange(1, len(pairs)) + 0.5) @ pairs[1:]
    return np.array([times, 2 * moments / times])


def autocorrelation_time(values: Floats) -> float:
    """How many successive rows are worth one independent row, for the mean of all the columns as one vector."""
    runs = [np.arange(len(values))]
    total = sum(autocovariances(chunk, runs).sum(axis=1, keepdims=True) for chunk in _chunks([values]))
    return float(times_and_lags(np.asarray(total))[0, 0])


def _chunks(series: Sequence[Floats | Flags]) -> Iterator[Floats]:
    """A few columns at a time."""
    for values in series:
        matrix = values[:, None] if values.ndim == 1 else values
        for span in workers.ranges(matrix.shape[1], NUMBERS_IN_A_CHUNK // len(matrix)):
            yield matrix[:, span.start : span.stop].astype(np.float64)


def autocovariances(values: Floats, runs: list[Ints]) -> Floats:
    """Lags × columns, summed over the runs. All runs share one mean, so a lasting difference counts as memory."""
    # Only now, so that independent trees never wait for it.
    from scipy.fft import irfft, next_fast_len, rfft

    # Rounding would leave a constant column off its own mean, as if it never forgot. Taking off a row first does not.
    centred = values - values[0]
    centred -= centred.mean(axis=0)
    longest = max(map(len, runs))
    size = next_fast_len(2 * longest, real=True)
    power = sum(np.abs(rfft(centred[run], size, axis=0)) ** 2 for run in runs)
    return np.asarray(irfft(np.asarray(power), size, axis=0)[:longest])


def _common_splits(sample: Sample) -> Flags:
    """Trees × some splits: whether the tree has the split. Lengths drawn afresh cannot hide a slow topology here."""
    counts = np.bincount(sample.indices)
    chosen = np.argsort(np.abs(2 * counts - len(sample)), kind="stable")[:MOST_SPLITS]
    return np.asarray(split_presence(sample)[:, chosen].toarray(), np.bool_)


def _clearly_dependent(values: Floats) -> Flags:
    """The runs test of Wald and Wolfowitz, on each column."""
    above, count = values > values.mean(axis=0), len(values)
    high = above.sum(axis=0)
    expected = 2 * high * (count - high) / count
    deviation = np.sqrt(np.maximum(expected * (expected - 1), 0) / max(count - 1, 1))
    too_few = expected - (above[1:] != above[:-1]).sum(axis=0) > CLEAR_DEPENDENCE * deviation
    return np.asarray(too_few & (np.minimum(high, count - high) >= FEWEST_ON_A_SIDE))


def _grouped(sample: Sample) -> bool:
    """Whether the trees come in groups of one topology each, and none of those comes twice."""
    topologies = rank_topologies(sample, shares_of(sample)).numbers
    distinct = int(topologies.max()) + 1
    return 1 < distinct <= len(topologies) // 2 and bool(np.count_nonzero(np.diff(topologies)) == distinct - 1)


def _comes_back(values: Floats) -> bool:
    """Whether a clearly dependent column keeps swinging between half a standard deviation above and below its mean."""
    values = values[:, _clearly_dependent(values)]
    if not values.size:
        return False
    means = np.array([part.mean(axis=0) for part in np.array_split(values, min(STRETCHES, len(values)))])
    levels = (means - values.mean(axis=0)).T
    # The deviation is that of single trees, so that noise within a group of a sorted file makes no swings.
    margins = values.std(axis=0) / 2
    sides = (np.sign(level[np.abs(level) > margin]) for level, margin in zip(levels, margins, strict=True))
    return any(np.count_nonzero(np.diff(side)) >= FEWEST_SWINGS for side in sides)


def _labels(runs: list[Ints], length: int) -> Ints:
    labels, used = np.arange(sum(map(len, runs))), 0
    for run in runs if length > 1 else ():
        count = max(1, len(run) // length)
        labels[run], used = used + np.arange(len(run)) * count // len(run), used + count
    return labels
