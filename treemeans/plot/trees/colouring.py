"""Colours for a column of a tree: shades for numbers, and a colour and a shape for each state."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.ticker import MaxNLocator

from treemeans.errors import InputError, option
from treemeans.plot.canvas import shorten
from treemeans.plot.palette import GREY, SERIES, STATES
from treemeans.plot.trees.figures import Slices, is_number
from treemeans.trees.names import listing, printable
from treemeans.trees.node_table import LABEL, Column, NodeTable
from treemeans.wording import counted

# Numbers are painted in so many shades, from dark to light. The yellow end of the map would be lost on white paper.
SHADES = [mpl.colors.to_hex(rgba) for rgba in mpl.colormaps["viridis"](np.linspace(0, 0.92, 48))]
# Positive numbers that differ by this factor, as rates do, are painted by their logarithms.
WIDE_RANGE = 20
# Where there are more states than the series has colours, shapes help. No two of the first 140 are alike in both.
SHAPES = "os^DvPX"
# The rarer states of a trait that has more are all grey.
MOST_STATES = 60
# A node has a pie unless one state is this probable. A state that is never as probable as the second is not listed.
CERTAIN, NEGLIGIBLE = 0.95, 0.05
# The lengths of the edges are no column, but can give colours as one does.
LENGTH = "branch_length"
_INTERVAL = re.compile(r"hpd|range|interval|%|(?<![a-z])ci(?![a-z])", re.IGNORECASE)


class Paints(NamedTuple):
    """By row of one tree: the colours, the shapes of states, and the pies of uncertain ones."""

    colours: dict[int, str]
    shapes: dict[int, str]
    pies: dict[int, Slices]
    on_edge: bool


class Colouring(NamedTuple):
    """The `paints` of each tree, and their key.

    That has either the label, colour and shape of each of the `states`, or `ticks` at shares of a bar of the `SHADES`.
    """

    title: str
    paints: list[Paints]
    states: list[tuple[str, str, str]]
    ticks: list[tuple[float, str]]


def colouring_of(tables: Sequence[NodeTable], name: str) -> Colouring:
    """One set of colours for the column of that `name` in all the trees."""
    stem = name.removesuffix(".prob") if name.endswith(".set.prob") else name
    stem = stem.removesuffix(".set").removesuffix(".mode")
    # Whole numbers are summed up both as numbers and as states. The plain name is for their mean.
    as_states = stem != name and f"{stem}.set" in tables[0]
    chosen = next((one for one in (f"{stem}.mode", stem) if one in tables[0]), name) if as_states else name
    columns, title = [_column(table, chosen) for table in tables], shorten(stem if as_states else name)
    if all(value is None for column in columns for value in column):
        raise InputError(f"{option('colour_by', printable(name))}: no node has a value in that column")
    if not as_states:
        title, columns = _as_numbers(title, columns, tables[0])
        if all(is_number(value) for column in columns for value in column if value is not None):
            return _by_numbers(title, columns)
    return _by_states(title, columns, [_chances(table, stem) for table in tables])


def _column(table: NodeTable, name: str) -> Column:
    """With None for what is not a number, or is unknown."""
    if name == LENGTH and name not in table:
        column = Column((None, *table.lengths[1:].tolist()), on_edge=True)
    elif name in table:
        column = table[name]
    else:
        # Those that hold other lists, such as the rings of a region, give no colours, and would bury the rest.
        plain = (one for one, column in table.columns.items() if not any(isinstance(v, tuple) for v in column))
        own = [*plain, *(one for one in table.columns if _is_interval(one, table[one]))]
        names = sorted([*own, LENGTH], key=lambda one: not one.casefold().startswith(name.casefold()))
        raise InputError(f"the tree has no column {name}: it has {listing(names, 60)}")
    known = (None if isinstance(value, float) and not is_number(value) else value for value in column)
    return Column(tuple(known), column.on_edge, column.share_of)


def _is_interval(name: str, values: Sequence[Any]) -> bool:
    """A pair of numbers may also be a place, so its name must say that it is an interval."""
    known = [value for value in values if value is not None]
    pairs = known and all(isinstance(one, tuple) and len(one) == 2 and all(map(is_number, one)) for one in known)
    return bool(pairs and _INTERVAL.search(name))


def _as_numbers(name: str, columns: list[Column], table: NodeTable) -> tuple[str, list[Column]]:
    """The widths of intervals, the last figures of labels such as 95/100, and shares as percentages."""
    values = [value for column in columns for value in column if value is not None]

    def changed(change: Any) -> list[Column]:
        return [Column(tuple(v if v is None else change(v) for v in one), one.on_edge) for one in columns]

    if any(isinstance(value, tuple) for value in values):
        if not _is_interval(name, values):
            parts = [one for one in (f"{name}1", f"{name}2") if one in table]
            remedy = f"try {' or '.join(parts)}" if parts else "colours need a number, an interval or a state"
            raise InputError(f"the column {name} holds lists: {remedy}")
        return f"Width of {name}", changed(lambda pair: abs(pair[1] - pair[0]))
    if name == LABEL:
        with suppress(ValueError):
            return "Support", changed(lambda text: float(str(text).rpartition("/")[2]))
    return (f"{name} (%)", changed(lambda share: 100 * share)) if columns[0].share_of else (name, columns)


def _by_numbers(title: str, columns: list[Column]) -> Colouring:
    numbers = [value for column in columns for value in column if value is not None]
    low, high = float(min(numbers)), float(max(numbers))
    wide = 0 < WIDE_RANGE * low <= high and not title.endswith("(%)")
    scaled = np.log10 if wide else np.asarray

    def share(values: Any) -> Any:
        return (scaled(values) - scaled(low)) / ((scaled(high) - scaled(low)) or np.inf) + 0.5 * (low == high)

    paints = []
    for column in columns:
        values = {row: float(value) for row, value in enumerate(column) if value is not None}
        shades = np.clip(share([*values.values()]) * len(SHADES), 0, len(SHADES) - 1).astype(int).tolist()
        paints.append(Paints(dict(zip(values, map(SHADES.__getitem__, shades), strict=True)), {}, {}, column.on_edge))
    ticks = [(float(share(tick)), _number(tick, high - low)) for tick in _ticks(low, high, wide)]
    return Colouring(title + " (log scale)" * wide, paints, [], ticks)


def _ticks(low: float, high: float, wide: bool) -> list[float]:
    """Up to about five round numbers."""
    if wide:
        powers = range(int(np.floor(np.log10(low))), int(np.log10(high)) + 2)
        ticks = [digit * 10.0**power for power in powers for digit in ((1, 3) if high < 300 * low else (1,))]
    else:
        ticks = list(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)) if high > low else []
    ticks = [tick for tick in ticks if low <= tick <= high]
    return ticks[:: -(-len(ticks) // 6)] if len(ticks) > 1 else sorted({low, high})


def _number(value: float, span: float) -> str:
    """With as many digits as it takes to tell the ticks apart."""
    digits = int(np.clip(np.log10(abs(value) / span + 1) + 3, 3, 12)) if span else 4
    text = f"{value:.0f}" if 100 <= abs(value) < 1e7 and value == round(value) else f"{value + 0:.{digits}g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")


def _chances(table: NodeTable, name: str) -> dict[int, dict[str, float]]:
    """By row, the probability of each state, as TreeAnnotator writes it."""
    found: dict[int, dict[str, float]] = {}
    states, shares = (table.columns.get(name + ending, ()) for ending in (".set", ".set.prob"))
    for row, pair in enumerate(zip(states, shares, strict=False)):
        own, chances = (one if isinstance(one, tuple) else (one,) for one in pair)
        if len(own) == len(chances) and all(is_number(one) and one >= 0 for one in chances) and sum(chances) > 0:
            found[row] = {_state(state): one / sum(chances) for state, one in zip(own, chances, strict=True)}
    return found


def _state(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _as_counted(state: str) -> tuple[str, str]:
    """What sorts names with their numbers in order: H2 before H10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), state), state


def _by_states(title: str, columns: list[Column], chances: list[dict[int, dict[str, float]]]) -> Colouring:
    # A tie is written as a+b, which is no state. So the states come from their probabilities, where there are any.
    trees = [
        {row: {_state(value): 1.0} for row, value in enumerate(column) if value is not None} | known
        for column, known in zip(columns, chances, strict=True)
    ]
    totals, listed = Counter[str](), set[str]()
    for node in (node for tree in trees for node in tree.values()):
        totals.update({state: chance for state, chance in node.items() if chance})
        listed.update(state for state, chance in node.items() if chance >= min(NEGLIGIBLE, max(node.values())))
    ranked = sorted(listed, key=lambda state: (-totals[state], state))[:MOST_STATES]
    # The commonest have colours of their own. Within those the order is by name, so that other pictures agree.
    order = sorted(ranked[: len(STATES)], key=_as_counted) + ranked[len(STATES) :]
    shapes = SHAPES if len(order) > len(SERIES) else SHAPES[0]
    looks = {state: (STATES[k % len(STATES)], shapes[k % len(shapes)]) for k, state in enumerate(order)}
    paints, other = [], (GREY, SHAPES[0])
    for tree, column in zip(trees, columns, strict=True):
        paints.append(own := Paints({}, {}, {}, column.on_edge))
        for row, node in tree.items():
            slices = sorted(node.items(), key=lambda pair: -pair[1])
            own.colours[row], own.shapes[row] = looks.get(slices[0][0], other)
            if slices[0][1] < CERTAIN:
                own.pies[row] = [(chance, looks.get(state, other)[0]) for state, chance in slices]
    states = [(shorten(state, 32), *looks[state]) for state in sorted(looks, key=_as_counted)]
    rare = len(totals) - len(looks)
    return Colouring(title, paints, states + [(counted(rare, "rarer state"), *other)] * bool(rare), [])
