"""How a solver's result is taken wherever a point is, also in the layers that lie below the solvers."""

from collections.abc import Iterator
from typing import Any


class HoldsPoint:
    """The base of `treemeans.Result`."""

    point: Any


def point_of(given: Any) -> Any:
    """The point of a `Result`, or else what was given."""
    return given.point if isinstance(given, HoldsPoint) else given


def points_of(given: Any) -> Any:
    """Likewise for each of a list of points. Any other collection, such as a `Sample` or an array, is left alone."""
    if isinstance(given, HoldsPoint):
        return [given.point]
    return [point_of(point) for point in given] if isinstance(given, list | tuple | Iterator) else given
