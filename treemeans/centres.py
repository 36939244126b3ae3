"""Centres of a sample: these functions check their input and call a solver."""

from typing import Any, TypeVar

from numpy.typing import ArrayLike

from treemeans import workers
from treemeans.io.reader import Trees, as_sample
from treemeans.missing import check_locally, gather_partial, lacks_taxa, local_centre
from treemeans.solvers.certificate import Evidence, certify
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.methods import choose, solve
from treemeans.solvers.problems import Balls, Power, Settings
from treemeans.solvers.result import Result, point_of, points_of
from treemeans.spaces.gather import gather
from treemeans.spaces.protocols import Space
from treemeans.spaces.rounding import longest, measurer
from treemeans.trees.consensus import summarise
from treemeans.trees.tree import Tree
from treemeans.trees.weights import normalise

P = TypeVar("P")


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

    The arguments are those of `mean`. It has converged when ``objective − lower_bound ≤ tol · objective``.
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
    """A point that minimises Σ wᵢ d(x, Tᵢ)^q, for q ≥ 1: the `mean` for q = 2, and else certified as the `median`."""
    problem, settings, pool = Power(q), Settings.checked(tol, max_geodesics, seed), workers.pool(threads, scheduler)
    if lacks_taxa(points):
        return local_centre(gather_partial(space, points, weights, pool), problem, settings, method, start)
    return solve(gather(space, points_of(points), weights, pool), problem, settings, method, start)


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
    """The centre of the smallest ball that holds the trees. The objective is its radius.

    The arguments are those of `median`, but a weight matters only if it is 0, which leaves its tree out.
    The result's `boundary` lists the trees that the ball touches.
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
    """How far, at most, `tree` is from the mean of `points`. The other arguments are those of `mean`.

    The result's `point`, `objective` and `distances` are those of `tree`. It has `converged` if `tree` is
    the mean to within `tol`.
    """
    problem, settings, pool = Power(2), Settings.checked(tol, max_geodesics, seed), workers.pool(threads, scheduler)
    if lacks_taxa(points):
        return check_locally(gather_partial(space, points, weights, pool), tree, settings)
    cloud = gather(space, points_of(points), weights, pool)
    given, ledger, cost = cloud.accept(point_of(tree)), Ledger(settings.budget), len(cloud.weights) + 1
    best = choose("auto", cloud, problem)(cloud, problem, settings, ledger.inner(kept=cost))
    ledger.spend(cost)
    distances, errors = measurer(cloud)(given)
    ledger.record(problem.value(distances, cloud.weights))
    within = longest(cloud.geodesic(given, best.point)) + best.within
    evidence = Evidence(point=given, distances=distances, errors=errors, lower=best.lower, within=within)
    return certify(cloud, problem, evidence, ledger, tol)


def consensus(points: Trees, weights: ArrayLike | None = None, *, method: str = "majority") -> Tree:
    """A classical consensus tree, which goes by how often each split occurs.

    Parameters
    ----------
    points
        Trees that all have the same taxa.
    weights
        A weight for each tree. By default those of the sample, or else equal.
    method
        "majority" has the splits in over half the trees (by weight), "strict" those in all, and "greedy" adds splits
        by falling frequency while they fit. The others seek the largest product of split frequencies, among the most
        resolved trees: "mcc" among the sample's own, "hipstr" among those that divide each clade as some tree does,
        and "ccd0" among all that are made of the sample's clades.

    Returns
    -------
    Tree
        Each edge has its mean length in the trees that have it, but the "mcc" tree keeps its own. For ages, pass the
        tree to `dated`.

    Raises
    ------
    InputError
        If the trees differ in their taxa, or there is no such method.
    """
    sample = as_sample(points, missing=True)
    return summarise(sample, normalise(sample.weights if weights is None else weights, len(sample)), method).tree
