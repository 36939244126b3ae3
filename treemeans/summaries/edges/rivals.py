"""The commonest rival of each edge, among trees that lack taxa: another way to group the branches at its ends."""

from collections.abc import Iterator

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.kernels.restricted import votes
from treemeans.kernels.restricted.pieces import sides_of
from treemeans.parallel import workers
from treemeans.spaces.restricted.cloud import RestrictedCloud
from treemeans.spaces.restricted.junction import LISTED_BRANCHES, Junction, distinct, junction_at
from treemeans.summaries.edges.support import lengths_in
from treemeans.summaries.job import Job, on_edges
from treemeans.trees.node_table import Column
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree

# Around an edge with too many branches to list their splits, so many of the inputs' own are counted exactly.
COUNTED_RIVALS = 32


def local_rivals(job: Job) -> dict[str, Column]:
    """The columns of each edge's `rival`, by its taxa, and of the share of the bearing trees that have it."""
    names = np.array(job.tree.taxa, object)
    rivals = [(tuple(names[side]), share) for side, share in _local_rivals(job.tree, job.sample, job.weights)]
    return {
        "rival": on_edges(job.tree, [taxa or None for taxa, _ in rivals]),
        "rival_support": on_edges(job.tree, [share for _, share in rivals], job.counted_trees),
    }


def _local_rivals(tree: Tree, sample: Sample, weights: Floats) -> Iterator[tuple[Flags, float]]:
    """Contract each edge in turn, and ask the trees that bear on it how they resolve the node that is left."""
    cloud, own = RestrictedCloud(sample, weights, False, workers.Threads()), forest_of(tree)
    clades, above = unpack(tree.splits, len(tree.taxa)), np.concatenate([own.parents, own.leaf_parents[0]])
    for edge, bears in enumerate(lengths_in(tree, sample)[0].T & (weights > 0)):
        parent = int(above[edge])
        children = np.flatnonzero(((above == edge) | (above == parent)) & (np.arange(len(above)) != edge))
        junction = junction_at(cloud, clades, children, parent if parent < len(clades) else -1)
        side = np.bincount(junction.branch_of, clades[edge], junction.branches) > 0
        rival, share = _commonest(junction, side, weights * bears / (weights[bears].sum() or 1.0))
        yield junction.taxa(rival[None])[0], share


def _commonest(junction: Junction, side: Flags, weights: Floats) -> tuple[Flags, float]:
    """The split that most trees have in a form that conflicts with `side`, and their weight."""
    pieces = junction.pieces
    present = pieces.leaf_parents >= 0
    if junction.branches <= LISTED_BRANCHES:
        sides = junction.every_split()
    else:
        owners = np.repeat(np.arange(len(weights)), np.diff(pieces.indptr))
        entries = np.flatnonzero(weights[owners] > 0)
        # The branches that a tree lacks go with the larger side, where most of them will belong.
        sides, had = sides_of(pieces, pieces.leaf_parents, entries), present[owners[entries]]
        sides ^= had & (2 * pieces.sizes[entries] > pieces.counts[owners[entries]])[:, None]
        quarters = [(a & b & had).any(axis=1) for a in (sides, ~sides) for b in (side, ~side)]
        conflicting = np.flatnonzero(np.all(quarters, axis=0))
        _, first, kinds = np.unique(np.packbits(sides[conflicting], axis=1), True, True, axis=0)
        totals = np.bincount(kinds, weights[owners[entries[conflicting]]])
        sides = distinct(sides[conflicting[first[np.argsort(-totals, kind="stable")[:COUNTED_RIVALS]]]])

    def count(some: Flags, ballots: Floats) -> Floats:
        quarters = [(a & b).astype(np.float32) @ present.T > 0 for a in (some, ~some) for b in (side, ~side)]
        shares: Floats = (ballots[votes.HAVING].T * np.all(quarters, axis=0)) @ weights
        return shares

    shares = junction.poll(sides, count)
    return (sides[np.argmax(shares)], float(shares.max())) if shares.any() else (np.zeros_like(side), 0.0)
