"""The tree space of Billera, Holmes and Vogtmann."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from treemeans.io.reader import Trees, as_sample
from treemeans.parallel.workers import Pool
from treemeans.pickles import public
from treemeans.spaces.orthants.busemann import ConeBusemann
from treemeans.spaces.orthants.trees import TreeCloud, TreeCoding, TreeGeodesic
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of


@public("treemeans.spaces")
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
        return TreeGeodesic(pair[0], pair[1], TreeCoding(pair.taxa, pair.rooted, self.internal_only))

    def busemann(self, point: Tree | str, direction: Tree | str) -> ConeBusemann[Tree]:
        """The Busemann function of the ray from `point` whose edges come to grow as those of the tree `direction`."""
        return ConeBusemann(self, point, direction)

    def gather(self, points: Trees, weights: ArrayLike | None, pool: Pool) -> Any:
        """The trees as the solvers take them: `Restricted`, if some lack taxa. The weights are by default their own."""
        sample = as_sample(points, missing=True)
        if sample.present is None:
            return TreeCloud(sample, shares_of(sample, weights), self.internal_only, pool)
        # Only now, so that complete samples never wait for its kernels.
        from treemeans.spaces.restricted.cloud import RestrictedCloud

        return RestrictedCloud(sample, shares_of(sample, weights), self.internal_only, pool)
