"""Centres of a sample: these functions check their input and call a solver."""

from __future__ import annotations

from typing import Any, cast

from numpy.typing import ArrayLike

from treemeans.parallel import workers
from treemeans.points import point_of, points_of
from treemeans.solvers.certificate import Evidence, certify, judge
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.methods import choose, solve
from treemeans.solvers.problems import Balls, Power, Settings
from treemeans.solvers.result import Result
from treemeans.spaces.gather import gather
from treemeans.spaces.protocols import P, Space
from treemeans.spaces.rounding import longest, measure
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree
from treemeans.trees.units import warn_of_unlike_lengths


def mean(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[P] | None = None,
    method: str = "auto",
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    *,
    scheduler: Any = None,
    start: Any = None,
) -> Result[P]:
    """The Fréchet mean: the point x that minimises Σ wᵢ d(x, Tᵢ)², with a bound on its error.

    Parameters
    ----------
    points
        A `Sample`, or a list of trees, Newick strings or DendroPy trees. With `space`, a list of its points.
    weights
        One for each tree, scaled to sum to 1. By default the sample's own, or equal ones.
    space
        One of `treemeans.spaces`. Trees need none, but ``TreeSpace(internal_only=True)`` leaves pendant edges out.
    method
        ``"auto"`` is the best certified solver. Any other name that does not fit is refused, with those that do.
    tol
        The mean has converged when ``distance_bound ≤ tol · √objective``, or is at rounding error.
    max_geodesics
        Stop before computing more. One pass over the sample is always made, since a result needs it.
    threads
        By default, one for each core. The result does not depend on it.
    seed
        Fixes the order in which the solver visits the trees.
    scheduler
        A Dask client, or the address of a Dask scheduler, to run the passes over a sample of trees on.
    start
        A point, or a `Result`, at which the method begins. By default ``"auto"`` begins at a cheap guess, which for
        trees is the majority-rule tree, and every other method at an input, as in the papers.

    Returns
    -------
    Result
        The mean is its `point`, and the exact mean is within `distance_bound` of that. The bounds hold even if the
        solver has not `converged`. If trees lack taxa there is no such bound, and its `optimality` is "local".

    Raises
    ------
    InputError
        If a point is not one of the space, a weight or a setting makes no sense, the method does not fit, or the
        lengths are too large or small to be squared.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"]
    >>> result = tm.mean(trees)
    >>> result.converged, round(result.objective, 6)
    (True, 4.666667)
    >>> [(sorted(split), round(length, 6)) for split, length in result.point.edges().items()]
    [(['C', 'D'], 2.0)]
    >>> tm.mean([[0, 0], [4, 2]], weights=[3, 1], space=tm.spaces.Euclidean(2)).point.tolist()
    [1.0, 0.5]
    """
    return power_mean(
        points, 2, weights, space, method, tol, max_geodesics, threads, seed, scheduler=scheduler, start=start
    )


def median(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[P] | None = None,
    method: str = "auto",
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    *,
    scheduler: Any = None,
    start: Any = None,
) -> Result[P]:
    """A point that minimises Σ wᵢ d(x, Tᵢ). Outliers move it less than the mean. It need not be unique.

    Parameters
    ----------
    points, weights, space, method, max_geodesics, threads, seed, scheduler, start
        As for `mean`.
    tol
        It has converged when ``objective − lower_bound ≤ tol · objective``, or that gap is at rounding error.

    Returns
    -------
    Result
        No point's objective is below its `lower_bound`. It has no `distance_bound`.

    Raises
    ------
    InputError
        As `mean` does.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"]
    >>> tm.median(trees).point == tm.Tree.from_newick(trees[1])
    True
    """
    return power_mean(
        points, 1, weights, space, method, tol, max_geodesics, threads, seed, scheduler=scheduler, start=start
    )


def power_mean(
    points: Any,
    q: float,
    weights: ArrayLike | None = None,
    space: Space[P] | None = None,
    method: str = "auto",
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    *,
    scheduler: Any = None,
    start: Any = None,
) -> Result[P]:
    """A point that minimises Σ wᵢ d(x, Tᵢ)^q: the `median` for q = 1, and the `mean` for q = 2.

    Parameters
    ----------
    q
        The power, from 1 on. The larger it is, the more the farthest trees count.
    points, weights, space, method, max_geodesics, threads, seed, scheduler, start
        As for `mean`.
    tol
        As for `mean` if q is 2, and else as for `median`.

    Returns
    -------
    Result
        It has a `distance_bound` only if q is 2.

    Raises
    ------
    InputError
        As `mean` does, or if q is below 1 or takes the distances beyond floating-point numbers.

    Examples
    --------
    >>> import treemeans as tm
    >>> round(tm.power_mean([[0], [2]], 3, space=tm.spaces.Euclidean(1)).objective, 6)
    1.0
    """
    problem, settings, pool = Power(q), Settings.checked(tol, max_geodesics, seed), workers.pool(threads, scheduler)
    return solve(gather(space, points_of(points), weights, pool, gaps=True), problem, settings, method, start)


def circumcenter(
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[P] | None = None,
    method: str = "auto",
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    *,
    scheduler: Any = None,
    start: Any = None,
) -> Result[P]:
    """The centre of the smallest ball that holds the trees.

    Parameters
    ----------
    weights
        A weight matters only if it is 0, which leaves its tree out.
    points, space, method, max_geodesics, threads, seed, scheduler, start
        As for `mean`.
    tol
        It has converged when ``objective − lower_bound ≤ tol · objective``, or that gap is at rounding error.

    Returns
    -------
    Result
        Its `objective` is the ball's radius, and its `boundary` lists the trees that the ball touches.

    Raises
    ------
    InputError
        As `mean` does.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"]
    >>> ball = tm.circumcenter(trees)
    >>> round(ball.objective, 6), ball.boundary
    (2.5, (0, 2))
    """
    problem, settings = Balls(), Settings.checked(tol, max_geodesics, seed)
    cloud = gather(space, points_of(points), weights, workers.pool(threads, scheduler))
    return solve(cloud, problem, settings, method, start)


def check(
    tree: Any,
    points: Any,
    weights: ArrayLike | None = None,
    space: Space[P] | None = None,
    *,
    tol: float = 1e-10,
    max_geodesics: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    scheduler: Any = None,
) -> Result[P]:
    """How far, at most, a given tree is from the mean of `points`.

    Parameters
    ----------
    tree
        The tree, point or `Result` to judge.
    points, weights, space, tol, max_geodesics, threads, seed, scheduler
        As for `mean`. Two passes over the sample are always made.

    Returns
    -------
    Result
        Its `point`, `objective` and `distances` are those of `tree`, and its `distance_bound` is the answer. It has
        `converged` if `tree` is the mean to within `tol`.

    Raises
    ------
    InputError
        As `mean` does, or if `tree` has other taxa than the sample.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"]
    >>> judged = tm.check(trees[0], trees)
    >>> judged.converged, round(judged.distance_bound, 6)
    (False, 2.0)
    """
    problem, settings, pool = Power(2), Settings.checked(tol, max_geodesics, seed), workers.pool(threads, scheduler)
    cloud = gather(space, points_of(points), weights, pool, gaps=True)
    given, ledger, cost = cloud.accept(point_of(tree)), Ledger(settings.budget), len(cloud.weights) + 1
    if isinstance(sample := getattr(cloud, "sample", None), Sample):
        warn_of_unlike_lengths(Sample.from_trees([cast(Tree, given)]), sample, "the given tree", "the sample")
    best = choose("auto", cloud, problem)(cloud, problem, settings, ledger.inner(kept=cost))
    if best.local:
        from treemeans.solvers.topology_search.solve import evidence_on

        mean = judge(cloud, problem, best, tol)
        ledger.record(mean.objective)
        evidence: Evidence[Any] = evidence_on(
            cast(Any, cloud), cast(Tree, given), cast(Tree, best.point) if mean.converged else None, best.search
        )
    else:
        distances, errors = measure(cloud, given)
        within = longest(cloud.geodesic(given, best.point)) + best.within
        evidence = Evidence(point=given, distances=distances, errors=errors, lower=best.lower, within=within)
    ledger.spend(cost)
    ledger.record(problem.value(evidence.distances, cloud.weights))
    return certify(cloud, problem, evidence, ledger, tol)
