"""Sum up the traits of a sample on the nodes of a tree, under the keys that TreeAnnotator gives them."""

import math
import re
import warnings
from collections.abc import Container
from hashlib import shake_128
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Floats, Ids, sorted_rows
from treemeans.errors import InputWarning
from treemeans.kernels.forest import NODES_AT_A_TIME
from treemeans.kernels.nesting import nest_tree
from treemeans.kernels.traits import Scratch, describe_rows, match_nodes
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
# So many values of a trait are summed up together, but for no more nodes than these, as each may need a grid.
VALUES_AT_A_TIME, MOST_NODES_AT_A_TIME = 250_000, 100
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
    # Equal weights become 1, whose sums are exact.
    nodes, weights = _matching_nodes(traits, job), weights / weights.max()
    counts, firsts = np.count_nonzero(nodes >= 0, axis=1), traits.starts[traits.rows]
    figures = {name: list[Figures]() for name in traits.columns}

    def sum_up(places: range) -> list[list[Figures]]:
        own = nodes[places.start : places.stop]
        return [
            _figures(trait, np.where(own >= 0, trait.values.take(firsts + own, axis=1), np.nan), weights, name, own)
            for name, trait in traits.columns.items()
        ]

    widest = max(len(trait.values) for trait in traits.columns.values())
    parts = workers.ranges(len(nodes), min(VALUES_AT_A_TIME // (widest * len(used)), MOST_NODES_AT_A_TIME))
    with progress.task("Summing up traits", len(nodes)) as advance:
        for part in workers.each(sum_up, parts, workers.count(job.request.threads)):
            for rows, more in zip(figures.values(), part, strict=True):
                rows += more
            advance(len(part[0]))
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


def _figures(trait: Trait, values: Floats, weights: Floats, name: str, nodes: Ids) -> list[Figures]:
    """Those of some nodes, from the trait's items × the nodes × the trees. `nodes` is −1 where a tree lacks one."""
    figures, missing = [Figures() for _ in nodes], np.isnan(values)
    for item, rows in enumerate(values):
        if trait.kind != "state":
            _put_numbers(figures, str(item + 1) if trait.kind == "array" else "", rows, weights)
        if trait.kind in ("state", "whole number"):
            for own, (seen, shares) in zip(figures, _tallies(rows, weights), strict=True):
                own |= _of_states(seen, shares, trait.states, "" if trait.kind == "state" else ".mode")
    if len(values) == 2 and name != _NO_PLACE:
        _put_regions(figures, values, weights)
    having, counts = np.count_nonzero(~missing.all(axis=0), axis=1), np.count_nonzero(nodes >= 0, axis=1)
    for place in np.flatnonzero((having > 0) & (having < counts)).tolist():
        figures[place]["_trees"] = int(having[place])
    return figures


def _put_numbers(figures: list[Figures], stem: str, values: Floats, weights: Floats) -> None:
    found, scratch = np.full((len(values), 6), np.nan), np.empty(len(weights) + 1)
    describe_rows(*sorted_rows(values, weights), CREDIBILITY, WEIGHT_ROUNDING, scratch, found)
    for own, (mean, least, greatest, median, low, high) in zip(figures, found.tolist(), strict=True):
        if least <= greatest:
            own[stem] = min(mean, greatest)
        if least < greatest:
            own |= {f"{stem}_median": median, f"{stem}_95%_HPD": (low, high), f"{stem}_range": (least, greatest)}


def _tallies(values: Floats, weights: Floats) -> list[tuple[list[float], list[float]]]:
    """For each row, its distinct values in order, and the weight of each."""
    values, shares = sorted_rows(values, weights)
    firsts = np.ones(values.shape, np.bool_)
    firsts[:, 1:] = (values[:, 1:] != values[:, :-1]) & ~np.isnan(values[:, :-1])
    starts = np.flatnonzero(firsts)
    distinct, sums = values.ravel()[starts], np.add.reduceat(np.broadcast_to(shares, values.shape).ravel(), starts)
    kept = ~np.isnan(distinct)
    ends = np.searchsorted(starts[kept], np.arange(len(values) + 1) * len(weights)).tolist()
    seen, totals = distinct[kept].tolist(), sums[kept].tolist()
    return [(seen[start:stop], totals[start:stop]) for start, stop in pairwise(ends)]


def _of_states(distinct: list[float], shares: list[float], states: tuple[str, ...], mode: str) -> Figures:
    """`distinct` are places among the `states` or, if there are none, whole numbers. A tie is written as a+b."""
    if not distinct:
        return {}
    seen, total = tuple(states[int(one)] if states else int(one) for one in distinct), math.fsum(shares)
    enough = max(shares) * (1 - WEIGHT_ROUNDING)
    modes = {state: share for state, share in zip(seen, shares, strict=True) if share >= enough}
    return {
        mode: "+".join(map(str, modes)) if len(modes) > 1 else next(iter(modes)),
        ".prob": math.fsum(modes.values()) / total,
        ".set": seen,
        ".set.prob": tuple(share / total for share in shares),
    }


def _put_regions(figures: list[Figures], points: Floats, weights: Floats) -> None:
    """Give a pair that varies in both its numbers rings in place of intervals."""
    from treemeans.summaries.regions import rings_around

    for own, rings in zip(figures, rings_around(points, weights), strict=True):
        if rings:
            del own["1_95%_HPD"], own["2_95%_HPD"]
            own["_80%HPD_modality"] = len(rings)
        for number, (first, second) in enumerate(rings, 1):
            own[f"1_80%HPD_{number}"], own[f"2_80%HPD_{number}"] = first, second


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
