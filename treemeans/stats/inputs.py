"""The checks that the statistics share, and how they run their replicates."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from treemeans import centres, progress
from treemeans.errors import InputError, require_whole
from treemeans.parallel import workers
from treemeans.solvers.result import Result
from treemeans.spaces.gather import gather as gather_into
from treemeans.spaces.orthants.survey import SplitCloud
from treemeans.spaces.protocols import Cloud, Space

Answer = TypeVar("Answer")
Job = TypeVar("Job")
Shared = TypeVar("Shared")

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
    return with_splits(gather(points, weights, space, threads), space)


def with_splits(cloud: Cloud[Any], space: Space[Any] | None) -> SplitCloud[Any]:
    """A cloud whose points have topologies. Any other is refused."""
    if not isinstance(cloud, SplitCloud):
        raise InputError(f"this needs trees or an OrthantSpace, not a {type(space).__name__}")
    return cloud


def solve(centre: str, cloud: Cloud[Any], space: Space[Any] | None, **settings: Any) -> Result[Any]:
    """The centre of that name."""
    if centre not in CENTRES:
        raise InputError(f"there is no centre {centre!r}: the centres are {', '.join(CENTRES)}")
    result: Result[Any] = getattr(centres, centre)(cloud.points, cloud.weights, space, **settings)
    return result


def require_level(level: float) -> None:
    """Refuse what is not a share."""
    if not 0 < level <= 1:
        raise InputError(f"level must be above 0 and at most 1, such as 0.95, not {level}")


def generator(seed: int, *replicate: int) -> np.random.Generator:
    """The random numbers of one replicate, which depend on no other."""
    seed = require_whole("seed", seed, 0)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=replicate))


def run_replicates(
    label: str, work: Callable[[Shared, Job], Answer], shared: Shared, jobs: Sequence[Job], pool: workers.Pool
) -> list[Answer]:
    """`work(shared, job)` for each job, under one progress bar that hides those of the solvers."""
    answers = []
    with progress.task(label, len(jobs)) as advance, progress.listening(progress.Listener()):
        for answer in pool.map(work, shared, jobs):
            answers.append(answer)
            advance(1)
    return answers
