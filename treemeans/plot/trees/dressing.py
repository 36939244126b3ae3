"""Draw trees that are laid out with all that the options ask for: colours, pies, support, numbers, and their key."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from treemeans.errors import InputError, option
from treemeans.plot.options import PlotOptions
from treemeans.plot.palette import FAINT, GREEN, INK, SILVER, VERMILION
from treemeans.plot.trees.circular import Circular
from treemeans.plot.trees.colouring import LENGTH, Paints, colouring_of
from treemeans.plot.trees.drawing import Drawing
from treemeans.plot.trees.figures import has_pies, meaning, pies_of, shares_in, support_shown, text_of
from treemeans.plot.trees.keys import Entry, Group, key
from treemeans.summaries.annotators import SHARE_ROUNDING, annotate
from treemeans.summaries.job import Request
from treemeans.trees.linked import Node
from treemeans.trees.node_table import NODE, Column
from treemeans.trees.numbering import node_numbers
from treemeans.trees.sample import Sample
from treemeans.trees.time.clocks import sign_of_dates
from treemeans.trees.tree import Tree, with_nodes

# In larger trees, edges that every tree has are left unlabelled.
MOST_FULLY_LABELLED = 60
# The points to which a short edge is extended: just enough to see, or enough for each figure; and more for a pie.
VISIBLE_EDGE, FIGURE_EDGE, PIE_EDGE = 7, 17, 11
# Numbers would bury a fan. So a node gets a mark if its support is below one of these, and the first such applies.
DOUBTS: list[tuple[float, dict[str, Any], str]] = [
    (0.5, {"color": VERMILION, "marker": "D"}, "under 50%"),
    (0.95, {"color": GREEN, "marker": "s"}, "50 to 95%"),
]


def reads_columns(options: PlotOptions) -> bool:
    """Whether the options ask for anything that is on a tree's nodes."""
    return bool(options.colour_by or options.pies or options.hide_support_below or options.node_numbers)


def least_edge(options: PlotOptions, sample: Sample | None, figures: int) -> float:
    """The points that an edge needs for what is on it, with so many `figures`. It is 0 if none may be extended."""
    # A summary of dated trees is in units of time, though its tips may not stand at their dates.
    if sample is not None and not options.lengthen and sign_of_dates(sample):
        return 0.0
    return max(VISIBLE_EDGE, FIGURE_EDGE * figures) + PIE_EDGE * options.pies


def with_asked_columns(tree: Tree, sample: Sample | None, options: PlotOptions) -> Tree:
    """The tree with those figures of the sample that the options need and it lacks."""
    nodes, name = tree.nodes, options.colour_by or LENGTH
    lacking = (options.pies and not has_pies(nodes)) or (name != LENGTH and name not in nodes)
    if sample is None or not (lacking or (options.hide_support_below and not support_shown(nodes))):
        return tree
    support = "transfer" if name == "transfer" else "frequency"
    request = Request(rivals=lacking, discordance=lacking, quartets=name.startswith("quartet"), support=support)
    found = annotate(tree, sample, request).nodes
    return with_nodes(tree, replace(nodes, columns={**found.columns, **nodes.columns}))


def dress(
    drawings: Sequence[Drawing],
    options: PlotOptions,
    sample: Sample | None,
    notes: list[str],
    figures: Sequence[Mapping[str, Column]] | None = None,
    standing_out: Sequence[Mapping[int, str]] | None = None,
    marks: Sequence[Entry] = (),
    on_tips: bool = False,
) -> None:
    """Draw the trees, with one key.

    Each has its `figures` beside its edges, even those `on_tips`; by default its support, if there is a threshold for
    that. The splits that are `standing_out` in each have `marks` in the key.
    """
    groups = [_colours(drawings, options, sample)] if options.colour_by else []
    groups += [_pies(drawings, sample)] if options.pies else []
    for drawing, colours in zip(drawings, standing_out or [{}] * len(drawings), strict=True):
        drawing.compared = any(standing_out or ())
        drawing.draw(colours)
    numbered = _numbers(drawings, options.node_numbers) if options.node_numbers else []
    if len(drawings) == 1:
        drawings[0].number_polytomies()
    figures = figures or [support_shown(one.table) if options.hide_support_below else {} for one in drawings]
    has_support = any(shares_in(column) for own in figures for column in own.values())
    if options.hide_support_below and not has_support and any(one.table.children[1:].any() for one in drawings):
        raise InputError(f"{option('hide_support_below')} needs support values, and the tree has none")
    said, what = list[str](), meaning(next(filter(None, figures), {}), sample, options.pies)
    if not isinstance(drawings[0], Circular):
        said = _support(drawings, figures, what, options, on_tips)
    # In a fan, the marks of doubt would be lost among pies and the shapes of states.
    elif (options.hide_support_below or not any(one.pies or one.shapes for one in drawings)) and (
        entries := _support_marks(drawings, figures, options)
    ):
        what = meaning(dict(list(next(filter(None, figures)).items())[-1:]), sample, False).replace(" (%)", "")
        rest = "" if options.hide_support_below else "; unmarked nodes have 95% or more"
        groups.append(Group(what[0].upper() + what[1:] + rest, entries))
    key(drawings, marks, [*said, *numbered, *notes], groups)


def _colours(drawings: Sequence[Drawing], options: PlotOptions, sample: Sample | None) -> Group:
    found = colouring_of([drawing.table for drawing in drawings], options.colour_by or "")
    for drawing, paints in zip(drawings, found.paints, strict=True):
        _paint(drawing, paints, state_pies=not options.pies)
    entries: list[Entry] = [
        (Line2D([], [], color=colour, linewidth=2, marker=shape, markersize=7, markeredgewidth=0), label)
        for label, colour, shape in found.states
    ]
    if any(drawing.paints[node] == SILVER for drawing in drawings for node in drawing.nodes[1:]):
        entries.append((Line2D([], [], color=SILVER, linewidth=2), "no value"))
    pies = " (pies: probabilities of the states, where none reaches 95%)" * any(one.pies for one in drawings)
    name, table = options.colour_by or "", drawings[0].table
    is_support = found.ticks and name in support_shown(table) and table[name].share_of
    title = meaning({name: table[name]}, sample, options.pies) if is_support else found.title
    return Group(title + pies, entries, found.ticks)


def _paint(drawing: Drawing, paints: Paints, state_pies: bool) -> None:
    for node in drawing.nodes:
        row = node.edge if paints.on_edge else node.row
        drawing.paints[node] = paints.colours.get(row, SILVER)
        if row in paints.shapes:
            drawing.shapes[node] = paints.shapes[row]
        if row in paints.pies and state_pies:
            drawing.pies[node] = paints.pies[row]


def _pies(drawings: Sequence[Drawing], sample: Sample | None) -> Group:
    for drawing in drawings:
        pies = pies_of(drawing.table, sample)
        drawing.pies = {node: pies.rows[node.edge] for node in _inner(drawing) if node.edge in pies.rows}
    used = {colour for one in drawings for slices in one.pies.values() for share, colour in slices if share > 1e-9}
    entries = [(Patch(color=colour), text) for colour, text in pies.key if colour in used or colour != FAINT]
    return Group(f"Pies: shares of {pies.title}", entries)


def _inner(drawing: Drawing) -> list[Node]:
    return [node for node in drawing.nodes[1:] if node.children]


def _numbers(drawings: Sequence[Drawing], wanted: Any) -> list[str]:
    """Number all nodes of all trees, or those `wanted` of the first. Returns what to say of that."""
    left_out, count = 0, 0
    for drawing in drawings if wanted is True else drawings[:1]:
        table = drawing.table
        # A column that came from a file may be of another tree, but ours knows whether the sample has a root.
        column = table[NODE] if NODE in table and not table[NODE].spelling else node_numbers(table, drawing.tree.rooted)
        # Where the root divides an edge, the smaller side has its number.
        nodes = {column[node.edge]: node for node in _inner(drawing) if node.edge >= 0 and column[node.edge]}
        numbers = {node: number for number, node in nodes.items() if wanted is True or number in wanted}
        left_out += drawing.number_nodes(numbers, few=wanted is not True)
        count += len(numbers)
    said = "White on grey: node numbers" + (", as in the tables." if len(drawings) == 1 or wanted is not True else ".")
    return [said] * (count > left_out) + _no_room(left_out, "node numbers", drawings[0])


def _no_room(count: int, what: str, drawing: Drawing) -> list[str]:
    remedy = f": try {option('layout', 'rectangular')}" if isinstance(drawing, Circular) else ""
    return [f"There is no room for {count:,} of the {what}{remedy}."] * bool(count)


def _support(
    drawings: Sequence[Drawing], figures: Sequence[Mapping[str, Column]], what: str, options: PlotOptions, on_tips: bool
) -> list[str]:
    """Write the figures beside the edges, and return what to say of them."""
    left_out, count, least, hidden = 0, 0, options.least_support, ""
    for drawing, columns in zip(drawings, figures, strict=True):
        if not columns or not drawing.font:
            continue
        texts = zip(*([text_of(value, column) for value in column] for column in columns.values()), strict=True)
        labels = {row: "/".join(parts) for row, parts in enumerate(texts) if row and any(parts)}
        # Support is of internal edges, though some programs give each tip a support of 1.
        shown = {n: labels[n.edge] for n in (drawing.nodes[1:] if on_tips else _inner(drawing)) if n.edge in labels}
        shown = {node: text for node, text in shown.items() if on_tips or drawing.table.children[node.edge]}
        count += len(shown)
        # With a threshold, an edge with no figure must mean low support, so then 100 is shown too.
        if least:
            shares = shares_in([*columns.values()][-1])
            shown = {node: text for node, text in shown.items() if shares.get(node.edge, 1) >= least - SHARE_ROUNDING}
            hidden = f", where {'the last' if len(columns) > 1 else 'it'} is at least {100 * least:g}%"
        elif all(column.share_of for column in columns.values()) and len(drawing.leaves) > MOST_FULLY_LABELLED:
            fewer = {node: text for node, text in shown.items() if set(text.split("/")) != {"100"}}
            shown, hidden = fewer, "; 100 is not shown" * (len(fewer) < len(shown))
        left_out += drawing.annotate(shown)
    return [f"Numbers on branches: {what}{hidden}."] * bool(count) + _no_room(left_out, "values", drawings[0])


def _support_marks(
    drawings: Sequence[Drawing], figures: Sequence[Mapping[str, Column]], options: PlotOptions
) -> list[Entry]:
    """Mark the nodes of fans whose support is in doubt, or reaches the threshold. Returns the marks that are used."""
    least, used = options.least_support, dict[str, Artist]()
    for drawing, columns in zip(drawings, figures, strict=True):
        shares = shares_in([*columns.values()][-1]) if columns else {}
        left, classes = {node: shares[node.edge] for node in _inner(drawing) if node.edge in shares}, DOUBTS
        if least:
            left = {node: share for node, share in left.items() if share >= least - SHARE_ROUNDING}
            classes = [(2, {"color": INK, "marker": "o"}, f"at least {100 * least:g}%")]
        for limit, mark, label in classes:
            # Among colours that mean something else, shapes alone tell the marks apart.
            mark = mark | ({"color": INK, "markerfacecolor": "white"} if drawing.paints and not least else {})
            if chosen := [node for node, share in left.items() if share < limit]:
                drawing.mark(chosen, mark)
                used[label] = Line2D([], [], linestyle="", **mark)
            left = {node: share for node, share in left.items() if share >= limit}
    return [(mark, label) for label, mark in used.items()]
