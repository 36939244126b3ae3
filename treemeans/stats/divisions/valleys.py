"""The evidence that a score has two peaks. All evidence is in nats: chance gives x of them once in exp(x) tries."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats

# The trees in a valley lie at most this densely, against the lower of the two peaks.
DEPTH = 0.5
# One interchange loses a split and gains another. A narrower valley would lie between any two neighbours.
NARROWEST = 2
# Peaks are measured over this share of the distance between them, if that is more. Scores are put in so many bins to
# the width of a peak.
PEAK_WIDTH, BINS = 0.2, 2
# An island has at least this share of the trees.
LEAST_SHARE = 0.05
# A valley is near to a guess at it if the odds of a tree's being below each are within this factor.
NEAR = 3


class Valley(NamedTuple):
    """Its lowest score, the trees in it, its width in widths of a peak, and the evidence that it is no accident."""

    bottom: float
    trees: float
    width: float
    # How densely those lie, against the lower peak.
    depth: float
    evidence: float


def divergence(share: Floats, expected: Floats) -> Floats:
    """The evidence that each tree gives, on average, that a share is not the expected one (Kullback and Leibler)."""
    tiny = 1e-12
    share, expected = np.clip(share, tiny, 1 - tiny), np.clip(expected, tiny, 1 - tiny)
    return np.asarray(share * np.log(share / expected) + (1 - share) * np.log((1 - share) / (1 - expected)))


def dip(low: Floats, width: Floats, peak: Floats) -> Floats:
    """The evidence that `low` trees over so many times a peak's `width` lie more thinly than the `peak`'s trees.

    It is the binomial chance by Stirling's formula, and 0 unless the valley has the `DEPTH`.
    """
    total = np.maximum(low + peak, 1e-12)
    evidence = total * divergence(low / total, width / (width + 1)) + np.log1p(np.pi * low * peak / total) / 2
    return np.where(low <= DEPTH * width * peak, evidence, 0.0)


def halfway_valley(scores: Floats, counts: Floats) -> Valley | None:
    """That between two groups with two markers each, which only the trees with a score of 0 lie in.

    A tree that scores 1 or −1 has lost a marker without gaining one of the other side, so it is not on the way there.
    Splits that vary independently put about as many trees halfway as on the smaller side, or more.
    """
    below, trees, above = np.bincount(np.sign(np.round(scores)).astype(np.int64) + 1, counts, 3)
    lower = min(below, above)
    if lower < LEAST_SHARE * counts.sum() * (1 - 1e-6) or not (evidence := float(dip(trees, np.array(1.0), lower))):
        return None
    return Valley(0.5 if above < below else -0.5, trees, 1.0, trees / lower, evidence)


def deepest_valley(scores: Floats, counts: Floats, distance: float, guess: float) -> Valley | None:
    """The clearest valley between two peaks about `distance` apart. With one peak, the scores would have none.

    Three peaks have two valleys, so one with about the share `guess` of the trees below it comes first.
    """
    step = max(NARROWEST, round(PEAK_WIDTH * distance / BINS) * BINS) / BINS
    least = np.round(scores).min()
    bins = ((np.round(scores) - least) // step).astype(np.int64) + BINS
    below = np.append(0, np.cumsum(np.bincount(bins, counts, bins.max() + BINS + 1)))
    peaks = below[BINS:] - below[:-BINS]
    # Each stretch from one edge of a bin to another that is a whole number of peaks wide, with an island on each side.
    edges = np.flatnonzero(np.minimum(below, below[-1] - below) >= LEAST_SHARE * below[-1] * (1 - 1e-6))
    widths = edges - edges[:, None]
    starts, ends = (edges[places] for places in np.nonzero((widths > 0) & (widths % BINS == 0)))
    if not len(starts):
        return None
    lower = np.minimum(np.maximum.accumulate(peaks)[starts - BINS], np.maximum.accumulate(peaks[::-1])[::-1][ends])
    trees, width = below[ends] - below[starts], (ends - starts) / BINS
    evidence = dip(trees, width, lower)
    odds = below[[starts, ends]] / (below[-1] - below[[starts, ends]]) * (1 - guess) / guess
    near = evidence * ((odds > 1 / NEAR) & (odds < NEAR)).all(axis=0)
    if not evidence[best := int((near if near.any() else evidence).argmax())]:
        return None
    # A small third peak may stand in a wide valley, and must not be cut in two.
    inside = np.arange(starts[best], ends[best] - BINS + 1)
    lowest = inside[np.lexsort((np.abs(inside - inside.mean()), peaks[inside]))[0]]
    bottom, depth = float(least - 0.5 + (lowest - BINS / 2) * step), trees[best] / width[best] / lower[best]
    return Valley(bottom, trees[best], width[best], depth, evidence[best])
