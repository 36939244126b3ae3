"""Whether balls meet, and how far a point is from where they do."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from treemeans import workers
from treemeans.solvers.methods import solve
from treemeans.solvers.problems import Balls, Nearest, Settings
from treemeans.solvers.result import Result, point_of, points_of
from treemeans.spaces.gather import gather, numbers
from treemeans.spaces.protocols import Cloud, Space

P = TypeVar("P")


def intersect_balls(
    centers: Any,
    radii: ArrayLike,
    space: Space[P] | None = None,
    method: str = "auto",
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    *,
    start: Any = None,
) -> Result[P]:
    """A point in all the balls, or a proof that there is none. The other arguments are those of `mean`.

    `radii` is one number for each of the `centers`, or one for all. The objective is max (dᵢ − radiusᵢ). The result
    is `feasible` if that is at most 0 at its `point`, or within `tol` of it as a share of the largest distance. It
    is not if the `lower_bound` is positive. Either way it has `converged`.
    """
    settings, cloud = Settings.checked(tol, max_geodesics, seed), _unweighted(centers, space, threads)
    problem = Balls(numbers("radii", radii, len(cloud.weights)))
    return solve(cloud, problem, settings, method, start)


def distance_to_intersection(
    point: Any,
    centers: Any,
    radii: ArrayLike,
    space: Space[P] | None = None,
    method: str = "auto",
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    *,
    start: Any = None,
) -> Result[P]:
    """The nearest point to `point` that is in all the balls. The other arguments are those of `intersect_balls`.

    The objective is its distance. If the balls do not meet, that is infinite, and the result is not `feasible`.
    """
    settings, balls = Settings.checked(tol, max_geodesics, seed), _unweighted(centers, space, threads)
    sizes = numbers("radii", radii, len(balls.weights))
    cloud = _unweighted([balls.accept(point_of(point)), *balls.points], space, threads)
    return solve(cloud, Nearest(sizes), settings, method, start)


def _unweighted(points: Any, space: Space[P] | None, threads: int | None) -> Cloud[P]:
    """Every ball counts, whatever weights a file gave its trees."""
    cloud = gather(space, points_of(points), None, workers.pool(threads))
    count = len(cloud.weights)
    return cloud if cloud.weights.all() else cloud.take(np.arange(count), np.full(count, 1 / count))
