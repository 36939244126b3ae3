"""The picture of one tree, with its support."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from treemeans.io.reader import Trees, as_sample
from treemeans.options import Outgroup
from treemeans.plot.canvas import shorten
from treemeans.plot.inputs import TreeLike, as_trees, drawn_root
from treemeans.plot.options import PlotOptions
from treemeans.plot.timeline import Date
from treemeans.plot.trees.circular import Circular
from treemeans.plot.trees.figures import (
    SLICES,
    Paints,
    paints_of,
    pies_of,
    shares_in,
    support_shown,
    text_of,
    with_known_ages,
)
from treemeans.plot.trees.keys import dating_note, key, rooting_note
from treemeans.plot.trees.panels import fan_axes, lay_out, row_axes, set_units
from treemeans.summaries.annotators import annotate
from treemeans.summaries.edges.support import shares_column
from treemeans.summaries.job import Request
from treemeans.trees.node_table import LABEL, Column
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree, with_nodes
from treemeans.trees.written import with_figures

# In larger trees, edges that every tree has are left unlabelled.
MOST_FULLY_LABELLED = 60
# A larger tree is drawn as a fan, unless a layout is asked for. In rows it would be over three pages tall.
MOST_IN_ROWS = 200
# The points to which `lengthen` brings an edge: enough for a number beside it.
LABELLED_EDGE = 17
_MEANINGS = {LABEL: "the tree's own labels", "transfer": "transfer support", "pp1": "local posterior probability"}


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
    length_unit: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A tree to scale, with its polytomies marked and numbered as `treemeans.stats.stickiness` lists them.

    A tree whose nodes have ages gets a time axis, and a bar for the interval of each age.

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
        A column of numbers or of states, such as a rate or a host, by which to colour the edges.
    pies
        Show at each node the shares of the trees with the edge, with its commonest rival, with another conflict, and
        with neither. The tree must come from `treemeans.annotate`, unless there is `support`.
    cladogram
        Set all tips level, and show no lengths. A tree that has none is always drawn so.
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
    length_unit
        For any other tree: the unit of its lengths, such as "substitutions per site", for the scale bar.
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
    options = PlotOptions(
        outgroup,
        midpoint,
        layout=layout,
        colour_by=colour_by,
        pies=pies,
        cladogram=cladogram,
        lengthen=lengthen,
        to_scale=to_scale,
        youngest=youngest,
        time_unit=time_unit,
        length_unit=length_unit,
    )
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
    shown = with_known_ages(shown, options.dated)
    nodes, paints = shown.nodes, Paints({}, [])
    columns = support_shown(nodes) if show is None else {name: nodes[name] for name in show}
    notes = dating_note([shown], sample) * (not options.cladogram) + rooting_note(shown, options.outgroup)
    if options.colour_by:
        paints = paints_of(nodes, options.colour_by)
        notes.insert(0, f"Colours: {shorten(options.colour_by)}.")
    entries: list[tuple[Artist, str]] = [(Line2D([], [], color=one, linewidth=3), text) for one, text in paints.key]
    pies = pies_of(nodes, None if sample is None else len(sample)) if options.pies else {}
    entries += [(Patch(color=colour), text) for colour, text in SLICES if pies]
    if options.layout == "fan" or (not options.layout and len(shown.taxa) > MOST_IN_ROWS and not options.lengthen):
        fan = Circular(
            ax or fan_axes(shown), shown, options.outgroup, drawn_root(shown, options).midpoint, options.cladogram
        )
        set_units([fan], options)
        fan.paints, fan.pies = paints.rows, pies
        fan.draw()
        last = next(reversed(columns.values()), Column(()))
        for mark, text in fan.annotate({} if pies else shares_in(last)):
            said_of = f"in {text} of {last.share_of}" if last.share_of else f"support {text}"
            entries.append((Line2D([], [], linestyle="", **mark), said_of))
        key([fan], entries, notes)
        return fan.ax
    ax = ax or row_axes(1, shown, 560 if len(columns) > 1 or nodes.dated else 400, 10)[0]
    [drawing] = lay_out([ax], [shown], options, LABELLED_EDGE * max(len(columns), 1))
    drawing.paints, drawing.pies = paints.rows, pies
    texts = zip(*([text_of(value, column) for value in column] for column in columns.values()), strict=True)
    # Support is of internal edges, though some programs give each tip a support of 1.
    wanted = (nodes.children > 0) | (show is not None)
    labels = {row: "/".join(parts) for row, parts in enumerate(texts) if row and wanted[row] and any(parts)}
    meanings = " / ".join(map(_meaning, columns, columns.values()))
    all_shares = all(column.share_of for column in columns.values())
    said = [f"Numbers: {meanings} with the edge." if all_shares else f"Beside the edges: {meanings}."] if labels else []
    if said and all_shares and len(shown.taxa) > MOST_FULLY_LABELLED:
        labels = {row: label for row, label in labels.items() if set(label.split("/")) != {"100"}}
        said.append("100 is not shown.")
    drawing.draw({})
    if left_out := drawing.annotate(labels):
        said.append(f"There is no room for {left_out:,} of them.")
    key([drawing], entries, (said if drawing.font else []) + notes)
    return ax


def _meaning(name: str, column: Column) -> str:
    return f"% of {column.share_of}" if column.share_of else _MEANINGS.get(name) or shorten(name)
