"""Orthant spaces: orthants glued along their faces, as a graph says."""

import math
from collections.abc import Mapping
from itertools import combinations
from numbers import Real
from typing import Any, Self

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from treemeans.errors import InputError, require_whole
from treemeans.parallel.workers import Pool
from treemeans.pickles import public
from treemeans.points import point_of
from treemeans.spaces.cloud import accept_each
from treemeans.spaces.orthants.axes import AxesCloud, NamedAxes
from treemeans.spaces.orthants.busemann import ConeBusemann
from treemeans.spaces.orthants.path import SplitGeodesic
from treemeans.spaces.rounding import require_squarable
from treemeans.trees.weights import normalise

Point = dict[Any, float]


@public("treemeans.spaces")
class OrthantSpace:
    """The space with an axis for each node of `graph`, and an orthant for each set of axes that are all joined.

    Every such space is CAT(0). A point is ``{axis: length}``, and ``{}`` is the origin.

    Attributes
    ----------
    graph
        A frozen copy of the graph.
    """

    def __init__(self, graph: "nx.Graph[Any]") -> None:
        if not isinstance(graph, nx.Graph):
            raise InputError(f"an orthant space is made from a networkx graph, not a {type(graph).__name__}")
        self.graph: nx.Graph[Any] = nx.freeze(nx.Graph(graph))
        numbers, conflicts = {axis: k for k, axis in enumerate(graph)}, ~np.eye(len(graph), dtype=np.bool_)
        for a, b in self.graph.edges:
            conflicts[numbers[a], numbers[b]] = conflicts[numbers[b], numbers[a]] = False
        self._coding = NamedAxes(list(self.graph), conflicts)

    @classmethod
    def spider(cls, legs: int = 3) -> Self:
        """Half-lines 0, 1, … that meet at the origin. With three it is the tripod."""
        return cls(nx.empty_graph(require_whole("legs", legs)))

    @classmethod
    def open_book(cls, pages: int = 3, spine: int = 1) -> Self:
        """Pages 0, 1, … on a common spine, whose axis is "spine". Further dimensions add "spine2" and so on."""
        graph: nx.Graph[Any] = nx.empty_graph(require_whole("pages", pages))
        for number in range(1, require_whole("spine", spine) + 1):
            graph.add_edges_from([(f"spine{number}" if number > 1 else "spine", axis) for axis in graph])
        return cls(graph)

    @classmethod
    def five_quadrants(cls) -> Self:
        """Five quadrants in a cycle, between the axes 0, 1, 2, 3, 4 and 0 again."""
        return cls(nx.cycle_graph(5))

    def distance(self, a: Mapping[Any, float], b: Mapping[Any, float]) -> float:
        """The distance between two points."""
        return self.geodesic(a, b).length

    def geodesic(self, a: Mapping[Any, float], b: Mapping[Any, float]) -> SplitGeodesic[Point]:
        """The shortest path between two points."""
        return SplitGeodesic(self._accept(a), self._accept(b), self._coding)

    def busemann(self, point: Mapping[Any, float], direction: Mapping[Any, float]) -> ConeBusemann[Point]:
        """The Busemann function of the ray from `point` whose lengths come to grow as those of `direction`."""
        return ConeBusemann(self, point, direction)

    def gather(self, points: Any, weights: ArrayLike | None, pool: Pool) -> AxesCloud[Point]:
        """The points as the solvers take them."""
        accepted = accept_each(points, self._accept)
        return AxesCloud(accepted, normalise(weights, len(accepted), "point"), self._coding, self._accept, pool)

    def _accept(self, point: Any) -> Point:
        if not isinstance(point := point_of(point), Mapping):
            raise InputError(f"a point of an orthant space is {{axis: length}}, not a {type(point).__name__}")
        for axis, length in point.items():
            if axis not in self.graph:
                raise InputError(f"the space has no axis {axis!r}")
            if not isinstance(length, Real) or not 0 <= float(length) < math.inf:
                raise InputError(f"a length must be finite and not negative, but axis {axis!r} has {length!r}")
        accepted = {axis: float(length) for axis, length in point.items() if length}
        require_squarable(max([1.0, *accepted.values()]))
        for a, b in combinations(accepted, 2):
            if not self.graph.has_edge(a, b):
                raise InputError(f"the axes {a!r} and {b!r} share no quadrant, so no point has both")
        return accepted

    def __repr__(self) -> str:
        return f"<OrthantSpace: {len(self.graph)} axes, {self.graph.number_of_edges()} quadrants>"
