"""Distances and geodesics, between trees or in any space."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.io.matrix import require_memory, write_npy
from treemeans.io.output import replacing
from treemeans.io.reader import as_sample
from treemeans.parallel import workers
from treemeans.points import point_of, points_of
from treemeans.spaces.gather import gather, or_trees
from treemeans.spaces.protocols import Space
from treemeans.spaces.tiles import Distances
from treemeans.spaces.tree_space import TreeSpace
from treemeans.trees.sample import Sample


def distance(a: Any, b: Any, space: Space[Any] | None = None) -> float:
    """The BHV distance between two trees, or the distance between two points of `space`.

    Parameters
    ----------
    a, b
        Trees or Newick strings on the same taxa, or points of `space`. A `Result` stands for its point.
    space
        As for `mean`.

    Returns
    -------
    float
        The length of their geodesic.

    Raises
    ------
    InputError
        If either is not a point of the space, or the trees differ in their taxa or rooting.

    Examples
    --------
    >>> import treemeans as tm
    >>> round(tm.distance("((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:4);"), 6)
    5.0
    """
    return float(geodesic(a, b, space).length)


def geodesic(a: Any, b: Any, space: Space[Any] | None = None) -> Any:
    """The shortest path between two points.

    Parameters
    ----------
    a, b
        Trees or Newick strings on the same taxa, or points of `space`. A `Result` stands for its point.
    space
        As for `mean`.

    Returns
    -------
    Geodesic
        It has a `length`, the points `at(t)` and `beyond(t)`, and for trees its `changes` of topology.

    Raises
    ------
    InputError
        If either is not a point of the space, or the trees differ in their taxa or rooting.

    Examples
    --------
    >>> import treemeans as tm
    >>> path = tm.geodesic("((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);")
    >>> [round(change.time, 6) for change in path.changes]
    [0.75]
    """
    return or_trees(space).geodesic(point_of(a), point_of(b))


def distance_matrix(
    points: Any,
    others: Any = None,
    *,
    space: Space[Any] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
) -> Floats:
    """The distance from each of `points` (rows) to each of `others` (columns; by default `points` again).

    Parameters
    ----------
    points, others
        Samples or lists of trees on the same taxa, or lists of points of `space`.
    space, threads, scheduler
        As for `mean`.
    out
        A .npy file to write, tile by tile, for a matrix that may not fit in memory. The result is then a read-only
        map of that file.

    Returns
    -------
    numpy.ndarray
        A row for each of `points`.

    Raises
    ------
    InputError
        If a point is not one of the space, or the matrix would not fit in memory and there is no `out`.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"]
    >>> tm.distance_matrix(trees)[0].round(6).tolist()
    [0.0, 1.0, 5.0]
    """
    distances = plan_distances(points_of(points), points_of(others), space, workers.pool(threads, scheduler))
    if out is None:
        require_memory(distances.shape, 8, "write them to a file with out=")
        return distances.array()
    with replacing(Path(out)) as file:
        write_npy(file, distances.shape, distances.tiles())
    mapped: Floats = np.load(out, mmap_mode="r")
    return mapped


def plan_distances(
    points: Any, others: Any, space: Space[Any] | None, pool: workers.Pool, any_taxa: bool = False
) -> Distances:
    """Check the points, and measure nothing yet. With gaps or `any_taxa`, a pair counts on the taxa that it shares."""
    if any_taxa or any(isinstance(trees, Sample) and trees.present is not None for trees in (points, others)):
        from treemeans.spaces.restricted.pairs import on_shared_taxa

        if not isinstance(space := or_trees(space), TreeSpace):
            raise InputError(f"these are trees, and not points of a {type(space).__name__}")
        return Distances(*on_shared_taxa(points, others, space.internal_only), pool)
    local = workers.Threads(pool.threads)
    left = gather(space, points, None, local)
    if others is not None and isinstance(left.points, Sample):
        others = as_sample(others, like=left.points)
    return Distances.between(left, None if others is None else gather(space, others, None, local), pool)
