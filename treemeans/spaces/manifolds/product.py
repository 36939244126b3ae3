"""Products of manifolds, in which squared distances add."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.pickles import public
from treemeans.points import point_of
from treemeans.spaces.cloud import accept_each
from treemeans.spaces.manifolds.base import Manifold
from treemeans.spaces.manifolds.protocol import Frame, Logs
from treemeans.spaces.protocols import Hessian

Parts = tuple[Any, ...]


@public("treemeans.spaces")
class Product(Manifold[Parts]):
    """The product of manifolds. A point, or a tangent vector, is a tuple with one part for each factor."""

    def __init__(self, *factors: Manifold[Any]) -> None:
        if not factors or not all(isinstance(factor, Manifold) for factor in factors):
            raise InputError("Product takes one or more manifolds, as in Product(Euclidean(2), PositiveDefinite(3))")
        self.factors = factors
        self.steepest_curvature = max(factor.steepest_curvature for factor in factors)
        self.constant_curvature = not self.steepest_curvature or (len(factors) == 1 and factors[0].constant_curvature)
        self.concordance = min(factor.concordance for factor in factors)

    def __repr__(self) -> str:
        return f"Product({', '.join(map(repr, self.factors))})"

    @property
    def origin(self) -> Parts:
        """The origins of the factors."""
        return tuple(factor.origin for factor in self.factors)

    def accept(self, point: Any) -> Parts:
        """Check each part of a point."""
        return self._each(point_of(point), "a point", [factor.accept for factor in self.factors])

    def accept_tangent(self, point: Parts, vector: Any) -> Parts:
        """Check each part of a tangent vector."""
        checks = [partial(factor.accept_tangent, part) for factor, part in zip(self.factors, point, strict=True)]
        return self._each(vector, "a vector", checks)

    def frame(self, point: Parts, *others: Parts) -> "ProductFrame":
        """The factors' frames, one after the other."""
        parts = zip(self.factors, point, *others, strict=True)
        return ProductFrame(tuple(factor.frame(*rest) for factor, *rest in parts))

    def pack(self, points: Sequence[Parts]) -> Parts:
        """Each factor packs its parts."""
        return tuple(factor.pack(parts) for factor, *parts in zip(self.factors, *points, strict=True))

    def guess(self, packed: Parts, weights: Floats) -> Parts:
        """The factors' guesses."""
        return tuple(factor.guess(part, weights) for factor, part in zip(self.factors, packed, strict=True))

    def along(self, a: Parts, b: Parts, t: float) -> Parts:
        """Each part moves along its own geodesic."""
        return tuple(factor.along(start, end, t) for factor, start, end in zip(self.factors, a, b, strict=True))

    def _each(self, parts: Any, noun: str, checks: Sequence[Callable[[Any], Any]]) -> Parts:
        listed = isinstance(parts, tuple | list) or (isinstance(parts, np.ndarray) and parts.ndim > 0)
        if not listed or len(parts) != len(self.factors):
            raise InputError(f"{noun} of {self!r} must be a tuple of {len(self.factors)} parts")
        return tuple(accept_each(range(len(parts)), lambda index: checks[index](parts[index]), "part"))


class ProductFrame:
    """A `Frame` made of one frame for each factor."""

    def __init__(self, frames: tuple[Frame[Any], ...]) -> None:
        ends = list(accumulate((frame.dimension for frame in frames), initial=0))
        self.frames, self.point, self.dimension = frames, tuple(frame.point for frame in frames), ends[-1]
        self._slices = [slice(*pair) for pair in pairwise(ends)]

    def split(self, coordinates: Floats) -> list[tuple[Frame[Any], Floats]]:
        """Each factor's frame, with its share of the coordinates."""
        return [(frame, coordinates[share]) for frame, share in zip(self.frames, self._slices, strict=True)]

    def coordinates(self, vector: Parts) -> Floats:
        return np.concatenate([frame.coordinates(part) for frame, part in zip(self.frames, vector, strict=True)])

    def vector(self, coordinates: Floats) -> Parts:
        return tuple(frame.vector(part) for frame, part in self.split(coordinates))

    def exp(self, step: Floats) -> Parts:
        return tuple(frame.exp(part) for frame, part in self.split(step))

    def transport(self, step: Floats, coordinates: Floats) -> Parts:
        pairs = zip(self.frames, self._slices, strict=True)
        return tuple(frame.transport(step[share], coordinates[share]) for frame, share in pairs)

    def logs(self, packed: Parts) -> Logs:
        """The factors' logs, side by side."""
        parts = [frame.logs(part) for frame, part in zip(self.frames, packed, strict=True)]

        def hessian(weights: Floats) -> Hessian:
            blocks = [(part.hessian(weights), share) for part, share in zip(parts, self._slices, strict=True)]
            return Hessian(
                lambda vector: np.concatenate([block.times(vector[share]) for block, share in blocks]),
                np.concatenate([block.diagonal for block, _ in blocks]),
            )

        squared, errors = np.sum([(part.squared, part.errors) for part in parts], axis=0)
        grain = sum(part.grain for part in parts)
        return Logs(np.hstack([part.vectors for part in parts]), squared, errors, hessian, grain)

    def busemann(self, direction: Floats, point: Parts) -> tuple[float, Parts]:
        """The sum of the factors' functions, each times the ray's speed in that factor."""
        parts = [frame.busemann(share, at) for (frame, share), at in zip(self.split(direction), point, strict=True)]
        return sum(value for value, _ in parts), tuple(gradient for _, gradient in parts)
