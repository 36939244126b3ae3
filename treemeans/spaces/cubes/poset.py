"""Cube complexes given by posets with inconsistent pairs. Every such complex is CAT(0)."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError
from treemeans.spaces.cloud import number_of
from treemeans.spaces.cubes.cube import Cube, Cubical, in_box
from treemeans.spaces.cubes.hyperplanes import Hyperplanes, bits, unpack
from treemeans.spaces.cubes.refusals import listed

Pairs = Iterable[tuple[Hashable, Hashable]]


class PosetCells(Cubical[dict[Hashable, float]]):
    """See `CubeComplex.from_poset`. A cell's name is the set of elements that are 1, and a tuple of those that vary."""

    def __init__(self, elements: Iterable[Hashable], order: Pairs, inconsistent: Pairs) -> None:
        self._elements = _distinct(elements)
        self._numbers = {element: number for number, element in enumerate(self._elements)}
        count = len(self._elements)
        if isinstance(elements, nx.Graph) and elements.is_directed():
            order = [*elements.edges(), *order]
        graph: nx.DiGraph[int] = nx.empty_graph(count, nx.DiGraph)
        graph.add_edges_from((a, b) for a, b in self._pairs(order, "order") if a != b)
        if not nx.is_directed_acyclic_graph(graph):
            raise InputError(f"the order has a cycle: {listed(self._elements[a] for a, *_ in nx.find_cycle(graph))}")
        upwards = list(nx.topological_sort(graph))
        itself = [1 << h for h in range(count)]
        below, above = _inherited(itself, graph.pred, upwards), _inherited(itself, graph.succ, upwards[::-1])
        excluded = [0] * count
        for a, b in self._pairs(inconsistent, "inconsistent"):
            if both := above[a] & above[b]:
                first, second, third = (self._elements[h] for h in (a, b, both.bit_length() - 1))
                raise InputError(f"{first!r} and {second!r} cannot be inconsistent, as {third!r} needs both")
            excluded[a] |= above[b]
            excluded[b] |= above[a]
        apart = zip(below, above, _inherited(excluded, graph.pred, upwards), strict=True)
        crossing = [set(np.flatnonzero(~unpack(a | b | c, count)).tolist()) for a, b, c in apart]
        self._planes = Hyperplanes([mask ^ 1 << h for h, mask in enumerate(below)], crossing)

    def vertex(self, elements: Iterable[Hashable] = ()) -> dict[Hashable, float]:
        """The vertex at which these elements, and those below them, are 1. With none, the root."""
        return self._accept(dict.fromkeys(_distinct(elements), 1.0))

    def _number(self, element: Hashable) -> int:
        return number_of(element, self._numbers, "is not an element of the poset")

    def _pairs(self, pairs: Pairs, argument: str) -> list[tuple[int, int]]:
        try:
            checked = [(a, b) for a, b in pairs]
        except (TypeError, ValueError):
            raise InputError(f"{argument} must be a list of pairs of elements") from None
        return [(self._number(a), self._number(b)) for a, b in checked]

    def _translate(self, point: Any) -> Floats:
        if not isinstance(point, Mapping):
            raise InputError(f"a point must be a dict from elements to coordinates, not {point!r}")
        planes, axes = self._planes, np.array([self._number(element) for element in point], np.int64)
        given = planes.position(0, axes, in_box(list(point.values()), np.zeros(len(axes))))
        entered = np.flatnonzero(given).tolist()
        position = np.maximum(given, unpack(planes.beneath(entered), planes.count))
        for h in axes[position[axes] > given[axes]].tolist():
            later = next(k for k in entered if planes.below[k] & bits([h]))
            raise self._outside(h, "must be 1 before there is any of", later)
        outermost = planes.outermost(position)
        for a, b in outermost[np.argwhere(planes.conflicts(outermost))]:
            raise self._outside(a, "is inconsistent with", b)
        return position

    def _outside(self, one: int, fault: str, other: int) -> InputError:
        return InputError(
            f"the point is outside the complex: {self._elements[one]!r} {fault} {self._elements[other]!r}"
        )

    def _point(self, position: Floats) -> dict[Hashable, float]:
        return {self._elements[h]: float(position[h]) for h in np.flatnonzero(position).tolist()}

    def _cube(self, base: int, axes: Ints) -> Cube[dict[Hashable, float]]:
        done = frozenset(self._elements[h] for h in np.flatnonzero(unpack(base, self._planes.count)).tolist())
        return Cube.unit((done, tuple(self._elements[h] for h in axes.tolist())), self, base, axes)


def _distinct(elements: Iterable[Hashable]) -> list[Hashable]:
    try:
        return list(dict.fromkeys(elements))
    except TypeError:
        raise InputError(f"the elements must be a list of numbers, strings or tuples, not {elements!r}") from None


def _inherited(masks: list[int], sources: Mapping[int, Iterable[int]], order: list[int]) -> list[int]:
    """Each element's mask, joined with those of its sources, of theirs, and so on."""
    masks = masks.copy()
    for h in order:
        for source in sources[h]:
            masks[h] |= masks[source]
    return masks
