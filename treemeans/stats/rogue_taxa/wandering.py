"""How much each taxon wanders: an estimate from a few pairs of trees, which tells the search where to look.

A split that one tree has and another lacks is nearest to some split of that other tree, and the taxa that must change
sides to get there share the blame for it. Unlike a gain of the consensus, this shows a rogue that others hide.
"""

import numpy as np

from treemeans.arrays import Flags, Floats, Ints, running_sums
from treemeans.stats.rogue_taxa.runs import Runs, split_names, taxon_keys


def wandering(runs: Runs, weights: Floats, kept: Flags, pairs: int, work: int) -> Floats:
    """For each of the `kept` taxa, about how many splits of one tree it keeps from being in another.

    So many `pairs` of trees are drawn by their `weights`. Of their splits, about `work` / taxa are looked at in all.
    """
    rng, taxa = np.random.default_rng(0), len(kept)
    blame, keys = np.zeros(taxa), taxon_keys(taxa)
    for one, other in rng.choice(len(weights), (pairs, 2), p=weights).tolist():
        shared = kept & (runs.places[one] >= 0) & (runs.places[other] >= 0)
        ours, theirs = (_Cut(runs, tree, shared) for tree in (one, other))
        if not len(theirs.starts):
            continue
        wanted, held = ours.names(keys), np.sort(theirs.names(keys))
        if len(lost := np.flatnonzero(held.take(held.searchsorted(wanted), mode="clip") != wanted)):
            chosen = rng.permutation(lost)[: 1 + work // (pairs * taxa)]
            blame[theirs.order] += _blame(ours, chosen, theirs) * len(lost) / len(chosen)
    return blame / pairs


class _Cut:
    """One tree cut down to some taxa: those in `order`, and the distinct runs of them that are below internal edges."""

    def __init__(self, runs: Runs, tree: int, kept: Flags) -> None:
        own, nodes = np.append(kept, False)[runs.order[tree]], slice(*runs.firsts[tree : tree + 2])
        self.rooted, self.order, before = runs.rooted, runs.order[tree, own], running_sums(own)
        starts, stops = (before[ends[nodes] - tree * len(kept)] for ends in (runs.starts, runs.stops))
        internal = (stops - starts > 1) & (stops - starts < len(self.order) - (not runs.rooted))
        self.starts, self.stops = starts[internal], stops[internal]
        if len(self.order) < runs.stops[nodes.stop - 1] - runs.starts[nodes.stop - 1]:
            self.starts, self.stops = np.divmod(np.unique(self.starts * len(before) + self.stops), len(before))

    def names(self, keys: Ints) -> Ints:
        before = running_sums(keys[self.order])
        return split_names(before[self.stops] - before[self.starts], before[-1:], self.rooted)


def _blame(ours: _Cut, chosen: Ints, theirs: _Cut) -> Floats:
    """The blame for the `chosen` splits of one tree, in the order of the other's taxa."""
    taxa, place = len(ours.order), np.empty(ours.order.max() + 1, np.int64)
    place[ours.order] = np.arange(taxa)
    at = place[theirs.order]
    inside = (ours.starts[chosen, None] <= at) & (at < ours.stops[chosen, None])
    # Each taxon of their run counts −1 if our split has it too, and else +1. With our size, that is how many differ.
    before = np.zeros((len(chosen), taxa + 1), np.int32)
    np.cumsum(1 - 2 * inside.view(np.int8), axis=1, out=before[:, 1:])
    sizes = (ours.stops - ours.starts)[chosen].astype(np.int32)
    differing = before[:, theirs.stops] - before[:, theirs.starts] + sizes[:, None]
    moves = differing if ours.rooted else np.minimum(differing, taxa - differing)
    rows, nearest = np.arange(len(chosen)), moves.argmin(axis=1)
    fewest, places = moves[rows, nearest], np.arange(taxa)
    moved = inside ^ ((theirs.starts[nearest, None] <= places) & (places < theirs.stops[nearest, None]))
    moved ^= (fewest < differing[rows, nearest])[:, None]
    # With as many moves as its smaller side has taxa, nothing is left of a split.
    near = fewest < np.minimum(sizes, taxa + ours.rooted - sizes)
    return np.asarray(np.einsum("i,ij->j", near / fewest, moved))
