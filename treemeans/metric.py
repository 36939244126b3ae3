"""Distances and geodesics, between trees or in any space."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.io.matrix import within_memory, write_npy
from treemeans.io.output import replacing
from treemeans.io.reader import as_sample
from treemeans.parallel import workers
from treemeans.points import point_of, points_of
from treemeans.spaces.gather import gather, or_trees
from treemeans.spaces.protocols import Space
from treemeans.spaces.tiles import Distances
from treemeans.spaces.tree_space import TreeSpace
from treemeans.trees.names import name_key
from treemeans.trees.sample import Sample, require_match

# The other distances sum each split's difference of length to this power. With 0, a split counts if one tree lacks it.
POWERS = {"rf": 0, "weighted-rf": 1, "branch-score": 2}


def distance(a: Any, b: Any, space: Space[Any] | None = None, *, metric: str = "bhv") -> float:
    """The distance between two trees, or between two points of `space`.

    Parameters
    ----------
    a, b
        Trees or Newick strings on the same taxa, or points of `space`. A `Result` stands for its point.
    space
        As for `mean`.
    metric
        "bhv" is the length of the geodesic. "rf" (Robinson–Foulds) counts the splits, or clades if the trees are
        rooted, that just one of them has. "weighted-rf" sums the differences in length of all edges, where one that a
        tree lacks has length 0, and "branch-score" is the root of the sum of their squares. With these three the trees
        may differ in their taxa, and are compared on those that they share.

    Returns
    -------
    float
        The distance. It is NaN for trees that share under two taxa.

    Raises
    ------
    InputError
        If either is not a point of the space, or the trees differ in their rooting or, for "bhv", in their taxa.

    Examples
    --------
    >>> import treemeans as tm
    >>> round(tm.distance("((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:4);"), 6)
    5.0
    >>> tm.distance("((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:4);", metric="rf")
    2.0
    """
    if metric == "bhv":
        return float(geodesic(a, b, space).length)
    return float(distance_matrix([a, b], space=space, metric=metric, threads=1)[0, 1])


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
    metric: str = "bhv",
    threads: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
) -> Floats:
    """The distance from each of `points` (rows) to each of `others` (columns; by default `points` again).

    Parameters
    ----------
    points, others
        Samples or lists of trees, or lists of points of `space`. Where a sample's trees lack taxa, each pair is
        measured on those that it shares.
    metric
        As for `distance`.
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
    distances = plan_distances(points_of(points), points_of(others), space, workers.pool(threads, scheduler), metric)
    if out is None:
        with within_memory(distances.shape, 8, "write them to a file with out="):
            return distances.array()
    with replacing(Path(out)) as file:
        write_npy(file, distances.shape, distances.tiles())
    mapped: Floats = np.load(out, mmap_mode="r")
    return mapped


def plan_distances(
    points: Any, others: Any, space: Space[Any] | None, pool: workers.Pool, metric: str = "bhv", any_taxa: bool = False
) -> Distances:
    """Check the points, and measure nothing yet. With gaps or `any_taxa`, a pair counts on the taxa that it shares."""
    require_metric(metric)
    gaps = any(isinstance(trees, Sample) and trees.present is not None for trees in (points, others))
    if metric == "bhv" and not (any_taxa or gaps):
        local = workers.Threads(pool.threads)
        cloud = gather(space, points, None, local)
        if others is not None and isinstance(cloud.points, Sample):
            others = as_sample(others, like=cloud.points)
        return Distances.between(cloud, None if others is None else gather(space, others, None, local), pool)
    # Only now, so that geodesics between complete trees never wait for these kernels.
    from treemeans.spaces import by_splits
    from treemeans.spaces.restricted.pairs import SharedTaxa, on_any_taxa

    if not isinstance(space := or_trees(space), TreeSpace):
        what = "these are" if metric == "bhv" else f"the metric {metric} is for"
        raise InputError(f"{what} trees, and not points of a {type(space).__name__}")
    left, right = on_any_taxa(points, others)
    shape, power, second = (len(left), len(right or left)), POWERS.get(metric), right or left
    same_taxa = (
        left.present is None and second.present is None and [*map(name_key, left.taxa)] == [*map(name_key, second.taxa)]
    )
    if power is not None and same_taxa:
        require_match(left, second)
        measure = by_splits.BySplits.between(left, right, power, space.internal_only)
        return Distances(measure, shape, right is None, by_splits.PAIRS, pool)
    shared = SharedTaxa.between(left, right, power, space.internal_only)
    return Distances(shared, shape, right is None, shared.pairs, pool)


def require_metric(metric: str) -> None:
    """Refuse what is not the name of a distance."""
    if metric not in ("bhv", *POWERS):
        raise InputError(f"there is no metric {metric!r}: the metrics are bhv, {', '.join(POWERS)}")
