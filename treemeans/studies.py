"""What is needed to compare spaces, and to compare methods."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError
from treemeans.io.reader import Trees, as_sample
from treemeans.points import point_of, points_of
from treemeans.solvers.result import Result
from treemeans.spaces.rounding import NOISE
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree

__all__ = ["Trace", "brownian_covariance", "compare_methods"]

# The passes over the inputs in which a method is expected to have loaded all the code that it uses.
REHEARSAL_PASSES = 20


def brownian_covariance(trees: Tree | str | Result[Tree] | Trees) -> Floats:
    """The covariance of Brownian motion at a rooted tree's leaves: the length that their paths from the root share.

    Parameters
    ----------
    trees
        One rooted tree, Newick string or `Result`, or a sample of rooted trees.

    Returns
    -------
    numpy.ndarray
        A matrix for one tree, and a stack of them for a sample. Rows follow the sorted `taxa`. A matrix is a point of
        `PositiveDefinite` if all pendant edges have a positive length.

    Raises
    ------
    InputError
        If the trees are unrooted.

    Examples
    --------
    >>> import treemeans as tm
    >>> tm.studies.brownian_covariance("((A:1,B:1):2,C:3);").tolist()
    [[3.0, 2.0, 0.0], [2.0, 3.0, 0.0], [0.0, 0.0, 3.0]]
    """
    trees = point_of(trees)
    sample = as_sample([trees] if isinstance(trees, str) else points_of(trees))
    if not sample.rooted:
        raise InputError("a Brownian covariance needs a root, but these trees are unrooted: read them with rooted=True")
    matrices = np.array([_covariance(tree) for tree in sample])
    return matrices[0] if isinstance(trees, Tree | str) else matrices


def _covariance(tree: Tree) -> Floats:
    clades = unpack(tree.splits, len(tree.taxa)).astype(np.float64)
    shared: Floats = (clades.T * tree.lengths) @ clades
    return (shared + shared.T) / 2 + np.diag(tree.pendants)


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """The course of one method, with an entry each time that it recorded its best point.

    Attributes
    ----------
    geodesics, seconds
        What it had spent by then.
    errors
        Its best objective by then, less the best that any method found.
    result
        Its answer and certificate.
    """

    geodesics: Ints
    seconds: Floats
    errors: Floats
    result: Result[Any]

    def __repr__(self) -> str:
        return f"<Trace of {self.result.method}: error {self.errors[-1]:.2g} after {self.geodesics[-1]:,} geodesics>"


def compare_methods(
    problem: Callable[..., Result[Any]], points: Any, methods: Iterable[str], **options: Any
) -> dict[str, Trace]:
    """Run each method on one problem, and return its error against geodesics and against time.

    The default method is run first, to full accuracy. That fixes the optimum from which errors are measured. Each
    method then has a short run that is not timed, which keeps its imports and compiling out of the times. Each named
    method begins at an input, unless `start` is among the options.

    Parameters
    ----------
    problem
        `treemeans.mean`, `median`, `power_mean`, `circumcenter` or `intersect_balls`; or ``partial(minimise, f)``.
    points
        Its first argument.
    methods
        The names of the methods.
    options
        Its other arguments, such as `space`, `weights`, `q`, `radii` and `max_geodesics`.

    Returns
    -------
    dict
        A `Trace` for each method, by its name.

    Raises
    ------
    InputError
        If no method is named, or `problem` refuses its arguments.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"]
    >>> traces = tm.studies.compare_methods(tm.mean, trees, ["auto", "sturm"], max_geodesics=60)
    >>> [round(float(trace.errors[0]), 6) for trace in traces.values()]  # where each began
    [0.111111, 4.0]
    """
    if not callable(problem):
        raise InputError(f"the problem must be a function, such as treemeans.mean, not {problem!r:.60}")
    names = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    if not names or "method" in options:
        raise InputError("name one method or more in `methods`, and none in `method`")
    points = list(points) if isinstance(points, Iterator) else points
    exact = problem(points, **options | {"max_geodesics": None, "tol": NOISE})
    optimum, rehearsal = exact.objective, REHEARSAL_PASSES * len(exact.distances)
    for name in names:
        problem(points, method=name, **options | {"max_geodesics": rehearsal})
    results = {name: problem(points, method=name, **options) for name in names}
    optimum = min(optimum, *(value for result in results.values() for _, value in result.history))
    return {
        name: Trace(
            geodesics=np.array([spent for spent, _ in result.history]),
            seconds=np.array(result.times),
            errors=np.array([value for _, value in result.history]) - optimum,
            result=result,
        )
        for name, result in results.items()
    }
