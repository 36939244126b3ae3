"""Ways to cut a sample in two, along a valley between trees that differ in several splits at once.

Splits that come and go together suggest two groups of trees. Each tree is scored by the splits that mark one group,
less those that mark the other, and the groups are drawn again at the valley of that score.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.stats.divisions.conflicts import bearing, conflicts
from treemeans.stats.divisions.gaps import told_apart
from treemeans.stats.divisions.poll import Poll, Table
from treemeans.stats.divisions.valleys import Valley, deepest_valley, divergence, halfway_valley

# Two splits suggest a cut if their presence correlates this well, and better than chance would have any pair do. Two
# that mark half the trees do so even if noise takes each from a third of those.
LEAST_CORRELATION = 0.45
# A split's companions correlate with it at least this share as well as the best of them does.
COMPANION = 0.8
# A split marks a group if it has this frequency there, and is this many times as frequent there as in the other.
LEAST_MARKING, EXCLUSIVE = 0.15, 4
# The chance of a false island that is allowed, and as evidence.
LEVEL = 0.03
SIGNIFICANT = -math.log(LEVEL)
# Islands are at least two interchanges apart.
FEWEST_SPLITS = 2
# About so many contested splits conflict with the markers of a group.
RIVALS = 6
# How often the groups are drawn again, at most.
ROUNDS = 4
# The correlations of so many splits with all the others are held at a time.
SPLITS_AT_A_TIME = 512


class Cut(NamedTuple):
    """Two groups of a poll's rows, and the splits that mark each. Trees that do not bear on it are in neither."""

    groups: Flags
    markers: Flags
    valley: Valley
    # The distance between the groups' mean scores.
    distance: float


def cuts_of(poll: Poll, most_tries: int) -> tuple[list[Cut], int]:
    """The distinct cuts that the best suggestions lead to, and the number of suggestions that were tried."""
    cuts, tried, tries = list[Cut](), np.zeros(poll.has.shape[1], np.bool_), 0
    for seed, companions in _suggestions(poll, tried):
        if (tries := tries + 1) > most_tries:
            break
        tried[[seed, *companions]] = True
        votes = 2 * poll.has[:, [seed, *companions]] - 1
        votes = (votes if poll.bears is None else votes * poll.bears[:, [seed, *companions]]).sum(axis=1)
        cut = _settled(poll, np.array([votes > 0, votes < 0]))
        if cut and not any(_alike(cut, other) for other in cuts):
            cuts.append(cut)
            tried |= (cut.markers & majorities(*poll.tallies(cut.groups), 0.75)).any(axis=0)
    return cuts, min(tries, most_tries)


def majorities(having: Floats, borne: Floats, share: float = 0.5) -> Flags:
    """Groups × splits: whether over that share of the group's trees have the split, of those that bear on it."""
    return having > (share + 1e-6) * borne


def information(having: Floats, borne: Floats) -> Floats:
    """For each split, the evidence that its frequencies in two groups of independent trees differ."""
    pooled = having.sum(axis=0) / np.maximum(borne.sum(axis=0), 1e-9)
    return np.asarray((borne * divergence(having / np.maximum(borne, 1e-9), pooled)).sum(axis=0))


def markers_of(having: Floats, borne: Floats, times: Floats | float = 1.0, among: int = 0) -> Flags:
    """2 × splits: those that mark each of two groups, by more than chance would have one `among` so many, or all, do.

    A split's trees count once in its autocorrelation time.
    """
    shares = having / np.maximum(borne, 1e-9)
    significant = information(having, borne) / times >= math.log(among or having.shape[1]) + 1
    return np.asarray(significant & (shares >= LEAST_MARKING) & (shares >= EXCLUSIVE * shares[::-1]))


def _standardised(poll: Poll) -> Table:
    """Splits × rows, whose products are correlations. A tree that does not bear on a split has its mean there."""
    having, borne = poll.tallies(np.ones((1, len(poll.rows)), np.bool_))
    values = (poll.has - (having / borne).astype(np.float32)) * np.sqrt(poll.counts)[:, None]
    if poll.bears is not None:
        values *= poll.bears
    return np.asarray((values / np.sqrt(np.einsum("ij,ij->j", values, values))).T)


def _suggestions(poll: Poll, tried: Flags) -> Iterator[tuple[int, Ints]]:
    """Each split that comes and goes with others and has not been `tried`, with those. The best linked come first."""
    count = poll.has.shape[1]
    if count < 2 * FEWEST_SPLITS:
        return
    values, strengths = _standardised(poll), np.zeros(count)
    # Correlations are lower by about the share of trees that bear on a split.
    least = LEAST_CORRELATION * (1 if poll.bears is None else float(poll.bears.mean()) ** 0.5)
    least = max(least, min(0.9, math.sqrt(2 * math.log(count) / poll.counts.sum())))
    for start in range(0, count, SPLITS_AT_A_TIME):
        correlations = values[start : start + SPLITS_AT_A_TIME] @ values[start:].T
        first, second = np.divmod(np.flatnonzero(correlations >= least), correlations.shape[1])
        links = np.where(first < second, correlations[first, second] ** 4, 0)
        strengths += np.bincount(start + first, links, count) + np.bincount(start + second, links, count)
    for seed in np.argsort(-strengths, kind="stable")[: np.count_nonzero(strengths)].tolist():
        if not tried[seed]:
            correlations = values @ values[seed]
            correlations[seed] = 0
            yield seed, np.flatnonzero(correlations >= COMPANION * correlations.max())


def _settled(poll: Poll, groups: Flags) -> Cut | None:
    """The cut that a first guess at the `groups` leads to, if any."""
    cut = None
    for _ in range(ROUNDS):
        markers = _with_rivals(poll, groups)
        if markers.sum(axis=1).min() < FEWEST_SPLITS:
            return None
        scores, bears = _scores(poll, markers)
        counts = (groups & bears) * poll.counts
        if not counts.any(axis=1).all():
            return None
        distance = float(np.subtract(*(counts @ scores / counts.sum(axis=1))))
        guess = float(counts[1].sum(dtype=np.float64) / counts.sum(dtype=np.float64))
        borne = scores[bears], poll.counts[bears].astype(np.float64)
        narrow = markers.sum(axis=1).max() == FEWEST_SPLITS
        if (valley := halfway_valley(*borne) if narrow else deepest_valley(*borne, distance, guess)) is None:
            return None
        cut = Cut(np.array([scores > valley.bottom, scores <= valley.bottom]) & bears, markers, valley, distance)
        if np.array_equal(cut.groups, groups):
            break
        groups = cut.groups
    return cut


def _with_rivals(poll: Poll, groups: Flags) -> Flags:
    """The markers of two groups. A split that conflicts with one is a suspect already, and needs less evidence."""
    having, borne = poll.tallies(groups)
    clear = markers_of(having, borne)
    markers, likely = clear.copy(), markers_of(having, borne, among=RIVALS) & ~clear
    for own, suspects, others in zip(markers, likely, clear[::-1], strict=True):
        if suspects.any() and others.sum() >= FEWEST_SPLITS:
            sides = (poll.sides(np.flatnonzero(flags)) for flags in (suspects, others))
            own[suspects] = conflicts(next(sides), next(sides), poll.sample.rooted).any(axis=1)
    return markers


def _scores(poll: Poll, markers: Flags) -> tuple[Floats, Flags]:
    """Each tree's number of the first group's markers less the second's, and whether it bears on enough of both."""
    columns = [np.flatnonzero(flags) for flags in markers]
    if poll.keys is None:
        first, second = (poll.has[:, own].sum(axis=1, dtype=np.float64) for own in columns)
        return first - second, np.ones(len(first), np.bool_)
    present, sides = cast(Flags, poll.sample.present)[poll.rows], list(map(poll.sides, columns))
    scores, bears = np.zeros(len(present)), np.ones(len(present), np.bool_)
    for sign, own, mine, theirs in zip((1, -1), columns, sides, sides[::-1], strict=True):
        # Markers that are one split on a tree's taxa count once, or a single interchange would pass for a valley.
        known = bearing(present, mine, theirs, poll.sample.rooted) & told_apart(poll.keys[:, own], or_first=True)
        number = known.sum(axis=1)
        scores += sign * (poll.has[:, own] * known).sum(axis=1) * number.max() / np.maximum(number, 1)
        bears &= number >= FEWEST_SPLITS
    return scores, bears


def _alike(one: Cut, other: Cut) -> bool:
    """Whether most of the markers of each are the other's too."""
    mine, theirs = one.markers.any(axis=0), other.markers.any(axis=0)
    same = max((one.groups == groups).mean() for groups in (other.groups, other.groups[::-1]))
    return bool(same > 0.98 and 2 * (mine & theirs).sum() > max(mine.sum(), theirs.sum()))
