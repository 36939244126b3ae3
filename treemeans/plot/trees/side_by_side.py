"""Trees side by side: centres, and the trees along a geodesic."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from treemeans.errors import InputError, require_whole
from treemeans.io.reader import Trees, as_sample
from treemeans.options import Outgroup
from treemeans.plot.canvas import shorten, title
from treemeans.plot.inputs import TreeLike, as_trees, named
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import BLUE, VERMILION
from treemeans.plot.timeline import Date
from treemeans.plot.trees.drawing import Drawing
from treemeans.plot.trees.folding import fold
from treemeans.plot.trees.keys import dating_note, key, rooting_note
from treemeans.plot.trees.panels import HEAD, lay_out, row_axes
from treemeans.spaces.orthants.trees import TreeGeodesic
from treemeans.trees.sample import Sample
from treemeans.trees.splits import locate
from treemeans.trees.tree import Tree
from treemeans.wording import counted

# The points to which `lengthen` brings an edge: just enough to see.
VISIBLE_EDGE = 7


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
    length_unit: str | None = None,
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
    outgroup, midpoint, lengthen, to_scale, youngest, time_unit, length_unit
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
    options = PlotOptions(
        outgroup,
        midpoint,
        lengthen=lengthen,
        to_scale=to_scale,
        youngest=youngest,
        time_unit=time_unit,
        length_unit=length_unit,
    )
    given = as_trees(list(named(trees, "trees", "{'mean': result}").values()))
    whole = None if sample is None else as_sample(sample, missing=True)
    return draw_centres(dict(zip(trees, given, strict=True)), options, whole, axes)


def draw_centres(
    trees: Mapping[str, Tree], options: PlotOptions, sample: Sample | None, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """The picture of `centres`."""
    whole, names = list(trees.values()), [shorten(str(name), 24) for name in trees]
    any_dated = any(one.nodes.dated for one in whole)
    shown = whole if any_dated else fold(whole, _listed(options.outgroup))
    axes = row_axes(len(shown), shown[0], 220 if any_dated else 150, HEAD + 14) if axes is None else axes
    drawings = lay_out(axes, shown, options, VISIBLE_EDGE)
    for name, drawing, original in zip(names, drawings, whole, strict=True):
        present = np.array([locate(other.splits, drawing.tree.splits) >= 0 for other in shown])
        differing = np.flatnonzero(~present.all(axis=0)).tolist()
        drawing.draw({split: BLUE if present[0, split] else VERMILION for split in differing})
        edges, gained = len(original.lengths), int((~present[0]).sum())
        lost = len(whole[0].lengths) - (edges - gained)
        against = f"{gained} new, {lost} lost" if gained or lost else "the same"
        title(
            drawing.ax,
            f"{name}\n{counted(edges, 'edge')}" + f": {against}" * (drawing is not drawings[0]),
            drawing.zoom,
        )
    marks = _edge_marks(drawings, f"in the {names[0]}, but not in all", f"not in the {names[0]}")
    notes = _folding_note(whole[0], shown[0]) + rooting_note(shown[0], options.outgroup)
    notes += dating_note(whole, sample)
    key(drawings, marks, notes)
    return list(axes)


def geodesic(
    path: TreeGeodesic,
    *,
    steps: int = 4,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    lengthen: bool = False,
    to_scale: bool = False,
    length_unit: str | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Evenly spaced trees of a geodesic, with the edges that go and come marked.

    Parameters
    ----------
    path
        What `treemeans.geodesic` returns for two trees.
    steps
        There is one tree more than this.
    outgroup, midpoint, lengthen, to_scale, length_unit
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
    steps = require_whole("steps", steps)
    if not isinstance(path, TreeGeodesic):
        raise InputError(f"this takes what treemeans.geodesic returns for two trees, not a {type(path).__name__}")
    options = PlotOptions(
        outgroup, midpoint, lengthen=lengthen, to_scale=to_scale, length_unit=length_unit, steps=steps
    )
    return draw_geodesic(path, options, axes)


def draw_geodesic(path: TreeGeodesic, options: PlotOptions, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """The picture of `geodesic`."""
    steps = options.steps
    shown = fold([path.at(step / steps) for step in range(steps + 1)], _listed(options.outgroup))
    axes = row_axes(len(shown), shown[0], 120) if axes is None else axes
    drawings = lay_out(axes, shown, options, VISIBLE_EDGE)
    for step, drawing in enumerate(drawings):
        going, coming = (np.flatnonzero(locate(end.splits, drawing.tree.splits) < 0) for end in (shown[-1], shown[0]))
        drawing.draw(dict.fromkeys(going.tolist(), BLUE) | dict.fromkeys(coming.tolist(), VERMILION))
        title(drawing.ax, {0: "start", steps: "end"}.get(step, f"{step / steps:.0%} of the way"), drawing.zoom)
    marks = _edge_marks(drawings, "only at the start", "only at the end")
    notes = [f"The path is {path.length:.4g} long.", *_folding_note(path.start, shown[0])]
    key(drawings, marks, notes + rooting_note(shown[0], options.outgroup))
    return list(axes)


def _listed(outgroup: Outgroup) -> Sequence[str]:
    return [outgroup] if isinstance(outgroup, str) else outgroup or []


def _folding_note(whole: Tree, shown: Tree) -> list[str]:
    return ["A name with +n stands for n more taxa, in a clade that is the same in all."] * (whole.taxa != shown.taxa)


def _edge_marks(drawings: Sequence[Drawing], blue: str, vermilion: str) -> list[tuple[Artist, str]]:
    """The key to those of the two colours of edges that were used."""
    return [
        (Line2D([], [], color=colour, linewidth=3 * drawings[0].zoom, marker="o", markersize=5, alpha=0.85), label)
        for colour, label in ((BLUE, blue), (VERMILION, vermilion))
        if any(colour in drawing.colours.values() for drawing in drawings)
    ]
