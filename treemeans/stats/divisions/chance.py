"""Whether a cut is more than chance, in trees that may remember those before them."""

import math
from collections.abc import Iterator

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.stats.divisions.conflicts import fewest_to_remove
from treemeans.stats.divisions.cuts import FEWEST_SPLITS, SIGNIFICANT, Cut, information, majorities, markers_of
from treemeans.stats.divisions.poll import Poll, Table, entries_of
from treemeans.stats.divisions.valleys import NARROWEST, PEAK_WIDTH, dip
from treemeans.trees.origins import origins_of

# A run keeps to one side of a cut if it has this share of its trees there. A file with fewer trees is no run.
KEEPS_TO, SHORTEST_RUN = 0.9, 20
# The other splits show how slowly noise varies. Those of so many cuts, which may be real too, are not taken for noise.
MOST_SET_ASIDE = 3
# Groups that only two of their markers part firmly need a valley this deep. A poorly resolved clade has shallower ones.
NARROW_DEPTH = 0.25
# Taxa that wander cross so few splits, at most, without trees that have them on the way.
WANDERING = 20
# They have a home if this share of a side's trees have them in one place.
HOME = 1 / 3


def times_of(values: Table, groups: Flags) -> Floats:
    """The autocorrelation time of each column, about its mean in each group of rows: that of a Markov chain.

    The groups' own difference is left out, so islands that follow each other in a file give no memory.
    """
    rows = groups.any(axis=0)
    members, values = groups[:, rows].astype(np.float32), values[rows]
    rest = values - members.T @ (members @ values / np.maximum(members.sum(axis=1, keepdims=True), 1))
    variances = np.maximum(np.einsum("ij,ij->j", rest, rest), 1e-3)
    correlations = np.clip(np.einsum("ij,ij->j", rest[1:], rest[:-1]) / variances, 0, 1 - 1 / len(rest))
    return np.asarray((1 + correlations) / (1 - correlations), np.float64)


def beyond_chance(poll: Poll, cuts: list[Cut], tries: int) -> Iterator[Cut]:
    """Those of the `cuts`, found in so many `tries`, that splits which vary by themselves would seldom give."""
    clearest = sorted(cuts, key=lambda cut: -cut.valley.evidence)[:MOST_SET_ASIDE]
    for cut in cuts:
        noise = ~np.any([each.markers for each in (cut, *clearest)], axis=(0, 1))
        having, borne = poll.tallies(cut.groups)
        times = np.ones(len(noise))
        # No run can show how seldom it would leave a region that it never left. Runs that differ so are a fact.
        if not _parts_runs(poll, cut):
            # What varies fast cannot follow what varies slowly, so a chance link has the shorter of the two memories.
            own = times_of(cut.groups[:1].T.astype(np.float32), np.array([cut.groups.any(axis=0)]))[0]
            times = np.minimum(times_of(poll.has, cut.groups), own)
        typical = float(np.median(times[noise])) if noise.any() else 1.0
        if cut.valley.evidence / typical < SIGNIFICANT + math.log(tries):
            continue
        firm = markers_of(having, borne, np.minimum(times, typical)) & majorities(having, borne)
        blurred = firm.sum(axis=1).min() <= FEWEST_SPLITS < cut.markers.sum(axis=1).max()
        if blurred and cut.valley.depth > NARROW_DEPTH:
            continue
        shares, evidence = borne / borne.sum(axis=0).clip(1e-9), information(having, borne)
        entropy = -(shares * np.log(shares.clip(1e-12))).sum(axis=0) * borne.sum(axis=0)
        linked = any(
            _linked(evidence[own].sum() - entropy[own].max(), int(own.sum()), times[noise], poll)
            for own in firm
            if own.sum() >= FEWEST_SPLITS
        )
        if linked and not _wanders(poll, cut, np.flatnonzero(firm.any(axis=0))):
            yield cut


def _parts_runs(poll: Poll, cut: Cut) -> bool:
    """Whether one run keeps to each side."""
    runs = origins_of(poll.sample, len(poll.sample)).run
    long = np.bincount(runs) >= SHORTEST_RUN
    sides = np.array([np.bincount(runs[poll.rows], group * poll.counts, len(long)) for group in cut.groups])
    return bool(((sides > KEEPS_TO * sides.sum(axis=0)) & long).any(axis=1).all())


def _linked(evidence: float, splits: int, times: Floats, poll: Poll) -> bool:
    """Whether so many `splits` agree better than any as many of the others would, whose memories are `times`.

    The `evidence` is that of all but the first split, which only defines the groups. Of the sets whose fastest member
    is the k-th slowest split, there are under k^(splits − 1) / (splits − 1)!.
    """
    # Weights that count trees cannot make the other splits vary in more ways than there are rows.
    times = np.maximum(np.sort(times)[::-1], poll.counts.sum() / len(poll.rows))
    ways = (splits - 1) * np.log(np.arange(1, len(times) + 1)) - math.lgamma(splits)
    return bool(np.logaddexp.reduce(np.append(ways - evidence / times, -evidence)) <= -SIGNIFICANT)


def _wanders(poll: Poll, cut: Cut, columns: Ints) -> bool:
    """Whether the taxa that move are about as often at each place on the way as at their commonest place on one side.

    A taxon that could be anywhere is seldom on the few edges that join two halves of the tree, but has no peak in
    either. It is a rogue. With gaps, a place has too many forms to be counted so.
    """
    sample = poll.sample
    if sample.present is not None or len(columns) > 2 * WANDERING:
        return False
    moved = fewest_to_remove(poll.sides(columns), sample.rooted)
    if not moved.any():
        return False
    places = _places(poll, moved)
    # The commonest of many places is commoner by chance, by about its square root.
    peaks = np.array([np.bincount(places[group], poll.counts[group]).max() for group in cut.groups])
    steps = cut.valley.width * max(1.0, PEAK_WIDTH * cut.distance / NARROWEST)
    flat = dip(np.array(cut.valley.trees), np.array(steps), np.maximum(peaks - peaks**0.5, 0)) < SIGNIFICANT
    return bool((flat & (peaks < HOME * (cut.groups @ poll.counts))).any())


def _places(poll: Poll, moved: Flags) -> Ints:
    """A number for each row's smallest side of a split that has the `moved` taxa and more."""
    sample, count = poll.sample, int(moved.sum())
    inside, taxa = sample.table.overlaps(moved), len(sample.taxa)
    sizes = np.where(inside == count, sample.table.sizes, taxa).astype(np.int64)
    if not sample.rooted:
        sizes = np.where(inside == 0, taxa - sample.table.sizes, sizes)
    order = np.where((count < sizes) & (sizes < taxa), sizes * len(sizes) + np.arange(len(sizes)), taxa * len(sizes))
    (owners, splits), least = entries_of(sample, poll.rows), np.full(len(poll.rows), taxa * len(sizes))
    np.minimum.at(least, owners, order[splits])
    return np.unique(least, return_inverse=True)[1]
