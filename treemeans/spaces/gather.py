"""From a user's space, points and numbers to what the solvers take."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, floats
from treemeans.errors import InputError
from treemeans.parallel.workers import Pool, pool
from treemeans.points import points_of
from treemeans.spaces.cloud import PlainCloud
from treemeans.spaces.protocols import Cloud, P, Space, lacks_taxa
from treemeans.trees.sample import Sample, require_complete


def or_trees(space: Space[P] | None) -> Space[Any]:
    """`space`, or tree space if there is none."""
    if space is None:
        from treemeans.spaces.tree_space import TreeSpace

        return TreeSpace()
    if isinstance(space, type) or not hasattr(space, "geodesic"):
        raise InputError(f"space must be a space, such as treemeans.spaces.Euclidean(3), not {space!r:.60}")
    return space


def gather(space: Space[P] | None, points: Any, weights: ArrayLike | None, pool: Pool, gaps: bool = False) -> Cloud[P]:
    """The cloud of the points. A user's own space may offer geodesics alone, which some methods are content with.

    Trees that lack taxa are refused, unless the caller can work with such `gaps`. Their cloud is then `Restricted`.
    """
    space = or_trees(space)
    if isinstance(points, Sample) and not gaps:
        require_complete(points)
    if hasattr(space, "gather"):
        return space.gather(points, weights, pool)
    return PlainCloud(points, weights, lambda point: point, space.geodesic)


def gather_evenly(space: Space[P] | None, points: Any, threads: int | None) -> Cloud[P]:
    """The cloud in which every point counts, whatever weights a file gave its trees."""
    cloud = gather(space, points_of(points), None, pool(threads))
    if lacks_taxa(cloud):
        raise InputError("this needs the same taxa in every tree: keep only the taxa that they all have")
    count = len(cloud.weights)
    return cloud if cloud.weights.all() else cloud.take(np.arange(count), np.full(count, 1 / count))


def numbers(name: str, given: ArrayLike, count: int, *, signed: bool = False) -> Floats:
    """A finite number for each of `count` centres, from one for all or a list."""
    values = floats(name, given)
    if values.shape not in ((), (count,)):
        raise InputError(f"there are {values.size} {name} for {count} centres: give one number, or a flat list")
    values = np.full(count, values)
    if (bad := np.flatnonzero(~np.isfinite(values) | ((values < 0) & (not signed)))).size:
        rule = "finite" if signed else "finite and not negative"
        raise InputError(f"{name} must be {rule}, but number {bad[0] + 1} is {values[bad[0]]}")
    return values
