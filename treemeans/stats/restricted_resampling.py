"""The bootstrap's means of trees that lack taxa."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from treemeans.arrays import Floats
from treemeans.parallel.workers import Threads
from treemeans.solvers.certificate import judge
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Power, Settings
from treemeans.solvers.topology_search.solve import best_found
from treemeans.spaces.protocols import Cloud
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.tree_space import TreeSpace
from treemeans.trees.splits import locate
from treemeans.trees.tree import Tree


class RestrictedResampler:
    """The `treemeans.stats.resampling.Resampler` of trees that lack taxa. Each replicate is a fresh search.

    One that began at the sample's mean would tend to stay there, and so overstate the support of its edges.
    A replicate may draw no tree with some rare taxon. That keeps its average length, and no tree holds the edges
    beside it.
    """

    def __init__(self, cloud: RestrictedCloud, mean: Tree, settings: Settings) -> None:
        self.cloud, self.mean, self.settings = cloud, mean, settings
        survey, self.order = cloud.survey(mean), cloud.canonical_order()
        self.points: Sequence[Tree] = cloud.sample
        self.weights, self.squared, self.gradients = cloud.weights, survey.squared, survey.found.gradients

    def solve(self, weights: Floats) -> tuple[Tree, float, bool]:
        """The mean for these weights, its distance from the sample's own, and whether it converged."""
        present, drawn, problem = self.cloud.present, weights > 0, Power(2)
        # Trees that were not drawn are left out, unless a taxon would go with them.
        rows = self.order[(drawn | present[:, ~present[drawn].any(axis=0)].any(axis=1))[self.order]]
        cloud = RestrictedCloud(self.cloud.sample[rows], weights[rows], self.cloud.internal_only, Threads())
        found = best_found(cloud, problem, self.settings, Ledger())
        converged = judge(cast(Cloud[Tree], cloud), problem, found, self.settings.tol).converged
        return found.point, TreeSpace(internal_only=cloud.internal_only).distance(self.mean, found.point), converged

    def support(self, means: Sequence[Tree]) -> dict[frozenset[str], float]:
        """The share of `means` that have each edge of the sample's own."""
        shares = np.mean([locate(tree.splits, self.mean.splits) >= 0 for tree in means], axis=0)
        return dict(zip(self.mean.edges(), shares.tolist(), strict=True))
