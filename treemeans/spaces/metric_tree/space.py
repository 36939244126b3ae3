"""A metric tree, and its geodesics."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Ints
from treemeans.parallel.workers import Pool
from treemeans.pickles import public
from treemeans.spaces.cloud import require_beyond, require_fraction
from treemeans.spaces.metric_tree.cloud import MetricTreeCloud
from treemeans.spaces.metric_tree.layout import Layout, Point, Spot, Spots


@public("treemeans.spaces")
class MetricTree:
    """The points on the edges of a tree. Its means, medians and circumcenters are found exactly.

    A point is ``(u, v, distance from u)``, for an edge from u to v. Results name the nearer end first.

    Parameters
    ----------
    graph
        A networkx tree. Each edge has its attribute ``length``, or 1. Directions are ignored.
    """

    def __init__(self, graph: "nx.Graph[Any]") -> None:
        self._layout = Layout(graph)

    def __repr__(self) -> str:
        return f"<MetricTree of {len(self._layout.parent) - 1} edges>"

    def vertex(self, v: Hashable) -> Point:
        """The point at a node of the graph. ``(v, v, 0)`` is another way to write it."""
        return self._layout.point(self._layout.locate((v, v, 0)))

    def distance(self, a: Point, b: Point) -> float:
        """The length of the path between two points."""
        return self.geodesic(a, b).length

    def geodesic(self, a: Point, b: Point) -> "MetricTreeGeodesic":
        """The path between two points."""
        return MetricTreeGeodesic(self._layout, self._layout.locate(a), self._layout.locate(b))

    def gather(self, points: Any, weights: ArrayLike | None, pool: Pool) -> MetricTreeCloud:
        """Check and pack a problem's points."""
        return MetricTreeCloud(self._layout, points, weights, self.geodesic)


class MetricTreeGeodesic:
    """The path between two points of a `MetricTree`, which is `length` long."""

    def __init__(self, layout: Layout, start: Spot, end: Spot) -> None:
        self._layout, self._start, self._end = layout, start, end
        self.length = float(layout.distances(start, Spots.of(end))[0])

    def __repr__(self) -> str:
        return f"<geodesic of length {self.length:.6g}>"

    @cached_property
    def _top(self) -> int:
        return int(self._layout.meetings(self._start.vertex, np.array([self._end.vertex]))[0])

    def at(self, t: float) -> Point:
        """The point a fraction `t` of the way along."""
        require_fraction(t)
        layout, start, end = self._layout, self._start, self._end
        if t in (0, 1):
            return layout.point(end if t else start)
        if start.vertex == end.vertex:
            rise, drop = (float((1 - t) * a + t * b) for a, b in zip(start[1:], end[1:], strict=True))
            return layout.point(layout.spot(start.vertex, min(rise, drop), drop < rise))
        # The path climbs from each end to its highest point, which may be one of the ends.
        top = start if start.vertex == self._top else end if end.vertex == self._top else layout.at(self._top)
        if t * self.length < layout.distances(start, Spots.of(top))[0]:
            return layout.point(self._climb(start, t * self.length))
        return layout.point(self._climb(end, (1 - t) * self.length))

    def beyond(self, t: float) -> Point:
        """The point at t ≥ 1 on a path that goes on past the end, along the longest edge at each vertex, to a leaf."""
        require_beyond(t)
        layout, here, left = self._layout, self._end, (t - 1) * self.length
        came = int(layout.edges(here, Spots.of(self._start))[0])
        if here.rise > 0 and left > 0:
            vertex, way = (int(layout.parent[here.vertex]), here.drop) if came < 0 else (here.vertex, here.rise)
            if left < way:
                return layout.point(layout.spot(here.vertex, way - left, came < 0))
            here, came, left = layout.at(vertex), here.vertex, left - way
        vertex = here.vertex
        while left > 0 and (edges := [edge for edge in layout.star(vertex) if edge != came]):
            came = max(edges, key=layout.length.__getitem__)
            here, left = layout.spot(came, left, came != vertex), left - float(layout.length[came])
            vertex = came if came != vertex else int(layout.parent[came])
        return layout.point(here)

    def _climb(self, spot: Spot, distance: float) -> Spot:
        """The point at a distance above a spot."""
        layout = self._layout
        if distance <= spot.drop:
            downwards = spot.drop < spot.rise
            return layout.spot(spot.vertex, spot.drop - distance if downwards else spot.rise + distance, downwards)
        parent = int(layout.parent[spot.vertex])
        first = min(self._top, parent)
        ancestors: Ints = first + np.flatnonzero(layout.end[first : parent + 1] > parent)
        rests = distance - spot.drop - layout.descent(ancestors, parent)
        highest = int(np.argmax(rests >= 0))
        return layout.spot(int(ancestors[highest]), float(rests[highest]), False)
