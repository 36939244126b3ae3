"""Trees side by side: centres, and the trees along a geodesic."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from treemeans.errors import InputError, require_whole
from treemeans.io.reader import Trees, as_sample
from treemeans.options import Outgroup
from treemeans.plot.canvas import shorten, title
from treemeans.plot.inputs import TreeLike, as_trees, fitted, named, options_of, tip_names
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import BLUE, VERMILION
from treemeans.plot.timeline import Date
from treemeans.plot.tip_labels import TipLabels
from treemeans.plot.trees.ages import with_known_ages
from treemeans.plot.trees.drawing import Drawing
from treemeans.plot.trees.dressing import dress, least_edge, reads_columns, with_asked_columns
from treemeans.plot.trees.folding import MOST_UNFOLDED, fold
from treemeans.plot.trees.keys import Entry, dating_note, geology_note, rooting_note
from treemeans.plot.trees.panels import HEAD, fan_axes, laid_out, layout_of, row_axes
from treemeans.spaces.orthants.trees import TreeGeodesic
from treemeans.trees.sample import Sample
from treemeans.trees.splits import locate
from treemeans.trees.tree import Tree
from treemeans.wording import counted

# The points for each tip of a picture that is too large to be given names.
NAMELESS_ROW = 0.8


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
    time_axis: str | None = None,
    offset: float = 0.0,
    length_unit: str | None = None,
    layout: str | None = None,
    cladogram: bool = False,
    colour_by: str | None = None,
    pies: bool = False,
    labels: TipLabels = None,
    italic: bool = False,
    hide_support_below: float = 0.0,
    node_numbers: bool | Collection[int] = False,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Named trees side by side at one scale, with the splits that they do not all have marked.

    Above 100 taxa, each small clade on which all the trees agree is folded into one leaf, unless they are dated
    or have colours, pies, support or numbers.

    Parameters
    ----------
    trees
        Trees or results, by name. The first is the reference.
    sample
        The trees that they sum up, for support, pies and traits. A note says if those are dated and they are not.
    outgroup, midpoint, lengthen, to_scale, youngest, time_unit, time_axis, offset, length_unit
        As for `tree`.
    layout, cladogram, colour_by, pies, labels, italic, hide_support_below, node_numbers
        As for `tree`. Support is shown only if it has a threshold.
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
    options = options_of(locals())
    given = as_trees(list(named(trees, "trees", "{'mean': result}").values()))
    whole = None if sample is None else as_sample(sample, missing=True)
    return draw_centres(dict(zip(trees, given, strict=True)), options, whole, axes)


def draw_centres(
    trees: Mapping[str, Tree],
    options: PlotOptions,
    sample: Sample | None,
    axes: Sequence[Axes] | None = None,
    most_names: float = math.inf,
) -> list[Axes]:
    """The picture of `centres`. One that would have more than `most_names` in all is made small, and has none."""
    whole, names = list(trees.values()), [shorten(str(name), 24) for name in trees]
    options = fitted(options, whole[0], sample)
    drawings = _panels(whole, options, sample, axes, 150, HEAD + 14, most_names)
    colours, kind = [], "clade" if whole[0].rooted else "split"
    for name, drawing, original in zip(names, drawings, whole, strict=True):
        present = np.array([locate(other.tree.splits, drawing.tree.splits) >= 0 for other in drawings])
        differing = np.flatnonzero(~present.all(axis=0)).tolist()
        colours.append({split: BLUE if present[0, split] else VERMILION for split in differing})
        edges, gained = len(original.lengths), int((~present[0]).sum())
        lost = len(whole[0].lengths) - (edges - gained)
        against = f": {gained} new, {lost} lost" if gained or lost else ": the same"
        title(drawing.ax, f"{name}\n{counted(edges, kind)}" + against * (drawing is not drawings[0]), drawing.zoom)
    marks = _edge_marks(drawings, colours, f"in the {names[0]}, but not in all", f"not in the {names[0]}")
    notes = _notes(whole[0], drawings, options) + dating_note(whole, sample) * (not options.cladogram)
    notes += _names_note(drawings, most_names, "centres")
    dress(drawings, options, sample, notes, standing_out=colours, marks=marks)
    return [drawing.ax for drawing in drawings]


def geodesic(
    path: TreeGeodesic,
    *,
    steps: int = 4,
    sample: Trees | None = None,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    lengthen: bool = False,
    to_scale: bool = False,
    length_unit: str | None = None,
    layout: str | None = None,
    cladogram: bool = False,
    colour_by: str | None = None,
    pies: bool = False,
    labels: TipLabels = None,
    italic: bool = False,
    hide_support_below: float = 0.0,
    node_numbers: bool | Collection[int] = False,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Evenly spaced trees of a geodesic, with the edges that go and come marked.

    Parameters
    ----------
    path
        What `treemeans.geodesic` returns for two trees.
    steps
        There is one tree more than this.
    sample
        Trees that give those on the path their support, pies and traits.
    outgroup, midpoint, lengthen, to_scale, length_unit
        As for `tree`.
    layout, cladogram, colour_by, pies, labels, italic, hide_support_below, node_numbers
        As for `tree`. Support is shown only if it has a threshold.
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
    options = options_of(locals())
    return draw_geodesic(path, options, axes, None if sample is None else as_sample(sample, missing=True))


def draw_geodesic(
    path: TreeGeodesic,
    options: PlotOptions,
    axes: Sequence[Axes] | None = None,
    sample: Sample | None = None,
    most_names: float = math.inf,
) -> list[Axes]:
    """The picture of `geodesic`, with `most_names` as for `draw_centres`."""
    steps, colours = options.steps, []
    drawings = _panels(
        [path.at(step / steps) for step in range(steps + 1)], options, sample, axes, 120, HEAD, most_names
    )
    ends = drawings[-1].tree, drawings[0].tree
    for step, drawing in enumerate(drawings):
        going, coming = (np.flatnonzero(locate(end.splits, drawing.tree.splits) < 0) for end in ends)
        colours.append(dict.fromkeys(going.tolist(), BLUE) | dict.fromkeys(coming.tolist(), VERMILION))
        title(drawing.ax, {0: "start", steps: "end"}.get(step, f"{step / steps:.0%} of the way"), drawing.zoom)
    marks = _edge_marks(drawings, colours, "only in the first tree", "only in the last tree")
    notes = [f"The shortest path between the two trees. Its length, their BHV distance, is {path.length:.4g}."]
    dress(
        drawings,
        options,
        sample,
        notes + _notes(path.start, drawings, options) + _names_note(drawings, most_names, "geodesic"),
        standing_out=colours,
        marks=marks,
    )
    return [drawing.ax for drawing in drawings]


def _panels(
    trees: Sequence[Tree],
    options: PlotOptions,
    sample: Sample | None,
    axes: Sequence[Axes] | None,
    breadth: float,
    head: float,
    most_names: float,
) -> list[Drawing]:
    """The trees laid out on `axes`, or on new ones. They are folded, unless they need all their nodes."""
    shown = [with_asked_columns(with_known_ages(one), sample, options) for one in trees]
    if (dated := any(one.nodes.dated for one in shown)) or reads_columns(options):
        breadth = max(breadth, 300 if options.pies or options.node_numbers or options.time_unit else 220)
    elif len(trees[0].taxa) > MOST_UNFOLDED:
        names = dict(zip(trees[0].taxa, tip_names(trees[0].taxa, options), strict=True))
        shown, counts = fold(shown, [options.outgroup] if isinstance(options.outgroup, str) else options.outgroup or [])
        options = replace(options, labels={one: names[one] + f" +{more}" * bool(more) for one, more in counts.items()})
    model = next(one for one in shown if one.nodes.dated == dated)
    if (fan := options.layout == "fan") and axes is None:
        axes = fan_axes(len(shown), model, head, options)
    tallest = NAMELESS_ROW * len(model.taxa) if len(shown) * len(model.taxa) > most_names else math.inf
    axes = row_axes(len(shown), model, breadth, head, options, tallest) if axes is None else axes
    # With no sample, trees that have the same tips at the same dates show that their lengths are times.
    timed = Sample.from_trees(trees) if sample is None and len(trees) > 1 else sample
    least = least_edge(options, timed, bool(options.hide_support_below) and not fan)
    return laid_out(layout_of(fan), axes, shown, options, least)


def _notes(whole: Tree, drawings: Sequence[Drawing], options: PlotOptions) -> list[str]:
    folded = ["A name with +n stands for n more taxa, in a clade that is the same in all."]
    shared = ["All panels have the same scale."] * (len({(one.scale, one.cladogram) for one in drawings}) == 1)
    notes = shared * (len(drawings) > 1 and not drawings[0].cladogram) + folded * (
        whole.taxa != drawings[0].tree.taxa and drawings[0].font > 0
    )
    return notes + rooting_note(whole, options.outgroup) + geology_note(drawings[0], options)


def _names_note(drawings: Sequence[Drawing], most_names: float, kind: str) -> list[str]:
    left_out = not drawings[0].font and len(drawings) * len(drawings[0].leaves) > most_names
    return [f"With names, and far taller: treemeans plot {kind} --full."] * left_out


def _edge_marks(drawings: Sequence[Drawing], used: Sequence[Mapping[int, str]], blue: str, red: str) -> list[Entry]:
    """The key to those of the two colours of edges that were used."""
    zoom, pale = drawings[0].zoom, drawings[0].coloured
    style: dict[str, Any] = {"linewidth": 3 * zoom, "marker": "o", "markersize": 5, "alpha": 0.85}
    return [
        (
            Line2D(
                [],
                [],
                color=colour,
                **({"linewidth": 7 * zoom, "alpha": 0.3, "solid_capstyle": "butt"} if pale else style),
            ),
            label,
        )
        for colour, label in ((BLUE, blue), (VERMILION, red))
        if any(colour in own.values() for own in used)
    ]
