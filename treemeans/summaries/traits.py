"""Sum up the traits of a sample on the nodes of a tree, under the keys that TreeAnnotator gives them."""

import re
import warnings
from collections.abc import Container, Iterator
from hashlib import shake_128

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Floats, Ids
from treemeans.errors import InputWarning
from treemeans.kernels.ages import middles
from treemeans.kernels.forest import NODES_AT_A_TIME
from treemeans.kernels.nesting import nest_tree
from treemeans.kernels.traits import Scratch, match_nodes
from treemeans.parallel import workers
from treemeans.summaries.ages import CREDIBILITY, WEIGHT_ROUNDING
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
# Keys that the other annotators, the writers and the tables use. A trait that would have one gets a prefix.
_OURS = re.compile(
    r"(height|length|date|age|support|rival|discordance|quartet|transfer)(_(median|mean|range|95%_\w+|\d|other|support))?"
    rf"|posterior|bearing|bootstrap|concordance|conflict|quartets|calendar_date|{TREES}"
    r"|label|taxa|parent|branch_length|median|low|high"
)
_PREFIX = "trait_"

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
    figures = {name: [Figures() for _ in nodes] for name in traits.columns}
    with progress.task("Summing up traits", len(nodes)) as advance:
        for place in np.flatnonzero(counts).tolist():
            trees = np.flatnonzero(nodes[place] >= 0)
            own, shares = firsts[trees] + nodes[place, trees], weights[trees]
            for name, trait in traits.columns.items():
                figures[name][place] = _figures(trait, trait.values.take(own, axis=1), shares)
            advance(1)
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
    spans, places = traits.starts[traits.rows[:, None] + [0, 1]], len(parents) + 1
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


def _figures(trait: Trait, values: Floats, weights: Floats) -> Figures:
    """Those of one node, from a row of values for each item of the trait, and a column for each tree."""
    missing = np.isnan(values)
    lacking = int(np.count_nonzero(missing.all(axis=0)))
    if lacking == len(weights):
        return {}
    figures = Figures()
    for item, (row, gaps) in enumerate(zip(values, missing, strict=True), 1):
        own, shares = (row[~gaps], weights[~gaps]) if gaps.any() else (row, weights)
        if trait.kind == "state":
            figures |= _of_states(own, shares, trait.states)
        elif len(own):
            number = str(item) if trait.kind == "array" else ""
            figures |= {number + ending: value for ending, value in _of_numbers(own, shares)}
        if trait.kind == "whole number":
            figures |= {ending or ".mode": value for ending, value in _of_states(own, shares, ()).items()}
    if len(values) == 2 and "1_range" in figures and "2_range" in figures:
        both = ~missing.any(axis=0)
        _put_region(figures, values[0, both], values[1, both], weights[both])
    return figures | {"_trees": len(weights) - lacking} if lacking else figures


def _of_numbers(values: Floats, weights: Floats) -> Iterator[tuple[str, Value]]:
    if weights.min() == weights.max():
        values, totals = np.sort(values), np.arange(len(values) + 1) / len(values)
    else:
        order = np.argsort(values)
        values, weights = values[order], weights[order]
        totals = np.append(0, weights.cumsum()) / weights.sum()
    least, greatest, shares = float(values[0]), float(values[-1]), weights / weights.sum()
    yield "", min(max(float((values * shares).sum()), least), greatest)
    if least < greatest:
        found = np.empty((1, 3))
        middles(values[None], totals[None], CREDIBILITY - shares.min() / 2, WEIGHT_ROUNDING, found)
        median, low, high = found[0].tolist()
        yield from {"_median": median, "_95%_HPD": (low, high), "_range": (least, greatest)}.items()


def _of_states(values: Floats, weights: Floats, states: tuple[str, ...]) -> Figures:
    """`values` are places among the `states` or, if there are none, whole numbers. A tie is written as a+b."""
    distinct, which = np.unique(values, return_inverse=True)
    shares = np.bincount(which, weights / weights.max())
    tied, total = shares >= shares.max() * (1 - WEIGHT_ROUNDING), shares.sum()
    seen = tuple(states[int(one)] if states else int(one) for one in distinct.tolist())
    modes = [seen[place] for place in np.flatnonzero(tied)]
    mode = "+".join(map(str, modes)) if len(modes) > 1 else modes[0]
    return {
        "": mode,
        ".prob": float(shares[tied].sum() / total),
        ".set": seen,
        ".set.prob": tuple((shares / total).tolist()),
    }


def _put_region(figures: Figures, x: Floats, y: Floats, weights: Floats) -> None:
    """Give a pair that varies in both its numbers rings in place of intervals."""
    from treemeans.summaries.regions import rings_around

    if not len(x) or not np.ptp(x) or not np.ptp(y):
        return
    del figures["1_95%_HPD"], figures["2_95%_HPD"]
    rings = rings_around(x, y, weights / weights.sum())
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
