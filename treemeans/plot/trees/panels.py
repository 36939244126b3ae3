"""Axes as large as trees need, and trees laid out on them alike."""

import math
from collections.abc import Sequence
from typing import TypeVar
from weakref import WeakSet

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from treemeans.errors import InputError
from treemeans.plot.canvas import OVERFLOWING, PAGE_WIDTH, figure_of, new_figure, points_across, zoom_of
from treemeans.plot.inputs import drawn_root, length_unit_of, timeline_of, tip_names
from treemeans.plot.labels import text_width
from treemeans.plot.options import PlotOptions
from treemeans.plot.trees.ages import chosen_axis
from treemeans.plot.trees.circular import Circular, natural_side
from treemeans.plot.trees.drawing import Drawing
from treemeans.plot.trees.phylogram import AXIS_FOOT, FOOT, Phylogram, natural_height
from treemeans.plot.trees.sheet import STRIP
from treemeans.plot.trees.stretching import WORTH_CUTTING, Stretch, hard_to_read, slide_root, usual_length
from treemeans.trees.tree import Tree

Layout = TypeVar("Layout", bound=Drawing)

# Points above the axes for a title.
HEAD = 26
# Dots take at most this share of the way from the root to any tip.
MOST_DOTTED = 0.62
# The figures that were made here, which may therefore be made taller for their keys.
_OWN = WeakSet[Figure]()
_PLAIN = PlotOptions()


def row_axes(
    count: int,
    model: Tree,
    breadth: float,
    head: float = HEAD,
    options: PlotOptions = _PLAIN,
    tallest: float = math.inf,
) -> list[Axes]:
    """New axes side by side, each with its names and at least `breadth` points for edges, and no taller than asked."""
    taxa = len(model.taxa)
    names = max(map(text_width, tip_names(model.taxa, options))) * min(10, 0.8 * natural_height(taxa) / taxa)
    # Deeper trees need more breadth, but one tree alone gets none that would make a page shrink its names.
    roomy = min(breadth * (1 + taxa / 120), PAGE_WIDTH - names - 32) if count == 1 else breadth * min(1 + taxa / 300, 2)
    width = max(max(roomy, breadth) + names + 20, 175, 500 / count)
    foot = AXIS_FOOT + 3 * STRIP * bool(timeline_of([model], options).ma) if model.nodes.dated else FOOT
    return _side_by_side(count, width, min(natural_height(taxa), tallest) + foot * zoom_of(count * width) - FOOT, head)


def fan_axes(count: int, model: Tree, head: float, options: PlotOptions) -> list[Axes]:
    """New axes side by side, for fans."""
    side = natural_side(tip_names(model.taxa, options))
    return _side_by_side(count, side, side, head)


def _side_by_side(count: int, width: float, height: float, head: float) -> list[Axes]:
    across, down = count * width + 12, height + head * zoom_of(count * width)
    _OWN.add(figure := new_figure(across / 72, down / 72, "none"))
    return [figure.add_axes(((6 + k * width) / across, 0, width / across, height / down)) for k in range(count)]


def make_room_below(ax: Axes, points: float) -> None:
    """Add so many points at the foot of the figure, or have the caller's own figure saved with them."""
    if (figure := figure_of(ax)) in _OWN:
        width, before = figure.get_size_inches()
        after = before + points / 72
        for one in figure.axes:
            left, bottom, across, height = one.get_position().bounds
            one.set_position((left, (bottom * before + points / 72) / after, across, height * before / after))
        figure.set_size_inches(width, after)
    elif 72 * ax.bbox.y0 / figure.dpi < points:
        OVERFLOWING.add(figure)


def strip_zoom(axes: Sequence[Axes]) -> float:
    """How much larger than usual the titles and the key of trees on these axes are."""
    return zoom_of(sum(points_across(ax)[0] for ax in axes))


def lay_out(axes: Sequence[Axes], trees: Sequence[Tree], options: PlotOptions, least: float) -> list[Phylogram]:
    """`laid_out` in rows."""
    return laid_out(Phylogram, axes, trees, options, least)


def laid_out(
    layout: type[Layout], axes: Sequence[Axes], trees: Sequence[Tree], options: PlotOptions, least: float
) -> list[Layout]:
    """All at one scale, and with the first one's root and order of taxa where they allow it.

    Short edges are extended to `least` points if that is asked for, or if they are hard to read. With 0, never.
    """
    if len(axes) != len(trees):
        raise InputError(f"there are {len(axes)} axes for {len(trees)} trees")
    outgroup, midpoint = options.outgroup, drawn_root(trees[0], options).midpoint
    drawings = [first := layout(axes[0], trees[0], options, outgroup, midpoint)]
    side = first.outgroup if (outgroup or midpoint) and len(first.leaves) > 1 else []
    for ax, other in zip(axes[1:], trees[1:], strict=True):
        try:
            drawings.append(layout(ax, other, options, side, midpoint, first.ranks))
        except InputError:
            drawings.append(layout(ax, other, options, side[-1], midpoint, first.ranks))
    asked, unit = timeline_of(trees, options), length_unit_of(trees, options.length_unit)
    for drawing in drawings:
        drawing.zoom, drawing.unit = strip_zoom(axes), unit
        if drawing.span:
            drawing.timeline = chosen_axis(drawing.timeline, asked, drawing.table, drawing.level, options)
        drawing.fit()
    # Times, other lengths and the steps of cladograms have nothing in common.
    for kind in {(bool(drawing.span), drawing.cladogram) for drawing in drawings}:
        alike = [drawing for drawing in drawings if (bool(drawing.span), drawing.cladogram) == kind]
        _share_scale(alike, Stretch())
        if not least or any(kind) or options.to_scale or any(drawing.level for drawing in alike):
            continue
        if options.lengthen or any(hard_to_read(drawing.nodes, drawing.scale, least) for drawing in alike):
            usual = math.inf if options.lengthen else _cut_long_edges(alike)
            _share_scale(alike, Stretch(min(least, *map(_affordable, alike)), usual))
    return drawings


def _share_scale(drawings: Sequence[Drawing], stretch: Stretch) -> float:
    for drawing in drawings:
        drawing.stretch = stretch
    scale = min(drawing.largest_scale() for drawing in drawings)
    for drawing in drawings:
        drawing.scale = scale
    return scale


def _cut_long_edges(drawings: Sequence[Drawing]) -> float:
    """Return the usual length of `Stretch`, which is infinite if cutting would leave the others little longer."""
    usual, before = max(usual_length(drawing.nodes) for drawing in drawings), drawings[0].scale
    at_the_roots = {child: child.length for drawing in drawings for child in drawing.root.children}
    for drawing in drawings:
        slide_root(drawing.root, usual)
    if _share_scale(drawings, Stretch(0.0, usual)) >= WORTH_CUTTING * before:
        return usual
    for child, length in at_the_roots.items():
        child.length = length
    return math.inf


def _affordable(drawing: Drawing) -> float:
    """The most points to which each internal edge can be extended."""
    levels = Stretch(1.0).along(drawing.nodes, 0.0)
    return min(MOST_DOTTED * room / max(levels[leaf], 1) for leaf, room in drawing.room.items())


def layout_of(fan: bool) -> type[Drawing]:
    """The class that draws a fan, or else rows."""
    return Circular if fan else Phylogram
