"""The checks that MCMC runs must pass, and what each finds wrong."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.stats.chains.differences import (
    ROUNDING,
    Series,
    ages_of,
    differing_means,
    differing_splits,
    series_of,
    side_of,
)
from treemeans.trees.node_names import CladeNames
from treemeans.trees.sample import Sample
from treemeans.trees.splits import unpack
from treemeans.trees.time.clocks import in_time, sign_of_dates
from treemeans.trees.tree import Tree
from treemeans.wording import counted

TOPOLOGY, LENGTHS, AGES = "topology", "lengths", "ages"
EVERYTHING = (TOPOLOGY, LENGTHS, AGES)
# A run keeps to a topology if it has it in this share of its trees, and changes topology under this many times: it has
# then not been away and back twice, and its ESS says nothing. It is not stuck if the other runs have the same share.
SETTLED_TOPOLOGY, FEWEST_CHANGES = 0.95, 4
# The tree's length and the root's age need this share of `min_ess`, in all runs together. Every split's frequency must
# be known as well as that of an even split with such an ESS: by default, to a standard error of 5%. One series has a
# rougher ESS than the whole tree, and the slowest of many always seems slower than it is.
SERIES_ESS = 0.5
# Runs that differ, or that may be stuck, need to be at least this many times as long.
LEAST_LONGER = 2.0
NAMED_TAXA = 4


class Fault(NamedTuple):
    """A reason to fail, the parts of the tree that it puts in doubt, and how many times as long a run it calls for."""

    reason: str
    parts: tuple[str, ...]
    longer: float | None = None
    # Whether the runs differ by more than chance, so that the time they need to agree can only be guessed.
    apart: bool = False


def share_elsewhere(topologies: Ints, rows: Ints) -> float | None:
    """If a run keeps to one topology, the share of the other runs' trees that have it; with no other run, 0."""
    same = topologies == np.bincount(topologies[rows]).argmax()
    if same[rows].mean() < SETTLED_TOPOLOGY or np.count_nonzero(np.diff(topologies[rows])) >= FEWEST_CHANGES:
        return None
    return int(same.sum() - same[rows].sum()) / max(len(same) - len(rows), 1)


def of_run(
    name: str, ess: float, ess_topology: float, unsettled: int, elsewhere: float | None, min_ess: float
) -> Iterator[Fault]:
    """The faults of one run. `elsewhere` is its `share_elsewhere`."""
    if unsettled:
        reason = f"{name} has not settled at its start: leave out the first {unsettled:,} of the trees read."
        yield Fault(reason, EVERYTHING)
    sizes: list[tuple[float, str, tuple[str, ...]]] = [(ess, "for topology and lengths together", (LENGTHS, AGES))]
    if elsewhere is None:
        sizes.append((ess_topology, "for the topology alone", (TOPOLOGY,)))
    elif elsewhere < SETTLED_TOPOLOGY and min_ess > 1:
        reason = f"{name} keeps to one topology, so it may be stuck. Only another run that finds the same can tell."
        yield Fault(reason, (TOPOLOGY,))
    if short := [size for size in sizes if size[0] < min_ess]:
        fault = "is too short, or its start makes it seem so" if unsettled else "is too short"
        figures = ", and ".join(f"{math.floor(size):,} {where}" for size, where, _ in short)
        parts = tuple(part for _, _, own in short for part in own)
        yield Fault(f"{name} {fault}: its ESS is {figures}. It needs {min_ess:g}.", parts, min_ess / min(short)[0])


def of_splits(splits: Series, name: Callable[[int], str], min_ess: float) -> Iterator[Fault]:
    """The split on which the runs differ most, of those that differ beyond chance; or else the least well known."""
    differing, spread = differing_splits(splits), splits.variances + splits.between
    if differing.any():
        worst = int(np.argmax(differing * splits.between))
        found = _in_each([f"{share:.0%}" for share in splits.means[worst]], splits.means[worst])
        more = int(differing.sum()) - 1
        reason = f"The runs disagree on {name(worst)}: it is in {found}, which is more than chance."
        reason += f" They disagree on {counted(more, 'other split')} too." * bool(more)
        yield _apart(reason, (TOPOLOGY,), splits, worst, min_ess)
    elif len(spread) and (longer := 4 * SERIES_ESS * min_ess * spread / splits.ess).max() > 1:
        worst = int(longer.argmax())
        reason = (
            f"The slowest split, {name(worst)}, has an ESS of only {math.floor(splits.ess[worst]):,} in all: its "
            f"frequency of {splits.pooled[worst]:.0%} has a standard error of "
            f"{math.sqrt(spread[worst] / splits.ess[worst]):.1%}."
        )
        yield Fault(reason, (TOPOLOGY,), float(longer[worst]))


def of_means(series: Series, name: Callable[[int], str], parts: tuple[str, ...], min_ess: float) -> Iterator[Fault]:
    """A difference in the first of some lengths or ages, or else the greatest in any; or else too slow a first."""
    if (differing := differing_means(series)).any():
        worst = 0 if differing[0] else int(np.argmax(differing * series.between))
        means = series.means[worst]
        # Enough digits to tell the runs apart.
        digits = max(3, 2 + int(math.log10(np.abs(means).max() / np.ptp(means))))
        found = _in_each([f"{mean:.{digits}g}" for mean in means], means, "in ")
        reason = (
            f"The runs disagree on {name(worst)}: its mean is {found}, "
            f"with a standard deviation of {math.sqrt(series.variances[worst]):.2g} within a run."
        )
        yield _apart(reason, parts, series, worst, min_ess)
    elif series.variances[0] > (ROUNDING * series.pooled[0]) ** 2 and series.ess[0] < SERIES_ESS * min_ess:
        reason = f"{name(0).capitalize()} changes slowly: its ESS is only {math.floor(series.ess[0]):,} in all."
        yield Fault(reason, parts, min_ess / float(series.ess[0]))


def of_ages(
    sample: Sample, mean: Tree, clades: Ints, runs: list[Ints], min_ess: float
) -> tuple[tuple[float, ...] | None, list[Fault]]:
    """If the trees are dated: each run's mean age of the root, and any fault in that or in the ages of `clades`."""
    if not sign_of_dates(sample):
        return None, []

    def name(place: int) -> str:
        return f"the age of {split_name(sample, mean, clades[place - 1]) if place else 'the root'}"

    ages = series_of(ages_of(in_time(sample), clades if len(runs) > 1 else clades[:0], runs), runs)
    return tuple(ages.means[0].tolist()), list(of_means(ages, name, (AGES,), min_ess))


def _apart(reason: str, parts: tuple[str, ...], series: Series, place: int, min_ess: float) -> Fault:
    return Fault(reason, parts, max(LEAST_LONGER, min_ess / series.implied_ess(place)), apart=True)


def _in_each(texts: Sequence[str], values: Floats, joint: str = "of ") -> str:
    """The lowest and the highest, in the order of their runs."""
    runs = sorted({int(values.argmin()), int(values.argmax())})
    return " and ".join(f"{texts[run]} {joint}run {run + 1}" for run in runs)


def split_taxa(sample: Sample, place: int) -> tuple[str, ...]:
    """The taxa by which a split of the sample is known."""
    return side_of(unpack(sample.table[[place]], len(sample.taxa))[0], sample.taxa, sample.rooted)


def split_name(sample: Sample, mean: Tree, place: int) -> str:
    """A split in a reason: by its taxa if they are few, and else so that it can be found on a picture of the mean."""
    if len(taxa := split_taxa(sample, place)) <= NAMED_TAXA:
        return f"({', '.join(taxa)})"
    return f"{CladeNames(mean).name(taxa)} in the mean tree's numbering"
