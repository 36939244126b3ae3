"""What every CAT(0) cube complex offers, however it was given."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats
from treemeans.errors import InputError, int_if_whole, require_whole
from treemeans.parallel.workers import Pool
from treemeans.pickles import public
from treemeans.spaces.cubes.cloud import CubeCloud
from treemeans.spaces.cubes.core import CoreCells
from treemeans.spaces.cubes.cube import Cube, Cubical
from treemeans.spaces.cubes.lattice import LatticeCells
from treemeans.spaces.cubes.path import CubeGeodesic
from treemeans.spaces.cubes.poset import PosetCells
from treemeans.spaces.cubes.skeleton import GraphCells, GraphPoint
from treemeans.spaces.protocols import P


@public("treemeans.spaces")
class CubeComplex(Cubical[P]):
    """Unit cubes glued along faces, with no positive curvature: a finite CAT(0) cube complex.

    Make one with `from_lattice`, `from_graph`, `from_poset` or `from_core`. Each has its own way to write a point. What
    is not CAT(0) is refused, with the vertex or the hole at fault.
    """

    @staticmethod
    def from_lattice(cells: ArrayLike) -> "LatticeComplex":
        """The union of some cells of an integer lattice. A point is an array of coordinates.

        Parameters
        ----------
        cells
            For each cell, one ``(low, high)`` pair of integers an axis. Along an axis where they are equal the cell
            is flat. A longer box stands for all its unit cells. Faces need not be listed.
        """
        return LatticeComplex(cells)

    @staticmethod
    def from_graph(graph: "nx.Graph[Any]") -> "GraphComplex":
        """The complex whose 1-skeleton is a median graph: every edge has length 1, and every cube is filled.

        Points come from ``space.vertex(v)`` and ``space.point(corners, coordinates)``.
        """
        return GraphComplex(graph)

    @staticmethod
    def from_poset(
        elements: Iterable[Hashable],
        order: Iterable[tuple[Hashable, Hashable]] = (),
        inconsistent: Iterable[tuple[Hashable, Hashable]] = (),
    ) -> "PosetComplex":
        """The complex of a poset with inconsistent pairs (Ardila, Owen and Sullivant 2012).

        A point is ``{element: coordinate}``, with coordinates from 0 to 1. An element that is left out has 1 if it
        is below one that is positive, and else 0.

        Parameters
        ----------
        elements
            The hyperplanes: the moves that can be made from a root vertex on. A networkx ``DiGraph`` also gives
            pairs of the order.
        order
            Pairs ``(a, b)``: a must be finished before b starts. What follows by transitivity need not be listed.
        inconsistent
            Pairs that exclude each other. So then do all elements above them.
        """
        return PosetComplex(elements, order, inconsistent)

    @staticmethod
    def from_core(core: int, dimensions: Iterable[int]) -> "CoreComplex":
        """Cubes of the given `dimensions`, glued on one common face of dimension `core` (Goodwin et al., Appendix A).

        A point is ``(cube, coordinates)``: a cube's place in `dimensions`, and coordinates from 0 to 1. The first
        `core` of them run along the core, on which the others are 0.
        """
        return CoreComplex(core, dimensions)

    def __repr__(self) -> str:
        return f"<CubeComplex of {self._planes.count} hyperplanes>"

    def __contains__(self, point: Any) -> bool:
        try:
            self._locate(point)
        except InputError:
            return False
        return True

    def distance(self, a: Any, b: Any) -> float:
        """The length of the shortest path between two points."""
        return self.geodesic(a, b).length

    def geodesic(self, a: Any, b: Any) -> CubeGeodesic[P]:
        """The shortest path between two points, with its break points and cells, to rounding error."""
        return CubeGeodesic(self, a, b)

    def gather(self, points: Any, weights: ArrayLike | None, pool: Pool) -> CubeCloud[P]:
        """Check and pack a problem's points."""
        return CubeCloud(self, points, weights, pool)

    def face(self, point: Any) -> Cube[P]:
        """The smallest cell that holds a point."""
        return self._face(self._locate(point))

    def random_points(self, count: int, *, seed: int = 0) -> list[P]:
        """Points drawn uniformly from maximal cells that are themselves drawn uniformly. It lists all those cells."""
        count, rng = require_whole("count", count, 0), np.random.default_rng(int_if_whole(seed))
        cells = [self._maximal[index] for index in rng.integers(len(self._maximal), size=count)]
        return [cell.point(rng.uniform(cell.low, cell.high)) for cell in cells]

    @cached_property
    def _maximal(self) -> list[Cube[P]]:
        return list(self.cells())


class LatticeComplex(LatticeCells, CubeComplex[Floats]):
    """What `CubeComplex.from_lattice` makes."""


class GraphComplex(GraphCells, CubeComplex[GraphPoint]):
    """What `CubeComplex.from_graph` makes."""


class PosetComplex(PosetCells, CubeComplex[dict[Hashable, float]]):
    """What `CubeComplex.from_poset` makes."""


class CoreComplex(CoreCells, CubeComplex[tuple[int, Floats]]):
    """What `CubeComplex.from_core` makes."""
