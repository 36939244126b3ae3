"""Put ages and dates on the nodes of a tree as it is written, with lengths to match."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from treemeans.arrays import Floats
from treemeans.trees.node_table import AGE, AGE_INTERVAL, AGE_MEDIAN, Column, NodeTable
from treemeans.trees.time.dates import nearest_day
from treemeans.trees.time.time_scale import DATE, DATE_INTERVAL, DAY
from treemeans.trees.tree import Tree, with_nodes
from treemeans.trees.written import lengths_of, places_of

# What TreeAnnotator, MrBayes, RevBayes, MCMCtree, LSD2, TreeTime and we write of the ages and lengths of a tree.
_FIGURE = r"_(?:mean|median|range|95%_?(?:HPD|range))"
_OF_AGES = re.compile(
    rf"(?:(?:CA)?height(?:_above_tips)?|age|date){_FIGURE}|(?:CA|CI_)?height|(?:CI_|num_)?date|{DAY}|95%(?:HPD)?"
)
_OF_LENGTHS = re.compile(rf"(?:length|brlen){_FIGURE}|length")


def dated_nodes(tree: Tree, clades: Tree, ages: Floats, columns: Mapping[str, Column]) -> NodeTable:
    """The nodes of `tree` at the `ages` of its `clades`. Those and `columns` go by the places of `clades`."""
    table = tree.nodes
    places = places_of(tree, clades)
    # A sampled ancestor that is written as an inner node keeps its own age: if that is not the node's, as a tip.
    inner = np.flatnonzero((table.taxon >= 0) & (table.children > 0)).tolist()
    if younger := [row for row in inner if ages[table.taxon[row]] < ages[places[row]]]:
        table = _with_ancestors_as_tips(table, younger)
        places = places_of(with_nodes(tree, table), clades)
    heights = _heights(table, places, ages)
    lengths = heights[table.parents] - heights
    lengths[0] = np.nan if np.isnan(table.lengths[0]) else 0.0
    fresh = {name: column.take(places) for name, column in columns.items()}
    own = {name: column for name, column in table.columns.items() if not _stale(name, column)}
    return replace(
        table,
        lengths=lengths,
        columns=own | fresh | {AGE: Column(tuple(heights.tolist()))},
        label_columns=tuple(name for name in table.label_columns if name in own),
        # The lengths are times now, and must not be divided by MrBayes's rate when they are read again.
        tags=tuple(tag for tag in table.tags if "clockrate" not in tag.lower()),
    )


def _stale(name: str, column: Column) -> bool:
    """Whether a column is of old ages, or of the lengths in the file that the tree was read from."""
    return bool(_OF_AGES.fullmatch(name) or (column.spelling and _OF_LENGTHS.fullmatch(name)))


def _with_ancestors_as_tips(table: NodeTable, ancestors: list[int]) -> NodeTable:
    """The table with the taxon of each of these rows moved to a new first child."""
    rows = np.sort(np.concatenate([np.arange(len(table)), ancestors]))
    added = np.append(False, rows[1:] == rows[:-1])
    parents = np.where(added, rows, table.parents[rows])
    return replace(
        table,
        parents=np.where(parents < 0, -1, rows.searchsorted(parents)).astype(np.int32),
        taxon=np.where(np.roll(added, -1), np.int32(-1), table.taxon[rows]),
        lengths=np.where(added, 0.0, table.lengths[rows]),
        columns={name: column.take(np.where(added, -1, rows).tolist()) for name, column in table.columns.items()},
    )


def _heights(table: NodeTable, places: list[int], ages: Floats) -> Floats:
    """The age of each row. A node that does not branch has none in the sample, and keeps its place along its edge."""
    heights, written = ages[places], lengths_of(table)
    unary = [row for row, place in enumerate(places) if place < 0]
    # For each such node: the age of the next node below it that has one, and the written length down to that.
    below: dict[int, tuple[float, float]] = {}
    for row in reversed(unary):
        age, length = below.get(row + 1, (heights[row + 1], 0.0))
        below[row] = age, length + written[row + 1]
    for row in unary:
        age, length = below[row]
        above = heights[table.parents[row]] if row else age
        heights[row] = min(age + (above - age) * length / (length + written[row]), above) if length else age
    return heights


def with_dates(table: NodeTable, zero: float) -> NodeTable:
    """The table with its ages as dates too, given the decimal year of the age 0."""
    dates = [zero - age for age in table[AGE]]
    columns = {
        DATE: dates,
        "date_median": [None if age is None else zero - age for age in table[AGE_MEDIAN]],
        DATE_INTERVAL: [ends and (zero - ends[1], zero - ends[0]) for ends in table[AGE_INTERVAL]],
        DAY: [nearest_day(date) for date in dates],
    }
    return table.with_columns({name: Column(tuple(values)) for name, values in columns.items()})
