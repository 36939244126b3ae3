"""Many trees over one another, with their summary on top."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from treemeans import centres
from treemeans.arrays import Flags, Floats, Ints
from treemeans.errors import InputError, option
from treemeans.io.reader import Trees, as_sample
from treemeans.options import Outgroup
from treemeans.plot import budget
from treemeans.plot.canvas import figure_of
from treemeans.plot.charts.cloud import places, shade
from treemeans.plot.charts.cloud.order import tip_order
from treemeans.plot.charts.cloud.stack import Stack
from treemeans.plot.charts.islands import Colouring, colouring_of
from treemeans.plot.inputs import TreeLike, as_trees, options_of
from treemeans.plot.labels import Box
from treemeans.plot.options import OF_TIME, PlotOptions
from treemeans.plot.palette import BLUE, GREY, INK
from treemeans.plot.timeline import Date
from treemeans.plot.tip_labels import TipLabels
from treemeans.plot.trees.ages import with_known_ages
from treemeans.plot.trees.keys import geology_note, key
from treemeans.plot.trees.panels import lay_out, row_axes
from treemeans.plot.trees.phylogram import CLEARANCE, MARGIN, Phylogram
from treemeans.stats.divisions.results import Division, Islands
from treemeans.stats.rogue_taxa.runs import drawn
from treemeans.summaries.dating.ages import date, ready_to_date
from treemeans.trees.sample import Sample, forest_of
from treemeans.trees.time.clocks import LEVEL, in_time, sign_of_dates
from treemeans.trees.tree import Tree, trusted_tree, with_nodes
from treemeans.trees.weights import shares_of
from treemeans.wording import counted

# The least points across for the trees, beside their names.
BREADTH = 420
# The points of height beyond which the rows close up, and the closest rows whose names can still be read.
TALL, CLOSEST_ROWS = 1800, 5.5
# Pixels to a point, which is 216 to the inch; and the most pixels of a large picture.
FINENESS, MOST_PIXELS = 3.0, 2_500_000
# But a row with a name has this many pixels, or its lines would run into those of the next.
ROW_PIXELS = 7
# A few very tall trees would squeeze the rest. So the picture ends this far beyond the height of this share of them.
HEADROOM, USUAL = 1.2, 0.95
# To scale, trees are a smear if the upper quartile of their heights is this many times the lower. And they are one line
# if their median internal edge is under this share of that height.
UNLIKE_HEIGHTS, SHORTEST_SEEN = 1.3, 0.005
OF_AN_ISLAND = "mean of island 1"


def cloud(
    sample: Trees,
    *,
    summary: TreeLike | None = None,
    islands: Islands | Division | None = None,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    cladogram: bool = False,
    to_scale: bool = False,
    labels: TipLabels = None,
    italic: bool = False,
    offset: float = 0.0,
    youngest: Date | None = None,
    time_unit: str | None = None,
    time_axis: str | None = None,
    length_unit: str | None = None,
    full: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The trees over one another, as DensiTree draws them: darker where more of their weight agrees.

    The tips are in an order that gives the summary no crossings, and the other trees few. Dated trees are aligned on
    their tips' dates. Unrooted trees are each rooted as near as they allow to where the summary is. Trees whose lengths
    would make a smear, as those of genes do, are drawn as cladograms, and the picture says so.

    Parameters
    ----------
    sample
        The trees, which may lack taxa.
    summary
        The tree to draw on top. By default the mean, of the largest island if there are any.
        It gets the sample's ages, if that is dated.
    islands
        What `treemeans.stats.islands` returns, or one of its divisions, to colour the trees by.
    outgroup, midpoint, cladogram, labels, italic, youngest, time_unit, time_axis, length_unit, ax
        As for `tree`.
    to_scale
        Keep the lengths, however unlike they are.
    offset
        As for `treemeans.dated`.
    full
        Draw every tree whole, and every name. By default some trees stand for a very large sample, a few that are far
        taller than the others are cut off, and over 1,000 taxa have no names.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If the summary or the islands are not of this sample, or an option does not fit the trees.
    """
    options = options_of(locals())
    trees, dated = as_drawn(as_sample(sample, missing=True), options)
    colouring = colouring_of(islands, len(trees))
    if summary is None:
        own, name = to_sum_up(trees, colouring)
        shown: Tree = centres.mean(own).point
    else:
        shown, name = as_trees([summary], trees)[0], "summary"
    return draw_cloud(trees, shown, name, replace(options, dated=dated), colouring, ax)


def to_sum_up(sample: Sample, colouring: Colouring | None) -> tuple[Sample, str]:
    """The trees whose mean goes on top, and what to call that. That of two islands would lie on neither."""
    if colouring and (largest := sample[colouring.labels == 1]).taxa == sample.taxa:
        return largest, OF_AN_ISLAND
    return sample, "mean"


def as_drawn(sample: Sample, options: PlotOptions) -> tuple[Sample, bool]:
    """The sample, in units of time if it is to have a time axis, and whether it is."""
    asked = [name for name in OF_TIME if getattr(options, name) not in (None, 0)]
    if asked and options.cladogram:
        raise InputError(f"a cladogram has no time axis: leave out {option(asked[0])} or {option('cladogram', True)}")
    if options.cladogram:
        return sample, False
    if options.dated or asked:
        options.require_own()
        return in_time(sample) if sample.present is not None and sample.rooted else ready_to_date(sample), True
    dated = not options.moves and not options.length_unit and bool(sign_of_dates(sample))
    return in_time(sample) if dated else sample, dated


def draw_cloud(
    sample: Sample, summary: Tree, name: str, options: PlotOptions, colouring: Colouring | None, ax: Axes | None = None
) -> Axes:
    """The picture of `cloud`, from a sample and options that are `as_drawn`. `name` is what to call the summary."""
    if options.dated and sample.present is None:
        # An island's clades have their ages in its own trees. In the others, their common ancestors are far older.
        own = to_sum_up(sample, colouring)[0] if name == OF_AN_ISLAND else sample
        summary = date(summary, own, offset=options.offset, youngest=options.youngest)
    else:
        # Ages that it came with are of no use without a time axis, and with one it gets the sample's.
        summary = trusted_tree(summary.taxa, summary.rooted, summary.splits, summary.lengths, summary.pendants)
        summary = with_known_ages(with_nodes(summary, summary.nodes), dated=True) if options.dated else summary
    ax = ax or _axes(summary, options)
    # The picture of one tree lends its root, its names, its axis and its key.
    [frame] = lay_out([ax], [summary], replace(options, cladogram=False, to_scale=True), 0)
    frame.intervals, frame.polytomies = {}, []
    rows, weights = drawn(shares_of(sample), len(sample) if options.full else budget.trees_in_a_cloud(sample))
    stack, weights = Stack.of(forest_of(sample), rows), np.append(weights, 0)
    if not sample.rooted or options.moves:
        stack = stack.rooted_like(frame.root)
    stack = stack.with_tree(frame.nodes)
    notes = [] if options.dated else _choose_scale(stack, weights, sample, frame, options)
    order = tip_order(stack, weights, frame.root)
    x, right, cut = _across(stack, weights, sample, frame, options)
    y = frame.top - (places.heights(stack, weights, order) + 0.5) * frame.row
    ax.set(xlim=(0, frame.width), ylim=(0, frame.height))
    ax.set_axis_off()

    edges = np.flatnonzero(stack.parents >= 0)
    lines = np.column_stack([x[stack.parents[edges]], y[stack.parents[edges]], x[edges], y[edges]])
    trees, box = stack.tree[edges], (MARGIN, right, frame.top - len(order) * frame.row, frame.top)
    groups = colouring.take(rows).groups() if colouring else [("sampled trees", np.ones(len(rows), np.bool_), BLUE)]
    sampled = trees < len(rows)
    count = _draw_trees(
        ax,
        lines[sampled],
        trees[sampled],
        weights[:-1],
        groups,
        box,
        ROW_PIXELS / frame.row * bool(frame.font),
        options.full,
    )
    keys = {colour: text for text, _, colour in groups} | ({GREY: "several islands, or none"} if colouring else {})
    entries: list[tuple[Artist, str]] = [(Line2D([], [], color=one, linewidth=3), text) for one, text in keys.items()]
    entries.append((_draw_summary(frame, lines[~sampled], x[-len(frame.nodes) :], y[-len(frame.nodes) :], right), name))

    said = [f"{counted(count, 'tree')}: darker where more of them agree."]
    if count < np.count_nonzero(shares_of(sample)):
        said.append(f"They stand for all {len(sample):,}, which {option('full', True)} draws.")
    if cut:
        tallest = f"tallest {cut:.0%}" if cut >= 0.01 else "few tallest"
        said.append(f"The {tallest} are cut off, unless you give {option('full', True)}.")
    if not frame.font and not options.full:
        notes.append(f"For a picture that is tall enough for all the names, give {option('full', True)}.")
    if not sample.rooted:
        root = "outgroup" if options.outgroup else f"midpoint of the {name}"
        said.append(f"The trees are unrooted, and all drawn from the {root}.")
    if options.dated and sample.present is not None:
        said.append(f"As the trees lack taxa, the ages of the {name} are rough.")
    key(
        [frame],
        entries,
        list(filter(None, [*said, colouring and colouring.note, *notes, *geology_note(frame, options)])),
    )
    return ax


def _axes(summary: Tree, options: PlotOptions) -> Axes:
    """A large tree gets closer rows than it would by itself, in which slanting lines would all be nearly upright."""
    [ax], taxa = row_axes(1, summary, BREADTH, 10, options), len(summary.taxa)
    named = options.full or taxa <= budget.MOST_NAMED_IN_A_CLOUD
    figure, most = figure_of(ax), max(TALL, CLOSEST_ROWS * taxa * named) / 72
    figure.set_figheight(min(figure.get_figheight(), most))
    return ax


def _choose_scale(stack: Stack, weights: Floats, sample: Sample, frame: Phylogram, options: PlotOptions) -> list[str]:
    """Make the picture a cladogram if that is asked for or would be clearer, and return what to say of it."""
    tallest, inner = _tallest(stack, stack.depths)[:-1], stack.lengths[(stack.taxon < 0) & (stack.parents >= 0)]
    low, middle, high = (_quantile(tallest, weights[:-1], share) for share in (0.25, 0.5, 0.75))
    pendants = sample.pendants if sample.present is None else sample.pendants[sample.present]
    # Trees with no lengths are read with lengths of 1.
    unmeasured = (sample.lengths == 1).all() and (pendants == 1).all()
    frame.cladogram = bool(options.cladogram or unmeasured or not tallest.any())
    if frame.cladogram or options.to_scale or options.length_unit:
        return []
    unlike, short = high > UNLIKE_HEIGHTS * low, len(inner) and np.median(inner) < SHORTEST_SEEN * middle
    frame.cladogram = bool(unlike or short)
    cause = "The trees differ too much in size" if unlike else "Most branches are too short"
    return [f"{cause} to be drawn to scale, unless you give {option('to_scale', True)}."] * frame.cladogram


def _across(
    stack: Stack, weights: Floats, sample: Sample, frame: Phylogram, options: PlotOptions
) -> tuple[Floats, float, float]:
    """Each node's place in points, where the trees end, and the share of them that is cut off. Sets the scale."""
    from_tips = options.dated or frame.cladogram
    values = (
        places.ages(stack, weights, sample) if options.dated else places.steps(stack) if from_tips else stack.depths
    )
    tallest = _tallest(stack, values)
    usual = math.inf if options.full else HEADROOM * _quantile(tallest, weights, USUAL)
    reach = max(min(tallest.max(), usual), tallest[-1]) or 1.0
    # A tip of uncertain date can be younger than the youngest mean age.
    least = min(float(values.min()), 0.0) if values.min() < -LEVEL * reach else 0.0
    right = max(frame.width - CLEARANCE - max(frame.widths.values()), 2 * MARGIN)
    frame.scale, frame.span = (right - MARGIN) / (reach - least), (reach - least) * options.dated
    if options.dated:
        frame.level = bool(np.ptp(values[stack.taxon >= 0]) <= 2 * LEVEL * reach)
        frame.timeline = frame.timeline._replace(offset=options.offset, end=options.offset + least)
    x = MARGIN + frame.scale * (reach - values if from_tips else values)
    return x, right, float(weights[tallest > reach].sum())


def _tallest(stack: Stack, values: Floats) -> Floats:
    """The greatest value in each tree."""
    tallest = np.zeros(stack.tree.max() + 1)
    np.maximum.at(tallest, stack.tree, values)
    return tallest


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def _draw_trees(
    ax: Axes,
    lines: Floats,
    trees: Ints,
    weights: Floats,
    groups: list[tuple[str, Flags, str]],
    box: Box,
    least_fineness: float,
    full: bool,
) -> int:
    """Shade the `box` of left, right, bottom and top by the lines of some `trees`, and return how many were drawn."""
    left, right, bottom, top = box
    fineness = min(FINENESS, max(math.sqrt(MOST_PIXELS / ((right - left) * (top - bottom))), least_fineness))
    # Lines have a width, so the image reaches a little beyond their ends.
    left, right = left - 1, right + 1
    width, height = math.ceil(fineness * (right - left)), math.ceil(fineness * (top - bottom))
    lines = (lines - (left, bottom) * 2) * ((width / (right - left), height / (top - bottom)) * 2) - 0.5
    work = float(np.minimum(shade.steps_of(lines), max(width, height)).sum())
    if work > budget.CLOUD_STEPS and not full:
        rows, shares = drawn(weights, max(int(len(weights) * budget.CLOUD_STEPS / work), budget.FEWEST_IN_A_CLOUD))
        weights = np.bincount(rows, shares, len(weights)).astype(np.float64)
    chosen = ((own & (weights > 0))[trees] for _, own, _ in groups)
    layers = [shade.density(lines[own], weights[trees[own]], width, height) for own in chosen]
    image = shade.Shade(ax, origin="lower", extent=(left, right, bottom, top), zorder=1, interpolation="none")
    totals = [1.0 if colour == GREY else float(weights[own].sum()) or 1.0 for _, own, colour in groups]
    image.set_data(shade.shaded(layers, [colour for *_, colour in groups], totals))
    ax.add_image(image)
    return int(np.count_nonzero(weights))


def _draw_summary(frame: Phylogram, lines: Floats, x: Floats, y: Floats, right: float) -> Line2D:
    """The summary from its lines and the places of its nodes, with the names and the scale. Returns its mark."""
    weight, ax = float(np.clip(frame.row / 11, 0.5, 1.1)), frame.ax
    style: dict[str, Any] = {"colors": INK, "linewidths": weight, "capstyle": "round", "zorder": 2}
    ax.add_collection(LineCollection(list(lines.reshape(-1, 2, 2)), **style), autolim=False)
    tips = [(node, a, b) for node, a, b in zip(frame.nodes, x.tolist(), y.tolist(), strict=True) if not node.children]
    if frame.font:
        leaders = [[(a + 2, b), (right, b)] for _, a, b in tips if a + 6 < right]
        style = {"colors": GREY, "linewidths": 0.4, "linestyles": (0, (1, 4)), "zorder": 0.8}
        ax.add_collection(LineCollection(leaders, **style), autolim=False)
        for leaf, _, row in tips:
            frame.write_name(leaf, right + 3, row)
    frame.draw_scale()
    return Line2D([], [], color=INK, linewidth=1)
