"""Charts with a bar for each named edge: its support against its rivals, and its loading on principal components."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from treemeans.errors import InputError
from treemeans.io.reader import Trees, as_sample
from treemeans.plot.canvas import LITERAL, chart, chart_figure, dots, legend_below, short_names, shorten, title
from treemeans.plot.inputs import TreeLike, as_trees
from treemeans.plot.labels import text_width
from treemeans.plot.palette import BLUE, FAINT, GREY, INK, ORANGE
from treemeans.stats.components import Components
from treemeans.stats.edge_table import edges
from treemeans.trees.clade_names import edge_name
from treemeans.trees.tree import Tree
from treemeans.wording import counted

# So many edges get a bar for their support, and so many for their loadings on each component.
MOST_CONTESTED, MOST_LOADED = 20, 6
# An edge with under this share of a component is not worth naming.
LEAST_LOADED = 0.001
NAME_SIZE = 8.5


def rivals(tree: TreeLike, sample: Trees, *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Each internal edge's support against that of its commonest rival, as `treemeans.stats.edges` gives them.

    Parameters
    ----------
    tree
        A tree, or a solver's `Result`.
    sample
        The trees. Where they lack taxa, shares are of those that bear on the edge, and the picture gives their number.
    axes
        Two axes to draw on. By default they are made.

    Returns
    -------
    list of Axes
        The first has a point for every edge. The second has bars for up to 20, those that lead their rivals by least.

    Raises
    ------
    InputError
        If the tree and the sample differ in their taxa, or the axes are not two.
    """
    trees = as_sample(sample, missing=True)
    shown = as_trees([tree], trees)[0]
    table, whose = edges(shown, trees), "trees" if trees.present is None else "bearing trees"
    closest = table[np.argsort(table["support"] - table["rival_support"], kind="stable")]
    # Among many edges, a few of those that every tree has would be a list picked by chance.
    closest = closest if len(table) <= MOST_CONTESTED else closest[closest["support"] < 1][:MOST_CONTESTED]
    names = [name_of(split, shown) for split in closest["taxa"]]
    if axes is None:
        gap = names_width(names)
        axes = chart_figure(7.8 + gap, 5, beside=gap).subplots(1, 2, width_ratios=(1, 1.1)).tolist()
    if len(axes) != 2:
        raise InputError(f"this picture needs two axes, not {len(axes)}")
    every, bars = (chart(ax) for ax in axes)
    _contests(every, table, whose)
    title(every, f"All {len(table):,} edges" if len(table) > 1 else counted(len(table), "internal edge"))
    some = f"The {len(closest)} most contested" if len(closest) else "None is contested"
    title(bars, "From the most contested" if len(closest) == len(table) else some)
    parts = {"the edge": closest["support"], "its commonest rival": closest["rival_support"]}
    parts["neither"] = np.maximum(1 - closest["support"] - closest["rival_support"], 0) * (closest["bearing"] > 0)
    left, entries = np.zeros(len(closest)), list[tuple[Artist, str]]()
    for (label, shares), colour in zip(parts.items(), (BLUE, ORANGE, FAINT), strict=True):
        bars.barh(range(len(closest)), 100 * shares, 0.72, left, color=colour)
        left = left + 100 * shares
        entries.append((Patch(color=colour), label))
    for row, count in enumerate([] if trees.present is None else closest["bearing"].tolist()):
        bars.text(102, row, f"n = {count:,}", va="center", fontsize=8, color=INK)
    bars.set(xlim=(0, 100), xlabel=f"% of {whose}")
    _name_rows(bars, names, 5)
    legend_below(bars, entries)
    return [every, bars]


def _contests(ax: Axes, table: Any, whose: str) -> None:
    """No tree has both an edge and its rival, so the points lie in a triangle."""
    [limit] = ax.plot([0, 100], [100, 0], color=FAINT, linewidth=1, zorder=0)
    [level] = ax.plot([0, 50], [0, 50], color=GREY, linewidth=1, linestyle="--", zorder=0)
    legend_below(ax, [(level, "equally common"), (limit, "together 100%")])
    marks = dots(max(len(table), 1))
    ax.scatter(100 * table["support"], 100 * table["rival_support"], color=BLUE, clip_on=False, **marks)
    top = max(52.0, 104 * table["rival_support"].max(initial=0))
    ax.set(xlim=(-2, 102), ylim=(-0.02 * top, top))
    ax.set(xlabel=f"% of {whose} with the edge", ylabel="% with its commonest rival")


def loadings(components: Components, tree: TreeLike, *, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """The edges that load each principal component most, by name. Trees far along it have those to the right long.

    Parameters
    ----------
    components
        What `treemeans.stats.pca` returns for a sample of trees.
    tree
        The base of its log map: by default that is the mean, or its `Result`.
    axes
        One for each component. By default they are made.

    Returns
    -------
    list of Axes
        Each has up to six edges, and says what share of the component they make: the sum of their squared loadings.

    Raises
    ------
    InputError
        If `components` are not those of trees, or there are not as many axes.
    """
    if not isinstance(components, Components) or not all(isinstance(n, str | frozenset) for n in components.names):
        raise InputError("this takes what treemeans.stats.pca returns for a sample of trees")
    base, count = as_trees([tree])[0], len(components.loadings)
    tops = [
        [k for k in np.argsort(-np.abs(row), kind="stable")[:MOST_LOADED] if row[k] ** 2 >= LEAST_LOADED]
        for row in components.loadings
    ]
    names = {k: name_of(components.names[k], base) for top in tops for k in top}
    if axes is None:
        width = 4.2 + names_width([*names.values()])
        axes = chart_figure(width, 0.5 + 2.3 * count, rows=count).subplots(count, squeeze=False).ravel().tolist()
    if len(axes) != count:
        raise InputError(f"there are {len(axes)} axes for {count} components")
    own, kinds = base.edges(), {BLUE: "an edge of the mean", ORANGE: "an edge that would resolve a polytomy"}
    used = set[str]()
    for number, (ax, values, top) in enumerate(zip(axes, components.loadings, tops, strict=True), 1):
        splits = [components.names[k] for k in top]
        colours = [BLUE if isinstance(split, str) or split in own else ORANGE for split in splits]
        chart(ax).barh(range(len(top)), values[top], 0.66, color=colours)
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.set(xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1], xlabel="loading of the edge to these taxa")
        _name_rows(ax, [names[k] for k in top], MOST_LOADED)
        share = f"{(values[top] ** 2).sum():.0%} from {counted(len(top), 'edge')}"
        title(ax, f"Component {number}: {share if components.variances[number - 1] else 'no variance'}")
        used.update(colours)
    if ORANGE in used:
        legend_below(axes[-1], [(Patch(color=colour), kind) for colour, kind in kinds.items() if colour in used])
    return list(axes)


def names_width(names: list[str]) -> float:
    """The inches that these take beside their bars, with a margin."""
    return 0.4 + max((text_width(name, NAME_SIZE) for name in names), default=0) / 72


def name_of(split: frozenset[str] | str, tree: Tree) -> str:
    """The name of a pendant edge or of a split, beside its bar."""
    if isinstance(split, str):
        return short_names(tree.taxa).get(split, shorten(split))
    return edge_name(split, tree, short_names(tree.taxa, 30).__getitem__)


def _name_rows(ax: Axes, names: list[str], fewest: int) -> None:
    """From the top down. Room is left for the `fewest` rows, so that one bar does not fill the axes."""
    ax.set_yticks(range(len(names)), names, fontsize=NAME_SIZE, **LITERAL)
    ax.set_ylim(max(len(names), fewest) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
