"""Where a dated tree stands on its time axis, and what that axis shows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treemeans.errors import InputError, option
from treemeans.plot.options import PlotOptions
from treemeans.plot.timeline import Timeline
from treemeans.plot.trees.figures import is_number
from treemeans.summaries.dating.tip_dates import year_of_age_zero
from treemeans.trees.linked import Node
from treemeans.trees.node_table import AGE, AGE_INTERVAL, NodeTable
from treemeans.trees.time.clocks import LEVEL
from treemeans.trees.time.time_scale import year_zero, youngest_age
from treemeans.trees.tree import Tree, own_nodes, with_nodes
from treemeans.trees.written import lengths_of

# The columns in which TreeAnnotator, RevBayes, MrBayes and MCMCtree give the interval of a node's age.
_INTERVALS = (AGE_INTERVAL, "age_95%_HPD", "age_95%HPD", "height_95%HPD", "95%HPD", "95%")


def with_known_ages(tree: Tree, dated: bool = False) -> Tree:
    """A tree from a program that gives intervals of age under other names, with those as `AGE_INTERVAL`.

    MrBayes gives intervals both in time and in substitutions, so those are taken that fit the tree's own lengths.
    A tree with no intervals gets ages only if it is said to be `dated`.
    """
    nodes = own_nodes(tree)
    if nodes is None or not tree.rooted or (nodes.dated and AGE_INTERVAL in nodes):
        return tree
    ages = _ages_by_lengths(nodes)

    def fitting(name: str) -> int:
        pairs = [(age, pair) for age, pair in zip(ages, nodes[name], strict=True) if pair is not None]
        sound = all(isinstance(pair, tuple) and len(pair) == 2 and all(map(is_number, pair)) for _, pair in pairs)
        return sum(pair[0] < age < pair[1] for age, pair in pairs) if sound else 0

    best = max((name for name in _INTERVALS if name in nodes), key=fitting, default=None)
    if best is None or not fitting(best):
        return with_nodes(tree, nodes.with_columns({AGE: ages})) if dated and not nodes.dated else tree
    return with_nodes(
        tree, nodes.with_columns({AGE: replace(nodes[best], values=tuple(ages)), AGE_INTERVAL: nodes[best]})
    )


def _ages_by_lengths(nodes: NodeTable) -> list[float]:
    depths = lengths_of(nodes)
    for row, parent in enumerate(nodes.parents[1:].tolist(), 1):
        depths[row] += depths[parent]
    return list((depths.max() - depths).tolist())


def youngest_by_names(nodes: NodeTable) -> float | None:
    """The date of the youngest tip, if the dates in the tips' names fit the lengths as years."""
    tips = np.flatnonzero(nodes.taxon >= 0)
    if np.isnan(nodes.lengths[1:]).all():
        return None
    names = [nodes.taxa[taxon] for taxon in nodes.taxon[tips]]
    return year_of_age_zero(names, np.array(_ages_by_lengths(nodes))[tips], None)


class Placed(NamedTuple):
    """The `depths` of nodes and the ends of their `intervals`, from the old end of an axis that is `span` long."""

    depths: dict[Node, float]
    intervals: dict[Node, tuple[float, float]]
    span: float
    timeline: Timeline


def on_the_axis(table: NodeTable, depths: dict[Node, float], offset: float) -> Placed:
    """The nodes at these `depths` below the root. If there is an `offset`, the youngest tip has that age."""
    # Nodes stand where the lengths put them, which in a file may be at median ages and not at the column's means.
    deepest, intervals = max(depths, key=depths.__getitem__), table.columns.get(AGE_INTERVAL, ())
    oldest = depths[deepest] + (table[AGE][deepest.row] if deepest.row >= 0 else 0.0)
    ends = {node: pair for node in depths if intervals and node.row >= 0 and (pair := intervals[node.row])}
    # Only rounding gives an interval to a tip of known date, or a small age to the youngest.
    rounding, youngest = LEVEL * depths[deepest], youngest_age(table)
    wide = {node: pair for node, pair in ends.items() if pair[1] - pair[0] > rounding}
    own, zero = youngest if youngest > rounding else 0.0, year_zero(table)
    start = max([oldest, *(high for _, high in ends.values())])
    end, shift = min([own, *(low for low, _ in wide.values())]), offset - own if offset else 0.0
    return Placed(
        {node: start - oldest + depth for node, depth in depths.items()},
        {node: (start - high, start - low) for node, (low, high) in wide.items()},
        start - end,
        Timeline(None if zero is None else zero - own, None, own + shift, end + shift),
    )


def chosen_axis(own: Timeline, asked: Timeline, table: NodeTable, level: bool, options: PlotOptions) -> Timeline:
    """The tree's `own` axis as it was `asked` for. Unless the options say otherwise, a tree with dates has a calendar.

    Periods are shown unasked only if the youngest tip's age is known. Among fossils it need not be of the present.
    """
    if asked.youngest is not None or asked.unit or options.time_axis == "ages":
        placed = level or own.offset or options.time_axis
        return own._replace(youngest=asked.youngest, unit=asked.unit, ma=asked.ma if placed else 0.0)
    youngest = youngest_by_names(table) if own.youngest is None and not level else own.youngest
    if youngest is None and options.time_axis:
        remedy = f"give the youngest tip's with {option('youngest')}"
        raise InputError(f"a calendar axis needs dates, and the tips' names have none that fit their ages: {remedy}")
    return own._replace(youngest=youngest)
