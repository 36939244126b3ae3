"""A permutation test of whether two samples differ."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import require_whole
from treemeans.io.reader import as_sample
from treemeans.options import SolverOptions
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.solvers.result import Result
from treemeans.spaces.orthants.survey import SplitCloud, SplitSurvey
from treemeans.spaces.protocols import Space
from treemeans.spaces.tree_space import TreeSpace
from treemeans.stats.chains.blocks import Blocks, choose_blocks, given_blocks, memory_of
from treemeans.stats.inputs import gather_splits, generator, run_replicates, solve
from treemeans.stats.polytomies.fans import find_fans
from treemeans.trees.building import concatenate
from treemeans.trees.sample import Sample

SHUFFLES_IN_A_CHUNK = 50
# The most slopes into polytomies that are held at once. Beyond that, each polytomy gives only its heaviest splits.
MOST_SLOPES = 10_000_000
FEWEST_SPLITS = 10
# A slope that varies by less than this many rounding errors is constant. Standardised, its noise would pass for data.
ROUNDING_ERRORS = 4
# For the same reason, a statistic is left out if shuffles change it by less than this share of its size.
CONSTANT = 1e-9
# Scores this close are tied. Shuffles that give one score in exact arithmetic add their terms in different orders.
TIED = 1e-6


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Two samples, compared.

    Attributes
    ----------
    means
        The mean of each.
    distance
        The distance between the means.
    p_value
        The chance of so large a difference between samples of one distribution. At least 1 / (permutations + 1).
    permutations
        How many times the labels were shuffled.
    block
        How many successive points were kept together.
    too_short
        Whether the samples are MCMC runs too short for the test. The p-value may then be far too small.
    """

    means: tuple[Result[Any], Result[Any]]
    distance: float
    p_value: float
    permutations: int
    block: int
    too_short: bool = False

    def __repr__(self) -> str:
        caveat = ", but the runs are too short" if self.too_short else ""
        return f"<Comparison: means {self.distance:.3g} apart, p = {self.p_value:.2g}{caveat}>"


class _Sums(NamedTuple):
    """Each block's weight and weighted sum of slopes. The first `first` blocks are the first sample's."""

    sums: Floats
    weights: Floats
    first: int
    # How many of the columns are along the face. The rest lead out of it.
    flat: int
    deviations: Floats
    seed: int


def compare(
    first: Any,
    second: Any,
    space: Space[Any] | None = None,
    *,
    permutations: int = 999,
    block: int | None = None,
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
) -> Comparison:
    """The distance between the means of two samples, and a test of whether they come from one distribution.

    The test compares the samples' mean slopes at their pooled mean, both along its edges and into its polytomies. So
    it can tell two samples apart even where both means are the same polytomy.

    Parameters
    ----------
    first, second
        The samples. A `Sample` brings its own weights.
    space, tol, max_geodesics, threads, scheduler, seed
        As for `treemeans.mean`. The space is tree space or an `OrthantSpace`.
    permutations
        How many times to shuffle the labels.
    block
        Shuffle blocks of this many successive points, for samples whose points depend on those before. By default
        it follows the slowest of the slopes and splits, and is 1 for independent points.

    Returns
    -------
    Comparison
        Both means, their distance and the p-value.

    Raises
    ------
    InputError
        If the samples differ in their taxa or rooting, an option cannot be used, or the space has no topologies.

    Warns
    -----
    InputWarning
        If MCMC runs are too short for the test to hold its level.

    Examples
    --------
    >>> import treemeans as tm
    >>> tm.stats.compare(["((A:1,B:1):1,C:1,D:1);"] * 20, ["((A:1,C:1):1,B:1,D:1);"] * 20)
    <Comparison: means 2 apart, p = 0.001>
    """
    permutations = require_whole("permutations", permutations)
    block = None if block is None else require_whole("block", block)
    if space is None or isinstance(space, TreeSpace):
        first = as_sample(first)
        second = as_sample(second, like=first)
    options = SolverOptions(tol, max_geodesics, threads, seed)
    clouds = [gather_splits(points, None, space, threads) for points in (first, second)]
    one, other = (solve("mean", cloud, space, options) for cloud in clouds)
    clouds = [cloud.take(np.flatnonzero(cloud.weights), cloud.weights[cloud.weights > 0]) for cloud in clouds]
    pooled = _pool(clouds, space, threads)
    survey = pooled.survey(solve("mean", pooled, space, options).point)
    slopes, size = _slopes(survey), len(clouds[0].weights)
    if block is None:
        series = zip(clouds, np.split(slopes, [size]), np.split(np.sqrt(survey.squared), [size]), strict=True)
        memories = [memory_of(cloud.points, *own) for cloud, *own in series]
        blocks = choose_blocks(memories, "the test may find a difference that is not there")
    else:
        blocks = [given_blocks(cloud.points, len(cloud.weights), block) for cloud in clouds]
    sums = _add_up(slopes, pooled.weights, survey.gradients.shape[1], blocks, seed)
    jobs, pool = workers.ranges(permutations + 1, SHUFFLES_IN_A_CHUNK), workers.pool(threads, scheduler)
    return Comparison(
        means=(one, other),
        distance=pooled.geodesic(one.point, other.point).length,
        p_value=_p_value(np.concatenate(run_replicates("Permutations", _statistics, sums, jobs, pool))),
        permutations=permutations,
        block=blocks[0].length,
        too_short=blocks[0].too_short,
    )


def _pool(clouds: list[SplitCloud[Any]], space: Space[Any] | None, threads: int | None) -> SplitCloud[Any]:
    """Both samples as one, in which each weighs as much as it has points."""
    trees = [cloud.points for cloud in clouds if isinstance(cloud.points, Sample)]
    points = concatenate(trees) if trees else [point for cloud in clouds for point in cloud.points]
    weights = np.concatenate([cloud.weights * len(cloud.weights) for cloud in clouds])
    return gather_splits(points, weights, space, threads)


def _slopes(survey: SplitSurvey[Any]) -> Floats:
    """Points × directions: each point's slope along each edge and into each split, less the mean slope."""
    cloud, fans = survey.cloud, find_fans(survey).values()
    most = max(FEWEST_SPLITS, MOST_SLOPES // (len(cloud.weights) * max(1, len(fans))))
    slopes = np.column_stack([survey.gradients, *(fan.terms(fan.examined[:most]) for fan in fans)])
    slopes -= cloud.weights @ slopes
    slopes[:, np.abs(slopes).max(axis=0) <= ROUNDING_ERRORS * cloud.rounding(cloud.weights)] = 0
    return slopes


def _add_up(slopes: Floats, weights: Floats, flat: int, blocks: list[Blocks], seed: int) -> _Sums:
    first = int(blocks[0].labels.max()) + 1
    both = blocks[0]._replace(labels=np.concatenate([blocks[0].labels, first + blocks[1].labels]))
    sums = both.sums(slopes * weights[:, None])
    deviations = np.linalg.norm(sums, axis=0)
    return _Sums(sums, both.sums(weights), first, flat, np.where(deviations, deviations, 1), seed)


def _statistics(blocks: _Sums, numbers: range) -> Floats:
    """For each shuffle, three sizes of the difference in mean slopes. Shuffle 0 leaves the labels as they are."""
    labels = np.arange(len(blocks.weights)) < blocks.first
    shuffled = np.array([generator(blocks.seed, k).permutation(labels) if k else labels for k in numbers])
    totals = [side @ blocks.weights for side in (shuffled, ~shuffled)]
    contrasts = np.where(shuffled, 1 / totals[0][:, None], -1 / totals[1][:, None])
    # A mean with uneven weights is noisier, so shuffles would differ in noise if only one sample had weights.
    # Each contrast is therefore divided by its own noise.
    contrasts /= np.linalg.norm(contrasts * blocks.weights, axis=1, keepdims=True)
    differences = np.abs(contrasts @ blocks.sums)
    along = np.linalg.norm(differences[:, : blocks.flat], axis=1)
    outwards = differences[:, blocks.flat :].max(axis=1, initial=0)
    # Long edges decide both of those. In standard deviations, a clear difference in a short edge counts as well.
    clearest = (differences / blocks.deviations).max(axis=1, initial=0)
    return np.column_stack([along, outwards, clearest])


def _p_value(statistics: Floats) -> float:
    """Rank the first row by its largest standard score. All rows are treated alike, so the test stays exact."""
    deviations = statistics.std(axis=0)
    varying = deviations > CONSTANT * statistics.max(axis=0)
    scores = ((statistics - statistics.mean(axis=0))[:, varying] / deviations[varying]).max(axis=1, initial=-np.inf)
    return float(np.mean(scores >= scores[0] - TIED))
