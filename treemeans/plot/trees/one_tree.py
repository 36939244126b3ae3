"""The picture of one tree, with its support."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from matplotlib.axes import Axes

from treemeans.io.reader import Trees, as_sample
from treemeans.options import Outgroup
from treemeans.plot.inputs import TreeLike, as_trees, fitted, options_of
from treemeans.plot.options import PlotOptions
from treemeans.plot.timeline import Date
from treemeans.plot.tip_labels import TipLabels
from treemeans.plot.trees.ages import with_known_ages, youngest_by_names
from treemeans.plot.trees.dressing import dress, least_edge, with_asked_columns
from treemeans.plot.trees.figures import support_shown
from treemeans.plot.trees.keys import dating_note, geology_note, rooting_note
from treemeans.plot.trees.panels import fan_axes, laid_out, layout_of, row_axes
from treemeans.summaries.annotators import annotate
from treemeans.summaries.edges.support import shares_column
from treemeans.summaries.job import Request
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree, own_nodes, with_nodes
from treemeans.trees.written import with_figures

# A larger tree is drawn as a fan, unless a layout is asked for. In rows it would be over three pages tall.
MOST_IN_ROWS = 200


class Resampled(Protocol):
    """A `treemeans.stats.Bootstrap`. To import that would make every picture of a tree wait for the statistics."""

    @property
    def support(self) -> Mapping[frozenset[str], float]:
        """The share of the means that have each split."""


def tree(
    tree: TreeLike,
    *,
    support: Trees | None = None,
    bootstrap: Resampled | Mapping[frozenset[str], float] | None = None,
    show: str | Sequence[str] | None = None,
    colour_by: str | None = None,
    pies: bool = False,
    cladogram: bool = False,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    layout: str | None = None,
    lengthen: bool = False,
    to_scale: bool = False,
    youngest: Date | None = None,
    time_unit: str | None = None,
    time_axis: str | None = None,
    offset: float = 0.0,
    length_unit: str | None = None,
    labels: TipLabels = None,
    italic: bool = False,
    hide_support_below: float = 0.0,
    node_numbers: bool | Collection[int] = False,
    ax: Axes | None = None,
) -> Axes:
    """A tree, with its polytomies marked and numbered as `treemeans.stats.stickiness` lists them.

    A tree whose nodes have ages gets a time axis, and a bar for the interval of each age. It is always to scale. In
    another, if many branches are too short to see, the longest are cut and the short extended, with a note.

    Parameters
    ----------
    tree
        A tree, or a solver's `Result`.
    support
        Label each edge with the percentage of this sample that has it: where taxa are missing, of the trees that bear
        on it. A dated tree knows its own.
    bootstrap
        Label each edge with the percentage of these means too: a `treemeans.stats.Bootstrap`, or its `support`.
    show
        The columns of the tree's `nodes` to write beside its edges. By default its labels, or its support.
    colour_by
        A column of numbers or of states, such as a rate or a host, by which to colour the edges. An interval colours
        them by its width. A node whose state is uncertain gets a pie.
    pies
        Show at each node the shares of the trees with the edge, with its commonest rival, with another conflict, and
        with neither. This needs `support`, or a tree that has concordance factors or ASTRAL's quartet shares.
    cladogram
        Set all tips level, and show no lengths. A tree that has none is always drawn so.
    outgroup, midpoint
        Where to draw the root. By default an unrooted tree is drawn from its midpoint.
    layout
        "rectangular" or "fan". By default a fan above 200 taxa. A fan has marks for low support, not numbers.
    lengthen
        Extend short internal edges by dots, even if they are few. That moves the nodes below them, so it is never
        done to a dated or ultrametric tree.
    to_scale
        Draw every edge at its true length, with no dots, breaks or rings.
    youngest
        For a dated tree whose ages are in years: the date of its youngest tip, which makes the axis a calendar. A
        `datetime.date`, text such as "2009-12-25", or a decimal year.
    time_unit
        For a dated tree with no calendar: the unit of its ages, for the title of the axis. With "Ma", "ka" or "Ga", the
        axis shows the geological time scale, if the tips are level or there is an offset.
    time_axis
        "ages", "calendar" or "geological". By default a calendar if the dates in the tips' names fit their ages.
    offset
        The age of the youngest tip, for a dated tree that does not have it already.
    length_unit
        For any other tree: the unit of its lengths, such as "substitutions per site", for the scale bar.
    labels
        What to write at the tips in place of their names: a dictionary, or a file of two columns.
    italic
        Set genera and epithets in italics, but not "sp.", "cf." or codes. The underscores of names become spaces.
    hide_support_below
        Show only support of at least this: a share such as 0.7, or a percentage such as 70.
    node_numbers
        Number the nodes as the tables do: True for all, or a list of the numbers to show.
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
    options = options_of(locals())
    sample = None if support is None else as_sample(support, missing=True)
    shares = bootstrap if bootstrap is None or isinstance(bootstrap, Mapping) else bootstrap.support
    shown = as_trees([tree], sample)[0]
    if sample is not None:
        shown = annotate(shown, sample, Request(bootstrap=shares, rivals=pies, discordance=pies))
    elif shares is not None:
        nodes = with_figures(shown, {"bootstrap": shares_column(shown, shares)})
        shown = with_nodes(shown, replace(nodes, label_columns=(*support_shown(nodes), "bootstrap")))
    return draw_tree(shown, options, sample, ax, [show] if isinstance(show, str) else show)


def draw_tree(
    shown: Tree,
    options: PlotOptions,
    sample: Sample | None = None,
    ax: Axes | None = None,
    show: Sequence[str] | None = None,
) -> Axes:
    """The picture of `tree`, from the columns of its nodes. A note says if it lacks the ages of its `sample`."""
    shown = with_known_ages(shown, options.dated or (sample is None and _is_in_time(shown, options)))
    shown, options = with_asked_columns(shown, sample, options), fitted(options, shown, sample)
    nodes = shown.nodes
    columns = support_shown(nodes) if show is None else {name: nodes[name] for name in show}
    # A fan has no room for a number at every node.
    rows = len(shown.taxa) <= MOST_IN_ROWS or options.lengthen or options.node_numbers is True
    if fan := options.layout == "fan" or not (options.layout or rows):
        ax = ax or fan_axes(1, shown, 0, options)[0]
    else:
        ax = ax or row_axes(1, shown, 560 if len(columns) > 1 or nodes.dated or options.pies else 400, 10, options)[0]
    least = least_edge(options, sample, 0 if fan else max(len(columns), 1))
    [drawing] = laid_out(layout_of(fan), [ax], [shown], options, least)
    notes = dating_note([shown], sample) * (not options.cladogram) + rooting_note(shown, options.outgroup)
    dress([drawing], options, sample, notes + geology_note(drawing, options), [columns], on_tips=show is not None)
    return ax


def _is_in_time(given: Tree, options: PlotOptions) -> bool:
    """Whether the options say that the lengths of a tree from a file are times, or the dates in its names show it."""
    if (nodes := own_nodes(given)) is None or nodes.dated or not given.rooted or options.moves or options.length_unit:
        return False
    return bool(options.offset or options.time_axis) or youngest_by_names(nodes) is not None
