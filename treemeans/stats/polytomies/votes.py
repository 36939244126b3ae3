"""How trees that lack taxa vote on the splits that would resolve a polytomy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.kernels.restricted import votes
from treemeans.solvers.topology_search.resolving import most_seeds, voted_for
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.restricted.junction import Junction, distinct, junctions
from treemeans.stats.chains.blocks import Blocks
from treemeans.stats.polytomies.directions import PartialFan
from treemeans.stats.polytomies.slopes import slope_p_values
from treemeans.trees.tree import Tree


class Votes(NamedTuple):
    """The splits tested at one polytomy, as flags for the taxa, with their votes, raw p-values and support.

    Where several of them together have a lower slope than any alone, `direction` has the length of each in that unit
    direction, and `joint_p_value` tests it. Otherwise both are 0.
    """

    splits: Flags
    slopes: Floats
    p_values: Floats
    supports: Floats
    direction: Floats
    joint_p_value: float


def poll_polytomies(cloud: RestrictedCloud, tree: Tree, blocks: Blocks) -> Iterator[tuple[int, Votes]]:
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
    fan, direction, joint = PartialFan(junction, tested[kept], weights), np.zeros(np.count_nonzero(kept)), 0.0
    if weakest := fan.weakest(slopes[kept]):
        direction[weakest.splits], joint = weakest.lengths, fan.p_value(weakest, blocks)
    return Votes(junction.taxa(tested[kept]), slopes[kept], p_values[kept], supports[kept], direction, joint)
