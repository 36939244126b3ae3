"""The trees from which the search starts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.solvers.topology_search.fit import Fit
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.restricted.joining import neighbour_joining
from treemeans.spaces.restricted.junction import junction_at
from treemeans.trees.splits import locate, unpack
from treemeans.trees.tree import Tree, tree_of

# Starts from reweighted trees, which are added where the first starts end at different trees.
EXTRA_STARTS = 3
# They are added anyway up to this many trees × taxa. So few trees make a rough landscape, and a walk costs little.
TINY = 500
# So is the quartet tree, up to this many taxa. Beyond, finding it would cost more than all the walks.
MOST_FOR_QUARTETS = 200


def guesses(cloud: RestrictedCloud, seed: int, ends: list[Fit]) -> Iterator[Tree]:
    """Neighbour joining on the number of edges between taxa, then on the paths' lengths, and the star.

    If their `ends` differ, the landscape is rough. Then come the quartet tree, reweighted trees, and the edges on which
    all have agreed.
    """
    weights, taxa, rng = cloud.weights, len(cloud.sample.taxa), np.random.default_rng(seed)
    none = np.empty((0, taxa), np.bool_)
    star = junction_at(cloud, none, np.arange(taxa), -1)
    steps = np.ones(len(star.pieces.lengths))

    def joined(weights: Floats, lengths: Floats) -> Tree:
        return _guess(cloud, star.taxa(neighbour_joining(star.apart(weights, lengths))))

    yield joined(weights, steps)
    yield joined(weights, star.pieces.lengths)
    yield _guess(cloud, none)
    if len({fit.tree.splits.tobytes() for fit in ends}) > 1 or cloud.present.size <= TINY:
        if taxa <= MOST_FOR_QUARTETS:
            # Only now, so that a search whose first starts agree never waits for these kernels.
            from treemeans.solvers.quartets.search import quartet_topology

            yield _guess(cloud, unpack(quartet_topology(cloud.sample, weights, cloud.pool.threads).splits, taxa))
        for _ in range(EXTRA_STARTS):
            yield joined(weights * rng.exponential(size=len(weights)), steps)
        best = min(ends, key=Fit.merit).tree
        agreed = np.all([locate(fit.tree.splits, best.splits) >= 0 for fit in ends], axis=0)
        if not agreed.all():
            yield replace(best, splits=best.splits[agreed], lengths=best.lengths[agreed])


def _guess(cloud: RestrictedCloud, clades: Flags) -> Tree:
    """A tree with these splits, and lengths of about the right size."""
    sample = cloud.sample
    clades = clades[: len(clades) if len(sample.lengths) else 0]
    lengths = np.full(len(clades), np.median(sample.lengths) if len(clades) else 0.0)
    return tree_of(sample.taxa, sample.rooted, clades, lengths, cloud.usual_pendants)
