"""Whether MCMC runs differ by more than chance: in any split, in their ASDSF, or in the length or ages of their trees.

Each series is judged by its own autocorrelation time, which is measured about each run's own mean. So a lasting
difference between runs counts as a difference, and never as memory that would excuse it.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from treemeans.arrays import Flags, Floats, Ints
from treemeans.parallel import workers
from treemeans.stats.chains.blocks import NUMBERS_IN_A_CHUNK, autocovariances, times_and_lags
from treemeans.trees.sample import Sample, forest_of

# The chance that runs which agree fail each check: of all splits, of the ASDSF, of the length, and of all ages.
LEVEL = 0.005
# A difference that is too small to matter is no fault, however sure: in a split's frequency, and in a mean length or
# age, in standard deviations. The second is what gives two runs a potential scale reduction factor of 1.01.
LEAST_GAP, LEAST_SHIFT = 0.05, 0.2
# Lengths that agree to this share differ by rounding alone.
ROUNDING = 1e-9
# The ASDSF of chance is simulated so often, with the correlations of the splits in up to so many trees.
SIMULATIONS, CORRELATED_TREES = 1000, 500
# A clade's age is compared if each run has it in this share of its trees.
DATED_CLADE = 0.9
# As in MrBayes, a split counts towards the ASDSF if it has this frequency in some run.
LEAST_FREQUENCY = 0.1


class Series(NamedTuple):
    """Some series that each run has. `means` is series × runs, and the others have a value for each series."""

    means: Floats
    # Within the runs, about their own means.
    variances: Floats
    times: Floats
    # The number of trees in each run.
    counts: Ints

    @property
    def pooled(self) -> Floats:
        """The mean of all the runs."""
        return np.asarray(self.means @ self.counts / self.counts.sum())

    @property
    def between(self) -> Floats:
        """The variance of the runs' means, as that of a tree's run."""
        return np.asarray((self.means - self.pooled[:, None]) ** 2 @ self.counts / self.counts.sum())

    @property
    def ess(self) -> Floats:
        """That of all the runs together, if they agree."""
        return np.asarray(self.counts.sum() / self.times)

    def p_values(self, variances: Floats) -> Floats:
        """The chance that runs which agree, with these `variances`, differ so much in any of this many series."""
        from scipy.special import chdtrc

        statistic = self.ess * self.between / np.maximum(variances, np.finfo(float).tiny ** 0.5)
        alone = chdtrc(len(self.counts) - 1, statistic) if len(self.counts) > 1 else np.ones(len(variances))
        return np.asarray(np.minimum(alone * len(variances), 1))

    def worth(self, place: int, differs: bool) -> float:
        """The ESS of one series in all the runs, with what the difference between them shows if it `differs`."""
        ess = float(self.ess[place])
        return min(ess, len(self.counts) * self.implied_ess(place)) if differs else ess

    def implied_ess(self, place: int) -> float:
        """How many independent trees each run is worth, to judge only by how far their means lie apart."""
        return max(1.0, float((self.variances + self.between)[place] / self.means[place].var(ddof=1)))


def series_of(values: Floats | csr_array, runs: Sequence[Ints]) -> Series:
    """Each column of a trees × series matrix."""
    count, columns = values.shape
    means, variances, times = np.empty((columns, len(runs))), np.empty(columns), np.empty(columns)
    by_columns = values if isinstance(values, np.ndarray) else values.tocsc()
    for span in workers.ranges(columns, max(1, NUMBERS_IN_A_CHUNK // count)):
        own = slice(span.start, span.stop)
        chunk = by_columns[:, own]
        chunk = np.array(chunk if isinstance(chunk, np.ndarray) else chunk.toarray(), np.float64)
        for place, rows in enumerate(runs):
            # Rounding would leave a constant off its own mean. Taking off a row first does not.
            shifted = chunk[rows] - chunk[rows[0]]
            means[own, place] = chunk[rows[0]] + shifted.mean(axis=0)
            chunk[rows] = shifted - shifted.mean(axis=0)
        variances[own], times[own] = (chunk**2).mean(axis=0), times_and_lags(autocovariances(chunk, list(runs)))[0]
    return Series(means, variances, times, np.array([len(rows) for rows in runs]))


def differing_splits(splits: Series) -> Flags:
    """Those whose frequencies differ between the runs by more than chance, and by enough to matter."""
    p_values = splits.p_values(splits.variances + splits.between)
    return np.asarray((p_values < LEVEL) & (np.ptp(splits.means, axis=1) > LEAST_GAP))


def differing_means(series: Series) -> Flags:
    """Likewise for lengths or ages."""
    least = np.maximum(LEAST_SHIFT * np.sqrt(series.variances), ROUNDING * np.abs(series.pooled))
    return np.asarray((series.p_values(series.variances) < LEVEL) & (np.ptp(series.means, axis=1) > least))


def asdsf_by_chance(presence: csr_array, splits: Series, rng: np.random.Generator) -> float:
    """The ASDSF that runs which agree would pass only at the `LEVEL`. `presence` is trees × those `splits`.

    Each run's frequencies are drawn as normal, with each split's own error. They are correlated as in the trees: rival
    splits err together, and the average of a few is far less steady than that of many.
    """
    if not presence.shape[1]:
        return 0.0
    some = presence[np.sort(rng.permutation(presence.shape[0])[:CORRELATED_TREES])].toarray().astype(np.float32)
    some -= some.mean(axis=0)
    # A split that does not vary in these trees is given a direction at random.
    constant = ~some.any(axis=0)
    errors = np.sqrt((splits.variances + splits.between) * splits.times)
    varying = errors > 0
    some[:, constant & varying] = rng.standard_normal((len(some), np.count_nonzero(constant & varying)))
    some = some[:, varying] * (errors[varying] / np.linalg.norm(some[:, varying], axis=0)).astype(np.float32)
    sums, squares = np.zeros((2, SIMULATIONS, some.shape[1]), np.float32)
    for count in splits.counts.tolist():
        drawn = rng.standard_normal((SIMULATIONS, len(some)), np.float32) @ some / count**0.5
        sums, squares = sums + drawn, squares + drawn**2
    runs = len(splits.counts)
    deviations = np.sqrt(np.maximum(squares - sums**2 / runs, 0) / (runs - 1))
    return float(np.quantile(deviations.sum(axis=1) / presence.shape[1], 1 - LEVEL))


def ages_of(sample: Sample, clades: Ints, runs: Sequence[Ints]) -> Floats:
    """Trees × the root and these `clades`: the age above the youngest tip, or its run's mean where a tree lacks it."""
    forest = forest_of(sample)
    # Every root is the spare last entry. Each round doubles the number of edges that a node's depth covers.
    owners, edges, root = forest.owners, np.diff(sample.indptr), len(sample.lengths)
    above = np.append(np.where(forest.parents == edges[owners], root, sample.indptr[owners] + forest.parents), root)
    depths = np.append(sample.lengths, 0.0)
    while (above != root).any():
        depths, above = depths + depths[above], above[above]
    tips = np.where(forest.leaf_parents == edges[:, None], root, sample.indptr[:-1, None] + forest.leaf_parents)
    heights = (depths[tips] + sample.pendants).max(axis=1)
    columns, ages = np.full(len(sample.table), len(clades) + 1), np.full((len(sample), len(clades) + 2), np.nan)
    columns[clades] = 1 + np.arange(len(clades))
    ages[:, 0] = heights
    ages[owners, columns[sample.indices]] = heights[owners] - depths[:-1]
    ages = ages[:, :-1]
    for rows in runs:
        ages[rows] = np.where(np.isnan(ages[rows]), np.nanmean(ages[rows], axis=0), ages[rows])
    return ages


def side_of(side: Flags, taxa: Sequence[str], rooted: bool) -> tuple[str, ...]:
    """The names of a split's clade, or with no root of its smaller side."""
    return tuple(compress(taxa, side if rooted or 2 * side.sum() <= len(side) else ~side))


def common_splits(presence: csr_array, runs: list[Ints]) -> Ints:
    """The splits that count towards the ASDSF."""
    shares = (np.bincount(presence[rows].indices, minlength=presence.shape[1]) / len(rows) for rows in runs)
    return np.unique(np.concatenate([np.flatnonzero(own >= LEAST_FREQUENCY) for own in shares]))
