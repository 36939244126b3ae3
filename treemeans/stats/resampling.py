"""The bootstrap of the mean."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats
from treemeans.errors import require_whole
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.solvers.active_set.certified import reweighted_mean
from treemeans.solvers.problems import Settings
from treemeans.solvers.result import Result
from treemeans.spaces.orthants.path import SplitGeodesic
from treemeans.spaces.protocols import Space, lacks_taxa
from treemeans.stats.chains.blocks import Blocks, blocks_of
from treemeans.stats.inputs import gather, generator, require_level, run_replicates, survey_mean
from treemeans.stats.polytomies.fans import name_splits
from treemeans.trees.splits import locate

# The tolerance of the resampled means: far below any sampling error. It does not decide which edges a mean has.
TOL = 1e-6
# A replicate that drew nearly the same point each time has no spread to divide by. So inflation has a limit.
MOST_INFLATION = 4.0
# Keeps a product such as 0.95 × 20, which is whole but for rounding, from being rounded up.
RANK_ROUNDING = 1e-9


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Bootstrap:
    """The means of resampled samples.

    Attributes
    ----------
    mean
        The mean of the sample itself.
    support
        For each internal edge of `mean`, in its order, the share of the replicates that have it: ``{split: share}``.
    replicates
        The resampled means.
    distances
        The distance from each of those to `mean`.
    converged
        Whether all of them converged.
    block
        How many successive points were drawn together. It is 1 for independent points.
    inflation
        For each replicate, the sample's standard error over its own. `radius` multiplies the `distances` by these.
    """

    mean: Result[Any]
    support: dict[Any, float]
    replicates: list[Any] = field(repr=False)
    distances: Floats = field(repr=False)
    converged: bool
    block: int = 1
    inflation: Floats | float = field(default=1.0, repr=False)

    def radius(self, level: float = 0.95) -> float:
        """The radius about `mean` that holds the population's mean with about the confidence `level`.

        A skewed sample that misses its rare, far points has both a mean that is off and too small a spread. So each
        replicate's distance is measured in its own standard errors, as in Student's t.
        """
        require_level(level)
        # Of B + 1 distances with one distribution, the last is within the k-th least of B with the chance k / (B + 1).
        rank = int(np.ceil(level * (len(self.distances) + 1) - RANK_ROUNDING))
        return float(np.sort(self.distances * self.inflation)[np.clip(rank, 1, len(self.distances)) - 1])

    def __repr__(self) -> str:
        return f"<Bootstrap: {len(self.distances)} means, 95% radius {self.radius():.3g}>"


class Draws:
    """How a sample is resampled: by whole `blocks`, in which each point keeps its weight."""

    def __init__(self, weights: Floats, blocks: Blocks, seed: int) -> None:
        self._weights, self._blocks, self.seed = weights, blocks, seed
        self._totals = blocks.sums(weights)

    def weights(self, number: int) -> Floats:
        """The weight of each point in one replicate."""
        weights = self._weights * self._counts(number)[self._blocks.labels]
        return np.asarray(weights / weights.sum())

    def inflation(self, vectors: Floats, replicates: int) -> Floats:
        """`Bootstrap.inflation`, from the standard errors of the mean of `vectors`, which has a row for each point."""
        sums = self._blocks.sums((vectors - self._weights @ vectors) * self._weights[:, None])
        squares, totals = np.einsum("ij,ij->i", sums, sums), self._totals

        def variance(counts: Floats) -> float:
            centre = counts @ sums / (counts @ totals)
            scatter = counts @ (squares - 2 * totals * (sums @ centre) + totals**2 * (centre @ centre))
            return float(scatter / (counts @ totals) ** 2)

        if not (own := float(squares.sum())):
            return np.ones(replicates)
        variances = np.array([variance(self._counts(number)) for number in range(replicates)])
        return np.asarray(np.maximum(variances / own, MOST_INFLATION**-2) ** -0.5)

    def _counts(self, number: int) -> Floats:
        usable = np.flatnonzero(self._totals)
        drawn = generator(self.seed, number).choice(usable, len(usable))
        return np.bincount(drawn, minlength=len(self._totals)).astype(np.float64)


def bootstrap(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[Any] | None = None,
    *,
    replicates: int = 100,
    mean: Result[Any] | None = None,
    block: int | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
) -> Bootstrap:
    """Support for each edge of the mean, and a confidence radius, from the means of resampled samples.

    Each replicate draws as many points as there are, with replacement, and each point keeps its weight. From an MCMC
    run it draws blocks of successive trees.

    Parameters
    ----------
    points, weights, space, threads, scheduler, seed
        As for `treemeans.mean`. The space is tree space or an `OrthantSpace`.
    replicates
        How many means to compute.
    mean
        The result of `treemeans.mean` for these points, if it is known already.
    block
        Draw this many successive points together, since they depend on each other. By default it is estimated.

    Returns
    -------
    Bootstrap
        The support of each edge, the resampled means, and their `radius`.

    Raises
    ------
    InputError
        If the points, the weights or an option cannot be used, or the space has no topologies.

    Warns
    -----
    InputWarning
        If MCMC runs are too short for the radius to hold its confidence.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):1,C:1,D:1);"] * 18 + ["((A:1,C:1):1,B:1,D:1);"] * 2
    >>> [(sorted(split), share) for split, share in tm.stats.bootstrap(trees, replicates=20).support.items()]
    [(['C', 'D'], 1.0)]
    """
    replicates, seed = require_whole("replicates", replicates), require_whole("seed", seed, 0)
    mean, survey = survey_mean(gather(points, weights, space, 1, gaps=True), space, mean, threads, seed)
    cloud, series = survey.cloud, (survey.gradients, np.sqrt(survey.squared))
    blocks = blocks_of(cloud.points, *series, block=block, consequence="the bootstrap support may be too high")
    draws, pool = Draws(cloud.weights, blocks, seed), workers.pool(threads, scheduler)
    means, converged = zip(
        *run_replicates("Bootstrap", _replicate, (survey, draws), range(replicates), pool), strict=True
    )
    own = cloud.accept(mean.point)
    splits = cloud.coding.encode(own).splits
    shares = np.mean([locate(cloud.coding.encode(point).splits, splits) >= 0 for point in means], axis=0)
    return Bootstrap(
        mean=mean,
        support=dict(zip(name_splits(cloud.coding, splits), shares.tolist(), strict=True)),
        replicates=list(means),
        distances=np.array([SplitGeodesic(own, point, cloud.coding).length for point in means]),
        converged=all(converged),
        block=blocks.length,
        inflation=draws.inflation(survey.gradients, replicates),
    )


def _replicate(shared: tuple[Any, Draws], number: int) -> tuple[Any, bool]:
    """One resampled mean, and whether it converged. The survey from the sample's mean serves for any weights."""
    survey, draws = shared
    if not lacks_taxa(survey.cloud):
        return reweighted_mean(survey.cloud, draws.weights(number), survey, TOL, draws.seed)
    from treemeans.solvers.topology_search.solve import resampled_mean

    return resampled_mean(survey.cloud, draws.weights(number), Settings(TOL, seed=draws.seed))
