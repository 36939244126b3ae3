"""Euclidean space, where every method can be checked against closed forms."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats
from treemeans.errors import require_whole
from treemeans.parallel.workers import Pool
from treemeans.pickles import public
from treemeans.spaces.manifolds.base import ArrayManifold
from treemeans.spaces.manifolds.cloud import ManifoldCloud
from treemeans.spaces.manifolds.protocol import Logs, OutOfRange
from treemeans.spaces.protocols import Hessian
from treemeans.spaces.rounding import EPS, LARGEST


@public("treemeans.spaces")
class Euclidean(ArrayManifold):
    """Rⁿ. A point is an array of `n` numbers."""

    steepest_curvature, constant_curvature, concordance = 0.0, True, math.inf

    def __init__(self, n: int) -> None:
        self.n = require_whole("the dimension n of Euclidean(n)", n)
        self.shape = (self.n,)

    def __repr__(self) -> str:
        return f"Euclidean({self.n})"

    @property
    def origin(self) -> Floats:
        """Zero."""
        return np.zeros(self.n)

    def standardise(self, stack: Floats) -> Floats:
        """Any array will do, if its square is in range."""
        if not (np.abs(stack) < LARGEST).all():
            raise OutOfRange(f"a coordinate is {LARGEST:g} or more, so squared distances would overflow")
        return stack

    def frame(self, point: Floats, *others: Floats) -> "FlatFrame":
        """The standard axes."""
        return FlatFrame(self, point)

    def guess(self, packed: Floats, weights: Floats) -> Floats:
        """The weighted mean. Summing offsets keeps it exact for equal points."""
        heaviest: Floats = packed[np.argmax(weights)]
        return heaviest + weights @ (packed - heaviest)

    def along(self, a: Floats, b: Floats, t: float) -> Floats:
        """The straight line."""
        return b + (t - 1) * (b - a) if t > 0.5 else a + t * (b - a)

    def gather(self, points: Any, weights: ArrayLike | None, pool: Pool | None = None) -> "FlatCloud":
        return FlatCloud(self, points, weights)


class FlatFrame:
    """The `Frame` in which a vector is its own coordinates."""

    def __init__(self, space: Euclidean, point: Floats) -> None:
        self.space, self.point, self.dimension = space, point, len(point)

    def coordinates(self, vector: Floats) -> Floats:
        return vector

    def vector(self, coordinates: Floats) -> Floats:
        return coordinates

    def exp(self, step: Floats) -> Floats:
        return self.space.standardise(self.point + step)

    def transport(self, step: Floats, coordinates: Floats) -> Floats:
        return coordinates

    def logs(self, packed: Floats) -> Logs:
        vectors = packed - self.point
        # This sum is taken in pairs, so its error does not grow with the dimension, as that of `einsum` does.
        squared = (vectors**2).sum(axis=1)
        return Logs(vectors, squared, 2 * EPS * np.sqrt(squared), self._hessian)

    def busemann(self, direction: Floats, point: Floats) -> tuple[float, Floats]:
        """An affine function (Lewis et al., Example 3.1)."""
        return float(direction @ (self.point - point)), -direction

    def _hessian(self, weights: Floats) -> Hessian:
        total = float(weights.sum())
        return Hessian(lambda vector: total * vector, np.full(self.dimension, total))


class FlatCloud(ManifoldCloud[Floats]):
    """Weighted points of Euclidean space: a cloud that is `Cellular` too."""

    def rounding(self, weights: Floats) -> float:
        """The spacing of the coordinates, and the error of a sum over the points."""
        return float(np.sqrt(weights @ (self.packed**2).sum(axis=1)) * EPS * (2 + np.sqrt(len(weights))))

    @property
    def magnitude(self) -> float:
        """The largest coordinate of an input that has weight."""
        return float(np.abs(self.packed[self.weights > 0]).max())

    def cells(self, point: Floats) -> list["BoundingBox"]:
        """One box around the inputs, which holds every centre."""
        return [BoundingBox(self.packed)]


class BoundingBox:
    """The one `Cell` of Euclidean space."""

    name = None

    def __init__(self, inputs: Floats) -> None:
        self.inputs, self.low, self.high = inputs, inputs.min(axis=0), inputs.max(axis=0)

    def coordinates(self, point: Floats) -> Floats:
        return point

    def point(self, coordinates: Floats) -> Floats:
        return coordinates.copy()

    def measure(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The distances, and the unit vectors away from the inputs."""
        away = coordinates - self.inputs
        distances = np.linalg.norm(away, axis=1)
        return distances, away / np.where(distances > 0, distances, 1)[:, None]
