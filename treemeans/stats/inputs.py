"""The checks that the statistics share, and how they run their replicates."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans import centres, progress
from treemeans.errors import InputError, require_whole
from treemeans.options import SolverOptions
from treemeans.parallel import workers
from treemeans.parallel.workers import Answer, Chunk, Shared
from treemeans.solvers.result import Result
from treemeans.spaces.gather import gather as gather_into
from treemeans.spaces.orthants.survey import SplitCloud, SplitSurvey
from treemeans.spaces.protocols import Cloud, Space, lacks_taxa

if TYPE_CHECKING:
    from treemeans.spaces.restricted.cloud import RestrictedSurvey

CENTRES = ("mean", "median", "circumcenter")


def gather(
    points: Any, weights: ArrayLike | None, space: Space[Any] | None, threads: int | None, gaps: bool = False
) -> Cloud[Any]:
    """The checked points and weights. Trees may lack taxa only if the caller can work with such `gaps`."""
    return gather_into(space, points, weights, workers.pool(threads), gaps)


def gather_splits(
    points: Any, weights: ArrayLike | None, space: Space[Any] | None, threads: int | None
) -> SplitCloud[Any]:
    """As `gather`, for what needs the points to have topologies."""
    return _with_splits(gather(points, weights, space, threads), space)


def _with_splits(cloud: Cloud[Any], space: Space[Any] | None) -> SplitCloud[Any]:
    if not isinstance(cloud, SplitCloud):
        raise InputError(f"this needs trees or an OrthantSpace, not a {type(space).__name__}")
    return cloud


def solve(
    centre: str, cloud: Cloud[Any], space: Space[Any] | None, options: SolverOptions, start: Any = None
) -> Result[Any]:
    """The centre of that name."""
    if centre not in CENTRES:
        raise InputError(f"there is no centre {centre!r}: the centres are {', '.join(CENTRES)}")
    result: Result[Any] = getattr(centres, centre)(cloud.points, cloud.weights, space, start=start, **vars(options))
    return result


def mean_of(cloud: Cloud[Any], space: Space[Any] | None, threads: int | None, seed: int = 0) -> Result[Any]:
    """The mean, to the default tolerance."""
    return centres.mean(cloud.points, cloud.weights, space, threads=threads, seed=seed)


def survey_mean(
    cloud: Cloud[Any], space: Space[Any] | None, mean: Result[Any] | None, threads: int | None, seed: int
) -> tuple[Result[Any], "SplitSurvey[Any] | RestrictedSurvey"]:
    """The `mean`, unless it is known already, and the geodesics from there to points that have topologies."""
    usable: Any = cloud if lacks_taxa(cloud) else _with_splits(cloud, space)
    mean = mean or mean_of(cloud, space, threads, seed)
    return mean, usable.survey(cloud.accept(mean.point))


def require_level(level: float) -> None:
    """Refuse what is not a share."""
    if not 0 < level <= 1:
        raise InputError(f"level must be above 0 and at most 1, such as 0.95, not {level}")


def generator(seed: int, *replicate: int) -> np.random.Generator:
    """The random numbers of one replicate, which depend on no other."""
    seed = require_whole("seed", seed, 0)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=replicate))


def run_replicates(
    label: str, work: Callable[[Shared, Chunk], Answer], shared: Shared, jobs: Sequence[Chunk], pool: workers.Pool
) -> list[Answer]:
    """`work(shared, job)` for each job, under one progress bar that hides those of the solvers."""
    answers = []
    with progress.task(label, len(jobs)) as advance, progress.listening(progress.Listener()):
        for answer in pool.map(work, shared, jobs):
            answers.append(answer)
            advance(1)
    return answers
