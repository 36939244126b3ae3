"""The tree space of Billera, Holmes and Vogtmann."""

from dataclasses import dataclass

from treemeans.io.reader import as_sample
from treemeans.spaces.path import TreeGeodesic
from treemeans.trees.tree import Tree


@dataclass(frozen=True, kw_only=True)
class TreeSpace:
    """BHV space. With `internal_only`, pendant edges are left out of distances and objectives."""

    internal_only: bool = False

    def distance(self, a: Tree | str, b: Tree | str) -> float:
        """The length of the geodesic between two trees."""
        return self.geodesic(a, b).length

    def geodesic(self, a: Tree | str, b: Tree | str) -> TreeGeodesic:
        """The shortest path between two trees."""
        pair = as_sample([a, b])
        return TreeGeodesic(pair[0], pair[1], self.internal_only)
