"""The bootstrap of the mean."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from treemeans import workers
from treemeans.arrays import Floats
from treemeans.errors import require_whole
from treemeans.solvers.active_set.newton import MeanSolver
from treemeans.solvers.result import Result
from treemeans.spaces.orthants.survey import SplitSurvey
from treemeans.spaces.protocols import Space
from treemeans.stats.fans import name_splits
from treemeans.stats.inputs import gather_splits, generator, require_level, run_replicates, solve
from treemeans.trees.splits import locate

# Far below any sampling error. The solver still tells an edge from none at any tolerance.
TOL = 1e-6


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
    """

    mean: Result[Any]
    support: dict[Any, float]
    replicates: list[Any] = field(repr=False)
    distances: Floats = field(repr=False)
    converged: bool

    def radius(self, level: float = 0.95) -> float:
        """The radius about `mean` that holds the population's mean with about this confidence."""
        require_level(level)
        # Of B + 1 distances with one distribution, the last is within the k-th least of B with the chance k / (B + 1).
        rank = int(np.ceil(level * (len(self.distances) + 1) - 1e-9))
        return float(np.sort(self.distances)[min(rank, len(self.distances)) - 1])


class _Start(NamedTuple):
    survey: SplitSurvey[Any]
    seed: int


def bootstrap(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[Any] | None = None,
    *,
    replicates: int = 100,
    mean: Result[Any] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    seed: int = 0,
) -> Bootstrap:
    """Support for each edge of the mean, and a confidence radius, from the means of resampled samples.

    Each replicate draws as many points as there are, with replacement, and each point keeps its weight.

    Parameters
    ----------
    points, weights, space, threads, scheduler, seed
        As for `treemeans.mean`. The space is tree space or an `OrthantSpace`.
    replicates
        How many means to compute.
    mean
        The result of `treemeans.mean` for these points, if it is known already.
    """
    require_whole("replicates", replicates)
    cloud = gather_splits(points, weights, space, 1)
    mean = mean or solve("mean", cloud, space, threads=threads, seed=seed)
    start, pool = _Start(cloud.survey(cloud.accept(mean.point)), seed), workers.pool(threads, scheduler)
    means, distances, converged = zip(
        *run_replicates("Bootstrap", _replicate, start, range(replicates), pool), strict=True
    )
    splits = start.survey.vector.splits
    shares = np.mean([locate(cloud.coding.encode(point).splits, splits) >= 0 for point in means], axis=0)
    return Bootstrap(
        mean=mean,
        support=dict(zip(name_splits(cloud, splits), shares.tolist(), strict=True)),
        replicates=list(means),
        distances=np.array(distances),
        converged=all(converged),
    )


def _replicate(start: _Start, number: int) -> tuple[Any, float, bool]:
    """The geodesics from the sample's mean do not depend on the weights, so every replicate starts from them."""
    cloud = start.survey.cloud
    rows = generator(start.seed, number).choice(np.flatnonzero(cloud.weights), np.count_nonzero(cloud.weights))
    weights = cloud.weights * np.bincount(rows, minlength=len(cloud.weights))
    result = MeanSolver(cloud, TOL, np.inf, start.seed, weights / weights.sum(), start.survey).solve()
    return result.point, cloud.geodesic(start.survey.point, result.point).length, result.converged
