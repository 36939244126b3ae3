"""Whether the lengths of a sample are times, and how to make them so."""

import warnings
from dataclasses import replace

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.errors import InputError, InputWarning, worded
from treemeans.trees.names import listing
from treemeans.trees.origins import Origins
from treemeans.trees.sample import Sample, altered, forest_of
from treemeans.trees.time.steady_tips import MOST_EXAMINED, steady_tips

# Tips are level if their depths agree to this share of the tree's height. Lengths rounded to four digits do.
LEVEL = 1e-3
# A tip is pinned to a date if its age varies by less than this share of what the length of its edge does. With no
# clock, its age varies at least as much as that edge. With one, only rounding moves it.
PINNED = 0.05
# The other tips may be of uncertain age, if this many are pinned. Chance alone pins the deepest tip, or the two deepest
# of trees rooted at their midpoints.
FEWEST_PINNED = 3
# Chance also pins up to a twentieth of the tips in a sample of two trees. So few trees must pin this share of the tips.
FEW_TREES, LEAST_PINNED_SHARE = 20, 0.2
# Sums of lengths that are equal on paper differ by up to this share of the tree's height.
ROUNDING = 1e-12
# Two samples of the same dated tree do not differ in length by this factor, unless they are in different units.
UNLIKE = 2


def sign_of_dates(sample: Sample) -> str:
    """What shows that the trees are dated, as a clause. It is empty if nothing does, or if they are unrooted."""
    if not sample.rooted or is_rescaled(sample) or len(sample.taxa) < 2:
        return ""
    if clock_rates(sample) is not None:
        return "they have clock rates"
    some = sample if len(sample) <= MOST_EXAMINED else sample[:: -(-len(sample) // MOST_EXAMINED)]
    present = np.ones(some.pendants.shape, np.bool_) if some.present is None else some.present
    if (some.pendants == 1)[present].all() and (some.lengths == 1).all():  # As trees with no lengths are read.
        return ""
    depths = np.where(present, _tip_depths(some), np.nan)
    heights = np.nanmax(depths, axis=1, keepdims=True)
    if heights.any() and (heights - depths <= LEVEL * heights)[present].all():
        return "they are ultrametric"
    # Ages count from the youngest tip. If its own date is uncertain, or some trees lack it, all seem to move. So try
    # the typical tip too, and the tips that move together, which may be few.
    shifts = depths - _typical_depths(depths)
    leeway, rounding = _variation(np.where(present, some.pendants, np.nan)), ROUNDING * heights.max()
    # A tip is evidence each time that it is seen again. So where tips are missing, more of them must be pinned.
    seen = present.sum(axis=0)
    least = max(FEWEST_PINNED * (len(some) - 1), LEAST_PINNED_SHARE * (seen - 1)[seen < FEW_TREES].sum())
    counts = [heights - depths, _medians(shifts)[:, None] - shifts]
    if some.present is None and len(some) >= FEW_TREES:
        counts.append(counts[0] - steady_tips(counts[0], LEVEL * heights.max())[1][:, None])
    for ages in counts:
        drift = _variation(ages)
        pinned = drift + rounding < PINNED * leeway
        none_moves = some.present is None and (pinned | (drift <= rounding)).all()
        if pinned.any() and (none_moves or (seen - 1)[pinned].sum() >= least):
            return "their tips keep their ages"
    # Where no tip's date is known, the lengths show nothing. But BEAST has no trees without a clock.
    by_beast = some.origins is not None and all(name.startswith("STATE_") for name in some.origins.names)
    return "BEAST wrote them" if by_beast else ""


def dates_lost(sample: Sample) -> str:
    """The `sign_of_dates` of a sample whose summaries, unless they are dated, do not have its ages. Else nothing."""
    # With one topology, a centre is an average of the trees, and keeps their dates.
    one_topology = sample.present is None and (np.diff(sample.indptr) == len(sample.table)).all()
    if one_topology and clock_rates(sample) is None:
        return ""
    return sign_of_dates(sample)


def _typical_depths(depths: Floats) -> Floats:
    """The median depth of each tip. Where tips are missing (NaN), once each tree is shifted to match those before it.

    Else a tip that is mostly in tall trees would seem younger than one of its age that is mostly in short ones.
    """
    if np.isnan(depths).any():
        known, waiting, depths = np.full(depths.shape[1], np.nan), list(range(len(depths))), depths.copy()
        while waiting:
            shared = ~np.isnan(depths[waiting] - known)
            tree = depths[waiting.pop(int(shared.sum(axis=1).argmax()))]
            if shared.any():
                tree -= np.nanmedian(tree - known)
            known = np.where(np.isnan(known), tree, known)
    return _medians(depths.T)


def _medians(rows: Floats) -> Floats:
    """The median of each row, without its NaNs. NumPy's own loads masked arrays, and is far slower."""
    counts, rows = np.count_nonzero(~np.isnan(rows), axis=1), np.sort(rows)
    return np.asarray(rows[np.arange(len(rows)), [(counts - 1) // 2, counts // 2]].mean(axis=0))


def in_time(sample: Sample) -> Sample:
    """A sample with its lengths in units of time, to solve for a centre that is to be `dated`.

    MrBayes writes clock trees in substitutions, each with its ``[&clockrate=…]``. Those trees are divided by their
    rates, which become 1. Any other sample is returned as it is.

    Parameters
    ----------
    sample
        What `treemeans.read` returns.

    Returns
    -------
    Sample
        The same trees, weights and origins.

    Raises
    ------
    InputError
        If a clock rate is not a positive number, or gives lengths that are out of range.
    """
    if not isinstance(sample, Sample):
        raise InputError(f"in_time takes what treemeans.read returns, not a {type(sample).__name__}")
    rates, origins = clock_rates(sample), sample.origins
    if rates is None or origins is None or (rates == 1).all():
        return sample
    if (untagged := np.isnan(rates)).any():
        rates = np.where(untagged, 1.0, rates)
    # The reader keeps lengths within 1e±100, so that their squares are numbers. No real rate comes near these limits.
    if (bad := np.flatnonzero(~((rates > 1e-30) & (rates < 1e30)))).size:
        cause = f"the clock rate is {rates[bad[0]]:g}, so the lengths cannot be turned into times"
        raise InputError(cause, origins.runs[origins.run[bad[0]]].file, tree=int(origins.numbers[bad[0]]))
    if untagged.any():
        warnings.warn(_untagged_warning(sample, origins, untagged, rates), InputWarning, stacklevel=2)
    return altered(
        sample,
        lengths=sample.lengths / np.repeat(rates, np.diff(sample.indptr)),
        pendants=sample.pendants / rates[:, None],
        origins=replace(origins, clock_rates=np.ones(len(rates)), applied_clock_rates=rates),
    )


def _untagged_warning(sample: Sample, origins: Origins, untagged: Flags, rates: Floats) -> str:
    """Whether the lengths of the trees with no clock rate are unlike the others' times."""
    sizes, message = sample.pendants.sum(axis=1) / rates, _untagged_in_words(origins, untagged)
    own, others = float(np.median(sizes[untagged])), float(np.median(sizes[~untagged]))
    if others and not 1 / UNLIKE < own / others < UNLIKE:
        return f"{message}: they are {own / others:.2g} times as long as the others in time, so the ages may mix units"
    return f"{message}: their lengths are taken to be times"


def _untagged_in_words(origins: Origins, untagged: Flags) -> str:
    labels = origins.run_labels()
    files = listing([labels[run] for run in np.unique(origins.run[untagged])], 3)
    return f"{untagged.sum():,} of the {len(untagged):,} trees have no clock rate ({files})"


def warn_of_mixed_units(sample: Sample) -> None:
    """Warn if MrBayes's clock trees, in substitutions, are to be averaged with trees that seem to be in time."""
    rates, origins = clock_rates(sample), sample.origins
    if rates is None or origins is None or is_rescaled(sample) or not (untagged := np.isnan(rates)).any():
        return
    sizes = sample.pendants.sum(axis=1)
    with np.errstate(all="ignore"):
        own, written = np.log(np.median(sizes[untagged])), np.log(np.median(sizes[~untagged]))
        timed = written - np.log(np.median(rates[~untagged]))
        if not abs(own - timed) < abs(own - written):
            return
    remedy = worded("--dated", "treemeans.in_time")
    message = (
        f"the lengths mix units: {_untagged_in_words(origins, untagged)} and seem to be in time, while the others are "
        f"in substitutions. {remedy} turns them all into time"
    )
    warnings.warn(message, InputWarning, stacklevel=3)


def clock_rates(sample: Sample) -> Floats | None:
    """The rate of each tree, or NaN, where any has one."""
    rates = None if sample.origins is None else sample.origins.clock_rates
    return None if rates is None or np.isnan(rates).all() else rates


def is_rescaled(sample: Sample) -> bool:
    """Whether `treemeans.rescale` has divided each tree by its own rate, after which no length is a time."""
    return sample.origins is not None and sample.origins.rates is not None


def _tip_depths(sample: Sample) -> Floats:
    # Only now, so that a program that just holds samples does not load the kernels.
    from treemeans.kernels.ages import tip_depths

    depths = np.empty(sample.pendants.shape)
    tip_depths(forest_of(sample), np.empty(len(sample.taxa)), depths)
    return depths


def _variation(values: Floats) -> Floats:
    """The mean absolute deviation of each column, without its NaNs."""
    deviations: Floats = np.nanmean(np.abs(values - np.nanmean(values, axis=0)), axis=0)
    return deviations
