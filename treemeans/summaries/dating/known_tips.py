"""The tips of known date in a sample of dated trees, from which ages are counted.

A file has only lengths. So a tip's date is taken to be known if the tip belongs to the largest set whose differences in
age are the same in every tree, as far as the digits of the lengths can tell.
"""

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.trees.sample import Sample
from treemeans.trees.time.clocks import LEVEL, ROUNDING, clock_rates
from treemeans.trees.time.steady_tips import steady_tips

# An age that varies by less than this share of the tree's height is known. That covers lengths of seven digits or
# more, even once they are divided by a clock rate.
STEADY = 1e-5
# Lengths with more significant digits than this are taken to be exact.
MOST_DIGITS = 8
# Tips keep their distance by chance in few small trees. So it must recur this often: one less than the tips, times one
# less than the trees.
FEWEST_RECURRENCES = 3
# The digits of so many trees, evenly spaced, and of so many lengths in each, show how a sample was rounded.
TREES_FOR_DIGITS, LENGTHS_FOR_DIGITS = 8, 200


def count_from_known_tips(ages: Floats, sample: Sample, weights: Floats) -> tuple[Flags, Flags]:
    """Shift `ages`, and return which tips are of known date, and which of those only rounding keeps from the age 0.

    `ages` has a row for each tree, counted from its youngest tip, with the tips first and the root last. They stay so
    if that tip is always of known date, or none is. Else they count from the known tips, and the least mean age is 0.
    """
    tips, height = ages[:, : len(sample.taxa)], float(ages[:, -1].max())
    rounding = min(_rounding(sample, height), LEVEL * height)
    tolerance = max(rounding, STEADY * height)
    if clock_rates(sample) is not None and tips.max() <= LEVEL * height:  # Dividing by the rates hid the digits.
        tolerance = LEVEL * height
    known, reference = steady_tips(tips, tolerance)
    if not known.any():
        return known, known
    if tips.min(axis=1, where=known, initial=np.inf).max() > tolerance:
        if (known.sum() - 1) * (len(tips) - 1) < FEWEST_RECURRENCES:
            return np.zeros_like(known), np.zeros_like(known)
        ages -= reference[:, None]
        ages -= (weights @ tips).min()
    # Several trees show how much rounding moves an age. A small age that it does not explain is real.
    blur = min(2 * np.ptp(tips, axis=0)[known].max(), tolerance) if len(tips) > 1 else rounding
    return known, known & (weights @ tips <= blur + ROUNDING * height)


def _rounding(sample: Sample, height: float) -> float:
    """How much the difference between two tips' ages can vary because lengths were written with few digits."""
    worst, rates = 0.0, None if sample.origins is None else sample.origins.applied_clock_rates
    for row in range(0, len(sample), -(-len(sample) // TREES_FOR_DIGITS)):
        inner = sample.lengths[sample.indptr[row] : sample.indptr[row + 1]]
        lengths = np.concatenate([sample.pendants[row, :LENGTHS_FOR_DIGITS], inner[:LENGTHS_FOR_DIGITS]])
        # The digits are those of the lengths as they were written, before any clock rate divided them.
        rate = 1.0 if rates is None else float(rates[row])
        if not len(lengths := rate * lengths[lengths > 0]):
            continue
        # A program writes so many significant digits, or so many decimals. Either may explain what is seen.
        leading = 10.0 ** np.floor(np.log10(lengths))
        for units, bound in ((leading, height), (leading.max(), leading.max() / rate * np.sqrt(len(inner) + 1))):
            for digits in range(MOST_DIGITS):
                scaled = lengths / units * 10.0**digits
                if np.abs(scaled - np.rint(scaled)).max() < 1e-6:
                    worst = max(worst, 2 * bound / 10.0**digits)
                    break
    return worst
