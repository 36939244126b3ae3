"""The divisions of a sample: its cuts, joined where one refines another, and each tree's island."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.parallel import workers
from treemeans.stats.divisions.chance import beyond_chance, times_of
from treemeans.stats.divisions.conflicts import bearing, conflicts, fewest_to_remove
from treemeans.stats.divisions.cuts import FEWEST_SPLITS, Cut, cuts_of, majorities, markers_of
from treemeans.stats.divisions.poll import Poll, poll_of
from treemeans.stats.divisions.valleys import LEAST_SHARE
from treemeans.trees.sample import Sample

# The search looks at so many trees, and follows up so many suggestions. Then every tree is given its island.
MOST_TREES, MOST_TRIES = 2000, 300
# A cut leaves a group whole if it takes under this share of the trees that it would if the two were independent.
STRAYS = 0.2
# That shows something only if so many trees were expected: as of two islands of a tenth each, in 200 trees.
FEWEST_EXPECTED = 1.8
# Parts of different groups are one island if they differ under this share as much as the whole groups do.
ALIKE = 0.5
# A tree is between two islands if it is over this share of the way from the nearer one to the other.
BETWEEN = 0.4
# The islands of the trees that have none: those that are between, and those that lack the taxa to tell.
NEITHER, UNKNOWN = 0, -1
# So many cells of trees × taxa are given their islands at a time.
CELLS_AT_A_TIME = 4_000_000


class Partition(NamedTuple):
    """The islands of one division, the largest first."""

    # The island of each tree, from 1, or `NEITHER` or `UNKNOWN`.
    labels: Ints
    # Of the weight of the trees that bear on the division.
    shares: Floats
    # The splits that mark any island, as rows of flags. Islands × those: which mark it, and their frequency there.
    sides: Flags
    marks: Flags
    frequencies: Floats
    moved: Flags


def partitions(
    sample: Sample, weights: Floats, most_trees: int = MOST_TREES, most_tries: int = MOST_TRIES
) -> list[Partition]:
    """Each division of the sample, the one with most splits first."""
    if not len(sample.table):
        return []
    poll = poll_of(sample, weights, most_trees)
    cuts, tries = cuts_of(poll, most_tries)
    if not cuts:
        return []
    joined = list[tuple[Flags, Flags]]()
    for cut in sorted(beyond_chance(poll, cuts, tries), key=lambda cut: -cut.distance):
        for place, (groups, markers) in enumerate(joined):
            if (finer := _refined(poll, groups, markers, cut)) is not None:
                joined[place] = finer, markers | cut.markers.any(axis=0)
                break
        else:
            joined.append((cut.groups, np.asarray(cut.markers.any(axis=0))))
    found = filter(None, (_partition(poll, groups, weights) for groups, _ in joined))
    return sorted(found, key=lambda partition: -len(partition.sides))


def _refined(poll: Poll, groups: Flags, markers: Flags, cut: Cut) -> Flags | None:
    """The groups of a division, if a cut belongs to it: it then adds one island at most, and not by accident."""
    table = (groups * poll.counts) @ cut.groups.T
    total = max(float(table.sum()), 1e-9)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / total
    empty = (table <= STRAYS * expected) & (table < LEAST_SHARE * total)
    divided = ~empty.any(axis=1)
    if divided.sum() > 1:
        # An island that lies between two others can have some of its trees counted with each.
        for side, rest in (cut.groups, cut.groups[::-1]):
            if _unlikeness(poll, groups[divided] & side, markers) < ALIKE * _unlikeness(poll, groups[divided], markers):
                return np.vstack([(left := groups & rest)[left @ poll.counts >= LEAST_SHARE * total / 2], side])
        return None
    old, new = (poll.sides(np.flatnonzero(flags)) for flags in (markers, cut.markers.any(axis=0)))
    if expected[empty].sum() < FEWEST_EXPECTED and not conflicts(old, new, poll.sample.rooted).any():
        return None
    if table[divided].min(initial=total) < LEAST_SHARE * total / 2:
        return groups
    return np.concatenate([groups[~divided], *(group & cut.groups for group in groups[divided])])


def _unlikeness(poll: Poll, groups: Flags, markers: Flags) -> float:
    """By how many of the `markers` the groups differ. It is no test, as a few trees would fail one however unlike."""
    having, borne = poll.tallies(groups)
    return float(np.ptp((having / np.maximum(borne, 1e-9))[:, markers], axis=0).sum())


def _marks(poll: Poll, groups: Flags) -> tuple[Ints, Flags]:
    """The splits that mark any group, and groups × groups × those: whether the split tells the first from the second.

    It does if most trees of the first have it, few of the second do, and most of those have a split in conflict.
    """
    having, borne = poll.tallies(groups)
    times, common = times_of(poll.has, groups), majorities(having, borne)
    # A split's own memory is that of its noise, which must not hide it where the other splits have no such noise.
    times = np.where((having > 0.75 * borne).any(axis=0) & (having < 0.02 * borne).any(axis=0), 1, times)
    marks = np.zeros((len(groups), *having.shape), np.bool_)
    for pair in map(list, combinations(range(len(groups)), 2)):
        one, other = map(np.flatnonzero, markers_of(having[pair], borne[pair], times) & common[pair])
        clashes = conflicts(poll.sides(one), poll.sides(other), poll.sample.rooted)
        marks[pair[0], pair[1], one], marks[pair[1], pair[0], other] = clashes.any(axis=1), clashes.any(axis=0)
    columns = np.flatnonzero(marks.any(axis=(0, 1)))
    return columns, marks[:, :, columns]


def _partition(poll: Poll, groups: Flags, weights: Floats) -> Partition | None:
    """The islands that these groups stand for. Two that too few splits tell apart are one."""
    while True:
        columns, marks = _marks(poll, groups)
        apart = np.minimum(marks.sum(axis=2), marks.sum(axis=2).T) + FEWEST_SPLITS * np.eye(len(groups))
        if apart.min() >= FEWEST_SPLITS:
            break
        if len(groups) == 2:
            return None
        pair = list(np.unravel_index(apart.argmin(), apart.shape))
        groups = np.vstack([np.delete(groups, pair, axis=0), groups[pair].any(axis=0)])
    sample, sides = poll.sample, poll.sides(columns)
    having, borne = poll.tallies(groups)
    centres = (having / np.maximum(borne, 1e-9))[:, columns]
    spans = workers.ranges(len(sample), CELLS_AT_A_TIME // len(sample.taxa))
    parts = [_nearest(poll, np.array(rows), columns, marks, centres) for rows in spans]
    labels, has, known = map(np.concatenate, zip(*parts, strict=True))
    shares = np.bincount(labels[labels >= 0], weights[labels >= 0], len(groups) + 1)
    if not shares[1:].all():
        return None
    order = np.argsort(-shares[1:], kind="stable")
    labels[labels > 0] = np.argsort(order)[labels[labels > 0] - 1] + 1
    members = [(labels == number + 1) * weights for number in range(len(groups))]
    frequencies = np.array([own @ (has & known) / np.maximum(own @ known, 1e-300) for own in members])
    moved = fewest_to_remove(sides, sample.rooted)
    own = np.asarray(marks[order].any(axis=1))
    return Partition(labels, shares[1:][order] / shares.sum(), sides, own, np.minimum(frequencies, 1), moved)


def _nearest(poll: Poll, rows: Ints, columns: Ints, marks: Flags, centres: Floats) -> tuple[Ints, Flags, Flags]:
    """For each of the sample's trees at `rows`: its island, the splits that it has, and those that it bears on.

    Its island is the one whose centre it is clearly nearer to than to each other.
    """
    sample, has, sides = poll.sample, poll.ask(rows, columns), poll.sides(columns)
    wins, bears = np.ones((len(centres), len(rows)), np.bool_), np.ones(len(rows), np.bool_)
    borne = np.zeros(has.shape, np.bool_)
    for one, other in combinations(range(len(centres)), 2):
        mine, theirs = marks[one, other], marks[other, one]
        known = np.tile(mine | theirs, (len(rows), 1))
        if sample.present is not None:
            known[:, mine] = bearing(sample.present[rows], sides[mine], sides[theirs], sample.rooted)
            known[:, theirs] = bearing(sample.present[rows], sides[theirs], sides[mine], sample.rooted)
        line = centres[other] - centres[one]
        way = (known * (has - centres[one])) @ line / np.maximum(known @ line**2, 1e-9)
        wins[one] &= way < BETWEEN
        wins[other] &= way > 1 - BETWEEN
        bears &= known.any(axis=1)
        borne |= known
    return np.where(bears, np.where(wins.any(axis=0), wins.argmax(axis=0) + 1, NEITHER), UNKNOWN), has, borne
