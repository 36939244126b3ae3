"""Set each tree of a sample against the edges of one tree: concordance, conflict, rivals and transfer support."""

from dataclasses import replace

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.kernels import support
from treemeans.kernels.forest import NODES_AT_A_TIME
from treemeans.kernels.support import Tallies, Target
from treemeans.parallel import workers
from treemeans.summaries.job import Job, on_edges
from treemeans.trees.node_table import Column, unfolded
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.splits import taxa_of
from treemeans.trees.totals import split_totals
from treemeans.trees.tree import Tree

# Shares that are equal on paper are made equal by keeping so many decimals, so that ties go by the order of splits.
_TIE_DIGITS = 12


def comparison_columns(job: Job) -> dict[str, Column]:
    """The annotator of rivals, of discordance and of transfer support, as far as each is asked for."""
    tree, sample, request, columns = job.tree, job.sample, job.request, {}
    counted = request.rivals and sample.present is None
    shares = split_totals(sample, job.weights) if counted else np.empty(0)
    found = tallies(tree, sample, job.weights, workers.count(request.threads), climbing=True, shares=shares)

    def column(weights: Floats, among: int = support.BEARING, wanted: object = True) -> Column:
        known = (found.weights[among] > 0) & np.asarray(wanted)
        values = np.clip(weights / np.where(known, found.weights[among], 1), 0, 1)
        return on_edges(
            tree, [value if ok else None for value, ok in zip(values.tolist(), known, strict=True)], job.counted_trees
        )

    if counted:
        has = found.rivals >= 0
        names = iter(taxa_of(sample.table[found.rivals[has]], tree.taxa))
        columns["rival"] = on_edges(tree, [tuple(next(names)) if own else None for own in has])
        columns["rival_support"] = on_edges(tree, np.append(shares, 0.0)[found.rivals].tolist(), job.counted_trees)
    elif request.rivals:
        from treemeans.summaries.rivals import local_rivals

        columns |= local_rivals(job)
    if request.discordance:
        bearing, same, first, second = found.weights[: support.CONFLICTING]
        binary = target_of(tree).edges[:, 1] >= 0
        columns["discordance_1"] = column(first, wanted=binary)
        columns["discordance_2"] = column(second, wanted=binary)
        # What subtraction leaves of nothing is rounding.
        columns["discordance_other"] = column((bearing - same - first - second).round(_TIE_DIGITS + 2) + 0)
        columns["conflict"] = column(found.weights[support.CONFLICTING])
    if request.support == "transfer":
        kept = found.weights[support.TRANSFERABLE] - found.weights[support.TRANSFERRED]
        columns["transfer"] = replace(column(kept, support.TRANSFERABLE), share_of="")
    return columns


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
    ranks, room = np.empty(0) if shares is None else shares.round(_TIE_DIGITS), 2 * len(tree.taxa) + 2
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
