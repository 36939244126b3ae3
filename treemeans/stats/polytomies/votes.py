"""How trees that lack taxa vote on the splits that would resolve a polytomy, one at a time and several together.

Edges can descend together where none does alone, since one edge of a tree then has to oppose them all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.nesting import forest_of_one, keep_compatible
from treemeans.kernels.restricted import votes
from treemeans.kernels.restricted.geodesics import compare
from treemeans.solvers.topology_search.resolving import most_seeds, voted_for
from treemeans.spaces.restricted.cloud import RestrictedSurvey
from treemeans.spaces.restricted.junction import Junction, distinct, junctions
from treemeans.stats.chains.blocks import Blocks
from treemeans.stats.polytomies.degree import PARTNERS, SAME_SLOPE, THOROUGH, Direction, descents
from treemeans.stats.polytomies.slopes import slope_p_values
from treemeans.trees.splits import pack, tabulate


class Votes(NamedTuple):
    """The splits tested at one polytomy, as a `Tree` has them, with their votes, raw p-values and support.

    Where several of them together have a lower slope than any alone, `direction` has the length of each in that unit
    direction, and `joint_p_value` tests it. Otherwise both are 0.
    """

    splits: Bits
    slopes: Floats
    p_values: Floats
    supports: Floats
    direction: Floats
    joint_p_value: float


def poll_polytomies(survey: RestrictedSurvey, blocks: Blocks) -> Iterator[tuple[int, Votes]]:
    """The votes at each polytomy of the surveyed tree, after the number of its node."""
    for node, junction in junctions(survey.cloud, survey.tree):
        yield node, _poll(junction, survey.cloud.weights, blocks)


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
    return Votes(pack(junction.taxa(tested[kept])), slopes[kept], p_values[kept], supports[kept], direction, joint)


class PartialFan:
    """The slopes at one polytomy in directions made of some `sides`, for which `degree.descents` can search.

    A tree's term is that of the edges which are internal on its own taxa. Where they merge with a branch, it has none.
    """

    def __init__(self, junction: Junction, sides: Flags, weights: Floats) -> None:
        pieces, self.weights, self.sides = junction.pieces, weights, sides
        self.demand = junction.tally(sides, weights).agreeing
        # As unrooted trees whose taxa are the branches. A `Tree` names each split by the side without the first.
        self.bits = pack(sides ^ sides[:, :1])
        pendants = np.zeros(pieces.leaf_parents.shape)
        self.forest = Forest(pieces.indptr, pieces.parents, pieces.lengths, pieces.leaf_parents, pendants, False)

    def p_value(self, direction: Direction, blocks: Blocks) -> float:
        """The larger of two: for the whole terms, and for their parts on the edges on which each tree bears.

        The search for a mean goes by the second. They differ in a tree where some of the edges merge with each other.
        """
        gradients, bearing = self._survey(direction.splits, direction.lengths)
        terms = np.column_stack([gradients @ direction.lengths, (gradients * bearing) @ direction.lengths])
        return float(slope_p_values(terms, self.weights, blocks).max())

    def gradients(self, splits: Ints, direction: Floats) -> Floats:
        """Trees × `splits`: the gradient of each tree's term at a unit `direction`."""
        return self._survey(splits, direction)[0]

    def _survey(self, splits: Ints, direction: Floats) -> tuple[Floats, Flags]:
        table, places = tabulate(self.bits[splits])
        lengths, rows = (direction * self.demand.max())[np.argsort(places)], np.arange(len(self.weights))[:, None]
        own = forest_of_one(table, lengths, np.zeros(self.sides.shape[1]), False)
        found = compare(own, 0, self.forest, range(len(rows)), internal_only=True, detailed=True)
        # The gradient of d²/2 is the restricted length plus that of the term, which is the same all along a ray.
        images, merged = found.images[:, : len(splits)], np.zeros((len(rows), len(splits) + 1))
        np.add.at(merged, (rows, images), lengths * (images >= 0))
        gradients = found.gradients[:, : len(splits)] - merged[rows, images]
        return gradients[:, places], found.bearing[:, places]

    def weakest(self, slopes: Floats) -> Direction | None:
        """The direction of least slope that a local search finds, if that is below all the `slopes` of single sides."""
        heaviest = np.argsort(-self.demand, kind="stable")[: min(PARTNERS, np.count_nonzero(self.demand))]
        if len(heaviest) < 2:
            return None
        order = heaviest[np.argsort(slopes[heaviest], kind="stable")]
        led = (np.append(split, heaviest[heaviest != split]) for split in order[: THOROUGH.starts])
        compatible = {
            frozenset(kept := start[keep_compatible(self.bits[start])]): kept for start in (heaviest, order, *led)
        }
        best, least = None, float(slopes[order[0]])
        for splits in compatible.values():
            for found in descents(self, splits, THOROUGH.steps):
                if len(found.splits) > 1 and found.slope < least - SAME_SLOPE * self.demand.max():
                    best, least = found, found.slope
        return best
