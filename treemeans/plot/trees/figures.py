"""What the picture of a tree shows of its columns: support, ages and colours, whichever program wrote them."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np

from treemeans.errors import InputError, worded
from treemeans.io.newick.writing import labels_of
from treemeans.plot.canvas import shorten
from treemeans.plot.palette import BLUE, FAINT, GREEN, GREY, SERIES, VERMILION
from treemeans.trees.node_table import AGE, AGE_INTERVAL, LABEL, Column, NodeTable
from treemeans.trees.tree import Tree, own_nodes, with_nodes
from treemeans.trees.written import lengths_of

# The columns in which programs give support from 0 to 1, and what each is a share of, if it is one of trees.
_SUPPORTS = {"support": "trees", "posterior": "trees", "prob": "trees", "pp1": ""}
# The columns in which TreeAnnotator, RevBayes, MrBayes and MCMCtree give the interval of a node's age.
_INTERVALS = (AGE_INTERVAL, "age_95%_HPD", "age_95%HPD", "height_95%HPD", "95%HPD", "95%")
# Numbers are painted in so many shades, of which the key shows some.
_SHADES, _SHADES_IN_KEY = 33, 5
# Positive numbers that differ by this factor, as rates do, are painted by their logarithms.
_WIDE_RANGE = 20


def support_shown(nodes: NodeTable) -> dict[str, Column]:
    """The columns that label the edges unless others are asked for: the tree's labels, or else any support."""
    known = {
        name: replace(nodes[name], share_of=nodes[name].share_of or whose)
        for name, whose in _SUPPORTS.items()
        if name in nodes and all(value is None or (_is_number(value) and 0 <= value <= 1) for value in nodes[name])
    }
    # ASTRAL's labels can be a whole list of figures.
    if not nodes.label_columns or (nodes.label_columns == (LABEL,) and "pp1" in known):
        return dict(list(known.items())[:1])
    # Our own NEXUS has its support both as labels and by name, which says what the labels are.
    for name, column in known.items() if nodes.label_columns == (LABEL,) else ():
        if labels_of(nodes, [name])[1:] == labels_of(nodes, [LABEL])[1:]:
            return {name: column}
    return {name: nodes[name] for name in nodes.label_columns}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def text_of(value: Any, column: Column) -> str:
    """A figure as it stands beside its edge."""
    if isinstance(value, tuple):
        return shorten(", ".join(text_of(item, column) for item in value))
    if isinstance(value, str):
        # A label may be figures with slashes between them, and more digits than there is room for.
        with suppress(ValueError):
            return "/".join(f"{float(part):.3g}" if "." in part else str(int(part)) for part in value.split("/"))
    if value is None or isinstance(value, str):
        return shorten(value or "")
    if column.share_of:
        return "<1" if 0 < value < 0.005 else f"{100 * value:.0f}"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def shares_in(column: Column) -> dict[int, float]:
    """Support from 0 to 1 by row, from a column of shares, of percentages, or of labels that end in either."""
    found: dict[int, float] = {}
    for row, value in enumerate(column):
        with suppress(TypeError, ValueError):
            found[row] = float(value.rpartition("/")[2] if isinstance(value, str) else value)
    most = max(found.values(), default=0)
    return {row: share / (100 if most > 1 else 1) for row, share in found.items()} if most <= 100 else {}


def with_known_ages(tree: Tree, dated: bool = False) -> Tree:
    """A tree from a program that gives intervals of age under other names, with those as `AGE_INTERVAL`.

    MrBayes gives intervals both in time and in substitutions, so those are taken that fit the tree's own lengths.
    A tree with no intervals gets ages only if it is said to be `dated`.
    """
    nodes = own_nodes(tree)
    if nodes is None or not tree.rooted or (nodes.dated and AGE_INTERVAL in nodes):
        return tree
    depths = lengths_of(nodes)
    for row, parent in enumerate(nodes.parents[1:].tolist(), 1):
        depths[row] += depths[parent]
    ages = (depths.max() - depths).tolist()

    def fitting(name: str) -> int:
        pairs = [(age, pair) for age, pair in zip(ages, nodes[name], strict=True) if pair is not None]
        sound = all(isinstance(pair, tuple) and len(pair) == 2 and all(map(_is_number, pair)) for _, pair in pairs)
        return sum(pair[0] < age < pair[1] for age, pair in pairs) if sound else 0

    best = max((name for name in _INTERVALS if name in nodes), key=fitting, default=None)
    if best is None or not fitting(best):
        return with_nodes(tree, nodes.with_columns({AGE: ages})) if dated and not nodes.dated else tree
    return with_nodes(
        tree, nodes.with_columns({AGE: replace(nodes[best], values=tuple(ages)), AGE_INTERVAL: nodes[best]})
    )


# The slices of a pie, in the order of `pies_of`.
SLICES = [
    (BLUE, "trees with the edge"),
    (GREEN, "commonest rival"),
    (VERMILION, "other conflict"),
    (FAINT, "no information"),
]


def pies_of(nodes: NodeTable, trees: int | None) -> dict[int, list[tuple[float, str]]]:
    """By row, the shares of all `trees` in each of the `SLICES`. If their number is unknown, of those that bear."""
    if "conflict" not in nodes:
        raise InputError(f"pies need the figures of a sample: see {worded('treemeans annotate', 'treemeans.annotate')}")
    pies = {}
    columns = (nodes[name] for name in ("bearing", "support", "rival_support", "conflict"))
    for row, (bearing, support, rival, conflict) in enumerate(zip(*columns, strict=True)):
        if conflict is not None:
            shares = np.array([support, rival, max(conflict - rival, 0)]) * bearing / (trees or bearing)
            slices = [*shares.tolist(), max(1 - shares.sum(), 0)]
            pies[row] = [(share, colour) for share, (colour, _) in zip(slices, SLICES, strict=True)]
    return pies


class Paints(NamedTuple):
    """The colour of each row that has one, and the colours of the key with their texts."""

    rows: dict[int, str]
    key: list[tuple[str, str]]


def paints_of(nodes: NodeTable, name: str) -> Paints:
    """Shades for a column of numbers, and a colour for each of the commonest states of any other."""
    values = {row: value for row, value in enumerate(nodes[name]) if value is not None}
    if any(isinstance(value, tuple) for value in values.values()):
        raise InputError(f"the column {name} holds lists: colours need one number or one state on each node")
    if not values or not all(map(_is_number, values.values())):
        states = [state for state, _ in Counter(map(str, values.values())).most_common()]
        colours = dict(zip(sorted(states[: len(SERIES)]), SERIES, strict=False))
        key = [(colour, shorten(state, 20)) for state, colour in colours.items()]
        others = [(GREY, f"{len(states) - len(colours):,} more")] * (len(states) > len(colours))
        return Paints({row: colours.get(str(value), GREY) for row, value in values.items()}, key + others)
    numbers = np.array([*values.values()], np.float64)
    low, high = numbers.min(), numbers.max()
    levels = (np.geomspace if 0 < _WIDE_RANGE * low <= high else np.linspace)(low, high, _SHADES if high > low else 1)
    # The yellow end of the map would be lost on white paper.
    shades = [mpl.colors.to_hex(rgba) for rgba in mpl.colormaps["viridis"](np.linspace(0, 0.9, _SHADES))]
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, numbers).tolist()
    shown = range(0, len(levels), (_SHADES - 1) // (_SHADES_IN_KEY - 1))
    key = [(shades[level], f"{levels[level]:.3g}") for level in shown]
    return Paints({row: shades[level] for row, level in zip(values, nearest, strict=True)}, key)
