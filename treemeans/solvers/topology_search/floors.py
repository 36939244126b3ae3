"""The least length of each edge, which keeps the trees that cannot test it from erasing it.

A tree that lacks B has the edge above (A, B) only as a part of A's. If such trees are slow they pull that sum down, and
the best fit has the edge at 0, though every tree that bears on it has it. docs/mathematics.md has the rule.
"""

import numpy as np

from treemeans.arrays import Floats, weighted_rows
from treemeans.solvers.topology_search.fit import Fit
from treemeans.solvers.topology_search.resolving import is_held

# A floor is this share of the length that the trees which bear on the edge would give it. Where those are fewer than
# the trees in which it merges, it is their share of both, so that a few wild genes cannot stretch the tree.
FLOOR = 0.5
# Floors depend on the other lengths, so they are worked out again until none changes by more than this share.
SETTLED = 0.02
# Edges that are held only thanks to each other shrink together for ever. One is let go once the bearing trees would
# give it less than this share of the length that its vote alone suggests.
NEGLIGIBLE = 1e-3


def wanted_floors(fit: Fit, joint: Floats) -> Floats:
    """The floor of each internal edge, if the other lengths stay. It is 0 unless it is held and merges in a tree.

    The slope of the bearing trees is the vote at the length 0, and is known at the present length. The line through
    those two meets 0 at the length that they would give it. That is exact if the edge shares no block with another.
    Edges that are held only together would shrink together, so they get at least their `joint` lengths.
    """
    found, lengths, pulls = fit.survey.found, fit.tree.lengths, fit.pulls
    against, agreeing = fit.survey.votes(pulls)
    bearing = weighted_rows(pulls, found.bearing.astype(np.float64))
    slopes = weighted_rows(pulls, found.gradients[:, : len(lengths)] * found.bearing)
    merging = fit.survey.seen[:, : len(lengths)] & ~found.bearing
    testers, others = (weighted_rows(fit.weights, trees.astype(np.float64)) for trees in (found.bearing, merging))
    # Conflict only adds to the curvature, so the first term is the larger but for rounding.
    curvature = np.maximum((slopes + agreeing - against) / lengths, bearing)
    floors, at = np.zeros(len(lengths)), (others > 0) & is_held(against, agreeing)
    alone = (agreeing - against)[at] / curvature[at] * (NEGLIGIBLE * curvature < bearing)[at]
    floors[at] = np.minimum(FLOOR, testers[at] / (testers + others)[at]) * np.maximum(alone, joint[at])
    return floors


def revised_floors(fit: Fit, joint: Floats, scale: float, boldness: float) -> tuple[Floats, float]:
    """New floors for the edges that are at theirs or below, and 0 for the rest; and the largest relative change.

    All are multiplied by `scale`. One that is in force moves only the share `boldness` of the way, in logarithms.
    """
    lengths, wanted, pressed = fit.tree.lengths, scale * wanted_floors(fit, joint), fit.floored
    binding = pressed | (lengths < (1 - SETTLED) * wanted)
    ratios = np.where(binding, wanted / lengths, 1.0)
    return binding * lengths * ratios ** np.where(pressed, boldness, 1.0), float(np.abs(ratios - 1).max(initial=0))
