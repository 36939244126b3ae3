"""Whether balls meet, and how far a point is from where they do."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.points import point_of
from treemeans.solvers.methods import solve
from treemeans.solvers.problems import Balls, Nearest, Settings
from treemeans.solvers.result import Result
from treemeans.spaces.gather import gather_evenly, numbers
from treemeans.spaces.protocols import P, Space
from treemeans.spaces.rounding import LARGEST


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
    """A point in all the balls, or a proof that there is none.

    Parameters
    ----------
    centers
        Trees, or points of `space`.
    radii
        One number for each centre, or one for all.
    tol
        A point counts as in the balls if it is outside none by more than this share of its largest distance.
    space, method, max_geodesics, threads, seed, start
        As for `mean`.

    Returns
    -------
    Result
        Its objective is max (dᵢ − radiusᵢ). It is `feasible` if its `point` counts as in the balls, unless its
        `lower_bound` is positive, which proves that they do not meet. Either way it has `converged`.

    Raises
    ------
    InputError
        As `mean` does, or if a radius is negative or not finite.

    Examples
    --------
    >>> import treemeans as tm
    >>> corners, plane = [[0, 0], [2, 0], [1, 2]], tm.spaces.Euclidean(2)
    >>> [tm.intersect_balls(corners, radius, plane).feasible for radius in (1.2, 1.3)]
    [False, True]
    """
    settings, cloud = Settings.checked(tol, max_geodesics, seed), gather_evenly(space, centers, threads)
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
    """The nearest point to `point` that is in all the balls.

    Parameters
    ----------
    point
        A tree, a point of `space`, or a `Result`.
    tol
        It has converged when the true distance is proved to be within this share of the objective.
    start
        Where the search for a first point in all the balls begins. By default, at the centre of the smallest.
    centers, radii, space, method, max_geodesics, threads, seed
        As for `intersect_balls`.

    Returns
    -------
    Result
        Its objective is the distance. If the balls do not meet, that is infinite, and the result is not `feasible`.
        Where they only touch, rounding their radii moves the answer by about a millionth of them. The `distance_bound`
        then says so, and at a tighter `tol` the result has not `converged`.

    Raises
    ------
    InputError
        As `intersect_balls` does.

    Examples
    --------
    >>> import treemeans as tm
    >>> tip = tm.distance_to_intersection([0, 9], [[-3, 0], [3, 0]], 5, tm.spaces.Euclidean(2))
    >>> tip.converged, round(tip.objective, 6)
    (True, 5.0)
    """
    settings, balls = Settings.checked(tol, max_geodesics, seed), gather_evenly(space, centers, threads)
    # A larger ball holds every point that can be measured, and the square of its radius would overflow.
    sizes = np.minimum(numbers("radii", radii, len(balls.weights)), 1000 * LARGEST)
    cloud = gather_evenly(space, [balls.accept(point_of(point)), *balls.points], threads)
    return solve(cloud, Nearest(sizes), settings, method, start)
