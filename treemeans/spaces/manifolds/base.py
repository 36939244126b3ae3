"""What all manifolds share. A new one supplies the abstract methods and a `Frame`, and inherits the rest."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.parallel.workers import Pool
from treemeans.points import point_of
from treemeans.spaces.cloud import accept_each, require_beyond, require_fraction
from treemeans.spaces.manifolds.busemann import Busemann
from treemeans.spaces.manifolds.cloud import ManifoldCloud
from treemeans.spaces.manifolds.protocol import Frame, Logs
from treemeans.spaces.protocols import P

Array = NDArray[Any]

# How far, relative to its size, a point may be from its manifold. Data in single precision passes.
SLACK = 1e-6


class Manifold(ABC, Generic[P]):
    """A Hadamard manifold on which squared distances are self-concordant: a `Space`, and a `Geometry`."""

    steepest_curvature: float
    constant_curvature: bool
    concordance: float

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))

    @property
    @abstractmethod
    def origin(self) -> P:
        """The simplest point: zero, the identity matrix, or the hyperboloid's apex."""

    @abstractmethod
    def accept(self, point: Any) -> P:
        """Check a point from a user, and return a copy in standard form."""

    @abstractmethod
    def accept_tangent(self, point: P, vector: Any) -> P:
        """Check a tangent vector at an accepted point."""

    @abstractmethod
    def frame(self, point: P, *others: P) -> Frame[P]:
        """Orthonormal coordinates at an accepted point. They are complex if it, or any of the `others`, is."""

    @abstractmethod
    def pack(self, points: Sequence[P]) -> Any:
        """Accepted points, in the form that `Frame.logs` takes."""

    @abstractmethod
    def guess(self, packed: Any, weights: Floats) -> P:
        """A cheap point near the weighted mean."""

    @abstractmethod
    def along(self, a: P, b: P, t: float) -> P:
        """The point at t > 0 on the geodesic that is at `a` for 0 and at `b` for 1."""

    def accept_all(self, points: Any) -> list[P]:
        """Check a list of points. An error gives the index of the one at fault."""
        return accept_each(points, self.accept)

    def join(self, a: P, b: P) -> "Segment[P]":
        """The geodesic between two accepted points."""
        return Segment(self, a, b)

    def between(self, a: P, b: P, *others: P) -> tuple[Frame[P], Logs]:
        """A frame at the accepted point `a`, and the log of `b` in it."""
        frame = self.frame(a, b, *others)
        return frame, frame.logs(self.pack([b]))

    def gather(self, points: Any, weights: ArrayLike | None, pool: Pool | None = None) -> ManifoldCloud[P]:
        """Check a problem's points and weights. Batches go to NumPy, so the pool is not used."""
        return ManifoldCloud(self, points, weights)

    def distance(self, a: Any, b: Any) -> float:
        """The distance between two points."""
        return self.geodesic(a, b).length

    def geodesic(self, a: Any, b: Any) -> "Segment[P]":
        """The shortest path between two points, with `length`, `at(t)` and `beyond(t)`."""
        return self.join(*self.accept_all([a, b]))

    def inner(self, point: Any, u: Any, v: Any) -> float:
        """The inner product of two tangent vectors at `point`."""
        point = self.accept(point)
        u, v = self.accept_tangent(point, u), self.accept_tangent(point, v)
        frame = self.frame(point, u, v)
        return float(frame.coordinates(u) @ frame.coordinates(v))

    def exp(self, point: Any, vector: Any) -> P:
        """The end of the geodesic that leaves `point` with the velocity `vector`."""
        point = self.accept(point)
        vector = self.accept_tangent(point, vector)
        frame = self.frame(point, vector)
        return frame.exp(frame.coordinates(vector))

    def log(self, point: Any, other: Any) -> P:
        """The tangent vector at `point` whose `exp` is `other`."""
        frame, logs = self.between(*self.accept_all([point, other]))
        return frame.vector(logs.vectors[0])

    def transport(self, point: Any, other: Any, vector: Any) -> P:
        """A tangent vector at `point`, carried parallel to itself along the geodesic to `other`."""
        point, other = self.accept_all([point, other])
        vector = self.accept_tangent(point, vector)
        frame, logs = self.between(point, other, vector)
        return frame.transport(logs.vectors[0], frame.coordinates(vector))

    def gradient(self, point: Any, other: Any) -> P:
        """The gradient of d(·, other)² at `point`."""
        frame, logs = self.between(*self.accept_all([point, other]))
        return frame.vector(-2 * logs.vectors[0])

    def hessian(self, point: Any, other: Any, vector: Any) -> P:
        """The Hessian of d(·, other)² at `point`, applied to a tangent vector."""
        point, other = self.accept_all([point, other])
        vector = self.accept_tangent(point, vector)
        frame, logs = self.between(point, other, vector)
        return frame.vector(logs.hessian(np.array([2.0])).times(frame.coordinates(vector)))

    def busemann(self, point: Any, direction: Any) -> Busemann[P]:
        """The Busemann function of the ray that leaves `point` along the tangent vector `direction`."""
        point = self.accept(point)
        return Busemann(self, point, self.accept_tangent(point, direction))


class ArrayManifold(Manifold[Array]):
    """A manifold whose points are arrays of one `shape`, so that a whole list can be checked at once."""

    shape: tuple[int, ...]
    allows_complex = False

    @abstractmethod
    def standardise(self, stack: Array) -> Array:
        """Put finite arrays of the right shape in standard form. Raises `InputError` if any is not a point."""

    def accept(self, point: Any) -> Array:
        accepted: Array = self.standardise(self.numbers(point_of(point), "a point")[None])[0]
        return accepted

    def accept_all(self, points: Any) -> list[Array]:
        if isinstance(points, np.ndarray | list | tuple):
            try:
                stack = self.numbers(points, "a list", (len(points),))
                return list(self.standardise(stack))
            except (InputError, TypeError):
                pass  # One at a time, to find the point at fault.
        return super().accept_all(points)

    def accept_tangent(self, point: Array, vector: Any) -> Array:
        """Check that a tangent vector is an array like a point."""
        return self.numbers(vector, "a tangent vector")

    def pack(self, points: Sequence[Array]) -> Any:
        """The points, stacked."""
        return np.array(points)

    def numbers(self, given: Any, noun: str, count: tuple[int, ...] = ()) -> Array:
        """A finite array of the space's shape, in double precision."""
        array = finite_array(given, f"{noun} of {self!r}", self.allows_complex)
        if array.shape != (*count, *self.shape):
            raise InputError(f"{noun} of {self!r} must have the shape {self.shape}, not {array.shape}")
        return array


@dataclass(frozen=True, eq=False)
class Segment(Generic[P]):
    """The geodesic from `start` to `end`."""

    space: Manifold[P]
    start: P
    end: P

    def __repr__(self) -> str:
        return f"<geodesic of length {self.length:.6g}>"

    @cached_property
    def _measured(self) -> tuple[float, float]:
        """Only two numbers of the log are kept, since its Hessian may be a closure, which does not pickle."""
        logs = self.space.between(self.start, self.end)[1]
        return float(np.sqrt(logs.squared[0])), float(logs.errors[0])

    @property
    def length(self) -> float:
        """The distance between its ends."""
        return self._measured[0]

    @property
    def error(self) -> float:
        """The most that rounding can have changed `length`."""
        return self._measured[1]

    def at(self, t: float) -> P:
        """The point a fraction `t` of the way along."""
        require_fraction(t)
        return self.start if t == 0 else self._point(t)

    def beyond(self, t: float) -> P:
        """The point at t ≥ 1, past the end."""
        require_beyond(t)
        return self._point(t)

    def _point(self, t: float) -> P:
        return self.end if t == 1 else self.space.along(self.start, self.end, t)


def x_coth_x(x: Floats) -> Floats:
    """The factor by which negative curvature steepens d²/2 across a geodesic. At 0 it has its limit, 1."""
    return np.divide(x, np.tanh(x), out=np.ones_like(x), where=x != 0)


def finite_array(given: Any, noun: str, allows_complex: bool = False) -> Array:
    """A copy in double precision."""
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "biufcO":
            raise TypeError
        array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{noun} must be a rectangular array of numbers") from None
    if np.iscomplexobj(array) and not allows_complex:
        raise InputError(f"{noun} must be real, not complex")
    if not np.isfinite(array).all():
        raise InputError(f"{noun} must be finite, but this has a NaN or an infinity")
    return array
