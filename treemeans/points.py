"""How a solver's result, or a tree of R's, is taken wherever a point is, also in the layers below the solvers."""

from collections.abc import Iterator
from typing import Any


class HoldsPoint:
    """The base of `treemeans.Result`."""

    point: Any


def point_of(given: Any) -> Any:
    """The point of a `Result`, or else what was given."""
    return given.point if isinstance(given, HoldsPoint) else given


def is_phylo(given: Any) -> bool:
    """Whether this is how reticulate passes a ``phylo`` of R's ape, or a ``multiPhylo`` whose trees have names."""
    if not isinstance(given, dict):
        return False
    return any(isinstance(one, dict) and "edge" in one and "Nnode" in one for one in (given, *given.values()))


def points_of(given: Any) -> Any:
    """Likewise for each of a list of points. Any other collection, such as a `Sample` or an array, is left alone."""
    if isinstance(given, HoldsPoint) or is_phylo(given):
        return [point_of(given)]
    return [point_of(point) for point in given] if isinstance(given, list | tuple | Iterator) else given
