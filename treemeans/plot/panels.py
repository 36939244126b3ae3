"""Pictures of trees: one with its support, centres side by side, and a geodesic as a strip."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from treemeans.errors import InputError, require_whole
from treemeans.io.reader import Trees, as_sample
from treemeans.plot.canvas import LITERAL, legend, new_figure, shorten, title
from treemeans.plot.folding import fold
from treemeans.plot.labels import text_width
from treemeans.plot.palette import BLUE, GREY, INK, VERMILION
from treemeans.plot.phylogram import DOTS, HALO, Phylogram, natural_height
from treemeans.report.words import counted
from treemeans.solvers.result import Result
from treemeans.spaces.orthants.trees import TreeGeodesic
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


def tree(
    tree: TreeLike,
    *,
    support: Trees | None = None,
    bootstrap: Mapping[frozenset[str], float] | None = None,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    to_scale: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """A tree with a scale bar, and its polytomies marked and numbered as `treemeans.stats.stickiness` lists them.

    Parameters
    ----------
    tree
        A tree, or a solver's `Result`.
    support
        Label each edge with the percentage of this sample that has it.
    bootstrap
        Label each edge with this share too, as a percentage: the `support` of a `treemeans.stats.Bootstrap`.
    outgroup, midpoint
        Where to draw the root. By default an unrooted tree is drawn from its midpoint.
    to_scale
        Draw every edge to scale. By default dots lengthen internal edges that would be too short to see.
    ax
        By default new axes, as tall as the taxa need.
    """
    sample = None if support is None else as_sample(support)
    shown = as_trees([tree], sample)[0]
    ax = ax or _row(1, shown, 400 if bootstrap is None else 560, 10)[0]
    [drawing] = _lay_out([ax], [shown], outgroup, midpoint, 0 if to_scale else 17 if bootstrap is None else 34)
    columns: dict[str, list[float]] = {}
    if sample is not None:
        edges = edge_support(shown, sample, normalise(sample.weights, len(sample)))
        columns["% of trees"] = [edge.share for edge in edges]
    if bootstrap is not None:
        columns["% of bootstrap means"] = [bootstrap.get(split, 0.0) for split in shown.edges()]
    labels = dict(enumerate("/".join(map(_percent, shares)) for shares in zip(*columns.values(), strict=True)))
    notes = [f"Numbers: {' / '.join(columns)} with the edge."] if labels and drawing.font else []
    if notes and len(shown.taxa) > MOST_FULLY_LABELLED:
        labels = {split: label for split, label in labels.items() if set(label.split("/")) != {"100"}}
        notes.append("100 is not shown.")
    drawing.draw({})
    drawing.annotate(labels)
    _key([drawing], [], notes + _rooting_note(shown, outgroup))
    return ax


def centres(
    trees: Mapping[str, TreeLike],
    *,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    to_scale: bool = False,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Named trees side by side, with the splits that they do not all have marked. The first is the reference.

    Above 100 taxa, each small clade on which all the trees agree is folded into one leaf. `axes` has one for each
    tree. The other arguments are those of `tree`.
    """
    whole, names = list(as_trees(list(trees.values()))), [shorten(str(name), 24) for name in trees]
    shown = fold(whole, _listed(outgroup))
    axes = _row(len(shown), shown[0], 150, HEAD + 14) if axes is None else axes
    drawings = _lay_out(axes, shown, outgroup, midpoint, 0 if to_scale else 7)
    for name, drawing, original in zip(names, drawings, whole, strict=True):
        present = np.array([locate(other.splits, drawing.tree.splits) >= 0 for other in shown])
        differing = np.flatnonzero(~present.all(axis=0)).tolist()
        drawing.draw({split: BLUE if present[0, split] else VERMILION for split in differing})
        edges, gained = len(original.lengths), int((~present[0]).sum())
        lost = len(whole[0].lengths) - (edges - gained)
        against = f"{gained} new, {lost} lost" if gained or lost else "the same"
        title(drawing.ax, f"{name}\n{counted(edges, 'edge')}" + f": {against}" * (drawing is not drawings[0]))
    marks = [(BLUE, f"in the {names[0]}, but not in all"), (VERMILION, f"not in the {names[0]}")]
    _key(drawings, marks, _folding_note(whole[0], shown[0]) + _rooting_note(shown[0], outgroup))
    return list(axes)


def geodesic(
    path: TreeGeodesic,
    *,
    steps: int = 4,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    to_scale: bool = False,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """`steps` + 1 evenly spaced trees of what `treemeans.geodesic` returns, with the edges that go and come marked.

    `axes` has one for each tree. The other arguments are those of `tree`.
    """
    require_whole("steps", steps)
    if not isinstance(path, TreeGeodesic):
        raise InputError(f"this takes what treemeans.geodesic returns for two trees, not a {type(path).__name__}")
    shown = fold([path.at(step / steps) for step in range(steps + 1)], _listed(outgroup))
    axes = _row(len(shown), shown[0], 120) if axes is None else axes
    drawings = _lay_out(axes, shown, outgroup, midpoint, 0 if to_scale else 7)
    for step, drawing in enumerate(drawings):
        going, coming = (np.flatnonzero(locate(end.splits, drawing.tree.splits) < 0) for end in (shown[-1], shown[0]))
        drawing.draw(dict.fromkeys(going.tolist(), BLUE) | dict.fromkeys(coming.tolist(), VERMILION))
        title(drawing.ax, {0: "start", steps: "end"}.get(step, f"{step / steps:.0%} of the way"))
    marks = [(BLUE, "only at the start"), (VERMILION, "only at the end")]
    notes = [f"The path is {path.length:.4g} long.", *_folding_note(path.start, shown[0])]
    _key(drawings, marks, notes + _rooting_note(shown[0], outgroup))
    return list(axes)


def as_trees(items: Sequence[Any], like: Sample | None = None) -> Sample:
    """Trees, Newick strings and solvers' results as one sample."""
    return as_sample([item.point if isinstance(item, Result) else item for item in items], like)


def _percent(share: float) -> str:
    return "<1" if 0 < share < 0.005 else f"{100 * share:.0f}"


def _row(count: int, model: Tree, room: float, head: float = HEAD) -> list[Axes]:
    """New axes side by side, each with its names and at least `room` points for edges."""
    taxa = len(model.taxa)
    names = max(text_width(shorten(name)) for name in model.taxa) * min(10, 0.8 * natural_height(taxa) / taxa)
    width, height = max(room * min(1 + taxa / 300, 2) + names + 20, 175, 500 / count), natural_height(taxa)
    across, down = count * width + 12, height + head + KEY
    figure = new_figure(across / 72, down / 72, "none")
    return [
        figure.add_axes(((6 + k * width) / across, KEY / down, width / across, height / down)) for k in range(count)
    ]


def _lay_out(
    axes: Sequence[Axes], trees: Sequence[Tree], outgroup: Outgroup, midpoint: bool, least: float
) -> list[Phylogram]:
    """All with the first one's root and order of taxa where they allow it, and at one scale if theirs are alike."""
    if len(axes) != len(trees):
        raise InputError(f"there are {len(axes)} axes for {len(trees)} trees")
    if outgroup and midpoint:
        raise InputError("give --outgroup or --midpoint, not both")
    midpoint = midpoint or not (outgroup or trees[0].rooted)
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
    return drawings


def _listed(outgroup: Outgroup) -> Sequence[str]:
    return [outgroup] if isinstance(outgroup, str) else outgroup or []


def _folding_note(whole: Tree, shown: Tree) -> list[str]:
    return ["A name with +n stands for n more taxa, in a clade that is the same in all."] * (whole.taxa != shown.taxa)


def _rooting_note(shown: Tree, outgroup: Outgroup) -> list[str]:
    return [] if shown.rooted or outgroup else ["Unrooted: drawn from the midpoint."]


def _key(drawings: list[Phylogram], marks: list[tuple[str, str]], notes: list[str]) -> None:
    """Under the first tree: what the marks mean, and then the notes."""
    ax = drawings[0].ax
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=colour, linewidth=3, marker="o", markersize=5, alpha=0.85), label)
        for colour, label in marks
        if any(colour in drawing.colours.values() for drawing in drawings)
    ]
    if any(drawing.polytomies for drawing in drawings):
        entries.append((Line2D([], [], color=HALO, linewidth=5, solid_capstyle="round"), "polytomy"))
    if any(drawing.padded for drawing in drawings):
        entries.append((Line2D([], [], color=INK, linestyle=DOTS), "added to show a short edge"))
    legend(ax, entries, loc="upper left", bbox_to_anchor=(0, 0), borderaxespad=0.2, ncols=4, handlelength=1.5)
    if not drawings[0].font:
        notes = [*notes, "There is no room for names."]
    room, lines = sum(drawing.width for drawing in drawings) - 12, [""]
    for note in notes:
        if lines[-1] and text_width(lines[-1] + note, 8) > room:
            lines.append("")
        lines[-1] += note + " "
    offset = (6, -20 if entries else -4)
    style = {"textcoords": "offset points", "va": "top", "fontsize": 8, "color": GREY, **LITERAL}
    ax.annotate("\n".join(lines), (0, 0), offset, xycoords="axes fraction", **style).set_in_layout(len(drawings) == 1)
