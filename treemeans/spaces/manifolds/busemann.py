"""Busemann functions: the distance to a point at infinity, less a constant."""

import math
from typing import Any, Generic

from treemeans.errors import InputError
from treemeans.spaces.manifolds.protocol import Geometry
from treemeans.spaces.protocols import Geodesic, P
from treemeans.spaces.rounding import NOISE


class Busemann(Generic[P]):
    """b(x) = lim (d(x, r(t)) − t), for the ray r of unit speed that leaves `point` along `direction`.

    It is convex and 1-Lipschitz, and its sublevel sets are the horoballs. A space's `busemann` makes one.
    """

    def __init__(self, space: Geometry[P], point: P, direction: P) -> None:
        self.space, self.point, self._direction = space, point, direction
        self._speed = math.hypot(*space.frame(point, direction).coordinates(direction))
        if not self._speed > 0:
            raise InputError("the direction of a ray must not be zero")

    def __repr__(self) -> str:
        return f"<Busemann function on {self.space!r}>"

    def __call__(self, point: Any) -> float:
        """The value at `point`."""
        return self.at(self.space.accept(point))[0]

    def gradient(self, point: Any) -> P:
        """The gradient at `point`, a tangent vector of length 1."""
        return self.at(self.space.accept(point))[1]

    def descend(self, point: Any, length: float) -> P:
        """The point at `length` along the ray from `point` that is asymptotic to r. The value falls by `length`."""
        point = self.space.accept(point)
        gradient = self.at(point)[1]
        frame = self.space.frame(point, gradient)
        return frame.exp(-length * frame.coordinates(gradient))

    def accept(self, point: Any) -> P:
        """Check a point from a user."""
        return self.space.accept(point)

    def geodesic(self, a: P, b: P) -> Geodesic[P]:
        """The geodesic between two accepted points."""
        return self.space.join(a, b)

    def value(self, point: P) -> float:
        """The value at an accepted point."""
        return self.at(point)[0]

    def error_at(self, point: P) -> float:
        """The function is 1-Lipschitz, so it errs about as much as the geodesic from its ray's start does."""
        logs = self.space.frame(self.point, point).logs(self.space.pack([point]))
        return float(NOISE * logs.squared[0] ** 0.5 + logs.errors[0] + logs.grain)

    def at(self, point: P) -> tuple[float, P]:
        """The value and the gradient at a point that the space has accepted."""
        frame = self.space.frame(self.point, self._direction, point)
        return frame.busemann(frame.coordinates(self._direction) / self._speed, point)
