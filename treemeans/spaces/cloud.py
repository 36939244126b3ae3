"""What most spaces share: the check of a list of points, and a cloud that needs only distances and geodesics."""

import copy
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, Self

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError
from treemeans.points import point_of
from treemeans.spaces.protocols import Geodesic, P
from treemeans.spaces.rounding import require_squarable
from treemeans.trees.weights import normalise


class PlainCloud(Generic[P]):
    """A `Cloud` that takes one geodesic at a time. A space adds its faster or further operations in a subclass.

    `accept` checks one point from a user and raises `InputError`. `geodesic` joins two points that it has accepted.
    """

    def __init__(
        self,
        points: Any,
        weights: ArrayLike | None,
        accept: Callable[[Any], P],
        geodesic: Callable[[P, P], Geodesic[P]],
    ) -> None:
        self.points, self._accept, self._join = accept_each(points, accept), accept, geodesic
        self.weights = normalise(weights, len(self.points), "point")

    def rounding(self, weights: Floats) -> float:
        """Nothing is known here of the size of the coordinates, so only the solvers' relative allowance applies."""
        return 0.0

    def accept(self, point: Any) -> P:
        return self._accept(point)

    def guess(self) -> P:
        """The heaviest input."""
        return self.points[int(np.argmax(self.weights))]

    def squared(self, point: P) -> Floats:
        lengths = np.array([self.geodesic(point, other).length for other in self.points], np.float64)
        require_squarable(lengths[self.weights > 0].max())
        return lengths**2

    def geodesic(self, a: P, b: P) -> Geodesic[P]:
        return self._join(a, b)

    def take(self, rows: Ints, weights: Floats) -> Self:
        """Some of the inputs, with new weights. A subclass that packs its inputs must pack these too."""
        part = copy.copy(self)
        part.points, part.weights = [self.points[row] for row in rows], weights
        return part


def accept_each(points: Any, accept: Callable[[Any], P], noun: str = "point") -> list[P]:
    """Check each of a list of points. An error gives the index of the one at fault."""
    if isinstance(points, str | bytes | Mapping) or not isinstance(points, Iterable):
        raise InputError(f"the points must be a list, not {type(points).__name__}")
    accepted = []
    for index, point in enumerate(points):
        try:
            accepted.append(accept(point_of(point)))
        except InputError as error:
            raise InputError(f"{noun} {index}: {error.cause}") from None
    if not accepted:
        raise InputError("there are no points: the list is empty")
    return accepted


def number_of(name: Any, numbers: Mapping[Any, int], fault: str) -> int:
    """The number that stands for a user's node or element. One that is unknown is refused with this `fault`."""
    try:
        return numbers[name]
    except (KeyError, TypeError):
        raise InputError(f"{name!r} {fault}") from None


def require_fraction(t: float) -> None:
    """Refuse an argument of `Geodesic.at` that lies outside the geodesic."""
    if not 0 <= t <= 1:
        raise InputError(f"a point of a geodesic needs t from 0 to 1, not {t}")


def require_beyond(t: float) -> None:
    """Refuse an argument of `Geodesic.beyond` that does not lie past the end."""
    if not 1 <= t < np.inf:
        raise InputError(f"a point beyond the end of a geodesic needs a finite t of 1 or more, not {t}")
