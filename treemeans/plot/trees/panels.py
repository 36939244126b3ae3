"""Axes as large as trees need, and trees laid out on them alike."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes

from treemeans.errors import InputError
from treemeans.plot.canvas import PAGE_WIDTH, new_figure, points_across, short_names, zoom_of
from treemeans.plot.inputs import drawn_root, length_unit_of, timeline_of
from treemeans.plot.labels import text_width
from treemeans.plot.options import PlotOptions
from treemeans.plot.trees.circular import natural_side
from treemeans.plot.trees.drawing import Drawing
from treemeans.plot.trees.phylogram import FOOT, Phylogram, natural_height
from treemeans.trees.tree import Tree

# Points above the axes for a title, and below them for a key.
HEAD, KEY = 26, 44


def row_axes(count: int, model: Tree, breadth: float, head: float = HEAD) -> list[Axes]:
    """New axes side by side, each with its names and at least `breadth` points for edges."""
    taxa = len(model.taxa)
    names = max(map(text_width, short_names(model.taxa).values())) * min(10, 0.8 * natural_height(taxa) / taxa)
    # Deeper trees need more breadth, but one tree alone gets none that would make a page shrink its names.
    roomy = min(breadth * (1 + taxa / 120), PAGE_WIDTH - names - 32) if count == 1 else breadth * min(1 + taxa / 300, 2)
    width = max(max(roomy, breadth) + names + 20, 175, 500 / count)
    across = count * width + 12
    zoom = zoom_of(count * width)
    height, key = natural_height(taxa) + FOOT * (zoom - 1), KEY * zoom
    down = height + head * zoom + key
    figure = new_figure(across / 72, down / 72, "none")
    return [
        figure.add_axes(((6 + k * width) / across, key / down, width / across, height / down)) for k in range(count)
    ]


def fan_axes(model: Tree) -> Axes:
    """New axes for a fan."""
    side = natural_side(model)
    key = KEY * zoom_of(side)
    return new_figure(side / 72, (side + key) / 72, "none").add_axes((0, key / (side + key), 1, side / (side + key)))


def strip_zoom(axes: Sequence[Axes]) -> float:
    """How much larger than usual the titles and the key of trees on these axes are."""
    return zoom_of(sum(points_across(ax)[0] for ax in axes))


def lay_out(axes: Sequence[Axes], trees: Sequence[Tree], options: PlotOptions, least: float) -> list[Phylogram]:
    """All with the first one's root and order of taxa where they allow it, and at one scale if theirs are alike."""
    if len(axes) != len(trees):
        raise InputError(f"there are {len(axes)} axes for {len(trees)} trees")
    outgroup, midpoint = options.outgroup, drawn_root(trees[0], options).midpoint
    least = least if options.lengthen and not options.to_scale else 0
    zoom = strip_zoom(axes)
    laid = partial(Phylogram, midpoint=midpoint, least=least, zoom=zoom, cladogram=options.cladogram)
    drawings = [first := laid(axes[0], trees[0], outgroup)]
    side = first.outgroup if (outgroup or midpoint) and len(first.leaves) > 1 else []
    for ax, other in zip(axes[1:], trees[1:], strict=True):
        try:
            drawings.append(laid(ax, other, side, ranks=first.ranks))
        except InputError:
            drawings.append(laid(ax, other, side[-1], ranks=first.ranks))
    largest = max(drawing.scale for drawing in drawings)
    alike = [drawing for drawing in drawings if drawing.scale >= largest / 2]
    common = min(drawing.scale for drawing in alike)
    for drawing in alike:
        drawing.scale = common
    set_units(drawings, options)
    return drawings


def set_units(drawings: Sequence[Drawing], options: PlotOptions) -> None:
    """Tell the drawings how to label their axes and scale bars, and whether to ring short edges."""
    trees = [drawing.tree for drawing in drawings]
    times, unit = timeline_of(trees, options.youngest, options.time_unit), length_unit_of(trees, options.length_unit)
    for drawing in drawings:
        drawing.rings, drawing.unit = not options.to_scale, unit
        # Unless the options say otherwise, a tree that has dates gets a calendar.
        if times.youngest is not None or times.unit:
            drawing.timeline = drawing.timeline._replace(youngest=times.youngest, unit=times.unit)
