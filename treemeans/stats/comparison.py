"""A permutation test of whether two samples differ."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from treemeans import workers
from treemeans.arrays import Floats
from treemeans.errors import InputError, InputWarning, require_whole
from treemeans.io.reader import as_sample
from treemeans.solvers.result import Result
from treemeans.spaces.orthants.survey import SplitCloud, SplitSurvey
from treemeans.spaces.orthants.trees import TreeSpace
from treemeans.spaces.protocols import Space
from treemeans.stats.chains import autocorrelation_time, chains_of
from treemeans.stats.fans import find_fans
from treemeans.stats.inputs import gather_splits, generator, run_replicates, solve
from treemeans.trees.sample import Sample

FEWEST_BLOCKS = 8
BATCH = 50
# The most slopes into polytomies that are held at once. Beyond that, each polytomy gives only its heaviest splits.
MOST_SLOPES = 10_000_000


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
    """

    means: tuple[Result[Any], Result[Any]]
    distance: float
    p_value: float
    permutations: int
    block: int


class _Blocks(NamedTuple):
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
        1, or for trees read from MCMC traces, several times their autocorrelation time.
    """
    require_whole("permutations", permutations)
    require_whole("block", 1 if block is None else block)
    if space is None or isinstance(space, TreeSpace):
        first = as_sample(first)
        second = as_sample(second, like=first)
    settings = {"tol": tol, "max_geodesics": max_geodesics, "threads": threads, "seed": seed}
    clouds = [gather_splits(points, None, space, threads) for points in (first, second)]
    one, other = (solve("mean", cloud, space, **settings) for cloud in clouds)
    clouds = [cloud.take(np.flatnonzero(cloud.weights), cloud.weights[cloud.weights > 0]) for cloud in clouds]
    pooled = _pool(clouds, space, threads)
    survey = pooled.survey(solve("mean", pooled, space, **settings).point)
    slopes, size = _slopes(survey), len(clouds[0].weights)
    block = block or _choose_block(clouds, np.split(slopes, [size]), np.split(np.sqrt(survey.squared), [size]))
    blocks = _blocks(slopes, survey, size, block, seed)
    jobs, pool = workers.ranges(permutations + 1, BATCH), workers.pool(threads, scheduler)
    p_value = _p_value(np.concatenate(run_replicates("Permutations", _statistics, blocks, jobs, pool)))
    distance = pooled.geodesic(one.point, other.point).length
    return Comparison(means=(one, other), distance=distance, p_value=p_value, permutations=permutations, block=block)


def _pool(clouds: list[SplitCloud[Any]], space: Space[Any] | None, threads: int | None) -> SplitCloud[Any]:
    """Both samples as one, in which each weighs as much as it has points."""
    points = [point for cloud in clouds for point in cloud.points]
    weights = np.concatenate([cloud.weights * len(cloud.weights) for cloud in clouds])
    trees = isinstance(clouds[0].points, Sample)
    return gather_splits(Sample.from_trees(points) if trees else points, weights, space, threads)


def _slopes(survey: SplitSurvey[Any]) -> Floats:
    """Points × directions: each point's slope along each edge and into each split, less the mean slope."""
    cloud, fans = survey.cloud, find_fans(survey).values()
    most = max(10, MOST_SLOPES // (len(cloud.weights) * max(1, len(fans))))
    slopes = np.column_stack([survey.gradients, *(fan.terms(fan.examined[:most]) for fan in fans)])
    slopes -= cloud.weights @ slopes
    slopes[:, np.abs(slopes).max(axis=0) <= 4 * cloud.rounding(cloud.weights)] = 0
    return slopes


def _choose_block(clouds: list[SplitCloud[Any]], slopes: list[Floats], distances: list[Floats]) -> int:
    # Where the replicates of a file take turns, one step of a chain is several rows.
    times = [
        1 + (autocorrelation_time(values[chain]) - 1) * (np.ptp(chain) + 1) / len(chain)
        for cloud, *series in zip(clouds, slopes, distances, strict=True)
        for chain in chains_of(cloud.points)
        for values in series
    ]
    time, longest = max(times, default=1.0), max(1, min(map(len, slopes)) // FEWEST_BLOCKS)
    if 4 * (time - 1) > longest:
        message = f"the MCMC runs have about one independent tree in {time:.0f}, too few for the test to be exact"
        warnings.warn(f"{message}: skip their start with --burnin, or run them for longer", InputWarning, stacklevel=3)
    return min(longest, 1 + math.ceil(6 * (time - 1)))


def _blocks(slopes: Floats, survey: SplitSurvey[Any], size: int, block: int, seed: int) -> _Blocks:
    sizes, weights = (size, len(slopes) - size), survey.cloud.weights
    if block > min(sizes):
        raise InputError(f"a block of {block} is longer than the smaller sample, of {min(sizes)}")
    one, other = (np.arange(count // block) * count // (count // block) for count in sizes)
    starts = np.concatenate([one, size + other])
    sums = np.add.reduceat(slopes * weights[:, None], starts)
    deviations = np.linalg.norm(sums, axis=0)
    flat = survey.gradients.shape[1]
    return _Blocks(sums, np.add.reduceat(weights, starts), len(one), flat, np.where(deviations, deviations, 1), seed)


def _statistics(blocks: _Blocks, numbers: range) -> Floats:
    """For each shuffle, three sizes of the difference in mean slopes. Shuffle 0 leaves the labels as they are."""
    labels = np.arange(len(blocks.weights)) < blocks.first
    shuffled = np.array([generator(blocks.seed, k).permutation(labels) if k else labels for k in numbers])
    totals = [side @ blocks.weights for side in (shuffled, ~shuffled)]
    contrasts = np.where(shuffled, 1 / totals[0][:, None], -1 / totals[1][:, None])
    # Uneven weights make a mean noisier. Dividing by that noise keeps the level when only one sample has them.
    contrasts /= np.linalg.norm(contrasts * blocks.weights, axis=1, keepdims=True)
    differences = np.abs(contrasts @ blocks.sums)
    along = np.linalg.norm(differences[:, : blocks.flat], axis=1)
    outwards = differences[:, blocks.flat :].max(axis=1, initial=0)
    # A short edge can differ clearly, and yet add nothing to a norm.
    clearest = (differences / blocks.deviations).max(axis=1, initial=0)
    return np.column_stack([along, outwards, clearest])


def _p_value(statistics: Floats) -> float:
    """Rank the first row by its largest standard score. All rows are treated alike, so the test stays exact."""
    deviations = statistics.std(axis=0)
    varying = deviations > 1e-9 * statistics.max(axis=0)
    scores = ((statistics - statistics.mean(axis=0))[:, varying] / deviations[varying]).max(axis=1, initial=-np.inf)
    return float(np.mean(scores >= scores[0] - 1e-6))
