"""Busemann functions of tree space, and of any orthant space.

Such a space is a cone, so a point x and the ray through a unit point u span a flat sector. In it the ray's function is
−⟨x, u⟩, and the ray from x with the same end is x + t·u. One geodesic gives either. Every ray has the end of some u.
"""

import math
from typing import Any, Generic

from treemeans.errors import InputError
from treemeans.parallel.workers import Threads
from treemeans.points import point_of
from treemeans.spaces.orthants.survey import SplitCloud
from treemeans.spaces.orthants.vectors import Vector
from treemeans.spaces.protocols import P, Space
from treemeans.spaces.rounding import NOISE, UNDERFLOW, require_squarable


class ConeBusemann(Generic[P]):
    """b(x) = lim (d(x, r(t)) − t), for the ray r of unit speed that leaves `point`, and ends as t·`direction` does.

    Far out, its edges grow in the proportions that they have in `direction`. A space's `busemann` makes one.
    """

    def __init__(self, space: Space[P], point: Any, direction: Any) -> None:
        cloud = space.gather([point_of(point), point_of(direction)], None, Threads())
        if not isinstance(cloud, SplitCloud):
            raise InputError("a ray's point and its direction must have the same taxa")
        self.space, self.accept, self.geodesic, self._coding = space, cloud.accept, cloud.geodesic, cloud.coding
        self.point, direction = cloud.points
        if not (speed := self._norm(direction)):
            raise InputError("the direction of a ray must not be zero")
        self._unit = self._scaled(direction, 1 / speed)
        self._height = self._inner(self.point)

    def __repr__(self) -> str:
        return f"<Busemann function on {self.space!r}>"

    def __call__(self, point: Any) -> float:
        """The value at `point`."""
        return self.value(self.accept(point_of(point)))

    def descend(self, point: Any, length: float) -> P:
        """The point at `length` along the ray from `point` that is asymptotic to r. The value falls by `length`."""
        if not length >= 0:
            raise InputError(f"the length along a ray must not be negative, but is {length}")
        require_squarable(max(length, 1.0))
        # The sum of two points of the sector is the midpoint of their doubles.
        start, heading = self._scaled(self.accept(point_of(point)), 2), self._scaled(self._unit, 2 * length)
        reached: P = self.geodesic(start, heading).at(0.5)
        return reached

    def value(self, point: P) -> float:
        """The value at a point that the space has accepted."""
        return self._height - self._inner(point)

    def error_at(self, point: P) -> float:
        """The most that rounding can have changed that value. Squares up to 4 are each good to twice `NOISE`."""
        return 4 * NOISE * (self._norm(point) + self._norm(self.point)) + UNDERFLOW

    def _inner(self, point: P) -> float:
        """⟨x, u⟩, by the law of cosines. At a length of 1, no square is so large as to drown it."""
        size = self._norm(point)
        return size and size * (1 - self.geodesic(self._scaled(point, 1 / size), self._unit).length ** 2 / 2)

    def _norm(self, point: P) -> float:
        _, lengths, pendants = self._coding.encode(point)
        # Below this, its inverse could overflow, and `error_at` covers it.
        size = math.hypot(*lengths, *(() if self._coding.internal_only else pendants))
        return size if size > UNDERFLOW else 0.0

    def _scaled(self, point: P, factor: float) -> P:
        splits, lengths, pendants = self._coding.encode(point)
        kept = factor * lengths > 0
        scaled: P = self._coding.decode(Vector(splits[kept], factor * lengths[kept], factor * pendants))
        return scaled
