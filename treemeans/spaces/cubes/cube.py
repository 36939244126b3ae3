"""The cells of a cube complex, each a Euclidean box."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Flags, Floats, Ints
from treemeans.errors import InputError
from treemeans.kernels.cubes.paths import Paths
from treemeans.points import point_of
from treemeans.spaces.cubes.hyperplanes import Hyperplanes, mask_of, straddled
from treemeans.spaces.protocols import P

# A coordinate that is outside by no more than this fraction of its size is taken to be on the boundary.
SLACK = 1e-12


@dataclass(frozen=True)
class Cube(Generic[P]):
    """A cell of a `CubeComplex`. It has a coordinate for each of its dimensions, from `low` to `high`.

    Its `name` is in the terms in which the complex was given. Equal cells have equal names.
    """

    name: Hashable
    low: Floats = field(repr=False, compare=False)
    _space: "Cubical[P]" = field(repr=False)
    # The corner nearest the root, the hyperplane of each coordinate, and whether that coordinate runs to the root.
    _base: int = field(repr=False, compare=False)
    _axes: Ints = field(repr=False, compare=False)
    _flipped: Flags = field(repr=False, compare=False)

    @classmethod
    def unit(cls, name: Hashable, space: "Cubical[P]", base: int, axes: Ints) -> "Cube[P]":
        """A cell whose coordinates run from 0 to 1, away from the root."""
        return cls(name, np.zeros(len(axes)), space, base, axes, np.zeros(len(axes), np.bool_))

    @property
    def high(self) -> Floats:
        """The greatest value of each coordinate."""
        return self.low + 1

    @property
    def dimension(self) -> int:
        """The number of its coordinates."""
        return len(self.low)

    def point(self, coordinates: ArrayLike) -> P:
        """The point of the complex with these coordinates."""
        return self._space._point(self._position(coordinates))

    def coordinates(self, point: Any) -> Floats:
        """The coordinates of a point of the cell."""
        position = self._space._locate(point)
        fractions = position[self._axes]
        if np.abs(position - self._space._planes.position(self._base, self._axes, fractions)).sum() > SLACK:
            raise InputError(f"the point {point} is not in the cell {self.name}")
        return np.where(self._flipped, self.high - fractions, self.low + fractions)

    def faces(self) -> list["Cube[P]"]:
        """The faces of one dimension less: for each coordinate, that at `low` and that at `high`."""
        along = np.eye(self.dimension, dtype=np.bool_)
        ends = (np.where(axis, end, self.low + 0.5) for axis in along for end in (self.low, self.high))
        return [self._space._face(self._position(centre)) for centre in ends]

    def subgradient(self, point: Any, target: Any) -> Floats:
        """A subgradient at `point` of the distance to `target`, within this cell (Goodwin et al., Theorem 4.5)."""
        position, there = self._position(self.coordinates(point)), self._space._locate(target)
        return self._subgradients(self._space._planes.paths(position, there[None], self._axes))[0]  # type: ignore[no-any-return]

    def _position(self, coordinates: ArrayLike) -> Floats:
        inside = in_box(coordinates, self.low)
        fractions = np.where(self._flipped, self.high - inside, inside - self.low)
        return self._space._planes.position(self._base, self._axes, fractions)

    def _subgradients(self, paths: Paths) -> Floats:
        """Minus the part of each geodesic's first direction that lies in this cell, or 0 for a length of 0."""
        away = np.where(self._flipped, paths.logs, 0.0 - paths.logs)
        return away / np.where(paths.lengths > 0, paths.lengths, 1.0)[:, None]


class Cubical(ABC, Generic[P]):
    """The cells of a complex. A subclass translates between its users' points and the positions of `Hyperplanes`."""

    _planes: Hyperplanes
    _largest_coordinate = 1.0

    @abstractmethod
    def _translate(self, point: Any) -> Floats:
        """The position of a point as users write it. What is not a point of the complex is refused."""

    @abstractmethod
    def _point(self, position: Floats) -> P:
        """The point at a position."""

    @abstractmethod
    def _cube(self, base: int, axes: Ints) -> Cube[P]:
        """The cube whose corner nearest the root is across the mask `base`, and whose hyperplanes are `axes`."""

    def _embedding(self) -> tuple[Floats, Floats] | None:
        """For a complex given in a Euclidean space: the root's place there, and the step across each hyperplane."""
        return None

    def _locate(self, point: Any) -> Floats:
        return self._translate(point_of(point))

    def _accept(self, point: Any) -> P:
        return self._point(self._locate(point))

    def _face(self, position: Floats) -> Cube[P]:
        return self._cube(mask_of(position == 1), straddled(position))

    @property
    def diameter_bound(self) -> float:
        """No two points are farther apart, since a geodesic crosses each hyperplane at most once."""
        return float(self._planes.count)

    def cells(self, point: Any = None) -> Iterator[Cube[P]]:
        """The maximal cells that hold a point, or all maximal cells. A poset may have exponentially many."""
        cubes = self._planes.cubes() if point is None else self._planes.cubes_at(self._locate(point))
        return (self._cube(base, axes) for base, axes in cubes)


def as_coordinates(coordinates: Any, count: int) -> Floats:
    """A user's list of `count` finite numbers, as a new array."""
    try:
        if np.iscomplexobj(coordinates):
            raise TypeError
        array = np.array(coordinates, np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"coordinates must be a list of {count} real numbers, not {coordinates!r}") from None
    if array.shape != (count,):
        given = len(array) if array.ndim == 1 else f"an array of shape {array.shape}"
        raise InputError(f"the number of coordinates must be {count}, not {given}")
    if not np.isfinite(array).all():
        raise InputError(f"coordinates must be finite, not {array.tolist()}")
    return array


def in_box(coordinates: Any, low: Floats) -> Floats:
    """A user's coordinates in the unit box that starts at `low`."""
    given = as_coordinates(coordinates, len(low))
    inside = np.minimum(np.maximum(given, low), low + 1)
    outside = np.abs(given - inside) > SLACK * (1 + np.abs(low))
    if outside.any():
        k = int(np.argmax(outside))
        raise InputError(f"the point is outside its cell: {given[k]} is not from {low[k]:.0f} to {low[k] + 1:.0f}")
    return inside
