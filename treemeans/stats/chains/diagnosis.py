"""Whether MCMC runs of trees have converged."""

import math
import warnings
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from treemeans import progress
from treemeans.arrays import Floats, Ints
from treemeans.errors import InputError, InputWarning, require_whole
from treemeans.io.reader import Trees
from treemeans.pickles import public
from treemeans.solvers.result import Result
from treemeans.spaces.orthants.trees import TreeCloud
from treemeans.spaces.tree_space import TreeSpace
from treemeans.stats.chains import faults
from treemeans.stats.chains.blocks import autocorrelation_time, split_presence
from treemeans.stats.chains.burnin import mean_rf, unsettled_start
from treemeans.stats.chains.differences import (
    DATED_CLADE,
    LEVEL,
    ROUNDING,
    asdsf_by_chance,
    common_splits,
    series_of,
)
from treemeans.stats.chains.ess import (
    Correlogram,
    Sampled,
    Topologies,
    correlogram,
    spread_ratio,
)
from treemeans.stats.chains.faults import AGES, EVERYTHING, LEAST_LONGER, LENGTHS, TOPOLOGY, Fault
from treemeans.stats.chains.runs import copied, join_runs
from treemeans.stats.inputs import gather, generator, mean_of
from treemeans.trees.sample import Sample
from treemeans.trees.time.clocks import clock_rates, in_time, is_rescaled
from treemeans.trees.topologies import rank_topologies
from treemeans.trees.totals import tree_lengths
from treemeans.trees.tree import Tree
from treemeans.wording import counted

# The geodesics for each lag. Trees of up to `SMALL_TREE` taxa get the most. A geodesic's cost grows about as the
# number of taxa to the power 1.5, and larger trees get fewer by as much.
FEWEST_PAIRS, MOST_PAIRS, SMALL_TREE = 200, 10_000, 50


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Chain:
    """One MCMC run.

    Attributes
    ----------
    name
        Its file and replicate, or its number.
    trees
        How many trees it has.
    ess, ess_topology
        How many independent trees it is worth: in BHV space, and by its topologies alone. With no change at all, 1.
    unsettled
        How many of its first trees are unlike the rest, and should be left out.
    """

    name: str
    trees: int
    ess: float
    ess_topology: float
    unsettled: int

    def __repr__(self) -> str:
        # Rounded down, as in the reasons: 199.6 is under 200.
        sizes = f"ESS {int(self.ess)}, topology ESS {int(self.ess_topology)}"
        return f"<Chain {self.name}: {self.trees} trees, {sizes}>"


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Difference:
    """A split on which runs differ.

    Attributes
    ----------
    taxa
        Its clade, or with no root its smaller side.
    frequencies
        Its frequency in each run.
    deviation
        The standard deviation of those.
    ess
        The split's own effective sample size, in all runs together.
    p_value
        The chance that runs which agree would differ so clearly in any split.
    """

    taxa: tuple[str, ...]
    frequencies: tuple[float, ...]
    deviation: float
    ess: float | None = None
    p_value: float | None = None

    def __repr__(self) -> str:
        return (
            f"<Difference: a split of {len(self.taxa)} taxa, by run {', '.join(f'{p:.1%}' for p in self.frequencies)}>"
        )


@public("treemeans.stats")
class ChainTrace(NamedTuple):
    """The series of one run.

    Attributes
    ----------
    places
        For each tree, how many of the run come before it in its file.
    distances, topology_distances
        Each tree's distance to the mean of all runs, and its mean Robinson–Foulds distance to their trees.
    correlogram, topology_correlogram
        The run's autocorrelation in BHV space, and that of its topologies.
    """

    places: Ints
    distances: Floats
    topology_distances: Floats
    correlogram: Correlogram
    topology_correlogram: Correlogram

    def __repr__(self) -> str:
        return f"<ChainTrace: {len(self.places)} trees>"


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Diagnosis:
    """How far some MCMC runs can be trusted.

    Attributes
    ----------
    runs
        Each run's effective sample sizes.
    asdsf
        The average standard deviation of split frequencies, as in MrBayes. None for one run.
    ratio
        The root mean square distance between trees of different runs, over that within a run. It is 1 for runs that
        agree, infinite for different runs that never move, and None for one run.
    burnin
        The advised `burnin` of `treemeans.read`: how many trees to skip in each run, with those skipped already.
    mean
        The mean of all the runs.
    monte_carlo_error
        The distance to expect from `mean` to that of endless runs. It holds only if the runs have converged.
    reasons
        Why the runs fail, in words. Empty if they pass.
    differences
        The splits on which the runs differ most, worst first.
    frequencies
        Splits × runs: the frequencies of the splits that count towards `asdsf`.
    traces
        For each run, the series that `treemeans.plot.diagnosis` draws.
    asdsf_by_chance
        The most that chance alone would give `asdsf`, 199 times in 200, in runs that are worth as many trees.
    lengths, root_ages
        Each run's mean total length of a tree, and mean age of the root. The second is None unless the trees are dated.
    sound, unsound
        Which of "topology", "lengths" and, for dated trees, "ages" pass every check, and which do not.
    longer
        About how many times as long the runs should be. None if they pass, or if no fault is one of length.
    apart
        Whether the runs differ by more than chance. They may then need much more than `longer`.
    """

    runs: tuple[Chain, ...]
    asdsf: float | None
    ratio: float | None
    burnin: int
    mean: Result[Tree]
    monte_carlo_error: float
    reasons: tuple[str, ...]
    differences: tuple[Difference, ...]
    frequencies: Floats = field(repr=False)
    traces: tuple[ChainTrace, ...] = field(repr=False)
    asdsf_by_chance: float | None = None
    lengths: tuple[float, ...] = ()
    root_ages: tuple[float, ...] | None = None
    sound: tuple[str, ...] = ()
    unsound: tuple[str, ...] = ()
    longer: float | None = None
    apart: bool = False

    @property
    def verdict(self) -> str:
        """Either "pass" or "fail"."""
        return "fail" if self.reasons else "pass"

    def __repr__(self) -> str:
        least = min(min(run.ess, run.ess_topology) for run in self.runs)
        between = "" if self.asdsf is None else f", ASDSF {self.asdsf:.2g}"
        return f"<Diagnosis: {self.verdict}, {counted(len(self.runs), 'run')}, lowest ESS {int(least)}{between}>"


def diagnose(
    *runs: Trees,
    space: TreeSpace | None = None,
    min_ess: float = 200,
    max_asdsf: float = 0.01,
    max_ratio: float = 1.05,
    splits: int = 10,
    mean: Result[Tree] | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> Diagnosis:
    """Check whether MCMC runs have converged, and say how far their mean may be from that of endless runs.

    All figures are of the trees as given. If a burn-in is advised, read the runs again with it. Where only some runs
    have MrBayes's clock rates, those are first turned into time.

    Parameters
    ----------
    runs
        One sample or more, each in the order of its chain. Every file and replicate of a sample is a run.
    space, threads, seed
        As for `treemeans.mean`. The space is tree space.
    min_ess
        Each run must be worth this many independent trees, both in BHV space and by its topologies. It also sets how
        well the frequency of the slowest split must be known.
    max_asdsf, max_ratio
        The most that runs may differ: in their split frequencies, and in their spread between to that within. An
        ASDSF that chance alone would give is never a fault.
    splits
        How many to list of the splits on which the runs differ most.
    mean
        The result of `treemeans.mean` for all the trees, if it is known already.

    Returns
    -------
    Diagnosis
        The effective sample sizes, the differences between runs, an advised burn-in, and a verdict with its reasons.

    Raises
    ------
    InputError
        If the trees differ in their taxa or rooting or have unequal weights, a run has under four trees, or an option
        cannot be used.

    Warns
    -----
    InputWarning
        If one run is a copy of another, so that their agreement shows nothing; or if a run has the ESS asked for,
        but its trees' total length has not.

    Examples
    --------
    >>> import treemeans as tm
    >>> one, other = ([f"((A:1,{b}:1):{1 + k % 3},{c}:1,D:1);" for k in range(50)] for b, c in ("BC", "CB"))
    >>> found = tm.stats.diagnose(one, other)
    >>> found.verdict, round(found.asdsf, 2), found.differences[0].frequencies
    ('fail', 0.71, (0.0, 1.0))
    """
    splits = require_whole("splits", splits)
    for name, limit in (("min_ess", min_ess), ("max_asdsf", max_asdsf), ("max_ratio", max_ratio)):
        if not isinstance(limit, int | float | np.number) or not limit >= 0:
            raise InputError(f"{name} must be a number that is not negative, not {limit!r}")
    if not isinstance(space := space or TreeSpace(), TreeSpace):
        raise InputError(f"this needs trees, not a {type(space).__name__}")
    given, sources = join_runs(runs)
    if (sample := in_one_unit(given)) is not given:
        mean = None
    cloud, rng = cast(TreeCloud, gather(sample, None, space, threads)), generator(seed)
    mean = mean or mean_of(cloud, space, threads, seed)
    pairs = max(FEWEST_PAIRS, int(MOST_PAIRS * min(1, SMALL_TREE / len(sample.taxa)) ** 1.5))
    presence = split_presence(sample)
    distances = np.sqrt(cloud.squared(cloud.accept(mean.point)))
    topology_distances = mean_rf(presence, np.arange(len(sample)))
    lengths = tree_lengths(sample, internal_only=space.internal_only)
    chains, traces, variances = [], [], []
    for name, rows, places in progress.counting("Runs", sources, len(sources)):
        scatter, own = Sampled(cloud.squared_pairs, rows, pairs, rng), presence[rows]
        correlograms = correlogram(scatter), correlogram(Topologies(own))
        trace = ChainTrace(places, distances[rows], topology_distances[rows], *correlograms)
        sizes = {"ess": trace.correlogram.ess, "ess_topology": trace.topology_correlogram.ess}
        start = unsettled_start(cloud, rows, own, lengths[rows])
        chains.append(Chain(name=name, trees=len(rows), unsettled=start, **sizes))
        _warn_of_slow_length(chains[-1], lengths[rows], min_ess)
        traces.append(trace)
        variances.append(scatter.variances(0)[0])
    topologies, rows_of = rank_topologies(sample, cloud.weights).numbers, [source.rows for source in sources]
    common = common_splits(presence, rows_of)
    contested, several = series_of(presence[:, common], rows_of), len(sources) > 1
    frequencies = contested.means
    deviations = frequencies.std(axis=1, ddof=1) if several else np.zeros(len(common))
    asdsf = float(deviations.sum() / max(len(common), 1)) if several else None
    ratio = spread_ratio(cloud.squared_pairs, rows_of, 2 * float(np.mean(variances)), pairs, rng) if several else None
    by_chance = asdsf_by_chance(presence[:, common], contested, rng) if several else None
    found = list[Fault]()
    if pair := copied(rows_of, topologies, distances):
        message = " and ".join(sources[run].name for run in pair) + " have the same trees"
        message += ", so their agreement shows nothing: give runs with different seeds"
        warnings.warn(message, InputWarning, stacklevel=2)
        found.append(Fault(f"{message}.", EVERYTHING))
    for chain, rows in zip(chains, rows_of, strict=True):
        elsewhere = faults.share_elsewhere(topologies, rows)
        found += faults.of_run(chain.name, chain.ess, chain.ess_topology, chain.unsettled, elsewhere, min_ess)
    found += faults.of_splits(contested, lambda k: faults.split_name(sample, mean.point, common[k]), min_ess)
    if asdsf is not None and by_chance is not None and asdsf > max(max_asdsf, by_chance):
        reason = "The runs disagree on how often splits occur: the average standard deviation of split frequencies "
        reason += f"(ASDSF) is {asdsf:.3g}, and should be under {max_asdsf:g}."
        found.append(Fault(reason, (TOPOLOGY,), max(LEAST_LONGER, (asdsf / by_chance) ** 2), apart=True))
    total = series_of(lengths[:, None], rows_of)
    found += faults.of_means(total, lambda _: "the total length of the tree", (LENGTHS, AGES), min_ess)
    ages, faults_of_ages = faults.of_ages(
        sample, mean.point, common[frequencies.min(axis=1) >= DATED_CLADE], rows_of, min_ess
    )
    found += faults_of_ages
    if ratio is not None and ratio > max_ratio:
        reason = f"The runs lie apart: trees of different runs are {ratio:.3g} times as far apart as trees of one run, "
        reason += f"and that should be under {max_ratio:g}."
        # Short runs lie apart by chance.
        found.append(Fault(reason, (LENGTHS, AGES), LEAST_LONGER, apart=all(c.ess >= min_ess for c in chains)))
    doubted = {part for fault in found for part in fault.parts}
    worst = np.argsort(-deviations, kind="stable")[: min(splits, np.count_nonzero(deviations))]
    p_values = contested.p_values(contested.variances + contested.between)
    return Diagnosis(
        runs=tuple(chains),
        asdsf=asdsf,
        ratio=ratio,
        burnin=max(int(source.places[chain.unsettled]) for chain, source in zip(chains, sources, strict=True)),
        mean=mean,
        # A run of n trees is n / N of the mean, and its own mean has the variance of one tree over its ESS.
        monte_carlo_error=math.sqrt(mean.objective * sum(c.trees**2 / c.ess for c in chains)) / len(sample),
        reasons=tuple(fault.reason for fault in found),
        differences=tuple(
            Difference(
                taxa=faults.split_taxa(sample, common[k]),
                frequencies=tuple(frequencies[k].tolist()),
                deviation=float(deviations[k]),
                ess=contested.worth(k, p_values[k] < LEVEL),
                p_value=float(p_values[k]),
            )
            for k in worst
        ),
        frequencies=frequencies,
        traces=tuple(traces),
        asdsf_by_chance=by_chance,
        lengths=tuple(total.means[0].tolist()),
        root_ages=ages,
        sound=tuple(part for part in EVERYTHING if part not in doubted and (ages or part != AGES)),
        unsound=tuple(part for part in EVERYTHING if part in doubted and (ages or part != AGES)),
        longer=max((fault.longer for fault in found if fault.longer), default=None),
        apart=any(fault.apart for fault in found),
    )


def in_one_unit(sample: Sample) -> Sample:
    """The sample in time, if only some of its trees are in substitutions with a clock rate. Else the sample itself."""
    rates = clock_rates(sample)
    return in_time(sample) if rates is not None and np.isnan(rates).any() and not is_rescaled(sample) else sample


def _warn_of_slow_length(chain: Chain, lengths: Floats, min_ess: float) -> None:
    """The ESS in BHV space pools all edges, so it can pass while what they share, the tree's scale, still drifts."""
    if chain.unsettled or chain.ess < min_ess or np.ptp(lengths) <= ROUNDING * lengths.mean():
        return
    if (ess := len(lengths) / autocorrelation_time(lengths)) < min_ess:
        found = f"the total length of the trees of {chain.name} has an ESS of only {math.floor(ess):,}"
        warnings.warn(f"{found}: run for longer if ages or rates matter", InputWarning, stacklevel=3)
