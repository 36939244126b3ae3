"""What stickiness and the bootstrap need of trees that lack taxa."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.kernels.missing import votes
from treemeans.solvers.missing.resolving import most_seeds, voted_for
from treemeans.solvers.missing.solve import solve
from treemeans.solvers.problems import Power, Settings
from treemeans.spaces.missing.cloud import PartialCloud
from treemeans.spaces.missing.junction import Junction, distinct, junctions
from treemeans.spaces.orthants.trees import TreeSpace
from treemeans.stats.chains import Blocks
from treemeans.stats.slopes import slope_p_values
from treemeans.trees.splits import locate
from treemeans.trees.tree import Tree


class PartialResampler:
    """The `treemeans.stats.resampling.Resampler` of trees that lack taxa. Each search starts from the sample's mean.

    A replicate may draw no tree with some rare taxon. That keeps its length, and no tree holds the edges beside it.
    """

    def __init__(self, cloud: PartialCloud, mean: Tree, settings: Settings) -> None:
        self.cloud, self.mean, self.settings = cloud, mean, replace(settings, start=mean)
        survey = cloud.survey(mean)
        self.points: Sequence[Tree] = cloud.sample
        self.weights, self.squared, self.gradients = cloud.weights, survey.squared, survey.found.gradients

    def solve(self, weights: Floats) -> tuple[Tree, float, bool]:
        """The mean for these weights, its distance from the sample's own, and whether it converged."""
        result = solve(self.cloud.weighted(weights), Power(2), self.settings)
        space = TreeSpace(internal_only=self.cloud.internal_only)
        return result.point, space.distance(self.mean, result.point), result.converged

    def support(self, means: Sequence[Tree]) -> dict[frozenset[str], float]:
        """The share of `means` that have each edge of the sample's own."""
        shares = np.mean([locate(tree.splits, self.mean.splits) >= 0 for tree in means], axis=0)
        return dict(zip(self.mean.edges(), shares.tolist(), strict=True))


class Votes(NamedTuple):
    """The splits tested at one polytomy, as flags for the taxa, with their votes, raw p-values and support."""

    splits: Flags
    slopes: Floats
    p_values: Floats
    supports: Floats


def poll_polytomies(cloud: PartialCloud, tree: Tree, blocks: Blocks) -> Iterator[tuple[int, Votes]]:
    """The votes at each polytomy of `tree`, after the number of its node."""
    for node, junction in junctions(cloud, tree):
        yield node, _poll(junction, cloud.weights, blocks)


def _poll(junction: Junction, weights: Floats, blocks: Blocks) -> Votes:
    """As for complete trees, a split that no tree has is left out, but only if most trees bear on it.

    If few do, the split may be common and yet unseen, as when a taxon is in one tree only. So it too must be ruled out.
    Where splits are too many to list, those of the pairs of branches that meet in the fewest trees stand for the rest.
    """

    def count(_: Flags, ballots: Floats) -> Floats:
        terms = ballots[votes.AGAINST] - ballots[votes.AGREEING]
        having, bearing = (weights @ ballots[figure] for figure in (votes.HAVING, votes.BEARING))
        kept, p_values = (having > 0) | (bearing <= 0.5), np.ones(len(having))
        if kept.any():
            p_values[kept] = slope_p_values(terms[:, kept], weights, blocks)
        return np.column_stack([weights @ terms, p_values, having / np.where(bearing > 0, bearing, 1), kept])

    ends = np.triu_indices(junction.branches, 1)
    rarest = np.column_stack(ends)[np.argsort(junction.together(weights)[ends], kind="stable")[: junction.branches]]
    pairs = (np.arange(junction.branches) == rarest[:, :, None]).any(axis=1)
    sides = [junction.candidates(weights, most_seeds(junction)), voted_for(junction, weights), pairs]
    tested = distinct(np.concatenate(sides))
    slopes, p_values, supports, flags = junction.poll(tested, count).T
    kept = flags > 0
    return Votes(junction.taxa(tested[kept]), slopes[kept], p_values[kept], supports[kept])
