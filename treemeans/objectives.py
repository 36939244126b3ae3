"""The minimum of a user's own convex function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from treemeans.errors import InputError
from treemeans.solvers.methods import solve
from treemeans.solvers.problems import Convex, Settings
from treemeans.solvers.result import Result
from treemeans.spaces.gather import gather_evenly
from treemeans.spaces.protocols import P, Space


def minimise(
    f: Callable[..., Any],
    points: Any = None,
    space: Space[P] | None = None,
    *,
    method: str = "auto",
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    start: Any = None,
) -> Result[P]:
    """A point that minimises your own convex function of the distances to `points`, with a lower bound.

    Parameters
    ----------
    f
        Takes the array of distances, and returns its value and a subgradient: a slope for each distance. It must be
        convex, and never fall as a distance grows. It applies any weights itself, so those of a sample are not used.
    points
        Trees that all have the same taxa, or points of `space`. In a cube complex they may be left out. Then
        ``f(cell, x)`` is any function that is convex along geodesics: it takes a `Cube` and coordinates in it, and
        returns its value and a subgradient within that cell. `max_geodesics` then counts its calls.
    method
        ``"auto"``, or in a space of cells "ellipsoid", "level", "proximal-bundle", "dual-level" or "subgradient".
    tol
        It has converged when ``objective − lower_bound ≤ tol · |objective|``, or that gap is at rounding error. Without
        `points`, the size of the first value and slopes, up to 1, stands in for a smaller objective.
    space, max_geodesics, threads, seed, start
        As for `mean`.

    Returns
    -------
    Result
        If `f` keeps its promise, no point's objective is below the `lower_bound`. It has no `distance_bound`.

    Raises
    ------
    InputError
        As `mean` does; if trees lack taxa; or if the answers of `f` show that it is not convex, or that it falls.

    Examples
    --------
    >>> import numpy as np
    >>> import treemeans as tm
    >>> def huber(d):  # d²/2 up to 1, and straight from there on
    ...     slopes = np.minimum(d, 1)
    ...     return slopes @ (d - slopes / 2), slopes
    >>> trees = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):9,B:1,D:1);"]
    >>> result = tm.minimise(huber, trees)
    >>> result.converged, round(result.objective, 6)
    (True, 12.0)
    """
    if not callable(f):
        raise InputError(f"give the function first, and then the points, not a {type(f).__name__} first")
    settings = Settings.checked(tol, max_geodesics, seed)
    if points is not None:
        cloud = gather_evenly(space, points, threads)
        return solve(cloud, Convex(f, len(cloud.weights)), settings, method, start)
    from treemeans.solvers.cutting_planes.oracle import CellOracle
    from treemeans.spaces.cubes.cube import Cubical

    if not isinstance(space, Cubical):
        raise InputError("give the points that the distances are to: only in a cube complex may they be left out")
    return CellOracle[P](space, f, replace(settings, start=start)).solve(method)
