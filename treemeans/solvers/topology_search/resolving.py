"""The edges that would resolve a tree's polytomies, and that the trees which bear on them vote for."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.kernels.forest import Forest
from treemeans.kernels.nesting import keep_compatible, nest
from treemeans.kernels.restricted import votes
from treemeans.kernels.restricted.pieces import sides_of
from treemeans.parallel import workers
from treemeans.spaces.restricted.junction import LISTED_BRANCHES, Junction, Tally, distinct
from treemeans.trees.sample import Sample, altered, sample_of
from treemeans.trees.split_table import BitTable
from treemeans.trees.splits import pack, tabulate

# A vote within this share of the pull for the edge is a tie, such as equal lengths make, and a tie holds no edge.
TIE = 1e-9
# In a node too large to list: the inputs' splits that are tried, for each branch and at most; the share of those from
# which to climb, the most promising first; and the most moves in one climb.
SEEDS_A_BRANCH, MOST_SEEDS, CLIMBED, MOST_MOVES = 8, 1500, 0.1, 30
# Climbs mend splits whose missing branches were put on the wrong side. So where the trees lack less than this share of
# the branches, there are fewer climbs in proportion.
MANY_GAPS = 0.1
# A climb stops at a gain this small, which `votes.moves` cannot tell from its rounding error.
LEAST_GAIN = 1e-6


class NewEdges(NamedTuple):
    """Compatible splits of one node, as sides, and a first length for each."""

    sides: Flags
    lengths: Floats


def is_held(against: Floats, agreeing: Floats) -> Flags:
    """Whether the trees pull harder for each edge than against it. False if no tree can test it."""
    return against < agreeing * (1 - TIE)


def most_seeds(junction: Junction) -> int:
    """How many of the inputs' splits are tried. It does not grow with the sample, so the work grows only in step."""
    return min(SEEDS_A_BRANCH * junction.branches, MOST_SEEDS)


def voted_for(junction: Junction, pulls: Floats) -> Flags:
    """The node's splits that the trees pull into the mean: all in a small node, else those that climbs find.

    They depend on the node's branches, and on nothing else of the tree.
    """
    sides = junction.candidates(pulls, most_seeds(junction))
    tally = junction.tally(sides, pulls)
    if junction.branches > LISTED_BRANCHES:
        losing = np.flatnonzero(~is_held(tally.against, tally.agreeing) & (tally.agreeing > 0))
        climbs = 1 + int(CLIMBED * len(sides) * min(1, junction.lacking(pulls) / MANY_GAPS))
        losing = losing[np.argsort(_score(*tally[:3])[losing], kind="stable")][:climbs]
        winning = np.flatnonzero(is_held(tally.against, tally.agreeing))
        sides = distinct(np.concatenate([sides[winning], _climbs(junction, sides[[*winning, *losing]], pulls, None)]))
        tally = junction.tally(sides, pulls)
    return sides[is_held(tally.against, tally.agreeing)]


def best_splits(junction: Junction, sides: Flags, pulls: Floats, gradients: Floats | None) -> NewEdges:
    """Of `sides`, those whose vote and whole slope are both negative, best first, while they are compatible.

    Without the survey's `gradients`, the vote alone decides.
    """
    tally = junction.tally(sides, pulls, gradients)
    if junction.branches > LISTED_BRANCHES and not _descends(tally).all():
        sides = distinct(np.concatenate([sides, _climbs(junction, sides[~_descends(tally)], pulls, gradients)]))
        tally = junction.tally(sides, pulls, gradients)
    slopes = tally.against + np.maximum(tally.merging, 0) - tally.agreeing
    order = np.flatnonzero(_descends(tally))
    order = order[np.argsort(slopes[order], kind="stable")]
    order = order[keep_compatible(pack(sides[order]))]
    return NewEdges(sides[order], -slopes[order] / tally.bearing[order])


def _descends(tally: Tally) -> Flags:
    return is_held(tally.against + np.maximum(tally.merging, 0), tally.agreeing)


def _score(against: Floats, agreeing: Floats, merging: Floats) -> Floats:
    """The worse of the vote and the whole slope, where that is negative. Else its ratio to the pull for the split.

    Without the ratio, a climb would make for splits that no tree bears on, whose vote is 0.
    """
    slope = against + np.maximum(merging, 0) - agreeing
    return np.where(slope < 0, slope, np.divide(slope, agreeing, np.full(len(slope), np.inf), where=agreeing > 0))


def _climbs(junction: Junction, sides: Flags, pulls: Floats, on_edges: Floats | None) -> Flags:
    """From each of `sides`, move one branch at a time across the split while that improves its score."""
    pieces, gradients = junction.pieces, junction.gradients(on_edges)

    def climb(start: tuple[Flags, float]) -> Flags:
        side, score = start[0].copy(), start[1]
        for _ in range(MOST_MOVES):
            scores = _score(*votes.moves(pieces, gradients, pulls, side).T)
            if not scores.min() < score - LEAST_GAIN * abs(scores.min()):
                break
            side[np.argmin(scores)] ^= True
            score = float(scores.min())
        return side

    starts = list(zip(sides, _score(*junction.tally(sides, pulls, on_edges)[:3]).tolist(), strict=True))
    return np.array(list(workers.each(climb, starts, junction.cloud.pool.threads)), np.bool_).reshape(sides.shape)


def whole_pieces(junction: Junction, pulls: Floats) -> Sample | None:
    """The trees that have every branch, cut down to the node: a complete sample, with the last branch as its root."""
    pieces, taxa = junction.pieces, junction.branches - 1
    rows = np.flatnonzero((pieces.counts == junction.branches) & (pulls > 0))
    owners = np.repeat(np.arange(len(pulls)), np.diff(pieces.indptr))
    entries = np.flatnonzero(np.isin(owners, rows))
    if not len(entries):
        return None
    sides = sides_of(pieces, pieces.leaf_parents, entries)
    table, indices = tabulate(pack((sides ^ sides[:, -1:])[:, :taxa]))
    order, indptr = np.lexsort((indices, owners[entries])), np.append(0, np.cumsum(np.diff(pieces.indptr)[rows]))
    names = tuple(f"{branch:09}" for branch in range(taxa))
    lengths, pendants = pieces.lengths[entries][order], np.zeros((len(rows), taxa))
    parents, leaf_parents = nest(table, indptr, indices[order], taxa)
    forest = Forest(indptr, parents, lengths, leaf_parents, pendants, True)
    return altered(sample_of(names, BitTable(table), indices[order], forest), weights=pulls[rows] / pulls[rows].sum())
