"""Whether the lengths of two sets of trees can be compared."""

import warnings

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputWarning
from treemeans.trees.sample import Sample
from treemeans.trees.totals import tree_lengths

# Trees of the same taxa whose lengths differ by this factor, and do not overlap, are seldom in the same unit.
UNLIKE = 5
_CONSEQUENCE = "so distances between them mean little. treemeans annotate compares their clades"


def warn_of_unlike_lengths(ours: Sample, theirs: Sample, our_name: str, their_name: str) -> None:
    """Warn if one side has no lengths, or none on its tips, or if the two seem to be in different units."""
    names, kinds = (our_name, their_name), [_lacking(ours), _lacking(theirs)]
    if kinds[0] != kinds[1]:
        lacker = int(len(kinds[1]) > len(kinds[0]))
        cause = f"there are {kinds[lacker]} in {names[lacker]}, unlike in {names[1 - lacker]}"
    else:
        (low, own, high), (least, other, most) = (
            np.quantile(_per_taxon(side), [0.05, 0.5, 0.95]) for side in (ours, theirs)
        )
        if not (own and other) or 1 / UNLIKE < own / other < UNLIKE or (low <= most and least <= high):
            return
        longer, factor = int(other > own), max(own / other, other / own)
        times = f"{factor:,.0f}" if factor < 1e9 else f"{factor:.0e}"
        cause = f"the lengths in {names[longer]} are {times} times those in {names[1 - longer]}"
        cause += ", as if in another unit"
    warnings.warn(f"{cause}, {_CONSEQUENCE}", InputWarning, stacklevel=3)


def _lacking(sample: Sample) -> str:
    """What was filled in for lengths that were not there. The more is lacking, the longer is the text."""
    pendants = sample.pendants if sample.present is None else sample.pendants[sample.present]
    if (pendants == 1).all() and (sample.lengths == 1).all():
        return "no lengths, or only lengths of 1"
    return "no lengths on the terminal branches" if sample.lengths.size and not pendants.any() else ""


def _per_taxon(sample: Sample) -> Floats:
    return tree_lengths(sample) / (len(sample.taxa) if sample.present is None else sample.present.sum(axis=1))
