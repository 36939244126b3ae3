"""Hyperbolic space, as a hyperboloid.

A point is fixed by its last n coordinates, here divided by the hyperboloid's radius and called its position. The
usual formulas take differences of huge numbers for far points, and of nearly equal ones for close points. Here all
goes through one translation to the apex, which is arranged so that it takes neither.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole
from treemeans.pickles import public
from treemeans.spaces.manifolds.base import SLACK, ArrayManifold, finite_array, x_coth_x
from treemeans.spaces.manifolds.protocol import Logs, OutOfRange
from treemeans.spaces.protocols import Hessian
from treemeans.spaces.rounding import EPS, SMALLEST

# The largest position, 161 radii from the apex. Fourth powers must not overflow.
FARTHEST = 1e70
# The size of the curvature stays between this and its inverse, so that squares of lengths stay in range.
FLATTEST = 1e-100
_TOO_FAR = "the point is too far from the hyperboloid's apex for floating-point numbers"


@public("treemeans.spaces")
class Hyperbolic(ArrayManifold):
    """Hyperbolic space of dimension n: the arrays of n + 1 numbers with x₀² − x₁² − … − xₙ² = −1/curvature, x₀ > 0.

    Tangent vectors are arrays of the same length, orthogonal to the point in that form.
    """

    constant_curvature = True

    def __init__(self, n: int, *, curvature: float = -1.0) -> None:
        self.n = require_whole("the dimension n of Hyperbolic(n)", n)
        if not -1 / FLATTEST < curvature < -FLATTEST:
            raise InputError(f"the curvature of hyperbolic space must be a negative number, not {curvature!r}")
        self.shape, self.curvature = (self.n + 1,), float(curvature)
        self.steepest_curvature, self._radius = -self.curvature, 1 / math.sqrt(-self.curvature)
        # Hirai et al., Theorem 5.16.
        self.concordance = 8 / self.steepest_curvature

    def __repr__(self) -> str:
        return f"Hyperbolic({self.n}{'' if self.curvature == -1 else f', curvature={self.curvature}'})"

    @property
    def origin(self) -> Floats:
        """The apex, which is the centre of the Poincaré ball."""
        return _lift(np.zeros(self.n), self._radius)

    def from_poincare(self, points: ArrayLike) -> Floats:
        """Convert one point, or rows of points, from the Poincaré ball of radius 1/√−curvature."""
        ball = finite_array(points, "a point of the Poincaré ball") / self._radius
        if ball.ndim not in (1, 2) or ball.shape[-1] != self.n:
            raise InputError(f"points of the Poincaré ball must have {self.n} coordinates, not the shape {ball.shape}")
        depth = 1 - (np.clip(ball, -1, 1) ** 2).sum(axis=-1, keepdims=True)
        if (outside := np.flatnonzero(depth <= 0)).size:
            raise InputError(f"point {outside[0]}: it is not inside the Poincaré ball of radius {self._radius:g}")
        return _lift(2 * ball / depth, self._radius)

    def to_poincare(self, points: ArrayLike) -> Floats:
        """Convert one point, or rows of points, to the Poincaré ball of radius 1/√−curvature."""
        given: Floats = finite_array(points, f"a point of {self!r}")
        given = np.array(self.accept_all(given)) if given.ndim > 1 else self.accept(given)
        return given[..., 1:] / (1 + given[..., :1] / self._radius)

    def standardise(self, stack: Floats) -> Floats:
        """Check the points, and remove any rounding error from their first coordinates."""
        if (stack[:, 0] <= 0).any():
            raise InputError("the point is off the hyperboloid: its first coordinate must be positive")
        points = _lift(stack[:, 1:] / self._radius, self._radius)
        if (off := np.abs(stack[:, 0] - points[:, 0]) > SLACK * points[:, 0]).any():
            raise InputError(
                f"the point is off the hyperboloid: its first coordinate is {stack[off, 0][0]:.9g}, "
                f"but the others make it {points[off, 0][0]:.9g}"
            )
        points[:, 1:] = stack[:, 1:]
        return points

    def accept_tangent(self, point: Floats, vector: Any) -> Floats:
        """Check that a vector is tangent to the hyperboloid."""
        tangent = super().accept_tangent(point, vector)
        if abs(tangent[0] - tangent[1:] @ (point[1:] / point[0])) > SLACK * np.abs(tangent).sum():
            raise InputError("the vector is not tangent to the hyperboloid at the point")
        return tangent

    def frame(self, point: Floats, *others: Floats) -> "BoostFrame":
        """The apex's axes, carried along the geodesic from there."""
        return BoostFrame(point, self._radius)

    def guess(self, packed: Floats, weights: Floats) -> Floats:
        """The average in Klein's model, which an outlier cannot drag out to where coordinates are coarse."""
        heaviest: Floats = packed[np.argmax(weights)]
        if (packed[weights > 0] == heaviest).all():
            return heaviest
        center = self.origin
        # Klein's model loses digits far from its centre, so the second pass is centred on the first one's answer.
        for _ in range(2):
            frame = self.frame(center)
            seen = frame.seen(packed[:, 1:] / self._radius)
            average = (weights / _heights(seen)) @ seen
            center = _lift(frame.placed(average / math.sqrt(max(1 - float(average @ average), EPS))), self._radius)
        return center

    def along(self, a: Floats, b: Floats, t: float) -> Floats:
        """(sinh((1 − t)d) a + sinh(td) b) / sinh d. Past the end that would cancel, so go on from b."""
        frame, logs = self.between(b, a)
        angle = math.sqrt(logs.squared[0]) / self._radius
        if t > 1 or angle == 0:
            return frame.exp((1 - t) * logs.vectors[0])
        shares = np.sinh(np.array([1 - t, t]) * angle) / math.sinh(angle)
        return _lift((shares[0] * a[1:] + shares[1] * b[1:]) / self._radius, self._radius)


class BoostFrame:
    """A `Frame` on the hyperboloid of this `radius`. The point's position is `sinh` times the unit vector `axis`."""

    def __init__(self, point: Floats, radius: float) -> None:
        self.point, self.radius, self.position = point, radius, point[1:] / radius
        self.dimension, self.sinh = len(self.position), _size(self.position)
        self.axis, self.cosh = self.position / (self.sinh or 1.0), math.hypot(1, self.sinh)

    def coordinates(self, vector: Floats) -> Floats:
        ahead, across = _split(vector[1:], self.axis)
        return across + ahead / self.cosh * self.axis

    def vector(self, coordinates: Floats) -> Floats:
        return self._boosted(0.0, coordinates)

    def seen(self, positions: Floats) -> Floats:
        """Where rows of positions go under the translation that takes this point to the apex."""
        return _translate(self.position, self.axis, self.sinh, positions)

    def placed(self, position: Floats) -> Floats:
        """The inverse of `seen`, for one position."""
        placed: Floats = _translate(-self.position, -self.axis, self.sinh, position[None])[0]
        return placed

    def exp(self, step: Floats) -> Floats:
        length = _size(step)
        if not length / self.radius < math.log(FARTHEST):
            raise OutOfRange(_TOO_FAR)
        if length == 0:
            return self.point
        return _lift(self.placed(math.sinh(length / self.radius) / length * step), self.radius)

    def transport(self, step: Floats, coordinates: Floats) -> Floats:
        """Only the part of a vector along the geodesic turns."""
        angle, heading = _size(step) / self.radius, step / (_size(step) or 1.0)
        ahead, across = _split(coordinates, heading)
        return self._boosted(float(ahead) * math.sinh(angle), across + ahead * math.cosh(angle) * heading)

    def logs(self, packed: Floats) -> Logs:
        """From the apex, a position z is at the distance asinh |z|, in the direction of z."""
        positions = packed[:, 1:] / self.radius
        seen = self.seen(positions)
        sizes = np.linalg.norm(seen, axis=1)
        angles, headings = np.arcsinh(sizes), seen / np.where(sizes > 0, sizes, 1)[:, None]
        # An input's direction from the apex is known to ε. That moves it, or else this point, by ε times its size.
        shift = np.minimum(self.sinh * (1 + angles), np.linalg.norm(positions, axis=1))
        # Each term of an inner product adds to its error. A distance whose square underflows is lost altogether.
        errors = 2 * EPS * self.radius * (shift + (2 + self.dimension // 8) * angles) + SMALLEST * (1 + self.radius)
        errors = np.where(seen.any(axis=1), errors, 0.0)

        def hessian(weights: Floats) -> Hessian:
            """The Hessian of d²/2 is 1 along the geodesic, and x coth x across it, for x = √κ d."""
            across = weights * x_coth_x(angles)
            total, extra = across.sum(), across - weights
            return Hessian(lambda v: total * v - (extra * (headings @ v)) @ headings, total - extra @ headings**2)

        distances = self.radius * angles
        return Logs(distances[:, None] * headings, distances**2, errors, hessian, 2 * EPS * self.radius * self.sinh)

    def busemann(self, direction: Floats, point: Floats) -> tuple[float, Floats]:
        """log(−⟨x, ξ⟩), for the null vector ξ that the ray tends to."""
        speed = _size(direction)
        if speed == 0:
            return 0.0, np.zeros_like(point)
        seen = self.seen(point[None, 1:] / self.radius)[0]
        (ahead, across), height = _split(seen, direction / speed), float(_heights(seen))
        level = float((1 + across @ across) / (height + ahead) if ahead > 0 else height - ahead)
        gradient = point / self.radius - self._boosted(1.0, direction / speed) / level
        return speed * self.radius * math.log(level), speed * gradient

    def _boosted(self, height: float, rest: Floats) -> Floats:
        """The image of the vector (height, rest) under the Lorentz map that takes the apex to this point."""
        ahead, across = _split(rest, self.axis)
        first = self.cosh * height + self.sinh * ahead
        return np.concatenate([[first], across + (self.cosh * ahead + self.sinh * height) * self.axis])


def _translate(position: Floats, axis: Floats, sinh: float, others: Floats) -> Floats:
    """Where `others` go when `position`, which is sinh · axis, is translated to the apex."""
    cosh, offsets = math.hypot(1, sinh), others - position
    # Near the point, offsets from it are exact.
    near = np.einsum("ij,ij->i", offsets, offsets) < np.einsum("ij,ij->i", others, others)
    part, across = _split(np.where(near[:, None], offsets, others), axis)
    ahead, past = np.where(near, part + sinh, part), np.where(near, part, part - sinh)
    # The new coordinate along the axis is cosh · ahead − sinh · height. Where that cancels, multiply by the sum.
    total = cosh * np.abs(ahead) + sinh * _heights(others)
    product = past * (ahead + sinh) - sinh**2 * np.einsum("ij,ij->i", across, across)
    return across + np.where(ahead > 0, product / np.where(total > 0, total, 1), -total)[:, None] * axis


def _split(vectors: Floats, axis: Floats) -> tuple[Floats, Floats]:
    """The part along a unit vector, and the rest. A second pass keeps the first part's error out of the rest."""
    ahead = vectors @ axis
    across = vectors - np.multiply.outer(ahead, axis)
    return ahead, across - np.multiply.outer(across @ axis, axis)


def _size(vector: Floats) -> float:
    return math.hypot(*vector.tolist())


def _heights(positions: Floats) -> Floats:
    heights: Floats = np.sqrt(1 + (positions**2).sum(axis=-1))
    return heights


def _lift(positions: Floats, radius: float) -> Floats:
    if not (np.abs(positions) < FARTHEST).all():
        raise OutOfRange(_TOO_FAR)
    return radius * np.concatenate([_heights(positions)[..., None], positions], axis=-1)
