"""Charts with a bar for each named edge: its support against its rivals, and its loading on principal components."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy

from treemeans.errors import InputError, worded
from treemeans.io.reader import Trees, as_sample
from treemeans.plot.canvas import LITERAL, chart_figure, dots, figure_of, legend_below, title
from treemeans.plot.charts.naming import clade_names, numbers_note, shown_names
from treemeans.plot.charts.notes import note_below
from treemeans.plot.charts.rulers import chart
from treemeans.plot.inputs import TreeLike, as_trees
from treemeans.plot.labels import text_width
from treemeans.plot.palette import BLUE, FAINT, GREY, INK, NOTE, ORANGE, SILVER
from treemeans.plot.tip_labels import TipLabels
from treemeans.stats.components import Components
from treemeans.stats.edge_table import edges
from treemeans.trees.node_names import CladeNames
from treemeans.trees.tree import Tree
from treemeans.wording import counted

# So many edges get a bar for their support, and so many for their loadings on each component.
MOST_CONTESTED, MOST_LOADED = 20, 6
# An edge with under this share of a component is not worth naming.
LEAST_LOADED = 0.001
NAME_SIZE = 8.5
# The inches of a bar with the names of an edge and its rival. The rival's has the orange of its bar, darkened for text.
ROW_HEIGHT, RIVAL_TEXT = 0.37, "#8a5a00"
# Beyond so many characters, a split gives only the numbers of the clades that it is made of.
LONGEST_RIVAL = 72


def rivals(
    tree: TreeLike, sample: Trees, *, labels: TipLabels = None, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """Each internal branch's support against that of its commonest rival, as `treemeans.stats.edges` gives them.

    Parameters
    ----------
    tree
        A tree, or a solver's `Result`.
    sample
        The trees. Where they lack taxa, shares are of those that have the taxa to test the branch, and the picture
        gives their number.
    labels
        As for `tree`.
    axes
        Two axes to draw on. By default they are made.

    Returns
    -------
    list of Axes
        The first has a point for every branch. The second has bars for up to 20, those that lead their rivals by least,
        each with its node's number and the name of its rival.

    Raises
    ------
    InputError
        If the tree and the sample differ in their taxa, or the axes are not two.
    """
    trees = as_sample(sample, missing=True)
    shown = as_trees([tree], trees)[0]
    table, whose = edges(shown, trees), "trees" if trees.present is None else "decisive trees"
    closest = table[np.argsort(table["support"] - table["rival_support"], kind="stable")]
    # Among many edges, a few of those that every tree has would be a list picked by chance.
    closest = closest if len(table) <= MOST_CONTESTED else closest[closest["support"] < 1][:MOST_CONTESTED]
    naming = clade_names(shown, labels)
    names, others = [*map(naming.name, closest["taxa"])], [_rival_name(naming, row) for row in closest]
    if axes is None:
        gap, height = names_width(names + others), max(4.6, 1.1 + ROW_HEIGHT * len(names))
        axes = chart_figure(7 + gap, height, beside=gap).subplots(1, 2, width_ratios=(1.2, 1)).tolist()
    if len(axes) != 2:
        raise InputError(f"this picture needs two axes, not {len(axes)}")
    every, bars = (chart(ax) for ax in axes)
    _contests(every, table, whose)
    title(
        every,
        f"All {len(table):,} internal branches"
        if len(table) > 1
        else counted(len(table), "internal branch", "internal branches"),
    )
    some = f"The {len(closest)} most contested" if len(closest) else "None is contested"
    title(bars, "The most contested first" if len(closest) == len(table) else some)
    parts = {"the branch": closest["support"], "its commonest rival": closest["rival_support"]}
    parts["neither"] = np.maximum(1 - closest["support"] - closest["rival_support"], 0) * (closest["bearing"] > 0)
    left, entries = np.zeros(len(closest)), list[tuple[Artist, str]]()
    for (label, shares), colour in zip(parts.items(), (BLUE, ORANGE, FAINT), strict=True):
        bars.barh(range(len(closest)), 100 * shares, 0.72, left, color=colour)
        left = left + 100 * shares
        entries.append((Patch(color=colour), label))
    for row, count in enumerate([] if trees.present is None else closest["bearing"].tolist()):
        bars.text(102, row, f"n = {count:,}", va="center", fontsize=8, color=INK)
    bars.set(xlim=(0, 100), xlabel=f"% of {whose}")
    _name_rows(bars, names, 5, raised=0.2)
    beside = offset_copy(bars.get_yaxis_transform(), figure_of(bars), -3.5, units="points")
    for row, name in enumerate(others):
        style: dict[str, Any] = {"ha": "right", "va": "center", "fontsize": NAME_SIZE, "color": RIVAL_TEXT}
        bars.text(0, row + 0.2, name, transform=beside, **style, **LITERAL)
    legend_below(bars, entries)
    notes = ["A rival is a clade that cannot be in one tree with the branch.", *numbers_note(names)]
    notes += ["A tree is decisive (n) if it has the taxa to test the branch."] * (trees.present is not None)
    table_of_all = worded("treemeans mean --edges FILE lists", "treemeans.stats.edges has")
    notes += [f"{table_of_all} all the branches."] * (len(closest) < len(table))
    note_below(every, notes)
    return [every, bars]


def _rival_name(naming: CladeNames, row: Any) -> str:
    """With the taxa of any clades that it is made of, if there is room for those."""
    if not row["rival"]:
        return "no rival"
    name = naming.rival(row["rival"], row["taxa"])
    return f"rival: {name if len(name) <= LONGEST_RIVAL else naming.rival(row['rival'], row['taxa'], brief=True)}"


def _contests(ax: Axes, table: Any, whose: str) -> None:
    """No tree has both an edge and its rival, so the points lie in a triangle."""
    [limit] = ax.plot([0, 100], [100, 0], color=FAINT, linewidth=1, zorder=0)
    [level] = ax.plot([0, 50], [0, 50], color=GREY, linewidth=1, linestyle="--", zorder=0)
    legend_below(ax, [(level, "equally common"), (limit, "no other trees")])
    marks = dots(max(len(table), 1))
    ax.scatter(100 * table["support"], 100 * table["rival_support"], color=BLUE, clip_on=False, **marks)
    top = max(52.0, 104 * table["rival_support"].max(initial=0))
    ax.set(xlim=(-2, 102), ylim=(-0.02 * top, top))
    ax.set(xlabel=f"Support for the branch (% of {whose})", ylabel="Support for its commonest rival (%)")
    ax.set_box_aspect(1)
    ax.set_anchor("N")


def loadings(
    components: Components, tree: TreeLike, *, labels: TipLabels = None, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """The branches that weigh most in each principal component. Trees far along it have those to the right long.

    Parameters
    ----------
    components
        What `treemeans.stats.pca` returns for a sample of trees.
    tree
        The base of its log map: by default that is the mean, or its `Result`.
    labels
        As for `tree`.
    axes
        One for each component. By default they are made.

    Returns
    -------
    list of Axes
        Each has up to six branches, and says what share of the component they make: the sum of their squared loadings.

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
    names = dict(
        zip(
            named := [k for top in tops for k in top],
            loaded_names([components.names[k] for k in named], base, labels),
            strict=True,
        )
    )
    if axes is None:
        width = 4.2 + names_width([*names.values()])
        axes = chart_figure(width, 0.5 + 2.3 * count, rows=count).subplots(count, squeeze=False).ravel().tolist()
    if len(axes) != count:
        raise InputError(f"there are {len(axes)} axes for {count} components")
    # Greys, since the map beside these bars gives colours to islands or runs.
    own, kinds = base.edges(), {NOTE: "a branch of the mean", SILVER: "a branch that the mean lacks"}
    used = set[str]()
    for number, (ax, values, top) in enumerate(zip(axes, components.loadings, tops, strict=True), 1):
        splits = [components.names[k] for k in top]
        colours = [NOTE if isinstance(split, str) or split in own else SILVER for split in splits]
        chart(ax).barh(range(len(top)), values[top], 0.66, color=colours)
        ax.axvline(0, color=GREY, linewidth=0.8)
        ax.set(xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1], xlabel="Loading of the branch's length")
        _name_rows(ax, [names[k] for k in top], MOST_LOADED)
        share = f"{(values[top] ** 2).sum():.0%} of it is in {counted(len(top), 'branch', 'branches')}"
        title(ax, f"PC {number}: {share if components.variances[number - 1] else 'no variance'}")
        used.update(colours)
    if SILVER in used:
        legend_below(axes[-1], [(Patch(color=colour), kind) for colour, kind in kinds.items() if colour in used])
    return list(axes)


def names_width(names: list[str]) -> float:
    """The inches that these take beside their bars, with a margin."""
    return 0.4 + max((text_width(name, NAME_SIZE) for name in names), default=0) / 72


def loaded_names(splits: Sequence[frozenset[str] | str], tree: Tree, labels: TipLabels) -> list[str]:
    """The name of each terminal branch or split, beside its bar."""
    if not {taxon for split in splits for taxon in ([split] if isinstance(split, str) else split)} <= {*tree.taxa}:
        raise InputError("the components are of other taxa than the tree")
    naming, tips = clade_names(tree, labels), shown_names(tree.taxa, labels, 48)
    full = [tips[split] if isinstance(split, str) else naming.name(split) for split in splits]
    pairs = zip(splits, full, strict=True)
    return [
        name
        if isinstance(one, str) or len(name) <= LONGEST_RIVAL or naming.number(one)
        else naming.name(one, brief=True)
        for one, name in pairs
    ]


def _name_rows(ax: Axes, names: list[str], fewest: int, raised: float = 0) -> None:
    """From the top down. Room is left for the `fewest` rows, so that one bar does not fill the axes."""
    ax.yaxis.set_visible(True)
    ax.set_yticks(np.arange(len(names)) - raised, names, fontsize=NAME_SIZE, **LITERAL)
    ax.set_ylim(max(len(names), fewest) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
