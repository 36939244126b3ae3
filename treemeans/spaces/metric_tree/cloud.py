"""A problem's inputs in a metric tree."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Flags, Floats, Ints
from treemeans.spaces.cloud import PlainCloud
from treemeans.spaces.metric_tree.layout import Layout, Point, Spot, Spots
from treemeans.spaces.protocols import Cone, Geodesic
from treemeans.spaces.rounding import EPS


class MetricTreeCloud(PlainCloud[Point]):
    """A cloud that is `Forked`, `Cellular` and `Coned`."""

    def __init__(
        self, layout: Layout, points: Any, weights: ArrayLike | None, join: Callable[[Point, Point], Geodesic[Point]]
    ) -> None:
        super().__init__(points, weights, lambda point: layout.point(layout.locate(point)), join)
        self._layout, self._spots = layout, Spots.of(*map(layout.locate, self.points))

    def take(self, rows: Ints, weights: Floats) -> Self:
        part = super().take(rows, weights)
        part._spots = Spots(self._spots.vertex[rows], self._spots.rise[rows], self._spots.drop[rows])
        return part

    def rounding(self, weights: Floats) -> float:
        """A few roundings of the distances between the inputs, and of theirs from the nearest vertex."""
        return float(16 * EPS * (weights @ self._sizes(weights)))

    @property
    def magnitude(self) -> float:
        """The largest of those distances, for an input that has weight."""
        return float(self._sizes(self.weights)[self.weights > 0].max())

    def _sizes(self, weights: Floats) -> Floats:
        spots, heaviest = self._spots, self._layout.locate(self.points[int(np.argmax(weights))])
        return self._layout.distances(heaviest, spots) + np.minimum(spots.rise, spots.drop)

    def squared(self, point: Point) -> Floats:
        return self._layout.distances(self._layout.locate(point), self._spots) ** 2

    def fork(self) -> "Centroid":
        return Centroid(self._layout, self._spots, np.ones(len(self._layout.parent), np.bool_))

    def cells(self, point: Point) -> list["Edge"]:
        """The edges that hold `point`."""
        layout = self._layout
        here = layout.locate(point)
        edges = [here.vertex] if here.rise > 0 else layout.star(here.vertex) or [0]
        return [Edge(layout, self._spots, edge, edge != here.vertex or here.drop < here.rise) for edge in edges]

    def cone(self, point: Point) -> Cone:
        """A line within an edge, and a spider at a vertex."""
        layout = self._layout
        here = layout.locate(point)
        distances, edges = layout.distances(here, self._spots), layout.edges(here, self._spots)
        if here.rise > 0:

            def slide(along: Floats, _across: Floats) -> Point:
                return layout.point(layout.spot(here.vertex, here.rise + float(along[0]), False))

            flat = np.where(edges < 0, -distances, distances)[:, None]
            return Cone(flat, np.empty((len(edges), 0)), np.empty((0, 0), np.bool_), slide)
        legs = np.unique(edges[distances > 0])

        def leave(_along: Floats, across: Floats) -> Point:
            leg = int(legs[np.argmax(across)]) if across.any() else here.vertex
            return layout.point(layout.spot(leg, float(across.sum()), leg != here.vertex))

        rays = (edges[:, None] == legs) * distances[:, None]
        return Cone(np.empty((len(edges), 0)), rays, ~np.eye(len(legs), dtype=np.bool_), leave)


class Edge:
    """A `Cell`, whose coordinate runs `downwards` or upwards: away from the end where its digits are needed."""

    def __init__(self, layout: Layout, inputs: Spots, name: int, downwards: bool) -> None:
        self.layout, self.inputs, self.name, self.downwards = layout, inputs, name, downwards
        self.low, self.high = np.zeros(1), layout.length[[name]]

    def coordinates(self, point: Point) -> Floats:
        return self.layout.distances(self._spot(self.low), Spots.of(self.layout.locate(point)))

    def point(self, coordinates: Floats) -> Point:
        return self.layout.point(self._spot(coordinates))

    def measure(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The distance to each input, and its slope along the edge."""
        here = self._spot(coordinates)
        distances, edges = self.layout.distances(here, self.inputs), self.layout.edges(here, self.inputs)
        below = (edges == self.name) == (here.vertex != self.name)
        return distances, (np.where(below == self.downwards, -1.0, 1.0) * (distances > 0))[:, None]

    def _spot(self, coordinates: Floats) -> Spot:
        return self.layout.spot(self.name, float(coordinates[0]), self.downwards)


class Centroid:
    """A `Fork`: the vertex that splits those still `open_` into parts of at most half their number."""

    def __init__(self, layout: Layout, inputs: Spots, open_: Flags) -> None:
        self._layout, self._inputs, self._open = layout, inputs, open_
        before = np.concatenate([[0], np.cumsum(open_)])
        self._vertex = int(np.flatnonzero(2 * (before[layout.end] - before[:-1]) > before[-1])[-1])
        here = layout.at(self._vertex)
        self.point = layout.point(here)
        self.distances, self.edges = layout.distances(here, inputs), layout.edges(here, inputs)

    def length(self, edge: int) -> float:
        return float(self._layout.length[edge])

    def along(self, edge: int, distance: float) -> Point:
        return self._layout.point(self._layout.spot(edge, distance, edge != self._vertex))

    def beyond(self, edge: int) -> "Centroid | None":
        """The fork of the open vertices on the other side of an edge."""
        below = np.zeros_like(self._open)
        below[edge : self._layout.end[edge]] = True
        open_ = self._open & (~below if edge == self._vertex else below)
        return Centroid(self._layout, self._inputs, open_) if open_.any() else None
