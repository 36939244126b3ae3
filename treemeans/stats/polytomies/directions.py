"""Directions that resolve a polytomy by several edges at once, where the trees lack taxa.

Edges can descend together where none does alone, since one edge of a tree then has to oppose them all.
"""

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.kernels.forest import Forest
from treemeans.kernels.nesting import forest_of_one, keep_compatible
from treemeans.kernels.restricted.geodesics import compare
from treemeans.spaces.restricted.junction import Junction
from treemeans.stats.chains.blocks import Blocks
from treemeans.stats.polytomies.degree import PARTNERS, SAME_SLOPE, THOROUGH, Direction, descend
from treemeans.stats.polytomies.slopes import slope_p_values
from treemeans.trees.splits import pack, tabulate


class PartialFan:
    """The slopes at one polytomy in directions made of some `sides`, for which `degree.descend` can search.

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
        starts = [
            heaviest,
            order,
            *(np.append(split, heaviest[heaviest != split]) for split in order[: THOROUGH.starts]),
        ]
        compatible = {frozenset(kept := start[keep_compatible(self.bits[start])]): kept for start in starts}
        best, least = None, float(slopes[order[0]])
        for splits in compatible.values():
            # Once from the inside of the orthant, and once from near its first axis.
            near_axis = np.append(1.0, np.full(len(splits) - 1, 0.1 / len(splits) ** 0.5))
            for lengths in (self.demand[splits], near_axis) if len(splits) > 1 else ():
                found = descend(self, splits, lengths, THOROUGH.steps)
                if len(found.splits) > 1 and found.slope < least - SAME_SLOPE * self.demand.max():
                    best, least = found, found.slope
        return best
