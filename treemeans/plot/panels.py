"""Pictures of trees: one with its support, centres side by side, and a geodesic as a strip."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from treemeans.errors import InputError, option, require_whole, worded
from treemeans.io.reader import Trees, as_sample
from treemeans.plot.canvas import LITERAL, legend, new_figure, shorten, title
from treemeans.plot.circular import Circular, natural_side, zoom_of
from treemeans.plot.drawing import BAR, HALO, RING, Drawing
from treemeans.plot.folding import fold
from treemeans.plot.formats import require_layout
from treemeans.plot.labels import text_width
from treemeans.plot.palette import BLUE, GREY, INK, VERMILION
from treemeans.plot.phylogram import DOTS, Phylogram, natural_height
from treemeans.plot.timeline import Date, Timeline, timeline
from treemeans.points import point_of
from treemeans.report.dates import dates_lost
from treemeans.report.words import counted
from treemeans.solvers.result import Result
from treemeans.spaces.orthants.trees import TreeGeodesic
from treemeans.trees.ages import DatedTree
from treemeans.trees.sample import Sample
from treemeans.trees.splits import locate
from treemeans.trees.support import edge_support
from treemeans.trees.tree import Tree
from treemeans.trees.weights import normalise

Outgroup = str | Sequence[str] | None
TreeLike = Tree | Result[Tree] | str
# Points above the axes for a title, and below them for a key.
HEAD, KEY = 26, 44
# In larger trees, edges that every tree has are left unlabelled.
MOST_FULLY_LABELLED = 60
# A larger tree is drawn as a fan, unless a layout is asked for. In rows it would be over three pages tall.
MOST_IN_ROWS = 200
# The points to which `lengthen` brings an edge: enough for a number beside it, or just enough to see.
LABELLED_EDGE, VISIBLE_EDGE = 17, 7


def tree(
    tree: TreeLike,
    *,
    support: Trees | None = None,
    bootstrap: Mapping[frozenset[str], float] | None = None,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    layout: str | None = None,
    lengthen: bool = False,
    to_scale: bool = False,
    youngest: Date | None = None,
    time_unit: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A tree to scale, with its polytomies marked and numbered as `treemeans.stats.stickiness` lists them.

    A `treemeans.DatedTree` gets a time axis, and a bar for the interval of each age.

    Parameters
    ----------
    tree
        A tree, or a solver's `Result`.
    support
        Label each edge with the percentage of this sample that has it: where taxa are missing, of the trees that bear
        on it. A dated tree knows its own.
    bootstrap
        Label each edge with this share too, as a percentage: the `support` of a `treemeans.stats.Bootstrap`.
    outgroup, midpoint
        Where to draw the root. By default an unrooted tree is drawn from its midpoint.
    layout
        "rectangular" or "fan". By default a fan above 200 taxa. A fan has marks for low support, not numbers.
    lengthen
        Lengthen internal edges that are too short to see, by dots. That moves the nodes below them, so it is never
        done to a dated or ultrametric tree. By default the node of such an edge gets a ring.
    to_scale
        Show short edges in neither way.
    youngest
        For a dated tree whose ages are in years: the date of its youngest tip, which makes the axis a calendar. A
        `datetime.date`, text such as "2009-12-25", or a decimal year.
    time_unit
        For a dated tree with no calendar: the unit of its ages, such as "Ma", for the title of the axis.
    ax
        By default new axes, as large as the taxa need.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If the tree and the sample differ in their taxa, or an option does not fit the tree or the layout.
    """
    sample = None if support is None else as_sample(support, missing=True)
    [shown] = _with_ages([tree], sample)
    times, columns = _timeline([shown], youngest, time_unit), _support(shown, sample, bootstrap)
    notes = _dating_note([shown], sample) + _rooting_note(shown, outgroup)
    if _is_fan(shown, layout, lengthen):
        fan = Circular(ax or _square(shown), shown, outgroup, _from_midpoint(shown, outgroup, midpoint))
        fan.timeline, fan.rings = times, not to_scale
        fan.draw()
        what, shares = columns.popitem() if columns else ("", [])
        marks = fan.annotate(shares)
        entries = [(Line2D([], [], linestyle="", **mark), f"in {text} of {what}") for mark, text in marks]
        _key([fan], entries, notes)
        return fan.ax
    ax = ax or _row(1, shown, 560 if bootstrap is not None or isinstance(shown, DatedTree) else 400, 10)[0]
    least = LABELLED_EDGE * max(len(columns), 1) * lengthen
    [drawing] = _lay_out([ax], [shown], outgroup, midpoint, least, to_scale, times)
    labels = dict(enumerate("/".join(map(_percent, shares)) for shares in zip(*columns.values(), strict=True)))
    said = [f"Numbers: {' / '.join(f'% of {what}' for what in columns)} with the edge."] if labels else []
    if said and len(shown.taxa) > MOST_FULLY_LABELLED:
        labels = {split: label for split, label in labels.items() if set(label.split("/")) != {"100"}}
        said.append("100 is not shown.")
    drawing.draw({})
    if left_out := drawing.annotate(labels):
        said.append(f"There is no room for {left_out:,} of them.")
    _key([drawing], [], (said if drawing.font else []) + notes)
    return ax


def centres(
    trees: Mapping[str, TreeLike],
    *,
    sample: Trees | None = None,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    lengthen: bool = False,
    to_scale: bool = False,
    youngest: Date | None = None,
    time_unit: str | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Named trees side by side, with the splits that they do not all have marked.

    Above 100 taxa, each small clade on which all the trees agree is folded into one leaf, unless they are dated.

    Parameters
    ----------
    trees
        Trees or results, by name. The first is the reference.
    sample
        The trees that they sum up. A note then says if those are dated and they are not.
    outgroup, midpoint, lengthen, to_scale, youngest, time_unit
        As for `tree`.
    axes
        One for each tree. By default, new ones.

    Returns
    -------
    list of Axes
        Those drawn on.

    Raises
    ------
    InputError
        If the trees differ in their taxa, or an option does not fit them.
    """
    whole, names = _with_ages(list(trees.values())), [shorten(str(name), 24) for name in trees]
    times, any_dated = _timeline(whole, youngest, time_unit), any(isinstance(one, DatedTree) for one in whole)
    shown = whole if any_dated else fold(whole, _listed(outgroup))
    axes = _row(len(shown), shown[0], 220 if any_dated else 150, HEAD + 14) if axes is None else axes
    drawings = _lay_out(axes, shown, outgroup, midpoint, VISIBLE_EDGE * lengthen, to_scale, times)
    for name, drawing, original in zip(names, drawings, whole, strict=True):
        present = np.array([locate(other.splits, drawing.tree.splits) >= 0 for other in shown])
        differing = np.flatnonzero(~present.all(axis=0)).tolist()
        drawing.draw({split: BLUE if present[0, split] else VERMILION for split in differing})
        edges, gained = len(original.lengths), int((~present[0]).sum())
        lost = len(whole[0].lengths) - (edges - gained)
        against = f"{gained} new, {lost} lost" if gained or lost else "the same"
        title(drawing.ax, f"{name}\n{counted(edges, 'edge')}" + f": {against}" * (drawing is not drawings[0]))
    marks = _edge_marks(drawings, f"in the {names[0]}, but not in all", f"not in the {names[0]}")
    notes = _folding_note(whole[0], shown[0]) + _rooting_note(shown[0], outgroup)
    notes += _dating_note(whole, None if sample is None else as_sample(sample, missing=True))
    _key(drawings, marks, notes)
    return list(axes)


def geodesic(
    path: TreeGeodesic,
    *,
    steps: int = 4,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    lengthen: bool = False,
    to_scale: bool = False,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Evenly spaced trees of a geodesic, with the edges that go and come marked.

    Parameters
    ----------
    path
        What `treemeans.geodesic` returns for two trees.
    steps
        There is one tree more than this.
    outgroup, midpoint, lengthen, to_scale
        As for `tree`.
    axes
        One for each tree. By default, new ones.

    Returns
    -------
    list of Axes
        Those drawn on.

    Raises
    ------
    InputError
        If the path is not between trees, or `steps` is not a whole number of 1 or more.
    """
    require_whole("steps", steps)
    if not isinstance(path, TreeGeodesic):
        raise InputError(f"this takes what treemeans.geodesic returns for two trees, not a {type(path).__name__}")
    shown = fold([path.at(step / steps) for step in range(steps + 1)], _listed(outgroup))
    axes = _row(len(shown), shown[0], 120) if axes is None else axes
    drawings = _lay_out(axes, shown, outgroup, midpoint, VISIBLE_EDGE * lengthen, to_scale, Timeline())
    for step, drawing in enumerate(drawings):
        going, coming = (np.flatnonzero(locate(end.splits, drawing.tree.splits) < 0) for end in (shown[-1], shown[0]))
        drawing.draw(dict.fromkeys(going.tolist(), BLUE) | dict.fromkeys(coming.tolist(), VERMILION))
        title(drawing.ax, {0: "start", steps: "end"}.get(step, f"{step / steps:.0%} of the way"))
    marks = _edge_marks(drawings, "only at the start", "only at the end")
    notes = [f"The path is {path.length:.4g} long.", *_folding_note(path.start, shown[0])]
    _key(drawings, marks, notes + _rooting_note(shown[0], outgroup))
    return list(axes)


def as_trees(items: Sequence[Any], like: Sample | None = None) -> Sample:
    """Trees, Newick strings and solvers' results as one sample."""
    return as_sample(list(map(point_of, items)), like)


def _with_ages(items: Sequence[Any], like: Sample | None = None) -> list[Tree]:
    """The trees of `as_trees`, but dated ones as they are, since a sample holds no ages."""
    return [
        item if isinstance(item, DatedTree) else one for item, one in zip(items, as_trees(items, like), strict=True)
    ]


def _support(
    shown: Tree, sample: Sample | None, bootstrap: Mapping[frozenset[str], float] | None
) -> dict[str, list[float]]:
    """The shares that have each split, by what they are shares of."""
    columns: dict[str, list[float]] = {}
    if sample is not None:
        edges = edge_support(shown, sample, normalise(sample.weights, len(sample)))
        columns["trees" if sample.present is None else "bearing trees"] = [edge.share for edge in edges]
    elif isinstance(shown, DatedTree):
        columns["trees"] = shown.ages.posterior[len(shown.taxa) : -1].tolist()
    if bootstrap is not None:
        columns["bootstrap means"] = [bootstrap.get(split, 0.0) for split in shown.edges()]
    return columns


def _is_fan(shown: Tree, layout: str | None, lengthen: bool) -> bool:
    require_layout(layout, lengthen)
    return layout == "fan" if layout else len(shown.taxa) > MOST_IN_ROWS and not lengthen


def _timeline(trees: Sequence[Tree], youngest: Date | None, unit: str | None) -> Timeline:
    if (youngest is not None or unit) and not any(isinstance(one, DatedTree) for one in trees):
        raise InputError(f"only a dated tree has a time axis: see {worded('--dated', 'treemeans.dated')}")
    return timeline(youngest, unit and shorten(unit, 24))


def _percent(share: float) -> str:
    return "<1" if 0 < share < 0.005 else f"{100 * share:.0f}"


def _row(count: int, model: Tree, breadth: float, head: float = HEAD) -> list[Axes]:
    """New axes side by side, each with its names and at least `breadth` points for edges."""
    taxa = len(model.taxa)
    names = max(text_width(shorten(name)) for name in model.taxa) * min(10, 0.8 * natural_height(taxa) / taxa)
    width, height = max(breadth * min(1 + taxa / 300, 2) + names + 20, 175, 500 / count), natural_height(taxa)
    across, down = count * width + 12, height + head + KEY
    figure = new_figure(across / 72, down / 72, "none")
    return [
        figure.add_axes(((6 + k * width) / across, KEY / down, width / across, height / down)) for k in range(count)
    ]


def _square(model: Tree) -> Axes:
    """New axes for a fan."""
    side = natural_side(model)
    key = KEY * zoom_of(side)
    return new_figure(side / 72, (side + key) / 72, "none").add_axes((0, key / (side + key), 1, side / (side + key)))


def _from_midpoint(shown: Tree, outgroup: Outgroup, midpoint: bool) -> bool:
    if outgroup and midpoint:
        raise InputError(f"give {option('outgroup')} or {option('midpoint')}, not both")
    return midpoint or not (outgroup or shown.rooted)


def _lay_out(
    axes: Sequence[Axes],
    trees: Sequence[Tree],
    outgroup: Outgroup,
    midpoint: bool,
    least: float,
    to_scale: bool,
    times: Timeline,
) -> list[Phylogram]:
    """All with the first one's root and order of taxa where they allow it, and at one scale if theirs are alike."""
    if len(axes) != len(trees):
        raise InputError(f"there are {len(axes)} axes for {len(trees)} trees")
    midpoint, least = _from_midpoint(trees[0], outgroup, midpoint), 0 if to_scale else least
    drawings = [first := Phylogram(axes[0], trees[0], outgroup, midpoint, least)]
    side = first.outgroup if (outgroup or midpoint) and len(first.leaves) > 1 else []
    for ax, other in zip(axes[1:], trees[1:], strict=True):
        try:
            drawings.append(Phylogram(ax, other, side, midpoint, least, first.ranks))
        except InputError:
            drawings.append(Phylogram(ax, other, side[-1], midpoint, least, first.ranks))
    largest = max(drawing.scale for drawing in drawings)
    alike = [drawing for drawing in drawings if drawing.scale >= largest / 2]
    common = min(drawing.scale for drawing in alike)
    for drawing in alike:
        drawing.scale = common
    for drawing in drawings:
        drawing.timeline, drawing.rings = times, not to_scale
    return drawings


def _listed(outgroup: Outgroup) -> Sequence[str]:
    return [outgroup] if isinstance(outgroup, str) else outgroup or []


def _folding_note(whole: Tree, shown: Tree) -> list[str]:
    return ["A name with +n stands for n more taxa, in a clade that is the same in all."] * (whole.taxa != shown.taxa)


def _rooting_note(shown: Tree, outgroup: Outgroup) -> list[str]:
    return [] if shown.rooted or outgroup else ["Unrooted: drawn from the midpoint."]


def _dating_note(trees: Sequence[Tree], sample: Sample | None) -> list[str]:
    if any(isinstance(one, DatedTree) for one in trees):
        return ["Nodes stand at their mean ages."]
    if sample is None or not dates_lost(sample):
        return []
    return [f"Not dated, though the sample is: {worded('--dated', 'treemeans.dated')} gives ages."]


def _edge_marks(drawings: Sequence[Drawing], blue: str, vermilion: str) -> list[tuple[Artist, str]]:
    """The key to those of the two colours of edges that were used."""
    return [
        (Line2D([], [], color=colour, linewidth=3, marker="o", markersize=5, alpha=0.85), label)
        for colour, label in ((BLUE, blue), (VERMILION, vermilion))
        if any(colour in drawing.colours.values() for drawing in drawings)
    ]


def _key(drawings: Sequence[Drawing], marks: Sequence[tuple[Artist, str]], notes: list[str]) -> None:
    """Under the first tree: what the marks mean, and then the notes."""
    ax, zoom, entries = drawings[0].ax, drawings[0].zoom, list(marks)
    if any(drawing.intervals for drawing in drawings):
        entries.append((Line2D([], [], linewidth=5 * zoom, solid_capstyle="butt", **BAR), "95% HPD of age"))
    if any(drawing.polytomies for drawing in drawings):
        entries.append((Line2D([], [], color=HALO, linewidth=5 * zoom, solid_capstyle="round"), "polytomy"))
    if any(drawing.ringed for drawing in drawings):
        entries.append((Line2D([], [], markersize=4.5, markeredgewidth=0.9 * zoom, **RING), "edge too short to see"))
    if any(drawing.padded for drawing in drawings):
        entries.append((Line2D([], [], color=INK, linestyle=DOTS), "added to show a short edge"))
    options = {"borderaxespad": 0.2, "ncols": 5, "handlelength": 1.5, "fontsize": 9 * zoom, "markerscale": zoom}
    legend(ax, entries, loc="upper left", bbox_to_anchor=(0, 0), **options)
    if not drawings[0].font:
        notes = [*notes, "There is no room for names."]
    allowed, lines = sum(drawing.width for drawing in drawings) - 12, [""]
    for note in notes:
        if lines[-1] and text_width(lines[-1] + note, 8 * zoom) > allowed:
            lines.append("")
        lines[-1] += note + " "
    offset = (6 * zoom, (-20 if entries else -4) * zoom)
    style = {"textcoords": "offset points", "va": "top", "fontsize": 8 * zoom, "color": GREY, **LITERAL}
    ax.annotate("\n".join(lines), (0, 0), offset, xycoords="axes fraction", **style).set_in_layout(len(drawings) == 1)
