"""The axes of any orthant space, written as bit sets so that the engine of tree space serves them too."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, Self

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ints
from treemeans.parallel.workers import Pool, Threads
from treemeans.spaces.orthants.survey import SplitCloud
from treemeans.spaces.orthants.vectors import Coding, Vector, Vectors, unnested
from treemeans.spaces.protocols import Cone, P
from treemeans.trees.split_table import BitTable
from treemeans.trees.splits import locate, sort_keys, tabulate


class Axes:
    """Numbered axes and their conflicts. As a `Coding`, it takes vectors themselves for points.

    Each axis has a bit of its own, so none contains another, and shares a bit with each that it conflicts with.
    """

    nested = internal_only = False

    def __init__(self, conflicts: Flags) -> None:
        self.conflicts = conflicts
        marks = np.column_stack([np.eye(len(conflicts), dtype=np.bool_), *_cliques(conflicts)])
        marks = np.pad(marks, ((0, 0), (0, 64 - marks.shape[1] % 64)))
        self.splits, self.places = tabulate(np.packbits(marks, axis=1, bitorder="little").view(np.uint64))
        self.order, self._keys = np.argsort(self.places), sort_keys(self.splits)

    def vector(self, numbers: Ints, lengths: Floats, flat: Floats) -> Vector:
        """The point with these lengths on these axes."""
        places, lengths = self.places[numbers[lengths > 0]], lengths[lengths > 0]
        order = np.argsort(places)
        return Vector(self.splits[places[order]], lengths[order], flat)

    def numbers(self, splits: Bits) -> Ints:
        """The axes that these bit sets stand for."""
        return self.order[locate(self.splits, splits, self._keys)]

    def encode(self, point: Vector) -> Vector:
        """The vector itself."""
        return point

    decode = encode

    def rival(self, split: Bits, others: Bits) -> Bits | None:
        """The first axis that conflicts with `split` and with none of the `others`."""
        fits = self.conflicts[self.numbers(split[None])[0]] & ~self.conflicts[self.numbers(others)].any(axis=0)
        return self.splits[self.places[np.argmax(fits)]] if fits.any() else None


def _cliques(conflicts: Flags) -> list[Flags]:
    """Sets of axes that all conflict, and that between them hold every conflict. A spider needs only one."""
    cliques, left = [], conflicts.copy()
    for axis in range(len(conflicts)):
        while left[axis].any():
            clique, fits, gains = np.zeros(len(left), np.bool_), conflicts[axis].copy(), left[axis].astype(np.int64)
            clique[axis] = True
            while (gains * fits).any():
                member = np.argmax(gains * fits) if clique.sum() > 1 else np.argmax(left[axis])
                clique[member] = True
                fits &= conflicts[member]
                gains += left[member]
            left[np.ix_(clique, clique)] = False
            cliques.append(clique)
    return cliques


class AxesCloud(SplitCloud[P], Generic[P]):
    """Weighted points of an orthant space."""

    def __init__(
        self, points: Sequence[P], weights: Floats, coding: Coding[P], accept: Callable[[Any], P], pool: Pool
    ) -> None:
        self._accept, vectors = accept, [coding.encode(point) for point in points]
        splits, indices = tabulate(np.concatenate([vector.splits for vector in vectors]))
        indptr = np.cumsum([0, *(len(vector.lengths) for vector in vectors)])
        lengths = np.concatenate([vector.lengths for vector in vectors])
        forest = unnested(indptr, lengths, np.array([vector.pendants for vector in vectors]))
        inputs = Vectors(BitTable(splits), indices, forest)
        super().__init__(points, inputs, weights, coding, pool)

    def accept(self, point: Any) -> P:
        return self._accept(point)

    def take(self, rows: Ints, weights: Floats) -> Self:
        return type(self)([self.points[row] for row in rows], weights, self.coding, self._accept, self.pool)


class NamedAxes:
    """The `Coding` of points that are written ``{axis: length}``."""

    nested = internal_only = False

    def __init__(self, names: Sequence[Hashable], conflicts: Flags) -> None:
        self.names, self.numbers = names, {name: number for number, name in enumerate(names)}
        self.axes = Axes(conflicts)
        self.rival = self.axes.rival

    def encode(self, point: dict[Any, float]) -> Vector:
        numbers = np.array([self.numbers[name] for name in point], np.int64)
        return self.axes.vector(numbers, np.array([*point.values()], np.float64), np.empty(0))

    def decode(self, vector: Vector) -> dict[Any, float]:
        """The lengths that are not 0, in the order of the axes."""
        pairs = zip(self.axes.numbers(vector.splits).tolist(), vector.lengths.tolist(), strict=True)
        return {self.names[number]: length for number, length in sorted(pairs)}


def cone_cloud(cone: Cone, weights: Floats) -> tuple[AxesCloud[Vector], Vector]:
    """The logs in a tangent cone as a cloud, and the cone's apex."""
    used = np.flatnonzero(cone.rays.any(axis=0))
    axes, numbers = Axes(cone.conflicts[np.ix_(used, used)]), np.arange(len(used))
    # The engine keeps Euclidean coordinates from going negative, as it does pendant edges.
    corner = cone.flat.min(axis=0, initial=0.0)
    logs = [axes.vector(numbers, rays[used], flat - corner) for rays, flat in zip(cone.rays, cone.flat, strict=True)]
    return AxesCloud(logs, weights, axes, axes.encode, Threads()), axes.vector(numbers, np.zeros(len(used)), -corner)
