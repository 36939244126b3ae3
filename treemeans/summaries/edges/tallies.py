"""Count what the trees of a sample say of the edges of one tree, on threads."""

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.kernels import support
from treemeans.kernels.forest import NODES_AT_A_TIME
from treemeans.kernels.support import Tallies, Target
from treemeans.parallel import workers
from treemeans.trees.node_table import unfolded
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.tree import Tree

# Shares that are equal on paper are made equal by keeping so many decimals, so that ties go by the order of splits.
TIE_DIGITS = 12


def tallies(
    tree: Tree,
    sample: Sample,
    weights: Floats,
    threads: int = 1,
    *,
    climbing: bool = False,
    shares: Floats | None = None,
    lengths: bool = False,
) -> Tallies:
    """What all the trees say of the edges of `tree`. See `treemeans.kernels.support.tally`."""
    target, forest, edges = target_of(tree), forest_of(sample), len(tree.lengths)
    ranks, room = np.empty(0) if shares is None else shares.round(TIE_DIGITS), 2 * len(tree.taxa) + 2
    own_lengths, identical = np.empty((len(sample) * lengths, edges)), np.empty(len(sample), np.bool_)

    def count(rows: range) -> Tallies:
        span = slice(rows.start, rows.stop)
        out = Tallies(np.zeros((support.TALLIES, edges)), own_lengths[span], identical[span], np.full(edges, -1))
        sums, slots = np.empty((2, room), np.uint64), np.empty(1 << room.bit_length(), np.int32)
        scratch = np.empty((support.SCRATCH_ROWS, room), np.int32)
        support.tally(
            target, forest, rows.start, weights[span], climbing, sample.indices, ranks, sums, slots, scratch, out
        )
        return out

    total = Tallies(np.zeros((support.TALLIES, edges)), own_lengths, identical, np.full(edges, -1))
    ranked = np.append(ranks, -1.0)
    with progress.task("Comparing trees", len(sample)) as advance:
        for part in workers.each(count, workers.ranges(len(sample), NODES_AT_A_TIME // room), threads):
            total.weights[:] += part.weights
            ours, theirs = ranked[total.rivals], ranked[part.rivals]
            better = (theirs > ours) | ((theirs == ours) & (part.rivals < total.rivals))
            total.rivals[better] = part.rivals[better]
            advance(len(part.identical))
    return total


def target_of(tree: Tree) -> Target:
    """A tree as the kernel takes it, with its edges in the order of its splits.

    Of an edge's two children, A has the earlier taxon. C is its sibling. At the top of an unrooted tree, the first
    taxon stands for the rest of the tree, and is no sibling.
    """
    nodes, places = unfolded(tree.taxa, tree.splits, tree.lengths, tree.pendants)
    before, taxa = np.append(0, np.cumsum(nodes.taxon >= 0)).astype(np.int32), len(tree.taxa)
    children: list[list[int]] = [[] for _ in places]
    for row, parent in enumerate(nodes.parents.tolist()):
        if row and (tree.rooted or places[row]):
            children[parent].append(row)
    edges = np.full((len(tree.lengths), 4), -1, np.int32)
    for row, place in enumerate(places):
        if row and place >= taxa:
            beside = children[nodes.parents[row]]
            binary = len(children[row]) == len(beside) == 2
            edges[place - taxa] = [row, *children[row], sum(beside) - row] if binary else [row, -1, -1, -1]
    keys = np.random.default_rng(0).integers(2**64, size=taxa, dtype=np.uint64)
    return Target(nodes.parents, before[:-1].copy(), before[nodes.ends], nodes.taxon[nodes.taxon >= 0], edges, keys)
