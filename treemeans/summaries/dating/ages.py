"""Give a tree's nodes the ages that their taxa's last common ancestors have in a sample."""

import warnings
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Flags, Floats, Ids
from treemeans.errors import InputError, InputWarning, option, worded
from treemeans.io.newick.writing import SHARE_DIGITS
from treemeans.kernels.ages import Scratch, common_ancestors, middles
from treemeans.kernels.nesting import nest_tree
from treemeans.parallel import workers
from treemeans.pickles import public
from treemeans.summaries.dating.dated_nodes import dated_nodes, with_dates
from treemeans.summaries.dating.known_tips import count_from_known_tips
from treemeans.summaries.dating.tip_dates import year_of_age_zero
from treemeans.trees.checks import array_of, require
from treemeans.trees.node_table import AGE, AGE_INTERVAL, AGE_MEDIAN, Column
from treemeans.trees.origins import has_lengths
from treemeans.trees.sample import Sample, forest_of, require_complete, require_match
from treemeans.trees.splits import sizes, unpack
from treemeans.trees.time.clocks import ROUNDING, in_time, is_rescaled, sign_of_dates
from treemeans.trees.time.dates import Date, checked_offset, youngest_year
from treemeans.trees.time.time_scale import AGE_RANGE
from treemeans.trees.tree import Tree, own_nodes, with_nodes
from treemeans.trees.weights import shares_of
from treemeans.trees.written import clades_of, with_figures

# The share of the sample that an interval holds.
CREDIBILITY = 0.95
# Sums of weights that are equal on paper differ by less than this.
WEIGHT_ROUNDING = 1e-10
# About how many ages are worked on at a time.
BATCH = 250_000


class Ages(NamedTuple):
    """Arrays with an entry for each node: the tips in the order of `Tree.taxa`, then `Tree.splits`, then the root.

    In each tree of the sample, a node has the age of its taxa's last common ancestor.

    Attributes
    ----------
    mean, median
        Of those ages. The node stands at their mean.
    low, high
        The ends of the shortest interval that holds 95% of them (the HPD interval).
    least, greatest
        Their range.
    posterior
        The share of the sample that has the node's clade.
    """

    mean: Floats
    median: Floats
    low: Floats
    high: Floats
    least: Floats
    greatest: Floats
    posterior: Floats

    def __repr__(self) -> str:
        root = f"{self.mean[-1]:.6g} ({self.low[-1]:.6g} to {self.high[-1]:.6g})"
        return f"<Ages: {len(self.mean)} nodes, the root at {root}>"


@public("treemeans")
@dataclass(frozen=True, eq=False, repr=False)
class DatedTree(Tree):
    """A rooted `Tree` whose lengths are differences of ages. It shows the ages among its `nodes` as arrays.

    Attributes
    ----------
    ages
        The `Ages` of its nodes.
    """

    ages: Ages

    def __post_init__(self) -> None:
        given = self.splits
        super().__post_init__()
        require(self.rooted and np.array_equal(given, self.splits), "a dated tree is rooted, with its splits in order")
        count = len(self.taxa) + len(self.lengths) + 1
        ages = Ages._make(array_of("ages", column, np.float64, (count,)) for column in self.ages)
        if own_nodes(self) is None:
            vars(self)["_nodes"] = with_figures(self, _columns(ages, len(self.taxa)))

    def table(self) -> list[dict[str, Any]]:
        """A row for each node, in the order of `ages`: its `taxa`, `age`, `median`, `low`, `high` and `posterior`."""
        inner = (list(compress(self.taxa, unpack(split, len(self.taxa)).tolist())) for split in self.splits)
        ages, clades = self.ages, [*([name] for name in self.taxa), *inner, list(self.taxa)]
        columns = np.column_stack([ages.mean, ages.median, ages.low, ages.high, ages.posterior]).tolist()
        keys = ("taxa", "age", "median", "low", "high", "posterior")
        return [dict(zip(keys, (clade, *row), strict=True)) for clade, row in zip(clades, columns, strict=True)]

    def __repr__(self) -> str:
        edges, age = len(self.lengths), self.ages.mean[-1]
        return f"<DatedTree: {len(self.taxa)} taxa, {edges} internal edges, root age {age:.6g}>"


def ready_to_date(sample: Sample) -> Sample:
    """The sample in units of time. One that has no ages is refused, and one that seems to have none gets a warning."""
    if not has_lengths(sample):
        raise InputError("the trees have no branch lengths, so they have no ages to give a dated tree")
    if not sample.rooted:
        raise InputError(
            f"only rooted trees have ages, and these are taken as unrooted ({sample.rooting}): "
            f"if their lengths are times, read them with {option('rooted', True)}"
        )
    require_complete(sample, "a tree that lacks some of a clade's taxa does not show that clade's age, so dating")
    if is_rescaled(sample):
        rescale = worded("--rescale", "treemeans.rescale")
        raise InputError(f"rescaling brings all trees to about one size, and so erases their ages: leave out {rescale}")
    if len(sample.taxa) < 2:
        raise InputError("dating needs at least two taxa")
    # One tree cannot show whether its tips keep their ages.
    if len(sample) > 1 and not sign_of_dates(sample):
        message = (
            "the trees do not look dated: they are not ultrametric, and their tips' ages vary from tree to tree. "
            "The ages mean something only if the lengths are times"
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return in_time(sample)


def date(
    tree: Tree,
    sample: Sample,
    weights: ArrayLike | None = None,
    *,
    offset: float = 0.0,
    youngest: Date | None = None,
    threads: int | None = None,
) -> DatedTree:
    """The tree of `treemeans.dated`, from a sample that is `ready_to_date`."""
    require_match(tree, sample)
    offset, given = checked_offset(offset), None if youngest is None else youngest_year(youngest)
    written = own_nodes(tree)
    clades = clades_of(written, sample.taxa, rooted=True) if written else tree
    taxa, (parents, leaf_parents) = len(tree.taxa), nest_tree(clades.splits)
    target = np.concatenate([leaf_parents[:taxa], parents])
    clade_sizes = np.append(sizes(clades.splits), np.int32(taxa))
    ages, known = _ages(target, clade_sizes, sample, shares_of(sample, weights), workers.count(threads))
    year = year_of_age_zero(list(compress(sample.taxa, known)), ages.mean[:taxa][known], given)
    ages = Ages._make([*(column + offset for column in ages[:-1]), ages.posterior])
    # No tree has a node older than its parent, and rounding is monotone, so none of these is negative.
    lengths = ages.mean[taxa + target] - ages.mean[:-1]
    kept = lengths[taxa:] > 0
    of_kept = Ages(*(column[np.concatenate([np.ones(taxa, np.bool_), kept, [True]])] for column in ages))
    dated = DatedTree(tree.taxa, True, clades.splits[kept], lengths[taxa:][kept], lengths[:taxa], of_kept)
    if not written and not kept.all():
        message = f"{np.count_nonzero(~kept):,} clade(s) are as old as their parents in every tree, and are collapsed"
        warnings.warn(message, InputWarning, stacklevel=3)
    nodes = dated_nodes(tree, clades, ages.mean, _columns(ages, taxa)) if written else dated.nodes
    return with_nodes(dated, nodes if year is None else with_dates(nodes, year + offset))


def _columns(ages: Ages, taxa: int) -> dict[str, Column]:
    mean, median, low, high, least, greatest, posterior = (tuple(column.tolist()) for column in ages)
    return {
        AGE: Column(mean),
        AGE_MEDIAN: Column(median),
        AGE_INTERVAL: Column(tuple(zip(low, high, strict=True))),
        AGE_RANGE: Column(tuple(zip(least, greatest, strict=True))),
        "posterior": Column((*[None] * taxa, *posterior[taxa:]), True, "trees"),
    }


def _ages(target: Ids, clade_sizes: Ids, sample: Sample, weights: Floats, threads: int) -> tuple[Ages, Flags]:
    """The ages of a target's nodes, and which tips are of known date."""
    taxa, nodes, rows = len(sample.taxa), len(target) + 1, np.flatnonzero(weights)
    forest, weights = forest_of(sample), weights[rows]
    ages, shares = np.empty((len(rows), nodes)), np.zeros(len(clade_sizes))

    def measure(batch: range) -> tuple[int, Floats]:
        span, own = slice(batch.start, batch.stop), np.zeros(len(clade_sizes))
        scratch = Scratch(np.empty(taxa), *np.empty((4, taxa), np.int32))
        common_ancestors(forest, rows[span], weights[span], target, clade_sizes, scratch, ages[span], own)
        return len(batch), own

    def summarise(block: range) -> Floats:
        return _summarise(ages[:, block.start : block.stop].T.copy(), weights)

    with progress.task("Dating", len(rows)) as advance:
        for done, own in workers.each(measure, workers.ranges(len(rows), BATCH // nodes), threads):
            shares += own
            advance(done)
    known, at_zero = count_from_known_tips(ages, sample, weights)
    columns = np.hstack(list(workers.each(summarise, workers.ranges(nodes, BATCH // len(rows)), threads)))
    # A shift leaves the least mean within rounding of 0. Only rounding gives an interval to a tip of known date.
    columns[0] = np.where(columns[0] > ROUNDING * columns[0, -1], columns[0], 0.0)
    columns[:, np.flatnonzero(known)] = np.where(at_zero, 0.0, columns[0, :taxa])[known]
    # Every tree has the root, so its share is the sum of all weights, as rounded. Sure clades then get exactly 1.
    posterior = [round(share, SHARE_DIGITS) for share in (shares / shares[-1]).tolist()]
    return Ages._make([*columns, np.append(np.ones(taxa), posterior)]), known


def _summarise(ages: Floats, weights: Floats) -> Floats:
    """The first six arrays of `Ages`, from a row of ages for each node. The rows may be left sorted."""
    means = (ages * weights).sum(axis=1)
    if weights.min() == weights.max():
        ages.sort(axis=1)
        totals = np.arange(len(weights) + 1)[None] / len(weights)
    else:
        order = np.argsort(ages, axis=1)
        ages, totals = np.take_along_axis(ages, order, axis=1), np.pad(weights[order].cumsum(axis=1), ((0, 0), (1, 0)))
    found = np.empty((len(ages), 3))
    # An interval holds the whole number of trees that is nearest to 95% of them, as TreeAnnotator's does.
    middles(ages, totals, CREDIBILITY - weights.min() / 2, WEIGHT_ROUNDING, found)
    # Rounding must not take a mean out of the range of its ages, least of all where they are all the same.
    return np.vstack([means.clip(ages[:, 0], ages[:, -1]), found.T, ages[:, 0], ages[:, -1]])
