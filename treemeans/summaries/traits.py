"""Sum up the traits of a sample on the nodes of a tree, under the keys that TreeAnnotator gives them."""

import math
import re
import warnings
from collections.abc import Container
from hashlib import shake_128

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Flags, Floats, Ids, weighted_sum
from treemeans.errors import InputWarning
from treemeans.kernels.ages import middles
from treemeans.kernels.forest import NODES_AT_A_TIME
from treemeans.kernels.nesting import nest_tree
from treemeans.kernels.traits import Scratch, match_nodes
from treemeans.parallel import workers
from treemeans.summaries.dating.ages import CREDIBILITY, WEIGHT_ROUNDING
from treemeans.summaries.job import Job, Request
from treemeans.trees.names import listing
from treemeans.trees.node_table import Column, Value
from treemeans.trees.sample import Sample
from treemeans.trees.traits import Trait, Traits
from treemeans.trees.tree import Tree, with_nodes
from treemeans.trees.weights import shares_of
from treemeans.trees.written import clades_of, with_figures

# The column with the number of trees that have each node's clade, and so give it its traits.
TREES = "trait_trees"
# Whole numbers may be counts or states. They are summed up as both, if there are no more than so many distinct ones.
MOST_WHOLE_STATES = 32
# With fewer, nearly all the time goes to Python, which threads only slow.
FEWEST_TREES_FOR_THREADS = 2000
# Keys that the other annotators, the writers and the tables use. A trait that would have one gets a prefix.
_OURS = re.compile(
    r"(height|length|date|age|support|rival|discordance|quartet|transfer)(_(median|mean|range|95%_\w+|\d|other|support))?"
    rf"|posterior|bearing|bootstrap|concordance|conflict|quartets|calendar_date|{TREES}"
    r"|node|label|taxa|parent|branch_length|median|low|high"
)
_PREFIX = "trait_"
# *BEAST's population sizes at the two ends of a branch are a pair, but no place. TreeAnnotator knows that too.
_NO_PLACE = "dmv"

# For one node: what follows a trait's name in each key, with its value.
Figures = dict[str, Value]


def trait_columns(job: Job) -> dict[str, Column]:
    """The annotator of a sample's traits. With no root, a trait is of the edge that it was written below."""
    if (traits := job.sample.traits) is None:
        return {}
    used = np.flatnonzero(job.weights)
    traits, weights, on_edge = traits.take(used), job.weights[used], not job.sample.rooted
    nodes = _matching_nodes(traits, job)
    counts, firsts = np.count_nonzero(nodes >= 0, axis=1), traits.starts[traits.rows]
    figures, even = {name: [Figures() for _ in nodes] for name in traits.columns}, weights.min() == weights.max()

    def sum_up(places: range) -> int:
        for place in places:
            trees = np.flatnonzero(nodes[place] >= 0)
            own, shares = firsts[trees] + nodes[place, trees], None if even else weights[trees]
            for name, trait in traits.columns.items():
                figures[name][place] = _figures(trait, trait.values.take(own, axis=1), shares, name != _NO_PLACE)
        return len(places)

    threads = workers.count(job.request.threads) if len(used) >= FEWEST_TREES_FOR_THREADS else 1
    with progress.task("Summing up traits", len(nodes)) as advance:
        for done in workers.each(sum_up, workers.ranges(len(nodes), NODES_AT_A_TIME // len(used)), threads):
            advance(done)
    columns, patchy = {TREES: Column((*counts[:-1].tolist(), None if on_edge else int(counts[-1])), on_edge)}, []
    # A root has no branch, and so no rate. After pruning, it is a root as it was written in only some trees.
    own_roots = (nodes[-1] == np.diff(traits.starts)[traits.rows] - 1).all()
    for name, rows in figures.items():
        _settle_whole_numbers(traits.columns[name], rows)
        endings = list(dict.fromkeys(ending for row in rows for ending in row))
        if not traits.columns[name].left_out and any("_trees" in row for row in (rows if own_roots else rows[:-1])):
            patchy.append(name)
        stem = _free_name(name, endings, columns)
        columns |= {stem + ending: Column(tuple(row.get(ending) for row in rows), on_edge) for ending in endings}
    if patchy:
        message = f"some trees lack the trait {listing(patchy)} at some nodes, where its figures come from the others"
        warnings.warn(message, InputWarning, stacklevel=3)
    return columns


def with_traits(tree: Tree, sample: Sample, weights: ArrayLike | None) -> Tree:
    """A tree with any traits of a sample, and none of the other annotators' figures."""
    if sample.traits is None:
        return tree
    clades = clades_of(tree.nodes, sample.taxa, sample.rooted)
    columns = trait_columns(Job(clades, sample, shares_of(sample, weights), Request()))
    return with_nodes(tree, with_figures(tree, columns, clades))


def _matching_nodes(traits: Traits, job: Job) -> Ids:
    """The places of the job's tree × the trees: the node within that tree which stands for that place, or −1."""
    taxa, (inner, leaves) = job.sample.taxa, nest_tree(job.tree.splits)
    parents, place_of = (
        len(taxa) + np.concatenate([leaves[: len(taxa)], inner]),
        {name: k for k, name in enumerate(taxa)},
    )
    tips = np.array([*(place_of.get(name, -1) for name in traits.taxa), -1], np.int32)
    # Two different sets of taxa have the same sum of these by a chance of 2⁻⁶⁴.
    keys = np.frombuffer(shake_128(b"traits").digest(8 * len(taxa)), "<u8").astype(np.uint64)
    spans, places = traits.starts[np.column_stack([traits.rows, traits.rows + 1])], len(parents) + 1
    slots, stack = np.empty(2 << places.bit_length(), np.int32), np.empty(np.diff(spans).max(), np.uint64)
    scratch = Scratch(
        np.empty(places, np.uint64), np.empty(places, np.int32), stack, slots, np.empty(len(slots), np.uint64)
    )
    nodes = np.empty((places, len(spans)), np.int32)
    for rows in workers.ranges(len(spans), NODES_AT_A_TIME // places):
        part, own = np.full((places, len(rows)), -1, np.int32), spans[rows.start : rows.stop]
        match_nodes(traits.children, traits.taxon, own, tips, keys, parents, job.sample.rooted, scratch, part)
        nodes[:, rows.start : rows.stop] = part
    return nodes


def _figures(trait: Trait, values: Floats, weights: Floats | None, may_be_place: bool) -> Figures:
    """Those of one node, from a row of values for each item of the trait, and a column for each tree.

    `weights` are None where all are equal, which spares most of the work.
    """
    missing, count = np.isnan(values), values.shape[1]
    gaps = bool(missing.any())
    lacking = int(np.count_nonzero(missing.all(axis=0))) if gaps else 0
    if lacking == count:
        return {}
    figures = Figures()
    for item, row in enumerate(values):
        own, shares = _without(missing[item], row, weights) if gaps else (row, weights)
        if trait.kind == "state":
            figures |= _of_states(own, shares, trait.states)
        elif len(own):
            number = str(item + 1) if trait.kind == "array" else ""
            figures |= {number + ending: value for ending, value in _of_numbers(own, shares).items()}
        if trait.kind == "whole number":
            figures |= {ending or ".mode": value for ending, value in _of_states(own, shares, ()).items()}
    if may_be_place and len(values) == 2 and "1_range" in figures and "2_range" in figures:
        _put_region(figures, *(_without(missing[0] | missing[1], values, weights) if gaps else (values, weights)))
    return figures | {"_trees": count - lacking} if lacking else figures


def _without(gaps: Flags, values: Floats, weights: Floats | None) -> tuple[Floats, Floats | None]:
    return values.compress(~gaps, axis=-1), None if weights is None else weights[~gaps]


def _of_numbers(values: Floats, weights: Floats | None) -> Figures:
    if weights is None:
        values, lightest, totals = np.sort(values), 1 / len(values), np.arange(len(values) + 1) / len(values)
        mean = float(values.sum()) / len(values)
    else:
        order = np.argsort(values)
        values, shares = values[order], weights[order] / weights.sum()
        mean, lightest, totals = weighted_sum(shares, values), float(shares.min()), np.append(0, shares.cumsum())
    least, greatest = float(values[0]), float(values[-1])
    if least == greatest:
        return {"": least}
    found = np.empty((1, 3))
    # An interval holds the whole number of trees that is nearest to 95% of them, as an age's does.
    middles(values[None], totals[None], CREDIBILITY - lightest / 2, WEIGHT_ROUNDING, found)
    median, low, high = found[0].tolist()
    return {
        "": min(max(mean, least), greatest),
        "_median": median,
        "_95%_HPD": (low, high),
        "_range": (least, greatest),
    }


def _of_states(values: Floats, weights: Floats | None, states: tuple[str, ...]) -> Figures:
    """`values` are places among the `states` or, if there are none, whole numbers. A tie is written as a+b."""
    if 0 < len(states) <= len(values):
        sums = np.bincount(values.astype(np.intp), weights)
        distinct, shares = np.flatnonzero(sums).tolist(), sums[sums > 0].tolist()
    else:
        known, which = np.unique(values, return_inverse=True)
        distinct, shares = known.tolist(), np.bincount(which, weights).tolist()
    seen, total = tuple(states[int(one)] if states else int(one) for one in distinct), math.fsum(shares)
    enough = max(shares) * (1 - WEIGHT_ROUNDING)
    modes = {state: share for state, share in zip(seen, shares, strict=True) if share >= enough}
    return {
        "": "+".join(map(str, modes)) if len(modes) > 1 else next(iter(modes)),
        ".prob": math.fsum(modes.values()) / total,
        ".set": seen,
        ".set.prob": tuple(share / total for share in shares),
    }


def _put_region(figures: Figures, points: Floats, weights: Floats | None) -> None:
    """Give a pair that varies in both its numbers rings in place of intervals."""
    from treemeans.summaries.regions import rings_around

    if rings := rings_around(points, weights):
        del figures["1_95%_HPD"], figures["2_95%_HPD"]
        figures["_80%HPD_modality"] = len(rings)
    for number, (first, second) in enumerate(rings, 1):
        figures[f"1_80%HPD_{number}"], figures[f"2_80%HPD_{number}"] = first, second


def _settle_whole_numbers(trait: Trait, rows: list[Figures]) -> None:
    """Whole numbers that take many values are counts, and lose their figures as states."""
    sets = (own for row in rows if isinstance(own := row.get(".set"), tuple))
    if trait.kind == "whole number" and len({value for own in sets for value in own}) > MOST_WHOLE_STATES:
        rows[:] = [{ending: value for ending, value in row.items() if not ending.startswith(".")} for row in rows]


def _free_name(name: str, endings: list[str], taken: Container[str]) -> str:
    """A trait's name, with a prefix if one of its keys would otherwise be that of another column."""
    stem = name
    while any(stem + ending in taken or _OURS.fullmatch(stem + ending) for ending in endings):
        stem = _PREFIX + stem
    if stem != name:
        message = f"the trait {name} is summed up as {stem}, since another figure has one of its keys"
        warnings.warn(message, InputWarning, stacklevel=4)
    return stem
