"""Cube complexes given by their 1-skeletons."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError
from treemeans.spaces.cloud import number_of
from treemeans.spaces.cubes import refusals
from treemeans.spaces.cubes.cube import Cube, Cubical, in_box
from treemeans.spaces.cubes.hyperplanes import Hyperplanes, bits, mask_of, straddled, together
from treemeans.spaces.cubes.median import layers


@dataclass(frozen=True)
class GraphPoint:
    """The point that is ``coordinates[i]`` of the way from ``corners[0]`` towards ``corners[i + 1]``, for each i."""

    corners: tuple[Hashable, ...]
    coordinates: tuple[float, ...]


class GraphCells(Cubical[GraphPoint]):
    """See `CubeComplex.from_graph`. A cell's name is one corner and its neighbours, as `point` takes them."""

    def __init__(self, graph: "nx.Graph[Any]") -> None:
        if not isinstance(graph, nx.Graph):
            raise InputError(f"the 1-skeleton must be a networkx graph, not {type(graph).__name__}")
        if not graph:
            raise InputError("a complex needs at least one vertex: the graph is empty")
        graph = graph.to_undirected(as_view=True)
        for u, v in graph.edges():
            if u == v or graph.number_of_edges(u, v) > 1:
                raise refusals.hole(f"the loop at {u!r}" if u == v else f"the parallel edges from {u!r} to {v!r}")
        names = list(graph)
        numbers = {name: number for number, name in enumerate(names)}
        masks, self._planes = _hyperplanes(layers([[numbers[u] for u in graph[v]] for v in names], names))
        # Each vertex is known by the mask of the hyperplanes between it and the root.
        self._masks = {names[v]: mask for v, mask in masks.items()}
        self._vertices = {mask: name for name, mask in self._masks.items()}

    def vertex(self, v: Hashable) -> GraphPoint:
        """The point at a node of the graph."""
        return self.point([v], [])

    def point(self, corners: Iterable[Hashable], coordinates: ArrayLike) -> GraphPoint:
        """A point of a cell.

        Parameters
        ----------
        corners
            A corner of the cell, and then its neighbours in the cell. The other corners may be listed too.
        coordinates
            From 0 to 1: how far the point is from the first corner towards each neighbour, in the order listed.
        """
        return self._point(self._position(corners, coordinates))

    def _position(self, corners: Iterable[Hashable], coordinates: ArrayLike) -> Floats:
        listed = list(corners) if isinstance(corners, Iterable) else []
        if not listed:
            raise InputError(f"the corners must be a list of nodes, not {corners!r}")
        fault = "is outside the complex: it is not a node of the graph"
        origin, *others = (number_of(corner, self._masks, fault) for corner in listed)
        steps = [origin ^ mask for mask in others]
        axes = [step.bit_length() - 1 for step in steps if step.bit_count() == 1]
        crossing = all(self._planes.crossing[h].issuperset(axes[:k]) for k, h in enumerate(axes))
        if not crossing or any(step & ~bits(axes) for step in steps) or 0 in steps:
            raise InputError(
                f"{refusals.listed(listed)} are not the corners of a cell: list one corner, and then its neighbours"
            )
        fractions, flipped = in_box(coordinates, np.zeros(len(axes))), [origin >> h & 1 for h in axes]
        return self._planes.position(origin, np.array(axes, np.int64), np.where(flipped, 1 - fractions, fractions))

    def _translate(self, point: Any) -> Floats:
        if not isinstance(point, GraphPoint):
            raise InputError(f"a point must come from space.vertex(v) or space.point(corners, coordinates): {point!r}")
        return self._position(point.corners, point.coordinates)

    def _corners(self, base: int, axes: Ints) -> tuple[Hashable, ...]:
        return self._vertices[base], *(self._vertices[base | 1 << h] for h in axes.tolist())

    def _point(self, position: Floats) -> GraphPoint:
        axes = straddled(position)
        return GraphPoint(self._corners(mask_of(position == 1), axes), tuple(position[axes].tolist()))

    def _cube(self, base: int, axes: Ints) -> Cube[GraphPoint]:
        return Cube.unit(self._corners(base, axes), self, base, axes)


def _hyperplanes(nearer: dict[int, list[int]]) -> tuple[dict[int, int], Hyperplanes]:
    """Each vertex's mask, and the hyperplanes. A vertex with one edge back is the first across a new hyperplane."""
    masks: dict[int, int] = {}
    below: list[int] = []
    for v, back in nearer.items():
        if len(back) == 1:
            masks[v] = masks[back[0]] | 1 << len(below)
            below.append(masks[back[0]])
        else:
            masks[v] = masks[back[0]] | masks[back[1]] if back else 0
    # The edges back from a vertex span a cube, so their hyperplanes cross.
    cubes = ([(masks[v] ^ masks[u]).bit_length() - 1 for u in back] for v, back in nearer.items())
    return masks, Hyperplanes(below, together(cubes, len(below)))
